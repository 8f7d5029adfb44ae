//! A model, and what it becomes when it meets data.
//!
//! | type | what it is |
//! | --- | --- |
//! | [`Model`] | a kernel, a trend, a noise and a transform, as the user describes them |
//! | [`Problem`] | those parts bound to data (`bind.rs`), at some values of their parameters |
//! | [`Process`] | a problem on a tape: the prior's means and covariances, which a solver conditions |
//! | [`Batch`] | some rows of a problem, for a search or a check on a long table |
//!
//! Each part has one file, with its description, the parameters that it declares, and its graph. A new noise model
//! is a variant of [`Noise`] and an arm in each `match` of `noise.rs`.

mod batch;
mod bind;
mod folds;
mod given_means;
mod inversion;
mod jitter;
mod mean;
mod noise;
mod outliers;
mod pooled;
mod pools;
mod problem;
mod process;
mod rank;
mod recorded;
mod regressors;
mod rows;
mod sites;
mod snapshot;
pub(crate) mod solver;
mod transform;
mod trend;
mod unbind;
mod varying;
mod weak_priors;

pub(crate) use batch::Batch;
pub(crate) use bind::Purpose;
pub(crate) use folds::{Folds, Hiding, rows_by_label};
pub use mean::Mean;
pub(crate) use noise::{GAP_NOISE, LEVEL as NOISE_LEVEL};
pub use noise::{Noise, OwnNoise};
pub(crate) use outliers::Outlier;
pub(crate) use pools::Pools;
pub use problem::Problem;
pub(crate) use process::{Derivatives, Process};
pub(crate) use rank::independent_columns;
pub use recorded::RecordedParts;
pub(crate) use rows::SourceRows;
pub(crate) use sites::{Convergence, Sites};
pub(crate) use snapshot::Snapshot;
pub use solver::SolverSetting;
pub(crate) use transform::{FittedTransform, LAMBDA};
pub use transform::{OwnTransform, Transform};
pub use trend::{Basis, Trend};

use crate::family::Family;
use crate::kernel::KernelExpr;
use crate::parameter::Bounds;
use ndarray::{Array1, Array2};
use trend::CoefficientPrior;

/// A kernel, a trend, a kind of noise and a transform of the output, before any data.
///
/// ```
/// use krigrad_gp::criterion::Reml;
/// use krigrad_gp::{Data, Model, Noise, Trend, design, kernel};
///
/// let x = design::latin_hypercube(25, 2, 0);
/// let y = x.column(0).mapv(|x| (5.0 * x).sin()) + x.column(1);
/// let model = Model::new(kernel::matern()).trend(Trend::Linear).noise(Noise::None);
/// let fit = model.set("nu", 1.5).fix("nu").fit(&Data::new(x, y)?, Reml)?;
/// assert_eq!(fit.parameters()["nu"], 1.5);
/// assert!(fit.parameters()["lengthscale[x2]"] > fit.parameters()["lengthscale[x1]"]);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Model {
    kernel: KernelExpr,
    trend: Trend,
    trend_prior: Option<CoefficientPrior>,
    mean: Option<Mean>,
    /// None leaves it to the family.
    noise: Option<Noise>,
    transform: Transform,
    family: Family,
    is_robust: bool,
    /// Rows with these outputs are left out. With None, a robust fit looks for them.
    output_codes: Option<Vec<f64>>,
    pub(crate) neighbors: Option<usize>,
    pub(crate) inducing: Option<usize>,
    settings: Vec<Setting>,
    /// From an earlier fit. They count only for a criterion that has such parameters.
    criterion_settings: Vec<Setting>,
    max_jitter: f64,
}

/// What the user said about every parameter that answers to a name.
#[derive(Clone, Debug)]
struct Setting {
    name: String,
    change: Change,
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Value(f64),
    Fix,
    Bounds(Bounds),
}

impl Model {
    /// A model with this kernel, a constant trend and estimated noise.
    pub fn new(kernel: impl Into<KernelExpr>) -> Self {
        Self {
            kernel: kernel.into(),
            trend: Trend::default(),
            trend_prior: None,
            mean: None,
            noise: None,
            family: Family::default(),
            transform: Transform::default(),
            is_robust: false,
            output_codes: None,
            neighbors: None,
            inducing: None,
            settings: Vec::new(),
            criterion_settings: Vec::new(),
            max_jitter: 1e-6,
        }
    }

    /// Sets the trend.
    pub fn trend(self, trend: Trend) -> Self {
        Self { trend, ..self }
    }

