//! Bayesian optimisation of Branin's function. The expected improvement is a graph, and `minimize` climbs it.

use krigrad_examples::{Outcome, claim};
use krigrad_gp::ad::{Matrix, Tape, Vector};
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1};
use krigrad_gp::{Data, Model, Noise, Posterior, Result, design, kernel, minimize};
use std::f64::consts::PI;

const LEAST: f64 = 0.397_887;
const FIRST_POINTS: usize = 10;
const ADDED_POINTS: u64 = 25;

/// On the unit square.
fn branin(point: ArrayView1<f64>) -> f64 {
    let a = 15.0 * point[0] - 5.0;
    let b = 15.0 * point[1];
    (b - 5.1 * (a / (2.0 * PI)).powi(2) + 5.0 * a / PI - 6.0).powi(2)
        + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * a.cos()
        + 10.0
}

fn expected_improvement<'t>(
    posterior: &Posterior,
    best: f64,
    points: Matrix<'t>,
) -> Result<Vector<'t>> {
    let p = posterior.latent_graph(points)?;
    let z = (best - p.mean()) / p.sd();
    Ok(p.sd() * (z * z.normal_cdf() + z.normal_pdf()))
}

/// Climbs from the most promising of some candidates.
fn next_point(posterior: &Posterior, best: f64, candidates: &Array2<f64>) -> Result<Array1<f64>> {
    let promise = expected_improvement(posterior, best, Tape::new().constant(candidates))?.value();
    let start = (0..promise.len()).fold(0, |top, row| {
        if promise[row] > promise[top] {
            row
        } else {
            top
        }
    });
    let top = minimize(&candidates.row(start), &[0.0..=1.0, 0.0..=1.0], |point| {
        Ok(-expected_improvement(posterior, best, point.reshape((1, 2)))?.sum())
    })?;
    Ok(top.point)
}

fn main() -> Outcome {
    let mut x = design::maximin(FIRST_POINTS, 2, 100, 0);
    let values = |x: &Array2<f64>| -> Array1<f64> { x.outer_iter().map(branin).collect() };
    let least = |x: &Array2<f64>| values(x).into_iter().fold(f64::INFINITY, f64::min);
    let model = Model::new(kernel::matern52()).noise(Noise::None);
    for seed in 0..ADDED_POINTS {
        let fit = model.fit(&Data::new(x.clone(), values(&x))?, Reml)?;
        let point = next_point(fit.posterior(), least(&x), &design::halton(500, 2, seed))?;
        x.push_row(point.view())?;
    }
    let found = least(&x);
    claim(
        found < LEAST + 0.01,
        format!(
            "{} evaluations find {found:.4}; the minimum is {LEAST:.4}",
            x.nrows()
        ),
    )
}
