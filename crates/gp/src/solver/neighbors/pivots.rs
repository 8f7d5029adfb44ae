//! Inducing points, as the pivots of a Cholesky factorisation of the kernel on a sample of the rows.
//!
//! Each pivot is drawn in proportion to the variance that the earlier ones leave (Chen, Epperly, Tropp and Webber, 2025).
//! That needs no geometry, so it serves categories, seasons and a user's kernel alike. Always taking the largest would
//! spend the points on outlying rows.

use crate::design;
use crate::model::{Derivatives, Problem};
use crate::statistics::median;
use krigrad_ad::Tape;
use krigrad_linalg::{self as linalg, Update};
use ndarray::{Array1, Array2, Axis, s};
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The sample has this many rows for each point that may be chosen, and at least so many.
const ROWS_PER_POINT: usize = 6;
const FEWEST_ROWS: usize = 2000;
const SEED: u64 = 0;
/// This many are proposed at once, so that the work is in matrix products.
const PROPOSED: usize = 32;
/// A row is explained once this share of its variance is left.
const EXPLAINED: f64 = 1e-8;
/// The code of a level that no row has.
const NO_LEVEL: f64 = -1.0;

/// When to stop, at the latest once every row is explained.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    Count(usize),
    /// Sooner if the variance that is left is below the error with which the rows measure each point.
    AtMost(usize),
}

/// `without_levels` are categories in which the points have no level, so that they carry what the levels share.
pub(super) fn choose(problem: &Problem, limit: Limit, without_levels: &[usize]) -> Array2<f64> {
    let (Limit::Count(most) | Limit::AtMost(most)) = limit;
    let size = FEWEST_ROWS.max(ROWS_PER_POINT * most);
    let sample = problem.select_rows(&design::sample(problem.data.rows(), size, SEED));
    let mut inputs = sample.data.x().to_owned();
    for &input in without_levels {
        inputs.column_mut(input).fill(NO_LEVEL);
    }
    let noise = match limit {
        Limit::Count(_) => 0.0,
        Limit::AtMost(_) => median(sample.on_tape(Derivatives::NotWanted, |process| {
            process.rough_nugget().value()
        })),
    };

    let mut pivoting = Pivoting::new(problem, inputs, most);
    let mut rng = ChaCha8Rng::seed_from_u64(SEED);
    while pivoting.pivots.len() < pivoting.factor.nrows() && pivoting.add_some(&mut rng) {
        let rows_per_point = problem.rows.total as f64 / pivoting.pivots.len() as f64;
        if pivoting
            .left
            .mean()
            .is_some_and(|left| left < noise / rows_per_point)
        {
            break;
        }
    }
    pivoting.inputs.select(Axis(0), &pivoting.pivots)
}

struct Pivoting<'a> {
    problem: &'a Problem,
    inputs: Array2<f64>,
    prior: Array1<f64>,
    /// The variance that the pivots leave at each row, or 0 if it is explained.
    left: Array1<f64>,
    /// Its first rows are the columns of the Cholesky factor.
    factor: Array2<f64>,
    pivots: Vec<usize>,
}

impl<'a> Pivoting<'a> {
    fn new(problem: &'a Problem, inputs: Array2<f64>, most: usize) -> Self {
        let tape = Tape::new();
        let theta = tape.constant(problem.parameters.values());
        let prior = problem
            .kernel
            .diagonal(theta, tape.constant(&inputs))
            .value();
        Self {
            problem,
            factor: Array2::zeros((most.min(inputs.nrows()), inputs.nrows())),
            inputs,
            left: prior.clone(),
            prior,
            pivots: Vec::new(),
        }
    }

    /// The covariances that the pivots leave between these `rows` and all.
    fn covariances_left(&self, rows: &[usize]) -> Array2<f64> {
        let tape = Tape::new();
        let theta = tape.constant(self.problem.parameters.values());
        let some = tape.constant(self.inputs.select(Axis(0), rows));
        let mut covariances = self
            .problem
            .kernel
            .cross(theta, some, tape.constant(&self.inputs))
            .value();
        let factor = self.factor.slice(s![..self.pivots.len(), ..]);
        let of_some = factor.select(Axis(1), rows);
        linalg::multiply(
            covariances.view_mut(),
            Update::Add,
            -1.0,
            of_some.t(),
            factor,
        );
        covariances
    }

    /// Each proposal is accepted by the share of its variance that those before it leave, which gives the distribution of
    /// drawing one at a time. Returns whether there was anything to propose.
    fn add_some(&mut self, rng: &mut ChaCha8Rng) -> bool {
        let Ok(by_variance) = WeightedIndex::new(&self.left) else {
            return false;
        };
        let proposed: Vec<usize> = (0..PROPOSED).map(|_| rng.sample(&by_variance)).collect();
        let when_proposed = self.left.select(Axis(0), &proposed);
        let first_new = self.pivots.len();
        let covariances = self.covariances_left(&proposed);
        for (place, &row) in proposed.iter().enumerate() {
            let is_accepted = rng.random::<f64>() * when_proposed[place] < self.left[row];
            if !is_accepted || self.pivots.len() == self.factor.nrows() {
                continue;
            }
            let mut column = covariances.row(place).to_owned();
            for new in self
                .factor
                .slice(s![first_new..self.pivots.len(), ..])
                .rows()
            {
                column.scaled_add(-new[row], &new);
            }
            column /= self.left[row].sqrt();
            self.add(row, &column);
        }
        true
    }

    fn add(&mut self, pivot: usize, column: &Array1<f64>) {
        self.factor.row_mut(self.pivots.len()).assign(column);
        self.pivots.push(pivot);
        ndarray::azip!((left in &mut self.left, &entry in column, &prior in &self.prior) {
            let rest = *left - entry * entry;
            *left = if rest > EXPLAINED * prior { rest } else { 0.0 };
        });
    }
}
