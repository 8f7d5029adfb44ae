//! The seam between a model and the algebra that conditions it on its data.
//!
//! Criteria, the search and the posterior reach that algebra through [`Solver`] and [`Conditioned`], and do not know
//! which solver they have. The solvers themselves are in the folder `solver`.

use super::{Batch, Hiding, Pools, Problem, Process};
use crate::design;
use crate::error::Result;
use crate::score::Normal;
use krigrad_ad::{LikelihoodTerms, Matrix};
use ndarray::{Array1, Array2, ArrayView2};
use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

/// Which solver a model asks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SolverSetting {
    /// Each row is conditioned on all the others.
    Exact,
    /// Each row is conditioned on this many near ones.
    Neighbors {
        /// How many.
        count: usize,
        /// The number of inducing points. With None a fit chooses it, and there are none otherwise.
        inducing: Option<usize>,
    },
}

impl SolverSetting {
    /// The number of neighbours that suits most tables.
    pub const USUAL_NEIGHBORS: usize = 30;

    /// The most inducing points that a fit takes unasked, and that a round of its search has.
    pub(crate) const USUAL_INDUCING: usize = 300;

    /// From the counts, as the public interface spells them. Inducing points alone bring the usual neighbours.
    pub fn new(neighbors: Option<usize>, inducing: Option<usize>) -> Self {
        match (neighbors, inducing) {
            (None, None | Some(0)) => Self::Exact,
            _ => Self::Neighbors {
                count: neighbors.unwrap_or(Self::USUAL_NEIGHBORS),
                inducing,
            },
        }
    }

    /// The number of neighbours, if there are any.
    pub fn neighbors(self) -> Option<usize> {
        match self {
            Self::Exact => None,
            Self::Neighbors { count, .. } => Some(count),
        }
    }

    /// The number of inducing points, if one was asked for.
    pub fn inducing(self) -> Option<usize> {
        match self {
            Self::Exact => None,
            Self::Neighbors { inducing, .. } => inducing,
        }
    }

    /// The side of the covariance matrix that it forms for so many rows, if any. Memory grows with its square.
    pub fn matrix_side(self, rows: usize) -> usize {
        match self {
            Self::Exact => rows,
            Self::Neighbors { .. } => 0,
        }
    }
}

/// A way to condition a process on its data. What it puts on a tape is differentiable in θ, X and y.
pub(crate) trait Solver: Any + Send + Sync {
    fn setting(&self) -> SolverSetting;

    /// Whether its likelihood and its held-out predictions are those of the model itself.
    fn is_exact(&self) -> bool {
        self.setting() == SolverSetting::Exact
    }

    /// The inducing points that it has, one to a row.
    fn inducing_points(&self) -> Option<Arc<Array2<f64>>> {
        None
    }

    /// The distribution of each output, given the rows that are not hidden from it.
    fn held_out<'t>(&self, process: &Process<'t>, hiding: &Hiding) -> Result<Normal<'t>>;

    /// The quadratic form and the determinants that likelihoods are made of.
    fn likelihood_terms<'t>(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>>;

    /// An error about `what` was asked for, if this solver cannot afford the covariance matrix of all rows.
    fn require_whole_matrix(&self, what: &str) -> Result<()>;

    /// Does, once, the work that all predictions at these parameters share.
    fn condition(&self, process: &Process) -> Result<Arc<dyn Conditioned>>;

    /// About how many bytes one value and gradient take.
    fn evaluation_bytes(&self, problem: &Problem) -> usize;

    /// The same solver for the present rows and parameters of `problem`. Until then it holds still whatever it has
    /// derived from earlier ones, so that a criterion is smooth.
    fn renewed(&self, problem: &Problem) -> Arc<dyn Solver>;

    /// The solver for one row of each of these `pools`, if it gains by taking their means in place of the rows.
    fn for_pools(&self, pools: &Pools) -> Option<Arc<dyn Solver>>;

    /// The inputs at which the mean prior variance is taken, if not all. Every batch of a problem has the same.
    fn typical_inputs(&self) -> Option<ArrayView2<'_, f64>> {
        None
    }

    /// The rounds of a search. By default there is one, on all rows.
    fn rounds(&self, problem: &Problem) -> Vec<Round> {
        vec![Round {
            rows: problem.data.rows(),
            follows_estimate: false,
            is_last: true,
            least_tolerance: 0.0,
            step_width: None,
            progress: None,
        }]
    }

    /// The rows that a round scores.
    fn search_batch(&self, problem: &Problem, _round: &Round, _seed: u64) -> Batch {
        Batch::of_all(problem)
    }

    /// Whether a fit by the CRPS gets intervals that cover, unasked. Otherwise it stays at the minimum, and is warned of.
    fn widens_crps(&self) -> bool {
        false
    }

    /// The size of [`CheckedRows::Sample`].
    fn most_checked_rows(&self) -> usize {
        usize::MAX
    }

    /// Batches in which rows are held out and predicted as new points would be.
    fn check_batches(&self, problem: &Problem, _rows: CheckedRows) -> Vec<Batch> {
        vec![Batch::of_all(problem)]
    }
}

