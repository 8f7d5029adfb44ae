//! Predictions from the nearest rows, with the trend and its uncertainty from all.

use super::lists::{Eligible, compacted};
use super::regressions::outputs_and_basis;
use super::{Neighbors, batches, simulation};
use crate::error::{Error, Result};
use crate::model::solver::{Conditioned, TrendEstimate};
use crate::model::{Problem, Process};
use crate::nearest::IndexedPoints;
use crate::score::Normal;
use krigrad_ad::{Matrix, Neighborhoods, Var};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use std::sync::Arc;

/// The trend is estimated from at most this many rows, at random. More would hardly move a prediction.
const ROWS_FOR_TREND: usize = 50_000;
/// Rows that are near each other say the same about a constant.
const ROWS_FOR_CONSTANT: usize = 5000;
const POINTS_PER_BLOCK: usize = 1024;

pub(super) struct LocalKriging {
    pub index: Arc<IndexedPoints>,
    /// What is taken off the outputs first.
    pub offset: f64,
    pub coefficients: Array1<f64>,
    /// R⁻¹, where the coefficients' information is RRᵀ.
    pub trend_root: Array2<f64>,
}

pub(super) fn solver(problem: &Problem) -> &Neighbors {
    Neighbors::of(problem).expect("it is given the process that it was conditioned on")
}

impl LocalKriging {
    pub(super) fn new(process: &Process) -> Result<Self> {
        let problem = &process.problem;
        let most_rows = if problem.trend().reads_inputs() {
            ROWS_FOR_TREND
        } else {
            ROWS_FOR_CONSTANT
        };
        let mut thinned = None;
        if problem.data.rows() > most_rows {
            let rows = batches::at_random(problem, most_rows, 0);
            thinned = Some(process.on(problem.select_rows(&rows).renewed()));
        }
        let process = thinned.as_ref().unwrap_or(process);
        let rows = solver(&process.problem).regressions(process, Eligible::Earlier)?;
        let trend = rows.trend(process)?;
        let identity = process
            .theta()
            .tape()
            .constant(Array2::eye(rows.basis.ncols()));
        Ok(Self {
            index: solver(problem).index.points(),
            offset: rows.offset,
            coefficients: trend.coefficients(rows.outputs).value(),
            trend_root: trend.information.factor().solve_lower(identity)?.value(),
        })
    }

    /// Each point's place, and then its `width` nearest rows. Points that share a neighbour come together.
    fn nearest(&self, coordinates: &Array2<f64>, width: usize) -> Vec<u32> {
        let points = IndexedPoints::new(coordinates.clone());
        let targets: Vec<u32> = points.tree.rows().collect();
        self.index
            .for_each(&targets, width, |finder, point, nearest| {
                finder.find(points.point(point), |_| true, |_| true, nearest);
            })
    }
}

impl Conditioned for LocalKriging {
    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>> {
        let problem = &process.problem;
        let tape = points.tape();
        let count = points.nrows();
        if count == 0 {
            return Ok(Normal::new(points.column(0), points.column(0)));
        }
        let solver = solver(problem);
        let width = solver.for_predictions.min(problem.data.rows());
        let coordinates = solver.index.metric.coordinates(points.tensor().matrix());
        let mut entries = self.nearest(&coordinates, width);

        // The rows that are needed come first, and the points after them.
        let rows = compacted(
            &[],
            entries.chunks_mut(width + 1).flat_map(|set| &mut set[1..]),
        );
        let mut places = vec![0; count];
        for (place, set) in entries.chunks_mut(width + 1).enumerate() {
            places[set[0] as usize] = place;
            set[0] += rows.len() as u32;
        }
        let near = process.on(problem.select_rows(&rows));
        let at_points = Var::concatenate(
            Axis(1),
            &[
                tape.constant(Array2::zeros((count, 1))),
                process.basis(points),
            ],
        );
        let given = problem.kernel.conditionals(
            near.kernel_theta(),
            Var::concatenate(Axis(0), &[near.inputs(), points]),
            Var::concatenate(
                Axis(0),
                &[near.nugget(), tape.constant(Array1::zeros(count))],
            ),
            Var::concatenate(
                Axis(0),
                &[
                    outputs_and_basis(&near, near.outputs() - self.offset),
                    at_points,
                ],
            ),
            &Neighborhoods::new(width, entries),
        );
        let given = given.map_err(|error| near.explain(error))?;

        let unexplained_basis = given.residuals.slice(.., 1..);
        let mean =
            unexplained_basis.matmul(tape.constant(&self.coefficients)) - given.residuals.column(0);
        let of_trend = unexplained_basis
            .matmul(tape.constant(self.trend_root.t()))
            .square()
            .sum_axis(Axis(1));
        Ok(Normal::with_offset(self.offset, mean, given.variance + of_trend).gather(&places))
    }

    fn covariance<'t>(&self, _: &Process<'t>, _: Matrix<'t>) -> Result<Matrix<'t>> {
        Err(Error::Invalid("a model with neighbours cannot give a covariance matrix, only draws; that needs the exact model".into()))
    }

    fn simulate(
        &self,
        problem: &Problem,
        points: ArrayView2<f64>,
        count: usize,
        seed: u64,
    ) -> Option<Result<Array2<f64>>> {
        Some(simulation::draws(self, problem, points, count, seed))
    }

    fn trend(&self, _: &Process) -> Result<TrendEstimate> {
        let mut mean = self.coefficients.clone();
        // There is an offset only if the first term is the constant.
        if let Some(constant) = mean.first_mut() {
            *constant += self.offset;
        }
        Ok(TrendEstimate {
            mean,
            covariance: self.trend_root.t().dot(&self.trend_root),
        })
    }

    /// Points that are near each other share their neighbours.
    fn blocks(&self, problem: &Problem, points: ArrayView2<f64>) -> Vec<Vec<usize>> {
        let points = IndexedPoints::new(solver(problem).index.metric.coordinates(points));
        let places: Vec<usize> = points.tree.rows().map(|point| point as usize).collect();
        places
            .chunks(POINTS_PER_BLOCK)
            .map(<[usize]>::to_vec)
            .collect()
    }
}
