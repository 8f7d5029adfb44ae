//! From a model file to a fit. The model is bound to the file's data again, and then takes the file's values.

use super::restore::{
    bad_file, check_user_code, data, draws, matrix, neighbors, new_level_variances, outliers,
    restore_criterion_parameter, restore_family, restore_parameters, with_tails,
};
use super::{FORMAT, atomic, schema};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::family::Family;
use crate::fit::{Fit, Member};
use crate::kernel::{self, KernelExpr};
use crate::model::{Mean, Model, NOISE_LEVEL, Noise, Purpose, RecordedParts, Transform, Trend};
use crate::posterior::Posterior;
use crate::warning::{Warning, WarningKind};
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::path::Path;

/// What every version starts with.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
    /// Only in an average.
    members: Option<IgnoredAny>,
}

/// Each costs a factorisation.
const MOST_MEMBERS: usize = 16;

impl Fit {
    /// Reads a model file. One with your own kernel, basis, mean, transform, noise or family needs a [`Loader`]; your own rule or criterion does not.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Loader::new().load(path)
    }
}

/// Reads model files, given the code that a file cannot hold.
///
/// ```
/// use krigrad_gp::{Data, Loader, Model, Trend, criterion::Ml, kernel, ndarray::array};
///
/// let trend = Trend::basis(|x| x.sin());
/// let data = Data::new(array![[0.1], [0.5], [0.9]], array![0.2, 0.9, 1.7])?;
/// let json = Model::new(kernel::matern52()).trend(trend.clone()).at(&data, Ml)?.to_json();
/// assert!(Loader::new().parse(&json).is_err());
/// assert!(Loader::new().basis(trend).parse(&json).is_ok());
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    kernels: Vec<KernelExpr>,
    basis: Option<Trend>,
    transform: Option<Transform>,
    noise: Option<Noise>,
    mean: Option<Mean>,
    family: Option<Family>,
    max_rows: Option<usize>,
}

impl Loader {
    /// A loader that knows the built-in kernels and trends.
    pub fn new() -> Self {
        Self::default()
    }

    /// Supplies your own kernel, which the file refers to by its name.
    pub fn kernel(mut self, kernel: impl Into<KernelExpr>) -> Self {
        self.kernels.push(kernel.into());
        self
    }

    /// Supplies the trend that [`Trend::basis`] made.
    pub fn basis(self, trend: Trend) -> Self {
        Self {
            basis: Some(trend),
            ..self
        }
    }

    /// Supplies the transform that [`Transform::own`] made.
    pub fn transform(self, transform: Transform) -> Self {
        Self {
            transform: Some(transform),
            ..self
        }
    }

    /// Supplies the noise that [`Noise::own`] made.
    pub fn noise(self, noise: Noise) -> Self {
        Self {
            noise: Some(noise),
            ..self
        }
    }

    /// Supplies the mean that [`Mean::new`] made.
    pub fn mean(self, mean: Mean) -> Self {
        Self {
            mean: Some(mean),
            ..self
        }
    }

    /// Supplies the family that [`Family::own`] made.
    pub fn family(self, family: Family) -> Self {
        Self {
            family: Some(family),
            ..self
        }
    }

    /// Refuses an exact model with more rows than this before factorising anything.
    pub fn max_rows(self, max_rows: usize) -> Self {
        Self {
            max_rows: Some(max_rows),
            ..self
        }
    }

