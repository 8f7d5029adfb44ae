//! From a model and data to a problem: which inputs and rows are used, and where the parameters start.

use super::mean::BoundMean;
use super::noise::{self, BoundNoise};
use super::rows::SourceRows;
use super::solver::Solver;
use super::transform::BoundTransform;
use super::trend::{BoundTrend, TrendPrior};
use super::{Change, Model, Noise, Problem, Setting, Transform, Trend, weak_priors};
use crate::data::Data;
use crate::error::{Error, Result, require};
use crate::family::BoundFamily;
use crate::kernel::{BoundKernel, Remedy};
use crate::parameter::{Owner, Parameter, ParameterSpec, Parameters};
use crate::warning::{Facts, Warning};
use krigrad_linalg::Extremes;
use ndarray::Array1;
use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Spans beyond these would overflow or underflow on the way to a gradient.
const SPANS: RangeInclusive<f64> = 1e-60..=1e60;

/// What a problem is made for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// To be used at the values that were given.
    Evaluation,
    /// To take the values of a model file, whose kernel says what it reads.
    Loading,
    /// To be fitted. A search learns nothing about a constant input, so the kernel leaves those out.
    Search,
}

impl Model {
    /// `criterion_specs` are the parameters of the criterion's own. The problem has the `solver` that is given.
    pub(crate) fn bind_to(
        &self,
        given: &Data,
        purpose: Purpose,
        criterion_specs: &[ParameterSpec],
        solver: Arc<dyn Solver>,
    ) -> Result<Problem> {
        self.check_family(given)?;
        let codes = match &self.output_codes {
            Some(codes) => codes.clone(),
            None if self.is_robust && purpose == Purpose::Search => given.output_codes(),
            None => Vec::new(),
        };
        let failed = given.rows_with(&codes);
        if failed.is_empty() || failed.len() == given.rows() {
            return self.bind_measured(given, purpose, criterion_specs, solver);
        }
        let measured = given.rows_without(&codes);
        let mut problem = self
            .bind_measured(&given.select(&measured), purpose, criterion_specs, solver)
            .map_err(|error| error.in_rows_of(&measured))?;
        problem.rows = problem.rows.among(&measured, given.rows());
        problem.warnings.push(Warning::new(Facts::OutputCodes {
            values: codes,
            rows: failed,
            were_left_out: true,
        }));
        Ok(problem)
    }

