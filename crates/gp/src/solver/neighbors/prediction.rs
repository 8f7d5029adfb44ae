//! Predictions from the nearest rows, with the trend and the inducing points from all.

use super::lists::{Eligible, compacted};
use super::low_rank::LowRank;
use super::own_level::{Sets, Targets};
use super::whitening::MOST_FEATURES;
use super::{Neighbors, batches, simulation};
use crate::error::{Error, Result};
use crate::model::solver::{Conditioned, Projection, Solver, TrendEstimate};
use crate::model::{Problem, Process};
use crate::nearest::IndexedPoints;
use crate::score::Normal;
use krigrad_ad::{Matrix, Neighborhoods, Tensor, Var};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// Without inducing points, the trend is estimated from at most this many rows, at random. More would hardly move a
/// prediction.
const ROWS_FOR_TREND: usize = 50_000;
/// Rows that are near each other say the same about a constant.
const ROWS_FOR_CONSTANT: usize = 5000;
const POINTS_PER_BLOCK: usize = 1024;

/// Its terms are the features of any inducing points, and then the trend's.
pub(super) struct LocalKriging {
    pub low_rank: LowRank,
    factor: Tensor,
    /// What is taken off the outputs first.
    pub offset: f64,
    pub coefficients: Array1<f64>,
    /// R⁻¹, where the coefficients' information is RRᵀ.
    pub root: Array2<f64>,
}

pub(super) fn solver(problem: &Problem) -> &Neighbors {
    Neighbors::of(problem).expect("it is given the process that it was conditioned on")
}

fn inverse_of_lower(lower: Matrix) -> Result<Array2<f64>> {
    let identity = lower.tape().constant(Array2::eye(lower.nrows()));
    Ok(lower.solve_lower(identity)?.value())
}

impl LocalKriging {
    pub(super) fn new(process: &Process) -> Result<Self> {
        let problem = &process.problem;
        let low_rank = solver(problem).low_rank(problem);
        if low_rank.rank() == 0 {
            return Self::of_trend_alone(process, low_rank);
        }
        let given = solver(problem).full_scale(process)?;
        Ok(Self {
            low_rank,
            factor: given.factor().tensor(),
            offset: given.offset,
            coefficients: given.coefficients()?.value(),
            root: inverse_of_lower(given.root)?,
        })
    }

    fn of_trend_alone(process: &Process, low_rank: LowRank) -> Result<Self> {
        let problem = &process.problem;
        let most_rows = if problem.trend().reads_inputs() {
            ROWS_FOR_TREND
        } else {
            ROWS_FOR_CONSTANT
        };
        let mut process = process.clone();
        if problem.data.rows() > most_rows {
            process = process.select(&batches::at_random(problem, most_rows, 0));
            process.problem.solver = solver(problem).renewed(&process.problem);
        }
        let rows = solver(&process.problem).regressions(&process, Eligible::Earlier)?;
        let trend = rows.trend(&process)?;
        Ok(Self {
            low_rank,
            factor: Tensor::filled(&[0, 0], 0.0),
            offset: rows.offset,
            coefficients: trend.coefficients(rows.outputs).value(),
            root: inverse_of_lower(trend.information.factor())?,
        })
    }

    /// In many dimensions each point brings its own neighbours, and each of those has its features.
    pub(super) fn points_at_once(&self, problem: &Problem) -> usize {
        let rank = self.low_rank.rank();
        if problem.data.rows() * rank <= 2 * MOST_FEATURES {
            return POINTS_PER_BLOCK;
        }
        (MOST_FEATURES / (rank * solver(problem).for_predictions)).clamp(1, POINTS_PER_BLOCK)
    }

    pub(super) fn features<'t>(&self, process: &Process<'t>, x: Matrix<'t>) -> Result<Matrix<'t>> {
        let factor = x.tape().shared(&self.factor);
        Ok(self.low_rank.features(process.kernel_theta(), factor, x)?)
    }
}

