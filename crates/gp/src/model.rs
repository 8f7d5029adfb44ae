use crate::ad::Tape;
use crate::criterion::Criterion;
use crate::data::extremes;
use crate::error::require;
use crate::kernel::{BoundKernel, KernelExpr};
use crate::parameter::Role;
use crate::trend::{BoundTrend, CoefficientPrior};
use crate::{
    Data, Error, Fit, FitOptions, Joint, Parameter, Posterior, Problem, Result, Trend, Warning,
    WarningKind,
};
use ndarray::{Array1, Array2, ArrayRef2};
use std::collections::HashMap;
use std::sync::Arc;

/// Relative to the prior variance. The floor is about the least that keeps a large matrix definite.
const NOISE_BOUNDS: [f64; 2] = [1e-12, 1e6];
/// Spreads beyond these would overflow or underflow on the way to a gradient.
const SPREADS: std::ops::RangeInclusive<f64> = 1e-60..=1e60;

/// The variance of the independent noise on each observation.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// None: the process interpolates. Rows that repeat exactly are used once.
    None,
    /// A parameter `noise` that is held at this variance.
    Fixed(f64),
    /// A parameter `noise` that is fitted.
    #[default]
    Estimate,
    /// The variances given by [`Data::with_noise`].
    PerRow,
}

#[derive(Clone, Copy, Debug)]
enum Setting {
    Value(f64),
    Fixed,
    Bounds([f64; 2]),
}

/// A kernel, a trend and a kind of noise, before any data.
///
/// ```
/// use krigrad_gp::criterion::Reml;
/// use krigrad_gp::{Data, Model, Noise, Trend, design, kernel};
///
/// let x = design::latin_hypercube(25, 2, 0);
/// let y = x.column(0).mapv(|x| (5.0 * x).sin()) + x.column(1);
/// let model = Model::new(kernel::matern()).trend(Trend::Linear).noise(Noise::None).set("nu", 1.5).fix("nu");
/// let fit = model.fit(&Data::new(x, y)?, Reml)?;
/// assert_eq!(fit.parameters()["nu"], 1.5);
/// assert!(fit.parameters()["lengthscale[x2]"] > fit.parameters()["lengthscale[x1]"]);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Model {
    kernel: KernelExpr,
    trend: Trend,
    prior: Option<CoefficientPrior>,
    noise: Noise,
    settings: Vec<(String, Setting)>,
    max_jitter: f64,
}

impl Model {
    /// A model with this kernel, a constant trend and estimated noise.
    pub fn new(kernel: impl Into<KernelExpr>) -> Self {
        let (trend, noise) = Default::default();
        Self {
            kernel: kernel.into(),
            trend,
            prior: None,
            noise,
            settings: Vec::new(),
            max_jitter: 1e-6,
        }
    }

    /// Sets the trend.
    pub fn trend(self, trend: Trend) -> Self {
        Self { trend, ..self }
    }

    /// Puts a Gaussian prior on the trend's coefficients, in the order that [`Trend`] gives, every input included.
    pub fn trend_prior(self, mean: Array1<f64>, covariance: Array2<f64>) -> Self {
        Self {
            prior: Some(CoefficientPrior { mean, covariance }),
            ..self
        }
    }

