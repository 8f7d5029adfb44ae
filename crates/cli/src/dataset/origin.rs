//! What the summary and the advice need to know of a table.

use super::roles::OtherRole;
use super::{Columns, levels};
use crate::args::DataArgs;
use crate::dialect::{Flags, for_shell};
use crate::table::{Kind, ReadOptions, Table, source_name};
use krigrad_frontend::{Dialect, Origin};
use krigrad_gp::Data;
use serde_json::Value;

pub(super) fn add_columns(origin: &mut Origin, table: &Table, columns: &Columns) {
    for numbers in &columns.inputs {
        let name = table.columns[numbers.column].name.clone();
        match numbers.kind {
            Kind::Plain => {}
            Kind::Dates(_) => origin.dates.push(name),
            Kind::Clock => origin.times.push(name),
        }
    }
    for other in &columns.others {
        origin
            .other_columns
            .insert(other.name.clone(), other.role.to_string());
        if other.role == OtherRole::Text && levels::unfit_as_category(table, other.column).is_none()
        {
            origin.possible_categories.push(other.name.clone());
        }
    }
}

/// The file, and the start of a `fit` command that reads these same `data` from it.
pub(super) fn add_source(origin: &mut Origin, data: &Data, args: &DataArgs, options: &ReadOptions) {
    let mut words = vec![format!(
        "krigrad fit {}",
        for_shell(&args.data.to_string_lossy())
    )];
    let mut add_flag = |name: &str, value: Value| words.push(Flags.assignment(name, &value));
    for (name, value) in options.given() {
        add_flag(name, value.map_or(true.into(), Value::from));
    }
    add_flag("target", data.output_name().into());
    if !args.inputs.is_empty() || !args.ignore.is_empty() || args.groups.is_some() {
        add_flag("inputs", data.input_names().into());
    }
    if let Some(column) = &args.noise_column {
        add_flag("noise-column", column.as_str().into());
    }
    let family = &args.family;
    let of_family = [
        ("family", &family.family),
        ("log-density", &family.log_density),
        ("trials", &family.trials),
        ("exposure", &family.exposure),
        ("censored", &family.censored),
    ];
    for (name, value) in of_family {
        if let Some(value) = value {
            add_flag(name, value.as_str().into());
        }
    }
    if family.log_density.is_some() && !family.parameter.is_empty() {
        add_flag("parameter", family.parameter.as_slice().into());
    }
    origin.command = words.join(" ");
    origin.source = Some(source_name(&args.data));
}
