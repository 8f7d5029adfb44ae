//! The families, as a user describes them.

use crate::data::DetailKind;
use crate::error::{Error, Result};
use crate::parameter::{ParameterSpec, Theta};
use crate::program::Program;
use krigrad_ad::Matrix;
use std::sync::Arc;

pub(super) const DISPERSION: &str = "dispersion";

/// The distribution of an output y, given the value f of the latent process.
///
/// Any but the normal one is fitted by expectation propagation, which also gives each row's held-out probability.
/// [`Posterior::predict`](crate::Posterior::predict) gives the distribution of the outcome, and `predict_latent` that of f.
///
/// ```
/// use krigrad_gp::{Data, Family, Model, criterion::Ml, design, kernel, ndarray::array};
///
/// let x = design::latin_hypercube(60, 1, 0);
/// let passed = x.column(0).mapv(|x| f64::from(x + 0.2 * (9000.0 * x).cos() > 0.5));
/// let fit = Model::new(kernel::matern52()).family(Family::Bernoulli).fit(&Data::new(x, passed)?, Ml)?;
/// let chances = fit.posterior().predict(&array![[0.1], [0.9]])?;
/// assert!(chances.mean()[0] < 0.1 && chances.mean()[1] > 0.9);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Family {
    /// f plus normal noise. It may be [censored](crate::Data::with_censoring).
    #[default]
    Normal,
    /// 1 with the probability Φ(f), and otherwise 0.
    Bernoulli,
    /// The number of events in some [trials](crate::Data::with_trials), each with the probability Φ(f).
    Binomial,
    /// A count with the mean eᶠ, times any [exposure](crate::Data::with_exposure).
    Poisson,
    /// A count with that mean m, and the variance m + `dispersion`·m².
    NegativeBinomial,
    /// Your own; see [`Family::own`].
    Own(OwnFamily),
}

pub(super) type LogDensity =
    dyn for<'t> Fn(&Theta<'t>, Matrix<'t>, Matrix<'t>) -> Matrix<'t> + Send + Sync;

/// A user's family, made by [`Family::own`].
#[derive(Clone)]
pub struct OwnFamily {
    specs: Vec<ParameterSpec>,
    pub(super) log_density: Arc<LogDensity>,
    /// If it was recorded, or is a formula.
    pub(crate) program: Option<Arc<Program>>,
}

impl std::fmt::Debug for OwnFamily {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("OwnFamily")
    }
}

impl Family {
    /// Your own: a graph of ln p(y | f), entry by entry. A fit estimates its `parameters`.
    ///
    /// It gets a column of outputs y, and a matrix f with several values for each. The logarithm of any exposure has been
    /// added to f. Include the constant terms: the outcome's mean and quantiles are found by summing the density.
    ///
    /// ```
    /// let logistic = krigrad_gp::Family::own([], |_, y, f| y * f - f.softplus());
    /// ```
    pub fn own(
        parameters: impl IntoIterator<Item = ParameterSpec>,
        log_density: impl for<'t> Fn(&Theta<'t>, Matrix<'t>, Matrix<'t>) -> Matrix<'t>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self::Own(OwnFamily {
            specs: parameters.into_iter().collect(),
            log_density: Arc::new(log_density),
            program: None,
        })
    }

    /// `normal`, `bernoulli`, `binomial`, `poisson`, `negative-binomial` or `own`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Bernoulli => "bernoulli",
            Self::Binomial => "binomial",
            Self::Poisson => "poisson",
            Self::NegativeBinomial => "negative-binomial",
            Self::Own(_) => "own",
        }
    }

    pub(crate) fn is_normal(&self) -> bool {
        matches!(self, Self::Normal)
    }

    pub(crate) fn specs(&self) -> Vec<ParameterSpec> {
        match self {
            // Below its bound, the gamma functions of the density cancel to rounding errors.
            Self::NegativeBinomial => vec![
                ParameterSpec::positive(DISPERSION, 0.1, 1e-6, 1e3).valid_within(1e-9, f64::MAX),
            ],
            Self::Own(own) => own.specs.clone(),
            _ => Vec::new(),
        }
    }

    /// What its rows may have beside their outputs.
    pub(crate) fn detail(&self) -> Option<DetailKind> {
        match self {
            Self::Normal => Some(DetailKind::Censoring),
            Self::Bernoulli => None,
            Self::Binomial => Some(DetailKind::Trials),
            Self::Poisson | Self::NegativeBinomial | Self::Own(_) => Some(DetailKind::Exposure),
        }
    }
}

impl std::str::FromStr for Family {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named = [
            Self::Normal,
            Self::Bernoulli,
            Self::Binomial,
            Self::Poisson,
            Self::NegativeBinomial,
        ];
        let unknown = || {
            Error::Invalid(format!(
                "unknown family `{name}`; choose normal, bernoulli, binomial, poisson or negative-binomial"
            ))
        };
        let spelt = name.replace('_', "-");
        named
            .into_iter()
            .find(|known| known.name() == spelt)
            .ok_or_else(unknown)
    }
}
