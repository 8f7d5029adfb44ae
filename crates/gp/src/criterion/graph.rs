//! What a criterion is written against: the prior process, and what its solver makes of it.

use crate::error::{Result, check_length};
use crate::model::{Problem, Process};
use crate::score::Normal;
use crate::solver::{self, HeldOut, Solver};
use krigrad_ad::{LikelihoodTerms, Matrix, Scalar, Tape, Vector};

/// A [`Problem`] on a tape. This is what a [`Criterion`](crate::criterion::Criterion) is written against.
///
/// Everything here is differentiable in the parameters, in the prediction points, and in the inputs and outputs once
/// those are replaced by variables.
///
/// ```
/// use krigrad_gp::{Data, Model, ad::Tape, kernel, ndarray::array};
///
/// let data = Data::new(array![[0.0], [0.3], [0.4]], array![0.1, 0.9, 1.1])?;
/// let tape = Tape::new();
/// let x = tape.var(data.x());
/// let graph = Model::new(kernel::matern52()).bind(&data)?.graph(&tape).with_inputs(x);
/// let variance = graph.predict_latent(tape.constant(array![[0.5]]))?.variance().sum();
/// // Moving the last point to the right, towards 0.5, lowers the variance there.
/// assert!(variance.backward().wrt(x)[[2, 0]] < 0.0);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Debug)]
pub struct Graph<'t> {
    pub(crate) process: Process<'t>,
}

impl<'t> Graph<'t> {
    fn solver(&self) -> &'static dyn Solver {
        solver::for_problem(self.problem())
    }

    /// Replaces the parameters, in the order of [`Problem::parameters`]. Panics on another length.
    #[track_caller]
    pub fn with_theta(self, theta: Vector<'t>) -> Self {
        let expected = self.theta().len();
        assert!(
            theta.len() == expected,
            "expected {expected} parameters, got {}",
            theta.len()
        );
        Self {
            process: self.process.with_theta(theta),
        }
    }

    /// Replaces the inputs. Panics on another shape.
    #[track_caller]
    pub fn with_inputs(self, x: Matrix<'t>) -> Self {
        let expected = self.problem().data().x().dim();
        let found = (x.nrows(), x.ncols());
        assert!(
            found == expected,
            "expected inputs of shape {expected:?}, got {found:?}"
        );
        Self {
            process: self.process.with_inputs(x),
        }
    }

    /// Replaces the outputs. Panics on another length.
    #[track_caller]
    pub fn with_outputs(self, y: Vector<'t>) -> Self {
        let expected = self.outputs().len();
        assert!(
            y.len() == expected,
            "expected {expected} outputs, got {}",
            y.len()
        );
        Self {
            process: self.process.with_outputs(y),
        }
    }

    /// The problem that this graph was made from.
    pub fn problem(&self) -> &Problem {
        &self.process.problem
    }

    /// The tape.
    pub fn tape(&self) -> &'t Tape {
        self.theta().tape()
    }

    /// All the parameters, in the data's units.
    pub fn theta(&self) -> Vector<'t> {
        self.process.theta()
    }

    /// The parameter with this full name.
    pub fn parameter(&self, name: &str) -> Result<Scalar<'t>> {
        let place = self.problem().parameters().position(name)?;
        Ok(self.theta().at(place))
    }

    /// The inputs X.
    pub fn inputs(&self) -> Matrix<'t> {
        self.process.inputs()
    }

    /// The outputs y.
    pub fn outputs(&self) -> Vector<'t> {
        self.process.outputs()
    }

    /// K, the covariance matrix of the outputs: the kernel, the noise, any jitter, and HPHᵀ if the trend has a prior.
    pub fn covariance(&self) -> Matrix<'t> {
        self.process.covariance()
    }

    /// H, an n×p matrix whose columns span the trend. It has none for a zero trend, or one with a prior.
    pub fn basis(&self) -> Matrix<'t> {
        self.process.basis(self.inputs())
    }

    /// The prior covariances of the process, without noise, between two sets of points.
    pub fn prior_covariance(&self, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        self.process.cross_covariance(a, b)
    }

    /// The distribution of each output given all the others.
    pub fn loo(&self) -> Result<Normal<'t>> {
        self.solver().held_out(&self.process, HeldOut::Rows)
    }

    /// The distribution of each output given the rows outside its fold. Rows with equal `labels` form a fold.
    ///
    /// There is a label for each row that was given, or for each that is used.
    pub fn k_fold(&self, labels: &[usize]) -> Result<Normal<'t>> {
        let labels = if labels.len() == self.outputs().len() {
            labels.to_vec()
        } else {
            self.problem().rows.select("fold labels", labels)?
        };
        self.solver()
            .held_out(&self.process, HeldOut::Folds(&labels))
    }

    /// The quadratic form and the determinants that likelihoods are made of.
    pub fn likelihood_terms(&self) -> Result<LikelihoodTerms<'t>> {
        self.solver().likelihood_terms(&self.process)
    }

    /// The posterior of the process, without noise, at each row of `points`.
    pub fn predict_latent(&self, points: Matrix<'t>) -> Result<Normal<'t>> {
        check_length("input columns", self.inputs().ncols(), points.ncols())?;
        self.solver().marginals(&self.process, points)
    }

    /// The posterior covariance matrix of the process, without noise, at the rows of `points`.
    pub fn posterior_covariance(&self, points: Matrix<'t>) -> Result<Matrix<'t>> {
        check_length("input columns", self.inputs().ncols(), points.ncols())?;
        self.solver().covariance(&self.process, points)
    }
}
