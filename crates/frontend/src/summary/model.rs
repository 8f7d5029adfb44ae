//! One model: its kernel, its parameters, and what they say of its categories.

use super::layout::{ByName, Medium, Rows, Section, labelled, matrix};
use crate::solver::SolverSummary;
use crate::wording::Wording;
use krigrad_gp::ndarray::{Array2, ArrayRef1};
use krigrad_gp::{Family, Noise, Parameter, Problem, Role, Transform};
use krigrad_report::rounded;
use serde::Serialize;

/// The keys for what it does not use are left out.
#[derive(Serialize)]
pub(super) struct ModelSummary {
    pub parameters: ByName<f64>,
    pub kernel: String,
    trend: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    mean: Option<&'static str>,
    jitter: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    transform: Option<&'static str>,
    #[serde(flatten)]
    pub solver: SolverSummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    outliers: Option<Vec<usize>>,
    /// For each category of few levels.
    #[serde(skip_serializing_if = "ByName::is_empty")]
    correlations: ByName<ByName<ByName<f64>>>,
    #[serde(skip)]
    pub short_kernel: String,
    #[serde(skip)]
    noise: Option<&'static str>,
    /// For each parameter.
    #[serde(skip)]
    pub remarks: Vec<String>,
}

impl ModelSummary {
    pub(super) fn of(problem: &Problem, wording: &Wording) -> Self {
        let data = problem.data();
        let mut correlations = ByName::new();
        for (input, name) in data.input_names().iter().enumerate() {
            if let Some((levels, entries)) =
                data.levels(input).zip(problem.level_correlations(input))
            {
                correlations.insert(name.clone(), by_two_names(levels, &entries));
            }
        }
        let outliers = || {
            problem
                .outliers()
                .iter()
                .map(|&row| wording.number(row))
                .collect()
        };
        let is_transformed = !matches!(problem.transform(), Transform::None);
        let kernel = problem.kernel();
        Self {
            parameters: by_name(&parameter_names(problem), &problem.parameters().values()),
            kernel: kernel.to_string(),
            trend: problem.trend().name(),
            mean: problem.mean().map(|_| "own"),
            jitter: problem.jitter(),
            transform: is_transformed.then(|| problem.transform().name()),
            solver: SolverSummary::of(problem),
            outliers: problem.is_robust().then(outliers),
            correlations,
            short_kernel: format!("{kernel:#}"),
            noise: describe_noise(problem),
            remarks: problem.parameters().iter().map(remark).collect(),
        }
    }

    pub(super) fn rows(&self, medium: Medium) -> Rows {
        let kernel = match medium {
            Medium::Terminal => &self.kernel,
            Medium::Page => &self.short_kernel,
        };
        let mut rows = vec![labelled("kernel", kernel), labelled("trend", self.trend)];
        rows.extend(self.noise.map(|noise| labelled("noise", noise)));
        rows.extend(
            self.mean
                .map(|name| labelled("mean", format!("{name}; the trend adds to it"))),
        );
        if let Some(name) = self.transform {
            let scales =
                format!("{name}; the parameters are on that scale, and the scores on the output's");
            rows.push(labelled("transform", scales));
        }
        rows.extend(self.solver.row());
        if let Some(outliers) = &self.outliers {
            rows.push(labelled(
                "outliers",
                format!("{} set aside", outliers.len()),
            ));
        }
        rows
    }

    pub(super) fn correlation_sections(&self) -> impl Iterator<Item = Section> {
        self.correlations.iter().map(|(input, entries)| {
            let rows = matrix(entries, |entry| format!("{entry:.2}"));
            Section::new(format!("Correlations between the levels of {input}"), rows)
        })
    }
}

fn remark(parameter: &Parameter) -> String {
    if parameter.is_fixed() {
        "fixed".into()
    } else if matches!(parameter.role(), Role::Variance | Role::Noise) {
        format!("sd {}", rounded(parameter.value().sqrt()))
    } else {
        String::new()
    }
}

/// None for a family that has only its own scatter.
fn describe_noise(problem: &Problem) -> Option<&'static str> {
    if !matches!(problem.family(), Family::Normal) {
        return (*problem.noise() != Noise::None)
            .then_some("in the latent function, beside the family's own scatter");
    }
    Some(match (problem.noise(), problem.data().noise()) {
        (Noise::None, _) => "none",
        (Noise::Fixed(_), _) => "fixed",
        (Noise::PerRow, _) => "known for each row",
        (Noise::Varying, None) => "varies with the inputs",
        (Noise::Varying, Some(_)) => "known for each row, plus a part that varies with the inputs",
        (_, None) => "estimated",
        (_, Some(_)) => "known for each row, plus an estimated part",
    })
}

pub(super) fn parameter_names(problem: &Problem) -> Vec<String> {
    problem
        .parameters()
        .iter()
        .map(|parameter| parameter.name().into())
        .collect()
}

pub(super) fn by_name(names: &[String], values: &ArrayRef1<f64>) -> ByName<f64> {
    names.iter().cloned().zip(values.iter().copied()).collect()
}

pub(super) fn by_two_names(names: &[String], matrix: &Array2<f64>) -> ByName<ByName<f64>> {
    let rows = matrix.outer_iter().map(|row| by_name(names, &row));
    names.iter().cloned().zip(rows).collect()
}
