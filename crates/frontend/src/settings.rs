//! What a user asks for, as data, and the library's objects that it describes.
//!
//! A new setting is a field here, a flag in the command's `args.rs`, and a keyword of the Python estimator.

use crate::dialect::Dialect;
use crate::family::FamilySetting;
use crate::recorded::{Fault, Recorded};
use crate::solver::SolverRequest;
use krigrad_gp::criterion::Goal;
use krigrad_gp::internal::{Declared, Program, RecordedParts, kernel_with_programs};
use krigrad_gp::kernel::KernelExpr;
use krigrad_gp::score::Formula;
use krigrad_gp::{Error, Family, FitOptions, Model, Noise, Result};
use serde::Deserialize;
use std::sync::Arc;

/// A whole request, apart from its table.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// What is fitted.
    pub task: Task,
    /// The distribution of the outputs.
    pub family: FamilySetting,
    /// How it is conditioned on its rows.
    pub solver: SolverRequest,
    /// Of restarts, batches and standard errors.
    pub seed: u64,
}

/// What is fitted.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Task {
    /// One model that the user describes.
    Single(Box<ModelSettings>),
    /// The automatic choice.
    Auto {
        /// The input that is the time. With None, a lone input of dates is that.
        time: Option<String>,
    },
}

/// One model, and its fit. The command's help and the estimator's docstring tell users what each field means.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs, reason = "each is documented as a flag and as a keyword")]
pub struct ModelSettings {
    pub kernel: String,
    /// The recorded kernels that its text may name.
    pub programs: Vec<Program>,
    /// These take the place of the settings of their names.
    pub recorded: RecordedParts,
    pub criterion: CriterionSetting,
    pub trend: String,
    /// A name or a variance.
    pub noise: Option<String>,
    pub transform: String,
    pub robust: bool,
    /// Where two name one parameter, the later holds.
    pub start: Vec<(String, f64)>,
    pub fix: Vec<String>,
    pub bounds: Vec<(String, [f64; 2])>,
    pub search: bool,
    pub restarts: usize,
    pub tolerance: f64,
    pub calibrate: bool,
    pub fit_tails: bool,
    pub errors: bool,
}

/// What a fit minimises.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CriterionSetting {
    /// A built-in criterion or rule.
    Name(String),
    /// A rule as text.
    Formula {
        /// In y, mu, var and sd.
        text: String,
        /// Those of its own.
        parameters: Vec<Declared>,
    },
    /// A user's function. It is no data, so the front end puts it in place afterwards.
    #[serde(skip)]
    Function(Arc<Recorded>),
}

/// Puts the `subject` in front of a parser's error.
fn about(subject: String) -> impl FnOnce(Error) -> Error {
    move |error| Error::Invalid(format!("{subject}: {error}"))
}

impl ModelSettings {
    /// The kernel that its text describes.
    pub fn kernel(&self, dialect: &dyn Dialect) -> Result<KernelExpr> {
        kernel_with_programs(&self.kernel, &self.programs).map_err(about(dialect.setting("kernel")))
    }

    /// The model, for rows that do or do not come with their noise variances.
    pub fn model(
        &self,
        family: Family,
        has_known_noise: bool,
        dialect: &dyn Dialect,
    ) -> Result<Model> {
        let trend = self.trend.to_lowercase().parse();
        let transform = self.transform.to_lowercase().parse();
        let mut model = Model::new(self.kernel(dialect)?)
            .trend(trend.map_err(about(dialect.setting("trend")))?)
            .family(family)
            .transform(transform.map_err(about(dialect.setting("transform")))?)
            .robust(self.robust);
        // Without either, the family says whether there is noise.
        if self.noise.is_some() || has_known_noise {
            model = model.noise(self.noise(has_known_noise, dialect)?);
        }
        model = self.recorded.put_in(model)?;
        for (name, value) in &self.start {
            model = model.set(name, *value);
        }
        for name in &self.fix {
            model = model.fix(name);
        }
        for (name, [lower, upper]) in &self.bounds {
            model = model.bound(name, *lower, *upper);
        }
        Ok(model)
    }

    fn noise(&self, is_known: bool, dialect: &dyn Dialect) -> Result<Noise> {
        let noise = dialect.setting("noise");
        let text = self.noise.as_ref().map(|text| text.to_lowercase());
        Ok(match (text.as_deref(), is_known) {
            (Some("varying"), _) => Noise::Varying,
            (None | Some("estimate"), false) => Noise::Estimate,
            (Some("none"), false) => Noise::None,
            (None | Some("none"), true) => Noise::PerRow,
            (Some("estimate"), true) => Noise::PerRowAndEstimate,
            (Some(_), true) => refuse!(
                "with {}, {noise} takes `estimate` or `varying`, which add to it",
                dialect.setting("noise_variances")
            ),
            (Some(text), false) => match text.parse() {
                Ok(variance) if (0.0..f64::INFINITY).contains(&variance) => Noise::Fixed(variance),
                _ => refuse!(
                    "{noise} takes `estimate`, `varying`, `none` or a variance of zero or more, not `{text}`"
                ),
            },
        })
    }

    /// The criterion or the rule.
    pub fn goal(&self, dialect: &dyn Dialect) -> Result<Goal> {
        self.goal_with_fault(&Fault::default(), dialect)
    }

    pub(crate) fn goal_with_fault(&self, fault: &Fault, dialect: &dyn Dialect) -> Result<Goal> {
        Ok(match &self.criterion {
            CriterionSetting::Name(name) => {
                let criterion = dialect.setting("criterion");
                let choices =
                    format!("{criterion} takes ml, reml, gcv, two-step, joint-nlpd or a rule");
                name.parse().map_err(about(choices))?
            }
            CriterionSetting::Formula { text, parameters } => {
                let formula = Formula::with_parameters(text, parameters.iter().map(Declared::spec));
                Goal::Rule(Arc::new(
                    formula.map_err(about(dialect.setting("formula")))?,
                ))
            }
            CriterionSetting::Function(function) => function.goal(fault),
        })
    }

    pub(crate) fn options<'a>(&self) -> FitOptions<'a> {
        FitOptions::new()
            .restarts(self.restarts)
            .tolerance(self.tolerance)
            .calibrate(self.calibrate)
            .fit_tails(self.fit_tails)
    }
}
