//! What `fit` and `eval` say about a model, as text and as JSON. The report shows the same tables.

use crate::dataset::Dataset;
use krigrad_gp::{Diagnostics, Noise, Problem, Warning, WarningKind};
use serde_json::{Map, Value, json};

pub struct Summary<'a> {
    pub dataset: &'a Dataset,
    pub problem: &'a Problem,
    pub criterion: String,
    pub value: f64,
    pub warnings: Vec<String>,
    pub loo: Option<Diagnostics>,
    /// From `eval`: the gradient, and the seconds that it took.
    pub gradient: Option<(Vec<f64>, f64)>,
}

/// Four significant digits.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e6 => format!(
            "{value:.*}",
            (3 - size.log10().floor() as i32).max(0) as usize
        ),
        _ => format!("{value:.3e}"),
    }
}

/// Rows of cells as columns of text, each line indented.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |j: usize| {
        rows.iter()
            .filter_map(|row| row.get(j))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let cells: String = row
            .iter()
            .enumerate()
            .map(|(j, cell)| format!("  {cell:<0$}", width(j).min(200)))
            .collect();
        cells.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// The reader's warnings, then the model's with what can be done about each.
pub fn with_mends(dataset: &Dataset, warnings: &[Warning]) -> Vec<String> {
    let mended = warnings.iter().map(|warning| {
        let text = warning.to_string();
        let mend = match warning.kind() {
            WarningKind::AtBound if text.starts_with("`noise` is at its lower") => {
                " If they are, --noise none says so."
            }
            WarningKind::AtBound if text.contains("flat") => {
                " If the input has no effect, --ignore leaves it out."
            }
            WarningKind::AtBound => " Try another --kernel or --trend.",
            WarningKind::Jitter => " A rougher --kernel, or --noise estimate, avoids that.",
            WarningKind::NotConverged => " --restarts 5 shows whether a better optimum is near.",
            WarningKind::Coverage => {
                " --calibrate rescales them; if that is not enough, try another --kernel."
            }
            WarningKind::ConstantOutput => " Check --target.",
            WarningKind::NotCalibrated => " Free the noise and the variance.",
            _ => "",
        };
        text + mend
    });
    dataset.warnings.iter().cloned().chain(mended).collect()
}

impl Summary<'_> {
    /// Each table with its heading.
    pub fn tables(&self) -> Vec<(&'static str, Vec<Vec<String>>)> {
        let (data, dataset) = (self.problem.data(), self.dataset);
        let pair = |label: &str, text: String| vec![label.to_owned(), text];
        let input = |name: &String| {
            if dataset.date_inputs.contains(name) {
                format!("{name} (dates, in days)")
            } else {
                name.clone()
            }
        };
        let mut columns = vec![
            pair("rows", format!("{} from {}", data.rows(), dataset.source)),
            pair("target", data.output_name().into()),
            pair(
                "inputs",
                data.input_names()
                    .iter()
                    .map(input)
                    .collect::<Vec<_>>()
                    .join("; "),
            ),
        ];
        let others: Vec<_> = dataset
            .other_columns
            .iter()
            .map(|(name, role)| format!("{name} ({role})"))
            .collect();
        columns.extend((!others.is_empty()).then(|| pair("other columns", others.join("; "))));

        let noise = match self.problem.noise() {
            Noise::None => "none",
            Noise::PerRow => "known for each row",
            Noise::Fixed(_) => "fixed",
            _ => "estimated",
        };
        let mut model = vec![
            pair("kernel", self.problem.kernel().to_string()),
            pair("trend", self.problem.trend().name().into()),
            pair("noise", noise.into()),
            pair(
                "criterion",
                format!("{} = {}", self.criterion, rounded(self.value)),
            ),
        ];
        model.extend(
            self.gradient
                .as_ref()
                .map(|(_, seconds)| pair("seconds", rounded(*seconds))),
        );

        let parameters = self
            .problem
            .parameters()
            .iter()
            .enumerate()
            .map(|(i, parameter)| {
                let remark = match &self.gradient {
                    Some((gradient, _)) => format!("gradient {}", rounded(gradient[i])),
                    None if parameter.is_fixed() => "fixed".into(),
                    None if ["noise", "variance"].contains(&parameter.name()) => {
                        format!("sd {}", rounded(parameter.value().sqrt()))
                    }
                    None => String::new(),
                };
                vec![parameter.name().into(), rounded(parameter.value()), remark]
            });
        let scores = self.loo.as_ref().map(|loo| {
            vec![
                pair("RMSE", rounded(loo.rmse)),
                pair(
                    "Q2",
                    loo.q2.map_or("undefined".into(), |q2| format!("{q2:.4}")),
                ),
                pair("CRPS", rounded(loo.crps)),
                pair("NLPD", rounded(loo.nlpd)),
                pair(
                    "95% coverage",
                    format!("{:.1}%", 100.0 * loo.coverage(0.95)),
                ),
            ]
        });
        let tables = [
            ("Data", columns),
            ("Model", model),
            ("Parameters", parameters.collect()),
        ];
        tables
            .into_iter()
            .chain(scores.map(|scores| ("Leave-one-out (LOO) scores", scores)))
            .collect()
    }

    pub fn text(&self) -> String {
        let warnings = self
            .warnings
            .iter()
            .map(|warning| vec![format!("- {warning}")])
            .collect::<Vec<_>>();
        let tables = self
            .tables()
            .into_iter()
            .chain((!warnings.is_empty()).then_some(("Warnings", warnings)));
        tables
            .map(|(heading, rows)| format!("{heading}\n{}\n", aligned(&rows)))
            .collect()
    }

    pub fn json(&self) -> String {
        let (data, parameters) = (self.problem.data(), self.problem.parameters());
        let by_name = |values: &[f64]| -> Map<_, _> {
            parameters
                .iter()
                .zip(values)
                .map(|(p, v)| (p.name().into(), json!(v)))
                .collect()
        };
        let others: Map<_, _> = self
            .dataset
            .other_columns
            .iter()
            .map(|(name, role)| (name.clone(), json!(role)))
            .collect();
        let mut object = json!({
            "criterion": self.criterion,
            "value": self.value,
            "parameters": by_name(&parameters.values().to_vec()),
            "kernel": self.problem.kernel().to_string(),
            "trend": self.problem.trend().name(),
            "jitter": self.problem.jitter(),
            "rows": data.rows(),
            "target": data.output_name(),
            "inputs": data.input_names(),
            "other_columns": others,
            "warnings": self.warnings,
        });
        if let Some(loo) = &self.loo {
            let coverage = loo.coverage(0.95);
            object["loo"] = json!({"rmse": loo.rmse, "q2": loo.q2, "crps": loo.crps, "nlpd": loo.nlpd, "pva": loo.pva, "coverage": coverage});
        }
        if let Some((gradient, seconds)) = &self.gradient {
            (object["gradient"], object["seconds"]) =
                (Value::Object(by_name(gradient)), json!(seconds));
        }
        format!("{object:#}")
    }

    pub fn print(&self, json: bool) -> crate::failure::Result<()> {
        crate::output::print(
            &if json { self.json() } else { self.text() },
            &self.warnings,
        )
    }
}
