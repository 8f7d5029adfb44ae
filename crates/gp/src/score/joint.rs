//! Rules that score several outcomes together, and so see how their errors are correlated.

use super::unit::Unit;
use crate::error::Result;
use crate::parameter::{ParameterSpec, Theta};
use krigrad_ad::{self as ad, Cholesky, Matrix, Precision, Scalar, Vector};
use std::f64::consts::TAU;

/// One score for a joint predictive distribution and its outcomes, as a graph.
///
/// Any function with the signature of [`JointRule::score`] is one. [`JointKFold`](crate::criterion::JointKFold)
/// divides the sum over the folds by the number of rows.
///
/// ```
/// use krigrad_gp::{Result, ad::Scalar, ad::Vector, criterion::JointKFold, score::JointNormal};
///
/// /// The Dawid–Sebastiani score of the fold's total.
/// fn total<'t>(p: JointNormal<'t>, y: Vector<'t>) -> Result<Scalar<'t>> {
///     let variance = p.covariance().sum();
///     Ok(p.error(y).sum().square() / variance + variance.ln())
/// }
///
/// let criterion = JointKFold::new(total, 10, 0);
/// ```
pub trait JointRule: Send + Sync {
    /// The score of the outcomes `y`, which are in the data's units.
    fn score<'t>(&self, p: JointNormal<'t>, y: Vector<'t>) -> Result<Scalar<'t>>;

    /// Its name in summaries and model files.
    fn name(&self) -> String {
        "custom".into()
    }

    /// How differences between scores are to be judged.
    fn unit(&self) -> Unit {
        Unit::Unknown
    }

    /// As [`ScoringRule::parameters`](super::ScoringRule::parameters).
    fn parameters(&self) -> Vec<ParameterSpec> {
        Vec::new()
    }

    /// The score at given values of those parameters. This is what a criterion calls.
    fn score_with<'t>(
        &self,
        _theta: &Theta<'t>,
        p: JointNormal<'t>,
        y: Vector<'t>,
    ) -> Result<Scalar<'t>> {
        self.score(p, y)
    }
}

impl<F: for<'t> Fn(JointNormal<'t>, Vector<'t>) -> Result<Scalar<'t>> + Send + Sync> JointRule
    for F
{
    fn score<'t>(&self, p: JointNormal<'t>, y: Vector<'t>) -> Result<Scalar<'t>> {
        self(p, y)
    }
}

/// The joint normal distribution of the outputs of a fold, given the other rows, on a tape.
#[derive(Clone, Copy, Debug)]
pub struct JointNormal<'t> {
    observed: Vector<'t>,
    /// `observed` less the mean.
    errors: Vector<'t>,
    precision: Matrix<'t>,
    factorised: Cholesky<'t>,
}

impl<'t> JointNormal<'t> {
    /// From the fold's outputs and its block of Q and α.
    pub(crate) fn new(observed: Vector<'t>, block: Precision<'t>) -> Result<Self, ad::Error> {
        let factorised = block.matrix.cholesky()?;
        Ok(Self {
            observed,
            errors: factorised.solve(block.alpha),
            precision: block.matrix,
            factorised,
        })
    }

    /// μ.
    pub fn mean(self) -> Vector<'t> {
        self.observed - self.errors
    }

    /// C, the covariance matrix.
    pub fn covariance(self) -> Matrix<'t> {
        self.factorised.inverse()
    }

    /// ln det C.
    pub fn log_det(self) -> Scalar<'t> {
        -self.factorised.log_det()
    }

    /// y − μ. It keeps digits that `y - p.mean()` loses when the outputs are far from zero.
    #[track_caller]
    pub fn error(self, y: Vector<'t>) -> Vector<'t> {
        y - self.observed + self.errors
    }

    /// (y − μ)ᵀC⁻¹(y − μ), the square of the Mahalanobis distance.
    #[track_caller]
    pub fn squared_distance(self, y: Vector<'t>) -> Scalar<'t> {
        let error = self.error(y);
        error.dot(self.precision.matmul(error))
    }
}

/// Minus the joint log density: [(y − μ)ᵀC⁻¹(y − μ) + ln det 2πC]/2.
#[derive(Clone, Copy, Debug)]
pub struct JointNlpd;

impl JointRule for JointNlpd {
    fn score<'t>(&self, p: JointNormal<'t>, y: Vector<'t>) -> Result<Scalar<'t>> {
        Ok(0.5 * (p.squared_distance(y) + p.log_det() + y.len() as f64 * TAU.ln()))
    }

    fn name(&self) -> String {
        "joint-nlpd".into()
    }

    fn unit(&self) -> Unit {
        Unit::Nats
    }
}
