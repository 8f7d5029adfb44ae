//! A model that has met data, at some values of its parameters.

use super::mean::{BoundMean, Mean};
use super::noise::BoundNoise;
use super::rows::SourceRows;
use super::solver::Solver;
use super::transform::BoundTransform;
use super::trend::BoundTrend;
use super::{FittedTransform, Noise, Outlier, Sites, Transform, Trend};
use crate::data::Data;
use crate::error::{Result, check_domain, check_length};
use crate::family::{BoundFamily, Family, FittedFamily};
use crate::kernel::{BoundKernel, KernelExpr};
use crate::parameter::{Parameter, Parameters, Role};
use crate::warning::{Facts, Warning};
use krigrad_ad::Tape;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView1, Axis};
use std::sync::Arc;

/// A [`Model`](crate::Model) bound to data, at given values of its parameters.
///
/// ```
/// use krigrad_gp::{Data, Model, criterion::Loo, kernel, ndarray::array, score::Crps};
///
/// let data = Data::new(array![[0.0], [0.4], [0.5], [1.0]], array![0.1, 0.9, 1.1, 0.2])?;
/// let problem = Model::new(kernel::matern52()).bind(&data)?;
/// let before = problem.evaluate(&Loo::new(Crps))?;
/// let downhill = problem.with_values(&(problem.parameters().values() - 1e-4 * &before.gradient))?;
/// assert!(downhill.value(&Loo::new(Crps))? < before.value);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    pub(crate) data: Arc<Data>,
    pub(crate) rows: SourceRows,
    pub(crate) kernel: BoundKernel,
    pub(crate) trend: BoundTrend,
    pub(crate) mean: Option<BoundMean>,
    pub(crate) noise: BoundNoise,
    pub(crate) transform: BoundTransform,
    /// None if the outputs are normal and exact.
    pub(crate) family: Option<BoundFamily>,
    /// The last that were found for its family.
    pub(crate) sites: Option<Arc<Sites>>,
    pub(crate) is_robust: bool,
    pub(crate) outliers: Arc<[Outlier]>,
    /// For some categories: the input, and the variance of an offset that a level gets if no row has it.
    pub(crate) new_level_variances: Arc<[(usize, f64)]>,
    pub(crate) solver: Arc<dyn Solver>,
    pub(crate) parameters: Parameters,
    pub(crate) jitter: f64,
    pub(crate) max_jitter: f64,
    pub(crate) warnings: Vec<Warning>,
}

impl Problem {
    /// The rows that are used.
    pub fn data(&self) -> &Data {
        &self.data
    }

    /// Where each row that is used stood in the data that were given. Two kinds are left out, with a warning: rows
    /// without noise that repeat another, in the output and in every input that the model reads; and by a robust or
    /// automatic fit, rows whose output is a code for a failed run.
    pub fn source_rows(&self) -> &[usize] {
        &self.rows.used
    }

    /// The parameters.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The kernel with its values. It prints as text that parses back to the same numbers.
    pub fn kernel(&self) -> KernelExpr {
        self.kernel.with_values(&self.data, &self.parameters)
    }

    /// The learnt correlations between the levels of the input with this index, at equal values of the other inputs and
    /// apart from the levels' offsets. None unless it is a category of few levels. In a sum it is the first kernel's.
    pub fn level_correlations(&self, input: usize) -> Option<Array2<f64>> {
        let covariance = self.kernel.level_covariance(&self.parameters, input)?;
        let sd = covariance.diag().sqrt();
        Some(&covariance / &sd / sd.insert_axis(Axis(1)))
    }

    /// The trend.
    pub fn trend(&self) -> &Trend {
        &self.trend.kind
    }

    /// The kind of noise.
    pub fn noise(&self) -> &Noise {
        &self.noise.kind
    }

    /// The transform of the output.
    pub fn transform(&self) -> &Transform {
        &self.transform.kind
    }

    /// The distribution of the outputs.
    pub fn family(&self) -> &Family {
        self.family
            .as_ref()
            .map_or(&Family::Normal, |family| &family.kind)
    }

    pub(crate) fn fitted_family(&self) -> Option<FittedFamily> {
        Some(self.family.as_ref()?.at(&self.parameters))
    }

    pub(crate) fn fitted_transform(&self) -> FittedTransform {
        self.transform.at(&self.parameters)
    }

    /// What is added to the diagonal beyond the noise, relative to the kernel's mean variance. Usually 0.
    pub fn jitter(&self) -> f64 {
        self.jitter
    }

    /// The function of your own in the mean, if there is one.
    pub fn mean(&self) -> Option<&Mean> {
        self.mean.as_ref().map(|mean| &mean.source)
    }

