//! A monotone warp of each input, with one parameter a, its bend.
//!
//! With u from 0 to 1 over the data, w = ln(1 + (eᵃ − 1)u)/a, continued as a straight line. A bend of 0 changes
//! nothing, a large one takes the logarithm, and a negative one does the same from the upper end.

use crate::data::Data;
use crate::error::Result;
use crate::parameter::{Bounds, Entry, Owner, ParameterSpec, Parameters, Slot};
use crate::ratios::{exp_m1_ratio, ln_1p_ratio};
use krigrad_ad::{Matrix, Tape, Vector};
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2};

/// Enough for an input over 17 decades.
const LARGEST_BEND: f64 = 40.0;
/// The bounds always allow this much.
const USUAL_BEND: f64 = 4.0;
/// How evenly a bend spreads an input is judged at this many quantiles.
const QUANTILES: usize = 15;

pub(super) fn spec() -> ParameterSpec {
    ParameterSpec::real("bend", 0.0, -LARGEST_BEND, LARGEST_BEND).shrunk(1.5)
}

/// A bend for each of `inputs`.
pub(super) fn declare(
    inputs: &[usize],
    owner: Owner,
    data: &Data,
    parameters: &mut Parameters,
) -> Result<Slot> {
    let entries = inputs
        .iter()
        .map(|&input| Entry::new(&data.input_names()[input]));
    let slot = parameters.declare_entries(&spec(), owner, entries)?;
    for (place, &input) in slot.places.clone().zip(inputs) {
        let values = data.distinct_values(input);
        let bend = parameters.at_mut(place);
        bend.bounds = bounds(&values);
        bend.second_start = evening_bend(&values);
    }
    Ok(slot)
}

/// A bend of a stretches the first e⁻ᵃ of the range, so values must lie there. Otherwise it would throw a new point, just
/// beyond the data, far away from them.
pub(super) fn bounds(sorted: &[f64]) -> Bounds {
    let (&[least, _, third, ..], &[.., third_last, _, greatest]) = (sorted, sorted) else {
        return Bounds::new(-USUAL_BEND, USUAL_BEND);
    };
    let reach = |gap: f64| (((greatest - least) / gap).ln() + 1.0).clamp(USUAL_BEND, LARGEST_BEND);
    Bounds::new(-reach(greatest - third_last), reach(third - least))
}

/// w for each entry of `u`, with a bend for each column.
pub(super) fn apply<'t>(bends: Vector<'t>, u: Matrix<'t>) -> Matrix<'t> {
    // w(u, a) = 1 − w(1 − u, −a), and for a ≥ 0 nothing cancels.
    let is_flipped = bends.value().mapv(|bend| f64::from(bend < 0.0));
    let signs = 1.0 - 2.0 * &is_flipped;
    let a = bends * &signs;
    let u = u * &signs + &is_flipped;

    let first_slope = exp_m1_ratio(a);
    let last_slope = first_slope * (-a).exp();
    let inside = u.max(0.0).min(1.0);
    let ratios = ln_1p_ratio((inside * a.exp_m1()).reshape(u.len()));
    let curve = inside * first_slope * ratios.reshape((u.nrows(), u.ncols()));
    let w = curve + u.min(0.0) * first_slope + (u - 1.0).max(0.0) * last_slope;
    w * &signs + &is_flipped
}

/// The bend that spreads these values most evenly, unless they are nearly so already.
///
/// An input over many decades needs a large bend, and a descent from 0 seldom finds it.
fn evening_bend(sorted: &[f64]) -> Option<f64> {
    if sorted.len() < 3 {
        return None;
    }
    let extremes = Extremes::of(sorted);
    let last = sorted.len() - 1;
    let rank = |k: usize| (k + 1) * last / (QUANTILES + 1);
    let bends = Array1::range(-LARGEST_BEND, LARGEST_BEND + 0.5, 1.0);
    let shape = (QUANTILES, bends.len());
    let u = Array2::from_shape_fn(shape, |(k, _)| {
        (sorted[rank(k)] - extremes.least) / extremes.range()
    });
    let even = Array2::from_shape_fn(shape, |(k, _)| rank(k) as f64 / last as f64);

    let tape = Tape::new();
    let gaps = apply(tape.constant(&bends), tape.constant(u)).value() - even;
    let unevenness = gaps.pow2().sum_axis(ndarray::Axis(0));
    let best = (0..bends.len()).min_by(|&a, &b| unevenness[a].total_cmp(&unevenness[b]))?;
    (bends[best].abs() > 1.0).then_some(bends[best])
}
