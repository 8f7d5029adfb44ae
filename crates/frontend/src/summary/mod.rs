//! What is said about a model. It is data: its fields are the keys of its JSON, and its tables are made from them.

mod layout;

mod family;
mod model;
mod scores;
mod table;
mod tails;

mod average;
mod single;

pub use layout::{Section, aligned};
pub use scores::Scores;
pub(crate) use single::Derivatives;

use crate::findings::Findings;
use crate::observations::Origin;
use crate::suggestions;
use average::Average;
use family::FamilySummary;
use krigrad_gp::internal::{self, Tails};
use krigrad_gp::{Fit, Posterior, Problem, Result};
use krigrad_report::{Report, rounded};
use layout::{Medium, labelled};
use model::ModelSummary;
use serde::Serialize;
use single::Single;
use table::TableSummary;

const SCORES: &str = "Leave-one-out (LOO) scores";

/// Of a fit, an automatic choice or an evaluation.
#[derive(Serialize)]
pub struct Summary {
    criterion: String,
    value: f64,
    #[serde(flatten)]
    account: Account,
    #[serde(skip_serializing_if = "Option::is_none")]
    tails: Option<Tails>,
    #[serde(flatten)]
    table: TableSummary,
    #[serde(flatten)]
    family: Option<FamilySummary>,
    /// With their advice.
    pub warnings: Vec<String>,
    /// Settings that would probably give a better model.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub suggestions: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    loo: Option<Scores>,
    #[serde(skip)]
    why_no_scores: Option<String>,
    #[serde(skip)]
    dates: Vec<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Account {
    Single(Box<Single>),
    Average(Average),
}

impl Summary {
    /// Without what takes time: the scores and the suggestions.
    pub(crate) fn of_fit(fit: &Fit, origin: &Origin, findings: &Findings) -> Self {
        let account = match fit.members() {
            [] => Account::Single(Box::new(Single {
                model: ModelSummary::of(fit.problem(), &origin.wording),
                derivatives: None,
                errors: findings.errors.clone(),
            })),
            _ => Account::Average(Average::of(fit, findings, &origin.wording)),
        };
        Self {
            warnings: findings.warnings.clone(),
            tails: internal::tails_of(fit.posterior()),
            ..Self::new(
                fit.criterion().into(),
                fit.value(),
                account,
                fit.problem(),
                origin,
            )
        }
    }

    pub(crate) fn of_evaluation(
        criterion: String,
        value: f64,
        derivatives: Derivatives,
        problem: &Problem,
        origin: &Origin,
    ) -> Self {
        let account = Account::Single(Box::new(Single {
            model: ModelSummary::of(problem, &origin.wording),
            derivatives: Some(derivatives),
            errors: None,
        }));
        Self::new(criterion, value, account, problem, origin)
    }

    fn new(
        criterion: String,
        value: f64,
        account: Account,
        problem: &Problem,
        origin: &Origin,
    ) -> Self {
        Self {
            criterion,
            value,
            account,
            tails: None,
            table: TableSummary::of(problem.data(), origin),
            family: FamilySummary::of(problem, origin),
            warnings: Vec::new(),
            suggestions: Vec::new(),
            loo: None,
            why_no_scores: None,
            dates: origin.dates.clone(),
        }
    }

    pub(crate) fn with_scores(mut self, fit: &Fit, origin: &Origin) -> Self {
        match Scores::of(fit.posterior()) {
            Ok(scores) => self.loo = Some(scores),
            Err(error) => self.why_no_scores = Some(origin.wording.explain(error).to_string()),
        }
        self.suggestions = suggestions::for_fit(fit, origin);
        self
    }

    /// One object.
    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }

    /// For a terminal.
    pub fn text(&self) -> String {
        let mut sections = self.sections(Medium::Terminal);
        sections.extend(Section::list("Warnings", &self.warnings));
        sections.extend(Section::list("Suggestions", &self.suggestions));
        let write =
            |section: &Section| format!("{}\n{}\n", section.heading, aligned(&section.rows));
        sections.iter().map(write).collect()
    }

    /// For a page. The warnings are not among them.
    pub fn tables(&self) -> Vec<Section> {
        let mut sections = self.sections(Medium::Page);
        sections.extend(Section::list("Suggestions", &self.suggestions));
        sections
    }

    /// The HTML page, with pictures of the model's `posterior`.
    pub(crate) fn report(&self, posterior: &Posterior, kernel_setting: &str) -> Result<String> {
        let mut report = Report::new(posterior)
            .warnings(&self.warnings)
            .date_inputs(&self.dates);
        for section in self.tables() {
            report = report.table(&section.heading, &section.rows);
        }
        match &self.account {
            Account::Single(single) => {
                report = report.for_pasting(
                    &format!("The kernel, for {kernel_setting}"),
                    &single.model.kernel,
                );
            }
            Account::Average(average) if average.commands().is_empty() => {}
            Account::Average(average) => {
                report = report.for_pasting(
                    "The commands that give the models",
                    &average.commands().join("\n\n"),
                );
            }
        }
        report.html()
    }

    fn sections(&self, medium: Medium) -> Vec<Section> {
        let mut of_data = self.table.rows();
        of_data.extend(self.family.iter().flat_map(FamilySummary::rows));
        let mut sections = vec![Section::new("Data", of_data)];
        let criterion = format!("{} = {}", self.criterion, rounded(self.value));
        sections.extend(match &self.account {
            Account::Single(single) => single.sections(criterion, medium),
            Account::Average(average) => average.sections(medium),
        });
        if let Some(tails) = &self.tails {
            sections.push(Section::new("Shape of the predictions", tails::rows(tails)));
        }
        if let Some(scores) = &self.loo {
            let mut rows = scores.rows(self.table.rows);
            if let Account::Average(average) = &self.account {
                rows.extend(average.caveats());
            }
            sections.push(Section::new(SCORES, rows));
        }
        if let Some(reason) = &self.why_no_scores {
            sections.push(Section::new(SCORES, vec![labelled("none", reason)]));
        }
        sections
    }
}
