//! What `fit` and `eval` say about a model: as text, as JSON, and at the head of the report.

mod errors;

pub use errors::Errors;

use crate::dataset::Dataset;
use crate::failure::Result;
use crate::output;
use crate::table::Kind;
use krigrad_gp::ndarray::{Array1, Array2, ArrayRef1};
use krigrad_gp::{Diagnostics, Noise, Parameter, Posterior, Problem, Role};
use krigrad_report::{Report, rounded};
use serde_json::{Map, Value, json};
use std::path::Path;

/// A longer cell does not widen its column.
const WIDEST_COLUMN: usize = 200;

pub struct Summary<'a> {
    pub dataset: &'a Dataset,
    pub problem: &'a Problem,
    pub criterion: String,
    pub value: f64,
    pub warnings: Vec<String>,
    /// From `fit`.
    pub loo: Option<Diagnostics>,
    pub errors: Option<Errors>,
    /// From `eval`.
    pub gradient: Option<TimedGradient>,
    pub hessian: Option<Array2<f64>>,
}

pub struct TimedGradient {
    pub slopes: Array1<f64>,
    pub seconds: f64,
}

type Rows = Vec<Vec<String>>;

struct Section {
    heading: &'static str,
    rows: Rows,
}

/// Rows of cells as columns of text, each line indented.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let mut widths = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().clamp(*width, WIDEST_COLUMN);
        }
    }
    let mut text = String::new();
    for row in rows {
        let cells = row.iter().zip(&widths);
        let line: String = cells
            .map(|(cell, width)| format!("  {cell:<width$}"))
            .collect();
        text += line.trim_end();
        text += "\n";
    }
    text
}

fn labelled(label: &str, text: impl Into<String>) -> Vec<String> {
    vec![label.into(), text.into()]
}

