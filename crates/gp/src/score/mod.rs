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
mod named;
mod rules;
pub(crate) mod unit;

pub use formula::Formula;
pub use named::named;
pub use rules::{
    Crps, Dss, Hyvarinen, Interval, Mse, Nlpd, Quadratic, Quantile, Scrps, Spherical,
    ThresholdCrps, WeightedSum,
};

use krigrad_ad::Vector;
use std::sync::Arc;
use unit::Unit;

/// A score for each pair of a predictive distribution and an outcome, as a graph.
pub trait ScoringRule: Send + Sync {
    /// One score for each entry of `y`, which is in the data's units.
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t>;

    /// Its name in summaries and model files.
    fn name(&self) -> String {
        "custom".into()
    }

    /// How differences between scores are to be judged. Saying so spares a fit a few evaluations.
    fn unit(&self) -> Unit {
        Unit::Unknown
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

/// A normal distribution for each of several outcomes, on a tape.
#[derive(Clone, Copy, Debug)]
pub struct Normal<'t> {
    offset: f64,
    /// The mean less the offset.
    centred: Vector<'t>,
    variance: Vector<'t>,
}

impl<'t> Normal<'t> {
    /// From the means and the variances.
    pub fn new(mean: Vector<'t>, variance: Vector<'t>) -> Self {
        Self::with_offset(0.0, mean, variance)
    }

    pub(crate) fn with_offset(offset: f64, centred: Vector<'t>, variance: Vector<'t>) -> Self {
        Self {
            offset,
            centred,
            variance,
        }
    }

    /// μ.
    pub fn mean(self) -> Vector<'t> {
        self.centred + self.offset
    }

    /// σ².
    pub fn variance(self) -> Vector<'t> {
        self.variance
    }

    /// σ.
    pub fn sd(self) -> Vector<'t> {
        self.variance.sqrt()
    }

    /// y − μ. It keeps digits that `y - p.mean()` loses when the outputs are far from zero.
    #[track_caller]
    pub fn error(self, y: Vector<'t>) -> Vector<'t> {
        y - self.offset - self.centred
    }

    /// z = (y − μ)/σ.
    #[track_caller]
    pub fn standardize(self, y: Vector<'t>) -> Vector<'t> {
        self.error(y) / self.sd()
    }
}