/// One round of a search.
#[derive(Clone)]
pub(crate) struct Round {
    /// About how many it scores.
    pub rows: usize,
    /// Whether it begins at parameters that were fitted.
    pub follows_estimate: bool,
    pub is_last: bool,
    /// A descent on so few rows need not be more exact than this.
    pub least_tolerance: f64,
    /// How far the logarithm of a length scale can move before what the solver holds still is out of date.
    pub step_width: Option<f64>,
    pub progress: Option<ExpectedProgress>,
}

/// A guess at a round's part in the work of a fit.
#[derive(Clone)]
pub(crate) struct ExpectedProgress {
    /// The share that is done when the round begins, and when it ends.
    pub shares: Range<f64>,
    pub evaluations: usize,
}

/// Which rows are to be predicted from the others.
#[derive(Clone, Copy)]
pub(crate) enum CheckedRows<'a> {
    All,
    /// Enough for scores and pictures.
    Sample,
    /// At least these.
    Including(&'a [usize]),
}

impl CheckedRows<'_> {
    /// Among a `total`, of which a sample has at `most` so many.
    pub(crate) fn places(self, total: usize, most: usize) -> Vec<usize> {
        /// No search has it.
        const SEED: u64 = u64::MAX;
        match self {
            Self::Including(places) => places.to_vec(),
            Self::Sample if total > most => design::sample(total, most, SEED),
            Self::Sample | Self::All => (0..total).collect(),
        }
    }
}

/// What [`Solver::condition`] keeps. Each method takes that same process, on any tape, and is differentiable in the
/// points only.
pub(crate) trait Conditioned: Send + Sync {
    /// The posterior of the process, without noise, at each of `points`.
    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>>;

    /// The places of `points`, in the blocks that are best given to [`Conditioned::marginals`].
    fn blocks(&self, problem: &Problem, points: ArrayView2<f64>) -> Vec<Vec<usize>>;

    /// The posterior covariance matrix of the process, without noise, at `points`.
    fn covariance<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Matrix<'t>>;

    /// What gives the posterior covariances of `points` with any others.
    fn project<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Projection<'t>>;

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
        _process: &Process<'t>,
        extended: &Process<'t>,
    ) -> Result<Arc<dyn Conditioned>> {
        extended.problem.solver.condition(extended)
    }
}

/// The distribution of the trend's coefficients given the data, for its terms as the model scales them.
pub(crate) struct TrendEstimate {
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
}

/// Two square roots of changes to the prior covariance, each with a column for each point.
pub(crate) struct Projection<'t> {
    /// L⁻¹k: what the data explain.
    pub explained: Matrix<'t>,
    /// R⁻¹(h − WᵀL⁻¹k): what estimating the trend adds back.
    pub added: Matrix<'t>,
}

impl<'t> Projection<'t> {
    /// Between its points and those of `other`, from their `prior` covariances.
    pub(crate) fn posterior_covariance(&self, other: &Self, prior: Matrix<'t>) -> Matrix<'t> {
        prior - self.explained.t().matmul(other.explained) + self.added.t().matmul(other.added)
    }
}