    /// Sets the kind of noise.
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise, ..self }
    }

    /// Gives a value to every parameter of this name. A fit takes it as a start.
    ///
    /// Here and in [`fix`](Self::fix) and [`bound`](Self::bound), `lengthscale` also names `lengthscale[x1]` and
    /// `k2.lengthscale[x1]`.
    pub fn set(self, name: &str, value: f64) -> Self {
        self.with_setting(name, Setting::Value(value))
    }

    /// Keeps every parameter of this name at its value.
    pub fn fix(self, name: &str) -> Self {
        self.with_setting(name, Setting::Fixed)
    }

    /// Keeps every parameter of this name within bounds, in place of those that the data suggest.
    pub fn bound(self, name: &str, lower: f64, upper: f64) -> Self {
        self.with_setting(name, Setting::Bounds([lower, upper]))
    }

    fn with_setting(mut self, name: &str, setting: Setting) -> Self {
        self.settings.push((name.into(), setting));
        self
    }

    /// The most jitter that may be added to a singular covariance matrix, relative to the mean prior variance.
    ///
    /// The default is 1e-6, and the most 1e-3. With 0, a singular matrix is an error.
    pub fn max_jitter(self, max_jitter: f64) -> Self {
        Self { max_jitter, ..self }
    }

    /// Finds the parameters that minimise `criterion`.
    pub fn fit(&self, data: &Data, criterion: impl Criterion) -> Result<Fit> {
        self.fit_with(data, criterion, &FitOptions::new())
    }

    /// [`fit`](Self::fit) with restarts, calibration or a callback.
    pub fn fit_with(
        &self,
        data: &Data,
        criterion: impl Criterion,
        options: &FitOptions,
    ) -> Result<Fit> {
        crate::fit::fit(self.bind_inputs(data, true)?, &criterion, options)
    }

    /// A [`Fit`] at the values that were given, without a search.
    pub fn at(&self, data: &Data, criterion: impl Criterion) -> Result<Fit> {
        Fit::at(self.bind(data)?, &criterion)
    }

    /// The posterior at the values that were given.
    pub fn posterior(&self, data: &Data) -> Result<Posterior> {
        self.bind(data)?.posterior()
    }

    /// The process at `points` before any data, without noise, at the values that were given.
    ///
    /// Its mean is zero unless the trend has a prior. Values that were not given suit `points`: the variances average 1
    /// over them in total, and length scales follow their ranges.
    pub fn prior(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        let trend = if self.prior.is_some() {
            self.trend.clone()
        } else {
            Trend::Zero
        };
        let model = Self {
            trend,
            noise: Noise::Estimate,
            ..self.clone()
        };
        let (problem, tape) = (
            model.bind(&Data::new(points.to_owned(), Array1::ones(points.nrows()))?)?,
            Tape::new(),
        );
        let (graph, points) = (problem.constant_graph(&tape), tape.constant(points.view()));
        let mean = problem
            .trend
            .under_prior(points)
            .map_or(Array1::zeros(points.nrows()), |(mean, ..)| mean.value());
        Joint::new(mean, graph.prior_covariance(points, points).value())
    }

    /// Binds the model to data, at the values that were given; the others get starts from the data.
    pub fn bind(&self, data: &Data) -> Result<Problem> {
        self.bind_inputs(data, false)
    }

    /// A search learns nothing about a constant input, so a fit leaves those out.
    fn bind_inputs(&self, given: &Data, skip_constant: bool) -> Result<Problem> {
        let noise = self.effective_noise();
        let per_row = noise == Noise::PerRow;
        require!(
            per_row == given.noise().is_some(),
            "`Noise::PerRow` and `Data::with_noise` go together"
        );
        require!(
            (0.0..=1e-3).contains(&self.max_jitter),
            "the largest jitter must be from 0 to 1e-3, not {}",
            self.max_jitter
        );
        if skip_constant && given.rows() < 2 {
            return Err(Error::TooFewRows {
                rows: given.rows(),
                needed: 3,
                trend_terms: 0,
            });
        }
        let (ranges, (low, high)) = (given.ranges(), extremes(given.y()));
        let spreads = given
            .input_names()
            .iter()
            .map(String::as_str)
            .zip(ranges.iter().copied());
        for (name, spread) in spreads
            .chain([high - low, high.abs().max(low.abs())].map(|size| (given.output_name(), size)))
        {
            require!(
                spread == 0.0 || SPREADS.contains(&spread),
                "`{name}` spans {spread:e}; rescale it to between 1e-60 and 1e60"
            );
        }
        let usable: Vec<bool> = ranges
            .iter()
            .map(|&range| range > 0.0 || !skip_constant)
            .collect();
        let (kernel, mut parameters) = BoundKernel::new(&self.kernel, given, &usable)?;

        let polynomial = matches!(self.trend, Trend::Linear | Trend::Quadratic);
        let mut warnings = Vec::new();
        for (name, _) in given
            .input_names()
            .iter()
            .zip(&ranges)
            .filter(|(_, range)| **range == 0.0)
        {
            if skip_constant || (polynomial && self.prior.is_none()) {
                let trend_reads_it =
                    matches!(self.trend, Trend::Basis(_)) || (polynomial && self.prior.is_some());
                let user = if !skip_constant {
                    "trend"
                } else if trend_reads_it {
                    "kernel"
                } else {
                    "model"
                };
                let message = format!("Input `{name}` is constant, so the {user} ignores it.");
                warnings.push(Warning::new(WarningKind::ConstantInput, message));
            }
        }
        let told_apart =
            |j: &usize| kernel.reads(*j) || polynomial || matches!(self.trend, Trend::Basis(_));
        let source_rows = distinct_rows(
            &noise,
            given,
            &(0..ranges.len()).filter(told_apart).collect::<Vec<_>>(),
        )?;
        if let repeats @ 1.. = given.rows() - source_rows.len() {
            let message = format!(
                "{repeats} row(s) repeat an earlier row in all that the model reads; without noise each is used once."
            );
            warnings.push(Warning::new(WarningKind::RepeatedRows, message));
        }
        let data = given.select(&source_rows);
        let trend = BoundTrend::new(&self.trend, self.prior.as_ref(), &data)?;

        let spread = if trend.absorbs_shifts() {
            data.y().var(0.0)
        } else {
            data.y().pow2().sum() / data.rows() as f64
        };
        let spread = if spread > 0.0 { spread } else { 1.0 };
        if let Noise::Fixed(_) | Noise::Estimate = noise {
            let mut parameter = Parameter::new("noise".into(), Role::Noise, spread);
            parameter.rescale(spread, NOISE_BOUNDS);
            parameter.value = 0.01 * spread;
            if let Noise::Fixed(variance) = noise {
                (parameter.domain[0], parameter.fixed) = (0.0, true);
                parameter.give(variance)?;
            }
            parameters.0.push(parameter);
        }
        for &(ref name, setting) in &self.settings {
            parameters.change(name, |parameter| match setting {
                Setting::Value(value) => parameter.give(value),
                Setting::Bounds(bounds) => parameter.bound(bounds),
                Setting::Fixed => {
                    parameter.fixed = true;
                    Ok(())
                }
            })?;
        }
        kernel.scale_variances(&mut parameters, &data, spread);
        for parameter in parameters
            .0
            .iter_mut()
            .filter(|parameter| parameter.bounded)
        {
            let inside = parameter
                .value
                .clamp(parameter.bounds[0], parameter.bounds[1]);
            require!(
                inside == parameter.value || !parameter.given,
                "`{}` is given a value outside its bounds",
                parameter.name
            );
            parameter.value = inside;
        }
        Ok(Problem {
            data: Arc::new(data),
            source_rows: source_rows.into(),
            source_len: given.rows(),
            kernel: Arc::new(kernel),
            trend,
            noise,
            parameters,
            jitter: 0.0,
            max_jitter: self.max_jitter,
            warnings,
        })
    }

    /// The kind of noise, with a fixed variance as [`Model::set`] last left it.
    fn effective_noise(&self) -> Noise {
        self.settings
            .iter()
            .fold(self.noise.clone(), |noise, (name, setting)| {
                match (noise, setting) {
                    (Noise::Fixed(_), &Setting::Value(variance)) if name == "noise" => {
                        Noise::Fixed(variance)
                    }
                    (noise, _) => noise,
                }
            })
    }
}

/// The rows to keep: of those without noise that agree on `columns`, the first.
fn distinct_rows(noise: &Noise, data: &Data, columns: &[usize]) -> Result<Vec<usize>> {
    let (x, y, mut seen, mut kept) = (data.x(), data.y(), HashMap::new(), Vec::new());
    for row in 0..data.rows() {
        let exact = data
            .noise()
            .map_or([Noise::None, Noise::Fixed(0.0)].contains(noise), |noise| {
                noise[row] == 0.0
            });
        // Adding zero turns −0 into 0.
        let key = || {
            columns
                .iter()
                .map(|&j| (x[[row, j]] + 0.0).to_bits())
                .collect::<Vec<_>>()
        };
        let first = if exact {
            *seen.entry(key()).or_insert(row)
        } else {
            row
        };
        if y[first] != y[row] {
            return Err(Error::ConflictingRows { first, second: row });
        }
        kept.extend((first == row).then_some(row));
    }
    Ok(kept)
}
