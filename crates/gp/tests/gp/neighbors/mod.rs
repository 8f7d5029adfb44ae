//! Models that condition on neighbours: against the exact model, against their definition, and against differences.

mod criteria;
mod fitting;
mod inducing;
mod predictions;

use crate::oracle::matern32;
use crate::parse;
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1, Axis, array};
use krigrad_gp::{Data, Model, Noise, Trend};
use krigrad_linalg::Lu;

const NOISE: f64 = 0.04;

/// The model that [`simple_kriging`] spells out.
fn known_model() -> Model {
    let kernel = parse("matern32(variance=1.7, lengthscale=[0.2, 0.7])");
    Model::new(kernel)
        .trend(Trend::Zero)
        .noise(Noise::Fixed(NOISE))
}

fn distance(a: ArrayView1<f64>, b: ArrayView1<f64>) -> f64 {
    ((&a - &b) / array![0.2, 0.7]).pow2().sum().sqrt()
}

/// The mean and the variance of an observation at `point`, from the `count` nearest of the rows that are `shown`.
fn simple_kriging(
    data: &Data,
    point: ArrayView1<f64>,
    count: usize,
    shown: impl Fn(usize) -> bool,
) -> [f64; 2] {
    let x = data.x();
    let mut rows: Vec<usize> = (0..data.rows()).filter(|&row| shown(row)).collect();
    rows.sort_by(|&a, &b| distance(x.row(a), point).total_cmp(&distance(x.row(b), point)));
    rows.truncate(count);
    let kernel = |row: usize, other: ArrayView1<f64>| 1.7 * matern32(distance(x.row(row), other));
    let entry =
        |(i, j): (usize, usize)| kernel(rows[i], x.row(rows[j])) + f64::from(i == j) * NOISE;
    let block = Array2::from_shape_fn((rows.len(), rows.len()), entry);
    let cross: Array1<f64> = rows.iter().map(|&row| kernel(row, point)).collect();
    let weights = Lu::new(block.view())
        .unwrap()
        .solve(cross.view().insert_axis(Axis(1)));
    let weights = weights.column(0);
    [
        weights.dot(&data.y().select(Axis(0), &rows)),
        1.7 + NOISE - weights.dot(&cross),
    ]
}