impl Summary<'_> {
    /// `files` are the command's other outputs.
    pub fn print(&self, json: bool, files: &[Option<&Path>]) -> Result<()> {
        let text = if json { self.json() } else { self.text() };
        output::print(&text, &self.warnings, files)
    }

    /// The HTML page.
    pub fn report(&self, posterior: &Posterior) -> Result<String> {
        let date_inputs = self.dataset.date_inputs();
        let mut report = Report::new(posterior)
            .warnings(&self.warnings)
            .date_inputs(&date_inputs);
        for section in self.sections() {
            report = report.table(section.heading, &section.rows);
        }
        report.html().map_err(|error| self.dataset.explain(error))
    }

    fn text(&self) -> String {
        let mut sections = self.sections();
        if !self.warnings.is_empty() {
            let rows = self
                .warnings
                .iter()
                .map(|warning| vec![format!("- {warning}")])
                .collect();
            sections.push(Section {
                heading: "Warnings",
                rows,
            });
        }
        let write =
            |section: &Section| format!("{}\n{}\n", section.heading, aligned(&section.rows));
        sections.iter().map(write).collect()
    }

    fn sections(&self) -> Vec<Section> {
        let mut sections = vec![
            Section {
                heading: "Data",
                rows: self.data_rows(),
            },
            Section {
                heading: "Model",
                rows: self.model_rows(),
            },
            Section {
                heading: "Parameters",
                rows: self.parameter_rows(),
            },
        ];
        if let Some(rows) = self
            .errors
            .as_ref()
            .map(Errors::coefficient_rows)
            .filter(|rows| !rows.is_empty())
        {
            sections.push(Section {
                heading: "Trend",
                rows,
            });
        }
        if let Some(hessian) = &self.hessian {
            sections.push(Section {
                heading: "Hessian",
                rows: self.matrix_rows(hessian),
            });
        }
        if let Some(loo) = &self.loo {
            sections.push(Section {
                heading: "Leave-one-out (LOO) scores",
                rows: score_rows(loo),
            });
        }
        sections
    }

    fn data_rows(&self) -> Rows {
        let data = self.problem.data();
        let dataset = self.dataset;
        let describe = |(name, kind): (&String, &Kind)| match kind {
            Kind::Plain => name.clone(),
            Kind::Dates(_) => format!("{name} (dates, in days)"),
            Kind::Clock => format!("{name} (times, in days)"),
        };
        let inputs: Vec<_> = data
            .input_names()
            .iter()
            .zip(&dataset.kinds)
            .map(describe)
            .collect();
        let mut rows = vec![
            labelled("rows", format!("{} from {}", data.rows(), dataset.source)),
            labelled("target", data.output_name()),
            labelled("inputs", inputs.join("; ")),
        ];
        if !dataset.other_columns.is_empty() {
            let others = dataset.other_columns.iter();
            let others: Vec<_> = others
                .map(|other| format!("{} ({})", other.name, other.role))
                .collect();
            rows.push(labelled("other columns", others.join("; ")));
        }
        rows
    }

    fn model_rows(&self) -> Rows {
        let noise = match self.problem.noise() {
            Noise::None => "none",
            Noise::PerRow => "known for each row",
            Noise::Fixed(_) => "fixed",
            _ => "estimated",
        };
        let mut rows = vec![
            labelled("kernel", self.problem.kernel().to_string()),
            labelled("trend", self.problem.trend().name()),
            labelled("noise", noise),
            labelled(
                "criterion",
                format!("{} = {}", self.criterion, rounded(self.value)),
            ),
        ];
        if let Some(gradient) = &self.gradient {
            rows.push(labelled("seconds", rounded(gradient.seconds)));
        }
        rows
    }

    fn parameter_rows(&self) -> Rows {
        let row = |(place, parameter): (usize, &Parameter)| {
            let mut cells = labelled(parameter.name(), rounded(parameter.value()));
            cells.extend(
                self.errors
                    .iter()
                    .flat_map(|errors| errors.cells(parameter)),
            );
            cells.push(self.remark(place, parameter));
            cells
        };
        self.problem
            .parameters()
            .iter()
            .enumerate()
            .map(row)
            .collect()
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.problem.parameters().iter().map(Parameter::name)
    }

    /// A row and a column for each parameter.
    fn matrix_rows(&self, matrix: &Array2<f64>) -> Rows {
        let mut rows = vec![
            [""].into_iter()
                .chain(self.names())
                .map(String::from)
                .collect(),
        ];
        for (name, entries) in self.names().zip(matrix.outer_iter()) {
            rows.push(
                [name.into()]
                    .into_iter()
                    .chain(entries.iter().copied().map(rounded))
                    .collect(),
            );
        }
        rows
    }

    fn remark(&self, place: usize, parameter: &Parameter) -> String {
        if let Some(gradient) = &self.gradient {
            format!("gradient {}", rounded(gradient.slopes[place]))
        } else if parameter.is_fixed() {
            "fixed".into()
        } else if matches!(parameter.role(), Role::Variance | Role::Noise) {
            format!("sd {}", rounded(parameter.value().sqrt()))
        } else {
            String::new()
        }
    }

    /// An object with a value for each parameter.
    fn by_name(&self, values: &ArrayRef1<f64>) -> Value {
        self.names().zip(values.iter().copied()).collect()
    }

    fn json(&self) -> String {
        let data = self.problem.data();
        let mut other_columns = Map::new();
        for other in &self.dataset.other_columns {
            other_columns.insert(other.name.clone(), other.role.to_string().into());
        }
        let mut object = json!({
            "criterion": self.criterion,
            "value": self.value,
            "parameters": self.by_name(&self.problem.parameters().values()),
            "kernel": self.problem.kernel().to_string(),
            "trend": self.problem.trend().name(),
            "jitter": self.problem.jitter(),
            "rows": data.rows(),
            "target": data.output_name(),
            "inputs": data.input_names(),
            "other_columns": other_columns,
            "warnings": self.warnings,
        });
        if let Some(loo) = &self.loo {
            object["loo"] = json!({
                "rmse": loo.rmse,
                "q2": loo.q2,
                "crps": loo.crps,
                "nlpd": loo.nlpd,
                "pva": loo.pva,
                "coverage": loo.coverage(0.95),
            });
        }
        if let Some(gradient) = &self.gradient {
            object["gradient"] = self.by_name(&gradient.slopes);
            object["seconds"] = gradient.seconds.into();
        }
        if let Some(hessian) = &self.hessian {
            let rows = hessian.outer_iter().map(|row| self.by_name(&row));
            object["hessian"] = self.names().zip(rows).collect();
        }
        if let Some(errors) = &self.errors {
            errors.add_to(&mut object, self.problem.parameters());
        }
        format!("{object:#}")
    }
}

fn score_rows(loo: &Diagnostics) -> Rows {
    vec![
        labelled("RMSE", rounded(loo.rmse)),
        labelled(
            "Q2",
            loo.q2.map_or("undefined".into(), |q2| format!("{q2:.4}")),
        ),
        labelled("CRPS", rounded(loo.crps)),
        labelled("NLPD", rounded(loo.nlpd)),
        labelled(
            "95% coverage",
            format!("{:.1}%", 100.0 * loo.coverage(0.95)),
        ),
    ]
}
