//! Bayesian optimisation of Branin's function, with maps of the criterion; then a criterion of one's own.

use krigrad_examples::chart::{Chart, INK, Mark, ORANGE};
use krigrad_examples::{Outcome, claim, save_charts};
use krigrad_gp::ad::Tape;
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1, Axis};
use krigrad_gp::sampling::{self, ExpectedImprovement, Region, SamplingCriterion};
use krigrad_gp::{Data, Fit, Model, Result, kernel};
use std::f64::consts::PI;

const LEAST: f64 = 0.397_887;
const FIRST_POINTS: usize = 10;
const ADDED_POINTS: usize = 25;
/// A map has this many cells along each side.
const SIDE: usize = 40;

fn branin(point: ArrayView1<f64>) -> f64 {
    let [a, b] = [point[0], point[1]];
    (b - 5.1 * (a / (2.0 * PI)).powi(2) + 5.0 * a / PI - 6.0).powi(2)
        + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * a.cos()
        + 10.0
}

fn region() -> Region {
    Region::new().range("a", -5.0, 10.0).range("b", 0.0, 15.0)
}

fn fit(x: &Array2<f64>) -> Result<Fit> {
    let data = Data::new(x.clone(), x.outer_iter().map(branin).collect())?;
    Model::new(kernel::matern52()).fit(&data.with_names(["a", "b"], "cost")?, Reml)
}

/// The first design, and then the points that `criterion` adds to it.
fn optimize(criterion: &dyn SamplingCriterion) -> Outcome<Array2<f64>> {
    let mut x = region().design(FIRST_POINTS, 0)?;
    for _ in 0..ADDED_POINTS {
        let next = fit(&x)?.posterior().suggest(criterion, &region(), 1, 0)?;
        x.append(Axis(0), next.points.view())?;
    }
    let found = x.outer_iter().map(branin).fold(f64::INFINITY, f64::min);
    claim(
        found < LEAST + 0.01,
        format!(
            "by {}, {} runs find {found:.4}; the minimum is {LEAST:.4}",
            criterion.name(),
            x.nrows()
        ),
    )?;
    Ok(x)
}

/// The expected improvement after the first `runs` of `x`, with those and the next.
fn map(x: &Array2<f64>, runs: usize) -> Result<Chart> {
    let a = Array1::linspace(-5.0, 10.0, SIDE).to_vec();
    let b = Array1::linspace(0.0, 15.0, SIDE).to_vec();
    let grid = Array2::from_shape_fn((SIDE * SIDE, 2), |(cell, input)| {
        [a[cell % SIDE], b[cell / SIDE]][input]
    });
    let fit = fit(&x.select(Axis(0), &Vec::from_iter(0..runs)))?;
    let tape = Tape::new();
    let criterion = ExpectedImprovement::minimize();
    let logarithms =
        fit.posterior()
            .sampling_graph(&criterion, &region(), tape.constant(&grid), 0)?;

    let point = |row: usize| (x[[row, 0]], x[[row, 1]]);
    let title = format!("Expected improvement after {runs} runs");
    Ok(Chart::new(&title, "a", "b")
        .map(&a, &b, &logarithms.value().exp().to_vec())
        .add(Mark::Dots, INK, "", (0..runs).map(point))
        .add(Mark::Dots, ORANGE, "the next run", [point(runs)]))
}

fn main() -> Outcome {
    let x = optimize(&ExpectedImprovement::minimize())?;
    let maps = [map(&x, FIRST_POINTS)?, map(&x, FIRST_POINTS + 4)?];
    save_charts("expected_improvement", &maps, 2)?;

    let lower_bound = sampling::from_fn(|new| Ok(2.0 * new.sd() - new.mean()));
    optimize(&lower_bound)?;
    Ok(())
}