    fn bind_measured(
        &self,
        measured: &Data,
        purpose: Purpose,
        criterion_specs: &[ParameterSpec],
        solver: Arc<dyn Solver>,
    ) -> Result<Problem> {
        let cleaned = match purpose {
            Purpose::Search => measured.without_rounding_errors(),
            Purpose::Evaluation | Purpose::Loading => Cow::Borrowed(measured),
        };
        let all_data = &*cleaned;
        let noise = self.noise_as_last_set();
        noise.check_suits(all_data)?;
        self.check_limits(all_data, purpose)?;

        let inputs = 0..all_data.x().ncols();
        let is_usable = |input| purpose != Purpose::Search || all_data.is_informative(input);
        let usable: Vec<bool> = inputs.clone().map(is_usable).collect();
        let mut parameters = Parameters::none();
        let mut kernel = BoundKernel::new(&self.kernel, all_data, &usable, &mut parameters)?;
        if purpose != Purpose::Loading {
            kernel.check_own_columns(all_data)?;
        }
        let mut warnings = self.constant_inputs(all_data, purpose, &kernel);

        let is_read = |&input: &usize| {
            kernel.reads(input) || self.trend.reads_inputs() || self.mean.is_some()
        };
        let read_inputs: Vec<usize> = inputs.filter(is_read).collect();
        let rows = SourceRows::distinct(all_data, &read_inputs, |row| {
            noise.is_exact_at(&self.family, all_data, row)
        })?;
        if rows.dropped() > 0 {
            warnings.push(Warning::new(Facts::RepeatedRows {
                count: rows.dropped(),
            }));
        }
        let data = all_data.select(&rows.used);
        // A model file has only these rows, and they must give it the same inputs again.
        if rows.dropped() > 0 && self.kernel.prepares_inputs() {
            parameters = Parameters::none();
            kernel = BoundKernel::new(&self.kernel, &data, &usable, &mut parameters)?;
        }

        let trend = BoundTrend::new(
            &self.trend,
            self.prior_of_trend(&data),
            &data,
            &mut parameters,
        )?;
        warnings.extend(trend.redundancy_warning());
        let bind_mean = |mean| BoundMean::new(mean, &data, &mut parameters);
        let mean = self.mean.as_ref().map(bind_mean).transpose()?;
        let noise = BoundNoise::new(noise, &data, &mut parameters)?;
        let transform = BoundTransform::new(
            &self.transform,
            &data,
            trend.absorbs_shifts(),
            &mut parameters,
        )?;
        let mut family = BoundFamily::new(&self.family, &data, &mut parameters)?;
        parameters.declare_own(criterion_specs, Owner::Criterion, &data)?;
        for setting in &self.criterion_settings {
            if parameters.criterion_has(&setting.name) {
                setting.apply(&mut parameters)?;
            }
        }
        for setting in &self.settings {
            setting.apply(&mut parameters)?;
        }
        let is_of_transform = |parameter: &&mut Parameter| parameter.owner() == Owner::Transform;
        move_into_user_bounds(parameters.iter_mut().filter(is_of_transform))?;

        let at_start = transform.at(&parameters);
        at_start.check(all_data)?;
        let outputs = at_start.apply(&data.y().to_owned());
        if let Some(family) = &mut family {
            family.survey(&data, &outputs, &parameters)?;
            warnings.extend(
                family
                    .lacks_support()
                    .then(|| Warning::new(Facts::NotNormalised)),
            );
        }
        let output_variance = match family.as_ref().map(|family| family.scale) {
            Some(scale) if trend.absorbs_shifts() => scale.variance,
            Some(scale) => scale.variance + scale.centre.powi(2),
            None => variance_to_explain(outputs, &trend),
        };
        noise.scale_level(&mut parameters, output_variance);

        let may_scale = purpose == Purpose::Search && trend.absorbs_shifts();
        let remedy = if may_scale {
            Remedy::ScaleTerms
        } else {
            Remedy::Warn
        };
        warnings.extend(kernel.review_linear(remedy, &data, &parameters));
        // After the settings, as it shares the variance out among those that are still free.
        kernel.scale_variances(&mut parameters, &data, output_variance);
        if !self.family.is_normal() {
            weak_priors::put_on(&mut parameters);
        }
        move_into_user_bounds(parameters.iter_mut())?;
        if let Some(mean) = &mean {
            mean.check(all_data, &parameters)?;
        }
        let latent_scale = family.as_ref().map(|family| family.scale);
        let mut problem = Problem {
            data: Arc::new(data),
            rows,
            kernel,
            trend,
            mean,
            noise,
            transform,
            family,
            sites: None,
            is_robust: self.is_robust,
            outliers: Arc::default(),
            new_level_variances: Arc::default(),
            solver,
            parameters,
            jitter: 0.0,
            max_jitter: self.max_jitter,
            warnings,
        };
        if let Some(scale) = latent_scale {
            problem.set_latent_scale(scale);
        }
        problem.noise_at(&all_data.x())?;
        Ok(problem)
    }

    fn has_family(&self, data: &Data) -> bool {
        !self.family.is_normal() || data.details().is_some()
    }

    fn check_family(&self, data: &Data) -> Result<()> {
        require!(
            !self.is_robust || !self.has_family(data),
            "a robust fit is for normal outputs that are not censored"
        );
        require!(
            self.family.is_normal() || matches!(self.transform, Transform::None),
            "a transform of the output is for the normal family; the {} family has its own link",
            self.family.name()
        );
        require!(
            self.family.is_normal() || data.noise().is_none(),
            "known noise variances are for the normal family; the {} family has its own scatter",
            self.family.name()
        );
        Ok(())
    }

