//! What a fit or an evaluation says about its one model.

use super::layout::{ByName, Medium, Rows, Section, labelled, matrix};
use super::model::{ModelSummary, by_name, by_two_names, parameter_names};
use crate::findings::StandardErrors;
use krigrad_gp::Problem;
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_report::rounded;
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Single {
    #[serde(flatten)]
    pub model: ModelSummary,
    #[serde(flatten)]
    pub derivatives: Option<Derivatives>,
    #[serde(flatten)]
    pub errors: Option<StandardErrors>,
}

/// Those of the criterion, from an evaluation.
#[derive(Serialize)]
pub(crate) struct Derivatives {
    gradient: ByName<f64>,
    /// What the value and the gradient took.
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    hessian: Option<ByName<ByName<f64>>>,
}

impl Derivatives {
    pub(crate) fn new(
        problem: &Problem,
        gradient: &Array1<f64>,
        hessian: Option<Array2<f64>>,
        seconds: f64,
    ) -> Self {
        let names = parameter_names(problem);
        Self {
            gradient: by_name(&names, gradient),
            seconds,
            hessian: hessian.map(|hessian| by_two_names(&names, &hessian)),
        }
    }
}

impl Single {
    /// `criterion` is its name and its value.
    pub(super) fn sections(&self, criterion: String, medium: Medium) -> Vec<Section> {
        let mut rows = self.model.rows(medium);
        rows.push(labelled("criterion", criterion));
        if let Some(derivatives) = &self.derivatives {
            rows.push(labelled("seconds", rounded(derivatives.seconds)));
        }
        let mut sections = vec![
            Section::new("Model", rows),
            Section::new("Parameters", self.parameter_rows()),
        ];
        sections.extend(self.model.correlation_sections());
        if let Some(errors) = self
            .errors
            .as_ref()
            .filter(|errors| !errors.coefficients.is_empty())
        {
            let terms = errors.coefficients.iter();
            let rows = terms.map(|(name, term)| {
                vec![name.clone(), rounded(term.value), plus_or_minus(term.error)]
            });
            sections.push(Section::new("Trend", rows.collect()));
        }
        if let Some(Derivatives {
            hessian: Some(hessian),
            ..
        }) = &self.derivatives
        {
            sections.push(Section::new("Hessian", matrix(hessian, rounded)));
        }
        sections
    }

    fn parameter_rows(&self) -> Rows {
        let mut rows = Vec::new();
        for ((name, &value), remark) in self.model.parameters.iter().zip(&self.model.remarks) {
            let mut cells = labelled(name, rounded(value));
            if let Some(found) = &self.errors {
                let interval =
                    |[low, high]: [f64; 2]| format!("95%: {} to {}", rounded(low), rounded(high));
                cells.push(found.errors[name].map(plus_or_minus).unwrap_or_default());
                cells.push(found.intervals[name].map(interval).unwrap_or_default());
            }
            cells.push(match &self.derivatives {
                Some(derivatives) => format!("gradient {}", rounded(derivatives.gradient[name])),
                None => remark.clone(),
            });
            rows.push(cells);
        }
        rows
    }
}

fn plus_or_minus(error: f64) -> String {
    format!("± {}", rounded(error))
}
