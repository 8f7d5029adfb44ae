//! What a fit has found, and its model file does not keep.

use crate::dialect::FitCommand;
use crate::observations::{Observations, Origin};
use crate::solver;
use indexmap::IndexMap;
use krigrad_gp::criterion::Criterion;
use krigrad_gp::internal::has_family;
use krigrad_gp::select::{Choice, Chosen};
use krigrad_gp::warning::Facts;
use krigrad_gp::{Family, Fit, Noise, Parameter, Problem, Result, Role, Transform};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The probability of every interval in a summary.
pub(crate) const LEVEL: f64 = 0.95;

/// It is serialisable, so that it can travel with the model file.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Findings {
    /// Those of the table and of the fit, with their advice.
    pub(crate) warnings: Vec<String>,
    pub(crate) errors: Option<StandardErrors>,
    pub(crate) search: Option<Search>,
}

/// By the names of the parameters, and of the trend's terms.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct StandardErrors {
    pub errors: IndexMap<String, Option<f64>>,
    pub intervals: IndexMap<String, Option<[f64; 2]>>,
    pub coefficients: IndexMap<String, Coefficient>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Coefficient {
    pub value: f64,
    pub error: f64,
}

/// How `auto` came to its average.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Search {
    #[serde(flatten)]
    pub tried: Tried,
    pub has_groups: bool,
    /// For each member.
    pub descriptions: Vec<String>,
    pub commands: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Tried {
    pub trials: Vec<Trial>,
    pub judged_by: String,
    pub rows_tried: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub idea: String,
    pub description: String,
    pub crps: Option<f64>,
    /// In its place, under a family.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nlpd: Option<f64>,
    pub failure: Option<String>,
    pub kept: bool,
}

impl Findings {
    /// A fit is worth having even if it has no standard errors, so the reason becomes a warning.
    pub(crate) fn add_errors(
        &mut self,
        fit: &Fit,
        criterion: &dyn Criterion,
        seed: u64,
    ) -> Result<()> {
        let uncertainty = fit.uncertainty(criterion, seed);
        match &uncertainty {
            Ok(known) => self
                .warnings
                .extend(known.warnings().iter().map(ToString::to_string)),
            Err(error) => self
                .warnings
                .push(format!("There are no standard errors: {error}.")),
        }
        let known = uncertainty.as_ref().ok();
        let mut found = StandardErrors::default();
        for name in fit.parameters().iter().map(|parameter| parameter.name()) {
            let error = known.and_then(|known| known.standard_error(name));
            let interval = known.and_then(|known| known.interval(name, LEVEL));
            found.errors.insert(name.into(), error);
            found
                .intervals
                .insert(name.into(), interval.map(|range| range.into_inner().into()));
        }
        for term in fit.posterior().trend_coefficients()? {
            let coefficient = Coefficient {
                value: term.value,
                error: term.standard_error,
            };
            found.coefficients.insert(term.name, coefficient);
        }
        self.errors = Some(found);
        Ok(())
    }
}

impl Search {
    pub(crate) fn of(choice: &Choice, observations: &Observations) -> Self {
        let has_family = has_family(choice.fit.problem());
        let trials = choice.trials.iter().map(|trial| Trial {
            idea: trial.idea.into(),
            description: trial.description.clone(),
            crps: trial.crps.clone().ok().filter(|_| !has_family),
            nlpd: trial.crps.clone().ok().filter(|_| has_family),
            failure: trial.crps.clone().err(),
            kept: trial.was_kept,
        });
        let members = || choice.chosen.iter();
        Self {
            tried: Tried {
                trials: trials.collect(),
                judged_by: choice.judged_by.into(),
                rows_tried: choice.rows_tried,
            },
            has_groups: observations.scoring.groups.is_some(),
            descriptions: members().map(|chosen| chosen.description.clone()).collect(),
            commands: members()
                .map(|chosen| fit_command(chosen, &observations.origin))
                .collect(),
        }
    }
}

/// The single fit that gives this member again.
fn fit_command(chosen: &Chosen, origin: &Origin) -> String {
    let mut command = FitCommand {
        start: &origin.command,
        output_codes: Vec::new(),
        settings: settings_of(&chosen.start),
    };
    command
        .settings
        .push(("tolerance", chosen.tolerance.into()));
    for warning in chosen.start.warnings() {
        if let Some(Facts::OutputCodes { values, .. }) = warning.facts() {
            command.output_codes.extend(values);
        }
    }
    origin.wording.dialect.fit_command(&command)
}

fn settings_of(start: &Problem) -> Vec<(&'static str, Value)> {
    let data = start.data();
    let name = |input: usize| data.input_names()[input].as_str();
    let mut settings = Vec::new();
    let categories = (0..data.x().ncols()).filter(|&input| data.levels(input).is_some());
    let categories: Vec<&str> = categories.map(name).collect();
    if !categories.is_empty() {
        settings.push(("categorical", categories.into()));
    }
    if let Some(pair) = data.lonlat() {
        settings.push(("lonlat", pair.map(name).into()));
    }
    if data.missing().is_some() {
        settings.push(("keep_missing", true.into()));
    }
    if !matches!(start.transform(), Transform::None) {
        settings.push(("transform", start.transform().name().into()));
    }
    let is_normal = matches!(start.family(), Family::Normal);
    match start.noise() {
        Noise::Estimate if !is_normal => settings.push(("noise", "estimate".into())),
        Noise::Varying => settings.push(("noise", "varying".into())),
        Noise::PerRowAndEstimate => settings.push(("noise", "estimate".into())),
        Noise::Fixed(variance) => settings.push(("noise", (*variance).into())),
        _ => {}
    }
    if start.is_robust() {
        settings.push(("robust", true.into()));
    }
    settings.extend(solver::settings_of(start));
    settings.push(("kernel", start.kernel().to_string().into()));
    let is_named_period =
        |parameter: &&Parameter| parameter.role() == Role::Period && parameter.is_fixed();
    let periods: Vec<&str> = start
        .parameters()
        .iter()
        .filter(is_named_period)
        .map(Parameter::name)
        .collect();
    if !periods.is_empty() {
        settings.push(("fix", periods.into()));
    }
    let others = start
        .parameters()
        .iter()
        .filter(|parameter| !parameter.is_of_kernel() && !parameter.is_fixed());
    let values: Vec<(&str, f64)> = others
        .map(|parameter| (parameter.name(), parameter.value()))
        .collect();
    if !values.is_empty() {
        settings.push(("start", values.into_iter().collect()));
    }
    settings
}
