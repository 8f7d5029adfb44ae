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
mod hold_out;
mod joint;
mod likelihood;
mod regularised;
mod validation;

pub use crate::score::unit::Unit;
pub use cross_validation::{Gcv, KFold, Loo, TwoStep};
pub use goal::Goal;
pub use graph::Fold;
pub use hold_out::HoldOut;
pub use joint::JointKFold;
pub use krigrad_ad::Split;
pub use likelihood::{Concentrated, Ml, Reml};
pub(crate) use regularised::Regularised;
pub use validation::Validation;

use crate::error::Result;
use crate::parameter::ParameterSpec;
use crate::score::ScoringRule;
use graph::Graph;
use krigrad_ad::Scalar;
use std::sync::Arc;

/// A number to minimise, as a graph. Only [`value`](Criterion::value) has to be written.
///
/// A reference to a built-in criterion is one too. Lend your own as `&own as &dyn Criterion`.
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

    /// Parameters of its own, which a fit estimates with the model's, and which [`Graph::parameter`] then gives.
    fn parameters(&self) -> Vec<ParameterSpec> {
        Vec::new()
    }

    /// Whether it is minus a log-likelihood, over the number of rows. Its Hessian alone then gives the standard errors,
    /// and no other likelihood is needed to start its search. One that can be [`concentrated`](Self::concentrated) counts
    /// as a likelihood anyway.
    fn is_likelihood(&self) -> bool {
        false
    }

    /// If there is a closed form for it: the least value over a common factor on the covariance matrix, and that
    /// factor. A fit then has one parameter fewer to search.
    fn concentrated<'t>(&self, _gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
        None
    }

    /// The mean of `rule` over the held-out predictions that a fit is calibrated on. By default, leave-one-out.
    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        cross_validation::mean_score(gp, rule, &Validation::default())
    }
}

impl<F: for<'t> Fn(&Graph<'t>) -> Result<Scalar<'t>> + Send + Sync> Criterion for F {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        self(gp)
    }
}

/// Makes a type a criterion by passing every call to another one, to whose parameters it may add.
macro_rules! forward {
    ([$($generics:tt)*] $type:ty, |$this:ident| $inner:expr $(, $more:expr)?) => {
        impl<$($generics)*> Criterion for $type {
            fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
                let $this = self;
                Criterion::value($inner, gp)
            }

            fn name(&self) -> String {
                let $this = self;
                Criterion::name($inner)
            }

            fn unit(&self) -> Unit {
                let $this = self;
                Criterion::unit($inner)
            }

            fn parameters(&self) -> Vec<ParameterSpec> {
                let $this = self;
                [Criterion::parameters($inner) $(, $more)?].concat()
            }

            fn is_likelihood(&self) -> bool {
                let $this = self;
                Criterion::is_likelihood($inner)
            }
            fn concentrated<'t>(&self, gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
                let $this = self;
                Criterion::concentrated($inner, gp)
            }

            fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
                let $this = self;
                Criterion::held_out_mean($inner, gp, rule)
            }
        }
    };
}
use forward;

forward!([C: Criterion + ?Sized] Arc<C>, |this| &**this);
// One for every `&C` would overlap with that for functions, as a reference to a function is a function.
forward!([] &dyn Criterion, |this| *this);
forward!([C: Criterion + ?Sized] &Arc<C>, |this| *this);
forward!([C: Criterion] &Concentrated<C>, |this| *this);
forward!([C: Criterion] &WithParameters<C>, |this| *this);
forward!([] & Gcv, |this| *this);
forward!([] & HoldOut, |this| *this);
forward!([] & JointKFold, |this| *this);
forward!([] & KFold, |this| *this);
forward!([] & Loo, |this| *this);
forward!([] & Ml, |this| *this);
forward!([] & Penalized, |this| *this);
forward!([] & Reml, |this| *this);
forward!([] & TwoStep, |this| *this);

/// A criterion with parameters of its own, which a fit estimates with the model's.
///
/// ```
/// use krigrad_gp::{criterion, kernel::ParameterSpec};
///
/// // The log score of leave-one-out errors that have a bias.
/// let biased = criterion::from_fn(|gp| {
///     let p = gp.loo()?;
///     let z = p.standardize(gp.outputs()) - gp.parameter("bias")?;
///     Ok((z.square() + p.variance().ln()).mean())
/// });
/// let criterion = criterion::with_parameters([ParameterSpec::real("bias", 0.0, -3.0, 3.0)], biased);
/// ```
pub fn with_parameters<C: Criterion>(
    specs: impl IntoIterator<Item = ParameterSpec>,
    criterion: C,
) -> WithParameters<C> {
    WithParameters {
        specs: specs.into_iter().collect(),
        criterion,
    }
}

/// What [`with_parameters`] makes.
#[derive(Clone, Debug)]
pub struct WithParameters<C> {
    specs: Vec<ParameterSpec>,
    criterion: C,
}

forward!([C: Criterion] WithParameters<C>, |this| &this.criterion, this.specs.clone());

/// A criterion from a closure, which needs this hint to be general over tapes.
pub fn from_fn(
    criterion: impl for<'t> Fn(&Graph<'t>) -> Result<Scalar<'t>> + Send + Sync,
) -> impl for<'t> Fn(&Graph<'t>) -> Result<Scalar<'t>> + Send + Sync {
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

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.criterion.parameters()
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
