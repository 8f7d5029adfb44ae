//! The table that a model was fitted to.

use super::layout::{ByName, Rows, labelled};
use crate::observations::Origin;
use krigrad_gp::Data;
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct TableSummary {
    pub rows: usize,
    target: String,
    inputs: Vec<String>,
    #[serde(skip_serializing_if = "ByName::is_empty")]
    levels: ByName<Vec<String>>,
    other_columns: ByName<String>,
    #[serde(skip)]
    source: Option<String>,
    /// Each input's name, with what its numbers stand for.
    #[serde(skip)]
    descriptions: Vec<String>,
}

impl TableSummary {
    pub(super) fn of(data: &Data, origin: &Origin) -> Self {
        let names = data.input_names();
        let with_levels = |input: usize| Some((names[input].clone(), data.levels(input)?.to_vec()));
        Self {
            rows: data.rows(),
            target: data.output_name().into(),
            inputs: names.into(),
            levels: (0..names.len()).filter_map(with_levels).collect(),
            other_columns: origin.other_columns.clone(),
            source: origin.source.clone(),
            descriptions: (0..names.len())
                .map(|input| describe(input, data, origin))
                .collect(),
        }
    }

    pub(super) fn rows(&self) -> Rows {
        let count = match &self.source {
            Some(source) => format!("{} from {source}", self.rows),
            None => self.rows.to_string(),
        };
        let mut rows = vec![
            labelled("rows", count),
            labelled("target", &self.target),
            labelled("inputs", self.descriptions.join("; ")),
        ];
        let others = self
            .other_columns
            .iter()
            .map(|(name, role)| format!("{name} ({role})"));
        let others: Vec<String> = others.collect();
        if !others.is_empty() {
            rows.push(labelled("other columns", others.join("; ")));
        }
        rows
    }
}

fn describe(input: usize, data: &Data, origin: &Origin) -> String {
    let name = &data.input_names()[input];
    if let Some(levels) = data.levels(input) {
        return format!("{name} ({} levels)", levels.len());
    }
    match data.lonlat() {
        Some([longitude, _]) if longitude == input => format!("{name} (longitude)"),
        Some([_, latitude]) if latitude == input => format!("{name} (latitude; lengths in km)"),
        _ if origin.dates.contains(name) => format!("{name} (dates, in days)"),
        _ if origin.times.contains(name) => format!("{name} (times, in days)"),
        _ => name.clone(),
    }
}
