//! What `auto` says about its search and its members. Of a model from a file, only the members are known.

use super::layout::{Medium, Rows, Section, labelled};
use super::model::ModelSummary;
use crate::dialect::{Action, Dialect};
use crate::findings::{Findings, Trial, Tried};
use crate::wording::Wording;
use krigrad_gp::{Fit, internal};
use krigrad_report::rounded;
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Average {
    members: Vec<Member>,
    widening: f64,
    #[serde(flatten)]
    tried: Option<Tried>,
    note: String,
    #[serde(skip)]
    has_groups: bool,
    #[serde(skip)]
    rows: usize,
    #[serde(skip)]
    score: f64,
    #[serde(skip)]
    has_family: bool,
    #[serde(skip)]
    dialect: &'static dyn Dialect,
}

#[derive(Serialize)]
struct Member {
    weight: f64,
    description: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    command: Option<String>,
    #[serde(flatten)]
    model: ModelSummary,
    /// At how many other plausible parameters it predicts too.
    #[serde(skip_serializing_if = "Option::is_none")]
    parameter_draws: Option<usize>,
    /// Those that are not among the average's.
    warnings: Vec<String>,
}

fn flattered(dialect: &dyn Dialect) -> String {
    let compare = dialect.action(Action::CompareAuto);
    format!(
        "these flatter the model, which was chosen on the same rows; {compare} gives honest ones"
    )
}

impl Average {
    pub(super) fn of(fit: &Fit, findings: &Findings, wording: &Wording) -> Self {
        let search = findings.search.as_ref();
        let is_new = |sentence: &String| {
            !findings
                .warnings
                .iter()
                .any(|said| said.starts_with(sentence))
        };
        let mut members = Vec::new();
        for (index, member) in fit.members().iter().enumerate() {
            let model = ModelSummary::of(member.fit.problem(), wording);
            let sentences = member
                .fit
                .warnings()
                .iter()
                .map(|warning| wording.sentence(warning));
            let description = search.and_then(|search| search.descriptions.get(index));
            members.push(Member {
                weight: member.weight,
                description: description.unwrap_or(&model.short_kernel).clone(),
                command: search
                    .and_then(|search| search.commands.get(index))
                    .cloned(),
                model,
                parameter_draws: Some(internal::parameter_draws(&member.fit))
                    .filter(|&count| count > 0),
                warnings: sentences.filter(is_new).collect(),
            });
        }
        Self {
            members,
            widening: fit.posterior().widening(),
            tried: search.map(|search| search.tried.clone()),
            note: format!("`value` and `loo`: {}", flattered(wording.dialect)),
            has_groups: search.is_some_and(|search| search.has_groups),
            rows: fit.problem().data().rows(),
            score: fit.value(),
            has_family: internal::has_family(fit.problem()),
            dialect: wording.dialect,
        }
    }

    pub(super) fn commands(&self) -> Vec<&str> {
        self.members
            .iter()
            .filter_map(|member| member.command.as_deref())
            .collect()
    }

    pub(super) fn sections(&self, medium: Medium) -> Vec<Section> {
        let mut rows = self
            .tried
            .as_ref()
            .map_or(Vec::new(), |tried| self.search_rows(tried));
        rows.extend(self.result_rows());
        let mut sections = vec![Section::new("Search", rows)];
        let steps = self.step_rows();
        if !steps.is_empty() {
            let score = if self.has_family { "log loss" } else { "CRPS" };
            let heading = format!(
                "Steps that were kept, and the held-out error after each ({score}; the likelihood counts too)"
            );
            sections.push(Section::new(heading, steps));
        }
        for (member, number) in self.members.iter().zip(1..) {
            let mut rows = vec![labelled("what it is", &member.description)];
            rows.extend(
                member
                    .warnings
                    .iter()
                    .map(|warning| labelled("warning", warning)),
            );
            rows.push(match (medium, &member.command) {
                (Medium::Terminal, Some(command)) => labelled("command", command),
                _ => labelled("kernel", &member.model.short_kernel),
            });
            let share = 100.0 * member.weight;
            let heading = format!(
                "Model {number} of {}, with {share:.0}% of the weight",
                self.members.len()
            );
            sections.push(Section::new(heading, rows));
        }
        sections
    }

    fn search_rows(&self, tried: &Tried) -> Rows {
        let Tried {
            trials,
            judged_by,
            rows_tried,
        } = tried;
        let mut count = format!("{} models", trials.len().max(1));
        if *rows_tried < self.rows {
            count +=
                &format!(", on {rows_tried} of the rows; the chosen ones were then fitted to all");
        }
        let mut rows = vec![labelled("tried", count), labelled("judged by", judged_by)];

        let was_ever_kept =
            |idea: &str| trials.iter().any(|trial| trial.kept && trial.idea == idea);
        let mut others = Vec::new();
        for idea in trials.iter().map(|trial| trial.idea.as_str()) {
            if !was_ever_kept(idea) && !others.contains(&idea) {
                others.push(idea);
            }
        }
        if !others.is_empty() {
            rows.push(labelled("of little or no help", others.join("; ")));
        }
        let failures = trials
            .iter()
            .filter(|trial| trial.failure.is_some())
            .count();
        if failures > 0 {
            let json = self.dialect.action(Action::Json);
            rows.push(labelled(
                "could not be fitted",
                format!("{failures}; {json} says why"),
            ));
        }
        rows
    }

    fn result_rows(&self) -> Rows {
        let mut rows = Vec::from_iter(self.members[0].model.solver.row());
        for row in &mut rows {
            let max_rows = self.dialect.setting("max_rows");
            row[1] += &format!(", which is faster than exact models; {max_rows} asks for those");
        }
        let models = match self.members.len() {
            1 => "the model below".to_owned(),
            count => format!("the average of the {count} models below"),
        };
        let widening = 100.0 * (self.widening - 1.0);
        let result = match widening {
            0.0 if self.has_family => models,
            _ => format!("{models}, with intervals {widening:.0}% wider to allow for the fitting"),
        };
        rows.push(labelled("result", result));
        if self
            .members
            .iter()
            .any(|member| member.parameter_draws.is_some())
        {
            rows.push(labelled(
                "few rows",
                "each model also predicts at other parameters that the rows leave plausible",
            ));
        }
        rows
    }

    fn step_rows(&self) -> Rows {
        let kept = self
            .tried
            .iter()
            .flat_map(|tried| &tried.trials)
            .filter(|trial| trial.kept);
        let row = |trial: &Trial| Some(labelled(&trial.idea, rounded(trial.crps.or(trial.nlpd)?)));
        let mut rows: Rows = kept.filter_map(row).collect();
        if !rows.is_empty() && self.members.len() > 1 {
            rows.push(labelled("averaging the best", rounded(self.score)));
        }
        rows
    }

    /// What must be said under its leave-one-out scores.
    pub(super) fn caveats(&self) -> Rows {
        let mut rows = vec![labelled("note", flattered(self.dialect))];
        if self.has_groups {
            let held_out = self.dialect.action(Action::HeldOut);
            rows.push(labelled(
                "groups",
                format!("each row still sees its own here; {held_out} hides them whole"),
            ));
        }
        rows
    }
}
