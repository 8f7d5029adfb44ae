//! From a member of `auto`'s average back to the `fit` command that gives it.

use crate::args::DataArgs;
use crate::dataset::Dataset;
use crate::table::ReadOptions;
use krigrad_gp::select::Chosen;
use krigrad_gp::warning::Facts;
use krigrad_gp::{Noise, Problem, Transform};

/// A command line for a POSIX shell.
struct Line(String);

fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./,=:".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', "'\\''"))
}

impl Line {
    fn switch(&mut self, name: &str) {
        self.0 += &format!(" --{name}");
    }

    fn flag(&mut self, name: &str, value: &str) {
        let separator = if value.starts_with('-') { '=' } else { ' ' };
        self.0 += &format!(" --{name}{separator}{}", quoted(value));
    }

    /// Nothing if there are no `items`.
    fn list<T: std::borrow::Borrow<str>>(&mut self, name: &str, items: &[T]) {
        if !items.is_empty() {
            self.flag(name, &items.join(","));
        }
    }
}

pub fn fit_command(
    chosen: &Chosen,
    dataset: &Dataset,
    table: &DataArgs,
    read: &ReadOptions,
) -> String {
    let mut line = Line(format!(
        "krigrad fit {}",
        quoted(&table.data.to_string_lossy())
    ));
    for (name, value) in read.given() {
        match value {
            Some(value) => line.flag(name, &value),
            None => line.switch(name),
        }
    }
    for warning in chosen.start.warnings() {
        if let Some(Facts::OutputCodes { values, .. }) = warning.facts() {
            for value in values {
                line.flag("missing", &format!("{value:e}"));
            }
        }
    }
    add_columns(&mut line, dataset, table);
    add_model(&mut line, &chosen.start);
    line.flag("tolerance", &format!("{:?}", chosen.tolerance));
    line.0
}

fn add_columns(line: &mut Line, dataset: &Dataset, table: &DataArgs) {
    let data = &dataset.data;
    let names = data.input_names();
    line.flag("target", data.output_name());
    if !table.inputs.is_empty() || !table.ignore.is_empty() || table.groups.is_some() {
        line.list("inputs", names);
    }
    let categories = (0..names.len()).filter(|&input| data.levels(input).is_some());
    let categories: Vec<&str> = categories.map(|input| names[input].as_str()).collect();
    line.list("categorical", &categories);
    if let Some(pair) = data.lonlat() {
        line.list("lonlat", &pair.map(|input| names[input].as_str()));
    }
    if let Some(column) = &table.noise_column {
        line.flag("noise-column", column);
    }
}

fn add_model(line: &mut Line, start: &Problem) {
    if !matches!(start.transform(), Transform::None) {
        line.flag("transform", start.transform().name());
    }
    match start.noise() {
        Noise::Varying => line.flag("noise", "varying"),
        Noise::PerRowAndEstimate => line.flag("noise", "estimate"),
        Noise::Fixed(variance) => line.flag("noise", &format!("{variance:?}")),
        _ => {}
    }
    if start.is_robust() {
        line.switch("robust");
    }
    if let Some(count) = start.neighbors() {
        line.flag("neighbors", &count.to_string());
    }
    line.flag("kernel", &start.kernel().to_string());
    let others = start
        .parameters()
        .iter()
        .filter(|parameter| !parameter.is_of_kernel() && !parameter.is_fixed());
    let settings: Vec<String> = others
        .map(|parameter| format!("{}={:?}", parameter.name(), parameter.value()))
        .collect();
    line.list("set", &settings);
}
