//! Criteria: what a fit minimises. Each built-in one is a mean over the rows.
//!
//! Any function with the signature of [`Criterion::value`] is a criterion:
//!
//! ```
//! use krigrad_gp::{Graph, Result, ad::Scalar};
//!
//! /// A smooth version of the worst leave-one-out error.
//! fn worst_error<'t>(gp: &Graph<'t>) -> Result<Scalar<'t>> {
//!     Ok(gp.loo()?.error(gp.outputs()).powi(8).mean().pow(0.125))
//! }
//! ```

mod cross_validation;
pub(crate) mod evaluation;
mod goal;
pub(crate) mod graph;
mod likelihood;

pub use crate::score::unit::Unit;
pub use cross_validation::{Gcv, KFold, Loo, TwoStep};
pub use goal::{Goal, Validation};
pub use likelihood::{Concentrated, Ml, Reml};

use crate::error::Result;
use crate::score::ScoringRule;
use graph::Graph;
use krigrad_ad::Scalar;
use std::sync::Arc;

/// A number to minimise, as a graph. Only [`value`](Criterion::value) has to be written.
pub trait Criterion: Send + Sync {
    /// The criterion.
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>>;

    /// Its name in summaries and model files.
    fn name(&self) -> String {
        "custom".into()
    }

    /// How differences between values are to be judged.
    fn unit(&self) -> Unit {
        Unit::Unknown
    }

    /// If there is a closed form for it: the least value over a common factor on the covariance matrix, and that
    /// factor. A fit then has one parameter fewer to search.
    fn concentrated<'t>(&self, _gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
        None
    }

    /// The mean of `rule` over the held-out predictions that a fit is calibrated on. By default, leave-one-out.
    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        Ok(rule.score(gp.loo()?, gp.outputs()).mean())
    }
}

impl<F: for<'t> Fn(&Graph<'t>) -> Result<Scalar<'t>> + Send + Sync> Criterion for F {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        self(gp)
    }
}

impl<C: Criterion + ?Sized> Criterion for Arc<C> {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        (**self).value(gp)
    }

    fn name(&self) -> String {
        (**self).name()
    }

    fn unit(&self) -> Unit {
        (**self).unit()
    }

    fn concentrated<'t>(&self, gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
        (**self).concentrated(gp)
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        (**self).held_out_mean(gp, rule)
    }
}

/// A criterion from a closure, which needs this hint to be general over tapes.
pub fn from_fn(
    criterion: impl for<'t> Fn(&Graph<'t>) -> Result<Scalar<'t>> + Send + Sync,
) -> impl Criterion {
    criterion
}

/// A criterion plus a penalty, or minus a log prior. Criteria are means, so divide a log prior by the number of rows.
///
/// ```
/// use krigrad_gp::criterion::{Penalized, Reml};
///
/// let log_normal_prior = Penalized::new(Reml, |gp| {
///     Ok(0.5 * gp.parameter("lengthscale[x1]")?.ln().square() / gp.outputs().len() as f64)
/// });
/// ```
#[derive(Clone)]
pub struct Penalized {
    criterion: Arc<dyn Criterion>,
    penalty: Arc<dyn Criterion>,
}

impl Penalized {
    /// `criterion + penalty`.
    pub fn new(
        criterion: impl Criterion + 'static,
        penalty: impl for<'t> Fn(&Graph<'t>) -> Result<Scalar<'t>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            criterion: Arc::new(criterion),
            penalty: Arc::new(penalty),
        }
    }
}

impl Criterion for Penalized {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        Ok(self.criterion.value(gp)? + self.penalty.value(gp)?)
    }

    fn name(&self) -> String {
        format!("penalised {}", self.criterion.name())
    }

    fn unit(&self) -> Unit {
        // A penalty may be negative.
        if self.criterion.unit() == Unit::Nats {
            Unit::Nats
        } else {
            Unit::Unknown
        }
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        self.criterion.held_out_mean(gp, rule)
    }
}
