//! Scoring rules: the map from predictive distributions and outcomes to scores. Lower is better.
//!
//! Below, z = (y − μ)/σ. Any function with the signature of [`ScoringRule::score`] is a rule:
//!
//! ```
//! use krigrad_gp::{ad::Vector, criterion::Loo, score::Normal};
//!
//! fn absolute_error<'t>(p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
//!     p.error(y).abs()
//! }
//!
//! let criterion = Loo::new(absolute_error);
//! ```

mod formula;
mod joint;
mod named;
mod normal;
pub(crate) mod recorded;
mod rules;
pub(crate) mod unit;

pub use formula::Formula;
pub use joint::{JointNlpd, JointNormal, JointRule};
pub use named::named;
pub use normal::Normal;
pub use rules::{
    Crps, Dss, Hyvarinen, Interval, Mse, Nlpd, Quadratic, Quantile, Scrps, Spherical,
    ThresholdCrps, WeightedSum,
};

use crate::parameter::{ParameterSpec, Theta};
use krigrad_ad::Vector;
use std::sync::Arc;
use unit::Unit;

/// A score for each pair of a predictive distribution and an outcome, as a graph.
pub trait ScoringRule: Send + Sync {
    /// One score for each entry of `y`, which is in the data's units. Under a [`Transform`](crate::Transform) g, `p` and
    /// `y` are those of g(y) over the geometric mean of g′(y).
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t>;

    /// Its name in summaries and model files.
    fn name(&self) -> String {
        "custom".into()
    }

    /// How differences between scores are to be judged. Saying so spares a fit a few evaluations.
    fn unit(&self) -> Unit {
        Unit::Unknown
    }

    /// Whether its formula holds only for normal predictions. It is then refused for any other [`Family`](crate::Family).
    fn assumes_normal(&self) -> bool {
        false
    }

    /// Parameters of its own, which a fit estimates with the model's. [`with_parameters`] is the short way.
    fn parameters(&self) -> Vec<ParameterSpec> {
        Vec::new()
    }

    /// The scores at given values of those parameters. This is what a criterion calls.
    fn score_with<'t>(&self, _theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.score(p, y)
    }
}

impl<F: for<'t> Fn(Normal<'t>, Vector<'t>) -> Vector<'t> + Send + Sync> ScoringRule for F {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self(p, y)
    }
}

impl<R: ScoringRule + ?Sized> ScoringRule for Arc<R> {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        (**self).score(p, y)
    }

    fn name(&self) -> String {
        (**self).name()
    }

    fn unit(&self) -> Unit {
        (**self).unit()
    }

    fn assumes_normal(&self) -> bool {
        (**self).assumes_normal()
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        (**self).parameters()
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        (**self).score_with(theta, p, y)
    }
}

/// A rule from a closure, which needs this hint to be general over tapes.
///
/// ```
/// let power = 1.5;
/// let rule = krigrad_gp::score::from_fn(move |p, y| p.error(y).abs().pow(power));
/// ```
pub fn from_fn(
    rule: impl for<'t> Fn(Normal<'t>, Vector<'t>) -> Vector<'t> + Send + Sync,
) -> impl ScoringRule {
    rule
}

/// A rule with parameters of its own, which a fit estimates with the model's. Outside a criterion they are at their
/// starts.
///
/// ```
/// use krigrad_gp::{kernel::ParameterSpec, score};
///
/// // The log score of a generalised normal distribution.
/// let rule = score::with_parameters([ParameterSpec::positive("shape", 2.0, 1.0, 8.0)], |theta, p, y| {
///     let shape = theta.scalar("shape");
///     p.standardize(y).abs().pow(shape) + p.sd().ln() + (1.0 + 1.0 / shape).lgamma()
/// });
/// ```
pub fn with_parameters(
    specs: impl IntoIterator<Item = ParameterSpec>,
    rule: impl for<'t> Fn(&Theta<'t>, Normal<'t>, Vector<'t>) -> Vector<'t> + Send + Sync,
) -> impl ScoringRule {
    Declaring {
        specs: specs.into_iter().collect(),
        rule,
    }
}

struct Declaring<F> {
    specs: Vec<ParameterSpec>,
    rule: F,
}

impl<F: for<'t> Fn(&Theta<'t>, Normal<'t>, Vector<'t>) -> Vector<'t> + Send + Sync> ScoringRule
    for Declaring<F>
{
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.score_with(&Theta::at_starts(y.tape(), &self.specs), p, y)
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.specs.clone()
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        (self.rule)(theta, p, y)
    }
}