    /// Reads a model file.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Fit> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| atomic::about("read", path, error))?;
        let json = String::from_utf8(bytes).map_err(|_| bad_file("it is not UTF-8 text"))?;
        self.parse(&json)
    }

    /// Reads the text of a model file.
    pub fn parse(&self, json: &str) -> Result<Fit> {
        let json = json.trim_start_matches('\u{feff}');
        let header: Header = deserialize(json)?;
        if header.format != FORMAT {
            return Err(bad_file(format!("its format is `{}`", header.format)));
        }
        match header.version {
            0 => Err(bad_file("there is no format version 0")),
            schema::SECOND | schema::THIRD if header.members.is_some() => {
                self.average(deserialize(json)?)
            }
            // Each version only adds keys, so an earlier file is one that has none of them.
            schema::FIRST..=schema::THIRD => {
                let mut file: schema::File = deserialize(json)?;
                let saved = file
                    .data
                    .take()
                    .ok_or_else(|| bad_file("it has no `data`"))?;
                self.check_rows(&file, &saved)?;
                self.rebuild(file, &data(saved).map_err(as_bad_file)?)
            }
            later => Err(Error::NewerFile(later)),
        }
    }

    fn check_rows(&self, model: &schema::File, saved: &schema::Data) -> Result<()> {
        let rows = saved.y.len();
        match self.max_rows {
            Some(limit) if model.solver().matrix_side(rows) > limit => {
                Err(Error::TooManyRows { rows, limit })
            }
            _ => Ok(()),
        }
    }

    fn average(&self, file: schema::Average) -> Result<Fit> {
        let weights = || file.members.iter().map(|member| member.weight);
        let are_shares =
            weights().all(|weight| weight > 0.0) && (weights().sum::<f64>() - 1.0).abs() < 1e-9;
        if !are_shares || file.members.len() > MOST_MEMBERS || !(1.0..=1e3).contains(&file.widening)
        {
            return Err(bad_file(format!(
                "an average needs up to {MOST_MEMBERS} members, with weights that add up to 1, and a widening of 1 or more"
            )));
        }
        for member in &file.members {
            self.check_rows(&member.model, &file.data)?;
            let family_of = |member: &schema::Member| {
                member
                    .model
                    .family
                    .as_ref()
                    .map(|family| family.name.clone())
            };
            if family_of(member) != family_of(&file.members[0]) {
                return Err(bad_file(
                    "the members of the average differ in their family",
                ));
            }
            if member.model.solver() != file.members[0].model.solver() {
                return Err(bad_file(
                    "the members of the average differ in their neighbours",
                ));
            }
        }
        let data = data(file.data).map_err(as_bad_file)?;
        let mut members = Vec::new();
        for schema::Member { weight, model } in file.members {
            let fit = self.rebuild(model, &data)?;
            if fit.problem().data().rows() != data.rows() {
                return Err(bad_file("a member of the average does not use every row"));
            }
            members.push(Member { weight, fit });
        }
        let average = Fit::average(members, file.widening, file.criterion, file.value);
        Ok(Fit {
            posterior: with_tails(&average.posterior, file.tails)?,
            warnings: warnings(file.warnings),
            metadata: file.metadata,
            ..average
        })
    }

    fn rebuild(&self, file: schema::File, data: &Data) -> Result<Fit> {
        let posterior = self.posterior(&file, data).map_err(as_bad_file)?;

        let draws = draws(posterior.problem(), &file.parameter_draws).map_err(as_bad_file)?;

        let mut warnings = warnings(file.warnings);
        if posterior.problem().jitter != file.jitter {
            warnings.retain(|warning| warning.kind() != WarningKind::Jitter);
            warnings.extend(posterior.problem().jitter_warning());
        }
        Ok(Fit {
            posterior: with_tails(&posterior, file.tails)?,
            criterion: file.criterion,
            value: file.value,
            evaluations: file.evaluations,
            trace: Vec::new(),
            warnings,
            metadata: file.metadata,
            optimum: None,
            members: Vec::new(),
            draws,
        })
    }

    fn posterior(&self, file: &schema::File, data: &Data) -> Result<Posterior> {
        let mut problem = self.model(file)?.bind_for(data, Purpose::Loading, &[])?;
        restore_parameters(&mut problem.parameters, &file.parameters)?;
        for saved in &file.criterion_parameters {
            restore_criterion_parameter(&mut problem.parameters, saved)?;
        }
        restore_family(&mut problem, file.family.as_ref())?;
        check_user_code(&problem, file)?;
        if let Some(saved) = &file.outliers {
            problem.is_robust = true;
            problem.outliers = outliers(saved, problem.data.rows())?.into();
        }
        problem.new_level_variances = new_level_variances(&file.new_level_variances, data)?.into();
        if let Some(saved) = neighbors(file, data)? {
            problem = problem.with_saved_neighbors(saved)?;
        }
        if file.jitter < 0.0 {
            return Err(bad_file("its jitter is negative"));
        }
        // Another processor or back end rounds differently, and may need a little more jitter.
        problem.with_jitter(file.jitter).posterior()
    }

    fn model(&self, file: &schema::File) -> Result<Model> {
        let user_kernels = file.own_code.as_ref().map_or(&[][..], |code| &code.kernels);
        let own_code = file.own_code.as_ref();
        let mut programs = own_code.map_or(Vec::new(), |code| code.programs.clone());
        for program in &mut programs {
            program.is_of_second_version = file.version == schema::SECOND;
        }
        let kernel = kernel::parse_saved(&file.kernel, user_kernels, &self.kernels, &programs)?;
        let no_parts = RecordedParts::default();
        let parts = file.own_code.as_ref().map_or(&no_parts, |code| &code.parts);
        let trend = match file.trend.as_str() {
            _ if parts.trend.is_some() => Trend::Zero,
            "basis" => supplied(&self.basis, "trend", "basis")?,
            name => name.parse()?,
        };
        let transform = match file.transform.as_deref() {
            _ if parts.transform.is_some() => Transform::None,
            Some("own") => supplied(&self.transform, "transform", "transform")?,
            name => name.unwrap_or("none").parse()?,
        };
        let noise = match file.noise {
            _ if parts.noise.is_some() => Noise::None,
            schema::Noise::None => Noise::None,
            schema::Noise::Fixed => {
                let level = file
                    .parameters
                    .iter()
                    .find(|saved| saved.name == NOISE_LEVEL);
                Noise::Fixed(level.map_or(f64::NAN, |level| level.value))
            }
            schema::Noise::Estimate => Noise::Estimate,
            schema::Noise::PerRow => Noise::PerRow,
            schema::Noise::PerRowAndEstimate => Noise::PerRowAndEstimate,
            schema::Noise::Varying => Noise::Varying,
            schema::Noise::Own => supplied(&self.noise, "noise", "noise")?,
        };
        let family = match file.family.as_ref().map(|family| family.name.as_str()) {
            _ if parts.family.is_some() => Family::Normal,
            Some("own") => supplied(&self.family, "family", "family")?,
            name => name.unwrap_or("normal").parse()?,
        };
        let has_mean = file.own_code.as_ref().is_some_and(|code| code.has_mean);
        let has_own_code = matches!(transform, Transform::Own(_))
            || matches!(noise, Noise::Own(_))
            || matches!(family, Family::Own(_))
            || has_mean
            || !parts.is_empty();
        let mut model = Model::new(kernel)
            .trend(trend)
            .noise(noise)
            .transform(transform)
            .family(family);
        model = parts.put_in(model)?;
        if has_mean && parts.mean.is_none() {
            model = model.mean(supplied(&self.mean, "mean", "mean")?);
        }
        // A user's code may suit the data only at its fitted parameters.
        if has_own_code {
            for saved in &file.parameters {
                model = model.set(&saved.name, saved.value);
            }
        }
        // The file does not keep the limit on jitter, and a small rise must stay possible.
        model = model.max_jitter((100.0 * file.jitter).clamp(1e-6, 1e-3));
        // Before binding, as it decides which factor of a product carries the scale.
        for saved in file.parameters.iter().filter(|saved| saved.fixed) {
            model = model.fix(&saved.name);
        }

        let Some(prior) = &file.trend_prior else {
            return Ok(model);
        };
        let covariance = matrix(&prior.covariance, prior.mean.len())?;
        Ok(model.trend_prior(prior.mean.clone().into(), covariance))
    }
}

/// The user's own `part` of the model, which the loader's `method` was to be given.
fn supplied<T: Clone>(code: &Option<T>, part: &str, method: &str) -> Result<T> {
    code.clone().ok_or_else(|| {
        bad_file(format!(
            "it uses its author's own {part}, which needs `Loader::{method}`, in Rust"
        ))
    })
}

fn as_bad_file(error: Error) -> Error {
    match error {
        Error::BadFile(_) => error,
        other => bad_file(other.to_string()),
    }
}

fn warnings(saved: Vec<schema::Warning>) -> Vec<Warning> {
    let restore = |saved: schema::Warning| Warning::saved(saved.kind, saved.message);
    saved.into_iter().map(restore).collect()
}

fn deserialize<'a, T: Deserialize<'a>>(json: &'a str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| {
        let is_unclosed = json.starts_with('{') && !json.trim_end().ends_with('}');
        if error.is_eof() || is_unclosed {
            bad_file(format!("it is truncated ({error})"))
        } else {
            bad_file(error.to_string())
        }
    })
}