/// The neighbours among the rows of these `targets`, which are places among the `inputs` and their `points`.
pub(super) fn nearest_rows(
    solver: &Neighbors,
    inputs: ArrayView2<f64>,
    points: &IndexedPoints,
    targets: &[u32],
) -> Sets {
    let width = solver.for_predictions.min(solver.index.rows());
    let entries = solver
        .index
        .points()
        .for_each(targets, width, |finder, point, nearest| {
            finder.find(points.point(point), |_| true, |_| true, nearest);
        });
    let targets = Targets {
        inputs: inputs.view(),
        coordinates: points.coordinates.view(),
    };
    Sets { width, entries }.with_own_levels(&solver.index, targets, |_, _| true)
}

impl Conditioned for LocalKriging {
    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>> {
        let tape = points.tape();
        let count = points.nrows();
        if count == 0 {
            return Ok(Normal::new(points.column(0), points.column(0)));
        }
        let solver = solver(&process.problem);
        let inputs = points.tensor();
        let indexed = IndexedPoints::new(solver.index.metric.coordinates(inputs.matrix()));
        // Points that share a neighbour come together.
        let targets: Vec<u32> = indexed.tree.rows().collect();
        let Sets { width, mut entries } = nearest_rows(solver, inputs.matrix(), &indexed, &targets);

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
        let sets = Neighborhoods::new(width, entries);
        let near = process.select(&rows);
        let zeros = tape.constant(Array1::zeros(count));
        let x = Var::concatenate(Axis(0), &[near.inputs(), points]);
        let nugget = Var::concatenate(Axis(0), &[near.nugget(), zeros]);
        let outputs = Var::concatenate(Axis(0), &[near.centred_by(self.offset), zeros]);

        let features = self.features(process, x)?;
        let given =
            process
                .problem
                .kernel
                .regressions(near.kernel_theta(), x, nugget, features, &sets);
        let given = given.map_err(|error| near.explain(error))?;
        let unexplained = |values| sets.combine(given.coefficients, values);
        let terms = Var::concatenate(
            Axis(1),
            &[unexplained(features), unexplained(process.trend_columns(x))],
        );
        let of_outputs = unexplained(outputs.reshape((outputs.len(), 1))).column(0);
        let mean = terms.matmul(tape.constant(&self.coefficients)) - of_outputs;
        let of_terms = terms
            .matmul(tape.constant(self.root.t()))
            .square()
            .sum_axis(Axis(1));
        let variance = given.variance + of_terms;
        Ok(process.uncentre(
            points,
            self.offset,
            mean.gather(&places),
            variance.gather(&places),
        ))
    }

    fn covariance<'t>(&self, _: &Process<'t>, _: Matrix<'t>) -> Result<Matrix<'t>> {
        Err(Error::Invalid("a model with neighbours cannot give a covariance matrix, only draws; that needs the exact model".into()))
    }

    fn simulate(
        &self,
        process: &Process,
        points: ArrayView2<f64>,
        count: usize,
        seed: u64,
    ) -> Option<Result<Array2<f64>>> {
        Some(simulation::draws(self, process, points, count, seed))
    }

    fn project<'t>(&self, _: &Process<'t>, _: Matrix<'t>) -> Result<Projection<'t>> {
        Err(Error::Invalid(
            "a model with neighbours has no covariances between far points, which an integral over the region needs; fit the \
             exact model, on fewer rows if need be, or choose a criterion of each point alone, such as an expected improvement"
                .into(),
        ))
    }

    fn trend(&self, process: &Process) -> Result<TrendEstimate> {
        let first = self.low_rank.rank();
        let mut mean = self.coefficients.slice(s![first..]).to_owned();
        // There is an offset only if the first term is the constant.
        if let Some(constant) = mean.first_mut() {
            *constant += self.offset;
        }
        let root = self.root.slice(s![.., first..]);
        let mut covariance = root.t().dot(&root);
        let trend = &process.problem.trend;
        if let Some((prior, width)) = trend.prior.as_ref().zip(trend.weak_width) {
            mean = width * mean + &prior.mean;
            covariance *= width * width;
        }
        Ok(TrendEstimate { mean, covariance })
    }

    /// Points that are near each other share their neighbours.
    fn blocks(&self, problem: &Problem, points: ArrayView2<f64>) -> Vec<Vec<usize>> {
        let points = IndexedPoints::new(solver(problem).index.metric.coordinates(points));
        let places: Vec<usize> = points.tree.rows().map(|point| point as usize).collect();
        places
            .chunks(self.points_at_once(problem))
            .map(<[usize]>::to_vec)
            .collect()
    }
}
