//! The seam between a model and the algebra that conditions it on its data.
//!
//! Criteria, the search, the posterior and the model file reach that algebra through [`Solver`] and [`Conditioned`]
//! alone. A new solver is a folder beside `exact` that implements both, and an arm in [`for_problem`].

mod exact;
mod least_squares;
mod neighbors;

pub(crate) use least_squares::LeastSquares;

use crate::error::Result;
use crate::model::vicinity::Hiding;
use crate::model::{Problem, Process};
use crate::score::Normal;
use krigrad_ad::{LikelihoodTerms, Matrix, Precision, Split};
use ndarray::{Array1, Array2, ArrayView2};
use std::sync::Arc;

/// The solver that a problem asks for.
pub(crate) fn for_problem(problem: &Problem) -> &'static dyn Solver {
    match problem.vicinity {
        Some(_) => &neighbors::Neighbors,
        None => &exact::Exact,
    }
}

/// What is hidden from the prediction of each row.
#[derive(Clone, Copy)]
pub(crate) enum HeldOut<'a> {
    /// The row itself.
    Rows,
    /// Every row with its label. There is a label for each row that is used.
    Folds(&'a [usize]),
    /// What its split hides. The results are then for the scored rows of one split after another.
    Splits(&'a [Split]),
}

/// The distribution of the trend's coefficients given the data, for its terms as the model scales them.
pub(crate) struct TrendEstimate {
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
}

/// A way to condition a process on its data. What it puts on a tape is differentiable in θ, X, y and the points.
pub(crate) trait Solver: Sync {
    /// The distribution of each output given the rows that are not hidden from it.
    fn held_out<'t>(&self, process: &Process<'t>, hidden: HeldOut) -> Result<Normal<'t>>;

    /// The same for folds and a buffer as a whole. None if they must be spelt out as a [`HeldOut`].
    fn held_out_at_once<'t>(
        &self,
        _process: &Process<'t>,
        _hiding: &Hiding,
    ) -> Option<Result<Normal<'t>>> {
        None
    }

    /// Q and α.
    fn precision<'t>(&self, process: &Process<'t>) -> Result<Precision<'t>>;

    /// Their blocks for the rows of each fold.
    fn fold_precisions<'t>(
        &self,
        process: &Process<'t>,
        folds: &[Vec<usize>],
    ) -> Result<Vec<Precision<'t>>>;

    /// The quadratic form and the determinants that likelihoods are made of.
    fn likelihood_terms<'t>(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>>;

    /// The posterior of the process, without noise, at each of `points`.
    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>>;

    /// The posterior covariance matrix of the process, without noise, at `points`.
    fn covariance<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Matrix<'t>>;

    /// About how many bytes one value and gradient take.
    fn evaluation_bytes(&self, problem: &Problem) -> usize;

    /// Does, once, the work that all predictions at these parameters share.
    fn condition(&self, process: &Process) -> Result<Arc<dyn Conditioned>>;
}

/// What [`Solver::condition`] keeps. Each method takes that same process, on any tape, and is differentiable in the
/// points only.
pub(crate) trait Conditioned: Send + Sync {
    /// As [`Solver::marginals`].
    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>>;

    /// As [`Solver::covariance`].
    fn covariance<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Matrix<'t>>;

    /// Joint draws of the process at `points`, one to a row. None if they are to come from [`Conditioned::covariance`].
    fn simulate(
        &self,
        _process: &Process,
        _points: ArrayView2<f64>,
        _count: usize,
        _seed: u64,
    ) -> Option<Result<Array2<f64>>> {
        None
    }

    /// The terms that are left out have no entries.
    fn trend(&self, process: &Process) -> Result<TrendEstimate>;

    /// The same for `extended`, which has the rows of `process` and then more.
    fn extend<'t>(
        &self,
        process: &Process<'t>,
        extended: &Process<'t>,
    ) -> Result<Arc<dyn Conditioned>>;

    /// An order of `points` in which blocks are faster, if there is one.
    fn arrange(&self, _process: &Process, _points: ArrayView2<f64>) -> Option<Vec<usize>> {
        None
    }

    /// How many points are best given to [`Conditioned::marginals`] at a time.
    fn points_per_block(&self) -> usize;
}
