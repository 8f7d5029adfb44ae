//! Each input as the share of the rows that lie below it, by straight lines between some of its quantiles.

use super::sorted_units;
use crate::data::Data;
use krigrad_ad::Matrix;
use ndarray::Array2;

/// Every row's own rank would make the map as rough as the gaps between rows.
const QUANTILES: usize = 16;

#[derive(Clone)]
pub(super) struct Ranks(Vec<Vec<Knot>>);

#[derive(Clone, Copy)]
struct Knot {
    value: f64,
    share: f64,
}

impl Ranks {
    pub(super) fn new(data: &Data, inputs: &[usize]) -> Self {
        let of_input = |&input: &usize| knots(&sorted_units(data, input, usize::MAX));
        Self(inputs.iter().map(of_input).collect())
    }

    /// `units` run from 0 to 1 over the data. Beyond those, they are left as they are.
    pub(super) fn apply<'t>(&self, units: Matrix<'t>) -> Matrix<'t> {
        let values = units.value();
        let mut slopes = Array2::ones(values.dim());
        let mut intercepts = Array2::zeros(values.dim());
        for ((row, column), &value) in values.indexed_iter() {
            let knots = &self.0[column];
            let above = knots.partition_point(|knot| knot.value <= value);
            if let (1.., Some(right)) = (above, knots.get(above)) {
                let left = knots[above - 1];
                let slope = (right.share - left.share) / (right.value - left.value);
                slopes[[row, column]] = slope;
                intercepts[[row, column]] = left.share - slope * left.value;
            }
        }
        units * &slopes + &intercepts
    }
}

/// From (0, 0) to (1, 1). Equal values share their mean rank.
fn knots(sorted: &[f64]) -> Vec<Knot> {
    let rank = |value: f64| {
        let below = sorted.partition_point(|&other| other < value);
        let up_to = sorted.partition_point(|&other| other <= value);
        (below + up_to) as f64
    };
    let last = sorted.len() - 1;
    let lowest = rank(sorted[0]);
    let width = (rank(sorted[last]) - lowest).max(1.0);
    let knot = |step: usize| {
        let value = sorted[step * last / QUANTILES];
        Knot {
            value,
            share: (rank(value) - lowest) / width,
        }
    };
    let mut knots: Vec<Knot> = (0..=QUANTILES).map(knot).collect();
    knots.dedup_by_key(|knot| knot.value);
    knots
}