    /// A family gets a weak one where the size of the coefficients is known: not for a user's basis or beside a user's mean,
    /// nor under a transform whose scale moves in the fit.
    fn prior_of_trend(&self, data: &Data) -> TrendPrior<'_> {
        let has_known_size = matches!(
            self.trend,
            Trend::Constant | Trend::Linear | Trend::Quadratic
        ) && self.mean.is_none()
            && self.transform.specs().is_empty();
        match &self.trend_prior {
            Some(prior) => TrendPrior::Given(prior),
            None if self.has_family(data) && has_known_size => TrendPrior::Weak,
            None => TrendPrior::Flat,
        }
    }

    /// [`Model::set`] may change a fixed noise to or from zero, which decides whether rows may repeat.
    fn noise_as_last_set(&self) -> Noise {
        let mut noise = self.noise_or_default();
        for setting in self
            .settings
            .iter()
            .filter(|setting| setting.name == noise::LEVEL)
        {
            if let (Noise::Fixed(variance), Change::Value(value)) = (&mut noise, setting.change) {
                *variance = value;
            }
        }
        noise
    }

    fn check_limits(&self, data: &Data, purpose: Purpose) -> Result<()> {
        require!(
            (0.0..=1e-3).contains(&self.max_jitter),
            "the largest jitter must be from 0 to 1e-3, not {}",
            self.max_jitter
        );
        if purpose == Purpose::Search && data.rows() < 2 {
            return Err(Error::TooFewRows {
                rows: data.rows(),
                needed: 3,
                trend_terms: 0,
            });
        }
        for (input, name) in data.input_names().iter().enumerate() {
            check_span(name, data.extremes(input).range())?;
        }
        let output = Extremes::of(data.y());
        check_span(data.output_name(), output.range())?;
        check_span(data.output_name(), output.magnitude())
    }

    /// A warning for each constant input that the kernel or the trend leaves out.
    fn constant_inputs(&self, data: &Data, purpose: Purpose, kernel: &BoundKernel) -> Vec<Warning> {
        let trend_drops =
            matches!(self.trend, Trend::Linear | Trend::Quadratic) && self.trend_prior.is_none();
        let trend_ignores = trend_drops || !self.trend.reads_inputs();
        let mut warnings = Vec::new();
        for (input, name) in data.input_names().iter().enumerate() {
            let kernel_ignores = purpose == Purpose::Search && !kernel.reads(input);
            if !data.is_informative(input) && (kernel_ignores || trend_drops) {
                warnings.push(Warning::new(Facts::ConstantInput {
                    input: name.clone(),
                    kernel_ignores,
                    trend_ignores,
                }));
            }
        }
        warnings
    }
}

impl Setting {
    fn apply(&self, parameters: &mut Parameters) -> Result<()> {
        for place in parameters.places_of(&self.name)? {
            let parameter = parameters.at_mut(place);
            match self.change {
                Change::Value(value) => parameter.set_value(value)?,
                Change::Bounds(bounds) => parameter.set_bounds(bounds)?,
                Change::Fix => parameter.fixed = true,
            }
        }
        Ok(())
    }
}

fn check_span(name: &str, span: f64) -> Result<()> {
    require!(
        span == 0.0 || SPANS.contains(&span),
        "`{name}` spans {span:e}; rescale it to between 1e-60 and 1e60"
    );
    Ok(())
}

/// The mean square of the output, about its mean if the trend has one; 1 if that is zero.
fn variance_to_explain(y: Array1<f64>, trend: &BoundTrend) -> f64 {
    let variance = if trend.absorbs_shifts() {
        y.var(0.0)
    } else {
        y.pow2().sum() / y.len() as f64
    };
    if variance > 0.0 { variance } else { 1.0 }
}

/// A start that the data suggested moves; one that the user chose must be inside already.
fn move_into_user_bounds<'a>(parameters: impl Iterator<Item = &'a mut Parameter>) -> Result<()> {
    for parameter in parameters.filter(|parameter| parameter.bounds_from_user) {
        require!(
            !parameter.value_from_user || parameter.bounds.contains(parameter.value),
            "`{}` is given a value outside its bounds",
            parameter.name()
        );
        parameter.value = parameter.bounds.clamp(parameter.value);
    }
    Ok(())
}
