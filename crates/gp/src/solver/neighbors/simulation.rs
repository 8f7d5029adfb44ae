//! Joint draws by sequential simulation: from coarse to fine, each point given the nearest rows of the data and the
//! nearest points that are drawn already.

use super::lists::compacted;
use super::prediction::{LocalKriging, solver};
use crate::error::{Error, Result};
use crate::model::{Derivatives, Problem, Process};
use crate::nearest::{IndexedPoints, coarse_to_fine};
use krigrad_ad::{self as ad, Neighborhoods, Tape};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A drawn point has this share of the prior variance as noise, or one that repeats another would be singular.
const NUGGET: f64 = 1e-11;
/// The weights of this many points exist at one time.
const POINTS_AT_ONCE: usize = 8192;

struct Simulation<'a> {
    local: &'a LocalKriging,
    process: &'a Process<'a>,
    points: ArrayView2<'a, f64>,
    index: IndexedPoints,
    order: Vec<u32>,
    /// Each draw's coefficients of the trend, one to a column.
    coefficients: Array2<f64>,
    /// The draws less their trends, a row for each point.
    residuals: Array2<f64>,
    rng: ChaCha8Rng,
}

pub(super) fn draws(
    local: &LocalKriging,
    problem: &Problem,
    points: ArrayView2<f64>,
    count: usize,
    seed: u64,
) -> Result<Array2<f64>> {
    let tape = Tape::new();
    let process = &problem.process(&tape, Derivatives::NotWanted);
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let noise = Array2::from_shape_simple_fn((local.coefficients.len(), count), || {
        rng.sample(StandardNormal)
    });
    let index = IndexedPoints::new(solver(problem).index.metric.coordinates(points));
    let mut simulation = Simulation {
        local,
        process,
        points: points.view(),
        order: coarse_to_fine(index.coordinates.view()),
        index,
        coefficients: local.trend_root.t().dot(&noise)
            + local.coefficients.view().insert_axis(Axis(1)),
        residuals: Array2::zeros((points.nrows(), count)),
        rng,
    };
    for targets in simulation.order.clone().chunks(POINTS_AT_ONCE) {
        simulation.draw(targets)?;
    }
    let trend = process
        .basis(tape.constant(points))
        .value()
        .dot(&simulation.coefficients);
    Ok((simulation.residuals + trend + local.offset).reversed_axes())
}

impl Simulation<'_> {
    fn draw(&mut self, targets: &[u32]) -> Result<()> {
        let problem = &self.process.problem;
        let solver = solver(problem);
        let of_data = solver.for_predictions.min(problem.data.rows());
        let of_points = solver.count.min(self.points.nrows() - 1);
        let mut near_rows =
            self.local
                .index
                .for_each(targets, of_data, |finder, point, nearest| {
                    finder.find(self.index.point(point), |_| true, |_| true, nearest);
                });
        let mut near_points = self.index.earlier(&self.order, targets, of_points);

        // The rows that are needed come first, and the points after them.
        let rows = compacted(
            &[],
            near_rows
                .chunks_mut(of_data + 1)
                .flat_map(|set| &mut set[1..]),
        );
        let points = compacted(&[], &mut near_points);
        let after_rows = |&point: &u32| point.saturating_add(rows.len() as u32);
        let mut entries = Vec::new();
        for (rows, points) in near_rows
            .chunks(of_data + 1)
            .zip(near_points.chunks(of_points + 1))
        {
            entries.push(after_rows(&points[0]));
            entries.extend(&rows[1..]);
            entries.extend(points[1..].iter().map(after_rows));
        }
        let sets = Neighborhoods::new(of_data + of_points, entries);

        let tape = Tape::new();
        let near = problem
            .select_rows(&rows)
            .process(&tape, Derivatives::NotWanted);
        let inputs = concatenate![
            Axis(0),
            near.problem.data.x(),
            self.points.select(Axis(0), &points)
        ];
        let nugget = Array1::from_elem(points.len(), NUGGET * near.mean_variance());
        let diagonal = concatenate![Axis(0), near.nugget().value(), nugget];
        let weights = problem.kernel.conditional_weights(
            near.kernel_theta(),
            tape.constant(inputs),
            tape.constant(diagonal),
            &sets,
        );
        let weights = weights.map_err(|error| match error {
            ad::Error::NotPositiveDefinite { pivot } if pivot >= rows.len() => {
                Error::NotPositiveDefinite {
                    row: points[pivot - rows.len()],
                }
            }
            other => near.explain(other),
        })?;

        let outputs = near.outputs().value() - self.local.offset;
        let basis = near.basis(near.inputs()).value();
        for (index, (&target, weights)) in targets.iter().zip(weights.outer_iter()).enumerate() {
            let (from_rows, from_points) = sets.neighbors(index).split_at(of_data);
            let mut mean = 0.0;
            let mut terms = Array1::zeros(basis.ncols());
            for (&row, &weight) in from_rows.iter().zip(weights.slice(s![1..])) {
                mean += weight * outputs[row as usize];
                terms.scaled_add(weight, &basis.row(row as usize));
            }
            let mut draws = mean - terms.dot(&self.coefficients);
            for (&point, &weight) in from_points.iter().zip(weights.slice(s![1 + of_data..])) {
                draws.scaled_add(
                    weight,
                    &self.residuals.row(points[point as usize - rows.len()]),
                );
            }
            let sd = weights[0].sqrt();
            draws.mapv_inplace(|mean| mean + sd * self.rng.sample::<f64, _>(StandardNormal));
            self.residuals.row_mut(target as usize).assign(&draws);
        }
        Ok(())
    }
}