    /// What was left out of the data or set aside, and any jitter.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.warnings.clone();
        warnings.extend(self.outlier_warning());
        warnings.extend(self.jitter_warning());
        warnings
    }

    pub(crate) fn jitter_warning(&self) -> Option<Warning> {
        (self.jitter > 0.0).then(|| {
            Warning::new(Facts::Jitter {
                jitter: self.jitter,
            })
        })
    }

    /// The same problem at other values, in the order of [`Problem::parameters`].
    ///
    /// Any neighbours stay as they are, so that criteria are smooth. A posterior finds them again.
    pub fn with_values(&self, values: &ArrayRef1<f64>) -> Result<Self> {
        check_length("parameter values", self.parameters.len(), values.len())?;
        let mut moved = self.clone();
        for (parameter, &value) in moved.parameters.iter_mut().zip(values) {
            parameter.set_value(value)?;
        }
        Ok(moved)
    }

    /// The variance that the model gives to the noise of a new observation at each of `points`.
    pub(crate) fn noise_at(&self, points: &ArrayRef2<f64>) -> Result<Array1<f64>> {
        self.data.check_points(points)?;
        let tape = Tape::new();
        let theta = tape.constant(self.parameters.values());
        let variances = self
            .noise
            .variances(theta, tape.constant(points.view()))
            .value();
        check_length(
            "noise variances, one for each row",
            points.nrows(),
            variances.len(),
        )?;
        check_domain(
            "the model's noise variance",
            variances.view(),
            "finite, and zero or more",
            f64::is_finite,
        )?;
        Ok(variances)
    }

    /// Whether predictions may depend on this input.
    pub(crate) fn reads(&self, input: usize) -> bool {
        self.kernel.reads(input) || self.trend.kind.reads_inputs() || self.mean.is_some()
    }

    /// The same model and values, with more rows.
    pub(crate) fn extended(&self, more: &Data) -> Result<Self> {
        self.fitted_transform().check(more)?;
        let data = self.data.followed_by(more)?;
        if let Some(family) = &self.family {
            family.check_outputs(more)?;
        }
        Ok(Self {
            data: Arc::new(data),
            rows: self.rows.extended(more.rows()),
            ..self.clone()
        })
    }

    /// With one more row at `point`, whose output means nothing: another must stand in for it.
    pub(crate) fn with_placeholder(&self, point: ArrayView1<f64>) -> Self {
        Self {
            data: Arc::new(self.data.with_placeholder(point)),
            rows: self.rows.extended(1),
            ..self.clone()
        }
    }

    /// The problem with its free variances and noise, and those of its outliers, multiplied by `factor`.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        for outlier in Arc::make_mut(&mut scaled.outliers) {
            outlier.variance *= factor;
        }
        for parameter in scaled.parameters.iter_mut() {
            if parameter.is_scale() && !parameter.fixed {
                parameter.value *= factor;
                if parameter.bounds_from_user {
                    parameter.value = parameter.bounds.clamp(parameter.value);
                }
            }
        }
        scaled
    }

    pub(crate) fn has_free_noise(&self) -> bool {
        self.parameters
            .iter()
            .any(|parameter| parameter.role == Role::Noise && !parameter.fixed)
    }

    /// The problem with its noise alone multiplied by `factor`, within any bounds of the user's.
    pub(crate) fn with_noise_times(&self, factor: f64) -> Self {
        let mut raised = self.clone();
        for noise in raised
            .parameters
            .iter_mut()
            .filter(|parameter| parameter.role == Role::Noise)
        {
            noise.value *= factor;
            if noise.bounds_from_user {
                noise.value = noise.bounds.clamp(noise.value);
            }
        }
        raised
    }

    /// [`Problem::scaled`] for a change in the units of g(y): what the data suggest of the variances changes too.
    pub(crate) fn in_other_units(&self, factor: f64) -> Self {
        let mut moved = self.clone();
        for parameter in moved
            .parameters
            .iter_mut()
            .filter(|parameter| parameter.follows_units())
        {
            parameter.value *= factor;
            parameter.reference *= factor;
            parameter.bounds = parameter.bounds.map(|bound| bound * factor);
        }
        moved
    }

    /// Whether [`Problem::scaled`] multiplies every covariance.
    pub(crate) fn is_scalable(&self) -> bool {
        let is_held = |parameter: &Parameter| parameter.fixed || parameter.bounds_from_user;
        let pins_scale = |parameter: &Parameter| {
            parameter.is_scale() && parameter.value != 0.0 && is_held(parameter)
        };
        self.trend.prior.is_none()
            && self.family.is_none()
            && self.data.noise().is_none()
            && !self.parameters.iter().any(pins_scale)
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("rows", &self.data.rows())
            .field("kernel", &self.kernel())
            .field("trend", self.trend())
            .field("noise", self.noise())
            .field("jitter", &self.jitter)
            .finish_non_exhaustive()
    }
}