    /// Puts a Gaussian prior on the trend's coefficients, in the order that [`Trend`] gives, every input included.
    pub fn trend_prior(self, mean: Array1<f64>, covariance: Array2<f64>) -> Self {
        let trend_prior = Some(CoefficientPrior { mean, covariance });
        Self {
            trend_prior,
            ..self
        }
    }

    /// Adds a function of your own to the mean.
    pub fn mean(self, mean: Mean) -> Self {
        let mean = Some(mean);
        Self { mean, ..self }
    }

    /// Sets the kind of noise.
    pub fn noise(self, noise: Noise) -> Self {
        let noise = Some(noise);
        Self { noise, ..self }
    }

    /// Sets the distribution of the outputs, for classes, counts or a density of your own.
    ///
    /// The process is then the family's latent function. It has no noise unless [`noise`](Self::noise) gives it some, which
    /// lets the outcomes scatter more. The trend's coefficients get a weak prior, and so do the variances and the length
    /// scales in a fit.
    pub fn family(self, family: Family) -> Self {
        Self { family, ..self }
    }

    fn noise_or_default(&self) -> Noise {
        let default = if self.family.is_normal() {
            Noise::default()
        } else {
            Noise::None
        };
        self.noise.clone().unwrap_or(default)
    }

    /// Sets the transform of the output.
    pub fn transform(self, transform: Transform) -> Self {
        Self { transform, ..self }
    }

    /// Lets a fit give the rows that the others contradict a noise of their own, so that they hardly count.
    /// [`Problem::outliers`] then lists them. At most one row in five can be one. Rows whose output is a code for a
    /// failed run, such as 1e10, are left out however many they are.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Reml, design, kernel};
    ///
    /// let x = design::latin_hypercube(40, 1, 0);
    /// let mut y = x.column(0).mapv(|x| (6.0 * x).sin() + 0.05 * (9000.0 * x).cos());
    /// y[7] = -99.0;
    /// let fit = Model::new(kernel::matern52()).robust(true).fit(&Data::new(x, y)?, Reml)?;
    /// assert_eq!(fit.problem().outliers(), [7]);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn robust(self, is_robust: bool) -> Self {
        Self { is_robust, ..self }
    }

    pub(crate) fn without_outputs(self, codes: &[f64]) -> Self {
        Self {
            output_codes: Some(codes.into()),
            ..self
        }
    }

    /// Gives a value to every parameter of this name. A fit takes it as a start.
    ///
    /// Here and in [`fix`](Self::fix) and [`bound`](Self::bound), `lengthscale` also names `lengthscale[x1]` and
    /// `k2.lengthscale[x1]`.
    pub fn set(self, name: &str, value: f64) -> Self {
        self.with_setting(name, Change::Value(value))
    }

    /// Keeps every parameter of this name at its value.
    pub fn fix(self, name: &str) -> Self {
        self.with_setting(name, Change::Fix)
    }

    /// Keeps every parameter of this name within bounds, in place of those that the data suggest.
    pub fn bound(self, name: &str, lower: f64, upper: f64) -> Self {
        self.with_setting(name, Change::Bounds(Bounds::new(lower, upper)))
    }

    fn with_setting(mut self, name: &str, change: Change) -> Self {
        self.settings.push(Setting {
            name: name.into(),
            change,
        });
        self
    }

    /// The most jitter that may be added to a singular covariance matrix, relative to the kernel's mean variance.
    ///
    /// The default is 1e-6, and the most 1e-3. With 0, a singular matrix is an error.
    pub fn max_jitter(self, max_jitter: f64) -> Self {
        Self { max_jitter, ..self }
    }

    /// The model without what only data can give: a trend that has no prior, the noise, the transform and the family.
    pub(crate) fn before_data(&self) -> Self {
        let trend = if self.trend_prior.is_some() {
            self.trend.clone()
        } else {
            Trend::Zero
        };
        let mut specs = self.transform.specs();
        specs.extend(self.noise_or_default().specs());
        specs.extend(self.family.specs());
        let is_of_data = |setting: &Setting| {
            let key = setting.name.split('[').next();
            key == Some(noise::LEVEL) || specs.iter().any(|spec| key == Some(spec.name()))
        };
        let mut model = self.clone().trend(trend).noise(Noise::Estimate);
        model.settings.retain(|setting| !is_of_data(setting));
        model
            .solved_by(SolverSetting::Exact)
            .transform(Transform::None)
            .family(Family::Normal)
    }

    pub(crate) fn solved_by(self, setting: SolverSetting) -> Self {
        Self {
            neighbors: setting.neighbors(),
            inducing: setting.inducing(),
            ..self
        }
    }
}
