//! The bend that takes the skew out of an input with a long upper tail. It is the logarithm of the input plus a constant.

use super::sorted_units;
use crate::data::Data;
use crate::kernel::warp;
use crate::statistics::skewness;
use ndarray::Array1;

/// An input with less skew, or with fewer different values, is left as it is.
const LEAST_SKEW: f64 = 0.5;
const FEWEST_VALUES: usize = 6;
const MOST_VALUES: usize = 2000;
const BISECTIONS: usize = 40;

fn has_long_tail(sorted: &[f64]) -> bool {
    let values = sorted.chunk_by(|a, b| a == b).count();
    values >= FEWEST_VALUES && skewness(sorted.into()) > LEAST_SKEW
}

/// Whether `unskewed` would bend this input.
pub(crate) fn is_skewed(data: &Data, input: usize) -> bool {
    has_long_tail(&sorted_units(data, input, MOST_VALUES))
}

/// An input that is mostly at its least value keeps some skew, and gets the greatest bend that a warp may have.
pub(super) fn bend(data: &Data, input: usize) -> f64 {
    let sorted = sorted_units(data, input, MOST_VALUES);
    if !has_long_tail(&sorted) {
        return 0.0;
    }
    let units = Array1::from(sorted);
    let mut too_small = 0.0;
    let mut too_large = warp::bounds(&data.distinct_values(input)).upper;
    for _ in 0..BISECTIONS {
        let bend = f64::midpoint(too_small, too_large);
        let bent = (&units * bend.exp_m1()).mapv_into(f64::ln_1p);
        if skewness(bent.view()) > 0.0 {
            too_small = bend;
        } else {
            too_large = bend;
        }
    }
    too_large
}
