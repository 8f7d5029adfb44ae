//! Warnings about a table that reads cleanly and may still not mean what it says.

use super::roles::{OtherRole, Roles};
use super::{Columns, OtherColumn, missing_codes};
use crate::dialect::Flags;
use crate::table::{Kind, MOST_SUMMARIES, Numbers, Table, is_summary_label};
use krigrad_frontend::identifiers;

/// `rows` are those that are used.
pub(super) fn all(table: &Table, roles: &Roles, columns: &Columns, rows: &[usize]) -> Vec<String> {
    let mut warnings = Vec::new();
    for numbers in columns.inputs.iter().chain([&columns.target]) {
        warnings.extend_from_slice(&numbers.notes);
        warnings.extend(missing_codes::find(table, numbers));
    }
    let summary = labelled_summary(table, rows).or_else(|| unlabelled_total(columns, rows));
    warnings.extend(summary.map(|row| {
        format!("Line {} looks like a summary of the others, and is used as data; remove it if it is one.", table.line(row))
    }));
    for input in columns
        .inputs
        .iter()
        .filter(|input| table.may_hold_compact_dates(input))
    {
        warnings.push(format!(
            "Input `{}` looks like dates such as 20240331, and is used as plain numbers; --dates ymd reads it as dates.",
            table.columns[input.column].name
        ));
    }
    if roles.listed_inputs.is_empty() {
        warnings.extend(about_default_inputs(table, columns));
        warnings.extend(columns.others.iter().filter_map(about_unused_text));
    }
    warnings
}

pub(super) fn about_default_target(name: &str) -> Option<String> {
    let last_word = name.rsplit(|c: char| !c.is_alphanumeric()).next()?;
    last_word.eq_ignore_ascii_case("id").then(|| {
        format!("The target is the last column, `{name}`, which is named like an identifier; --target names another.")
    })
}

fn about_unused_text(other: &OtherColumn) -> Option<String> {
    let which = match other.role {
        OtherRole::Text => "",
        OtherRole::Identifiers => " that seldom repeats, as identifiers do,",
        OtherRole::SparseText => " that many rows lack,",
        _ => return None,
    };
    Some(format!(
        "Column `{}` holds text{which} and is not used; --ignore says that this is meant, and --categorical uses it.",
        other.name
    ))
}

/// Columns that became inputs by default and look like something else.
fn about_default_inputs(table: &Table, columns: &Columns) -> Vec<String> {
    let name_of = |numbers: &Numbers| table.columns[numbers.column].name.as_str();
    let stem_of =
        |numbers: &Numbers| name_of(numbers).trim_end_matches(|c: char| c.is_ascii_digit());
    let target_stem = stem_of(&columns.target);
    let is_named_like_target =
        |input: &Numbers| !target_stem.is_empty() && stem_of(input) == target_stem;
    // As in x1, x2, x3, where that says nothing.
    let all_named_alike = columns.inputs.iter().all(is_named_like_target);
    let mut warnings = Vec::new();
    for input in &columns.inputs {
        let name = name_of(input);
        if let Some(warning) = about_identifiers(name, input).filter(|_| columns.inputs.len() > 1) {
            warnings.push(warning);
        } else if is_named_like_target(input) && !all_named_alike {
            warnings.push(format!(
                "Input `{name}` is named like the target. If it is another output, use --ignore."
            ));
        }
    }
    warnings
}

fn about_identifiers(name: &str, numbers: &Numbers) -> Option<String> {
    let values = Vec::from_iter(numbers.iter().flatten());
    identifiers::warning(name, &values, &Flags).filter(|_| numbers.kind == Kind::Plain)
}

/// One of the last `rows` that is labelled as a total or an average.
fn labelled_summary(table: &Table, rows: &[usize]) -> Option<usize> {
    let has_label = |&row: &usize| {
        (0..table.columns.len()).any(|column| is_summary_label(table.cell(row, column)))
    };
    let first = rows.iter().position(has_label)?;
    (rows.len() - first <= MOST_SUMMARIES).then_some(rows[first])
}

/// The last of `rows`, if in the target and in an input it holds the sum of the others, to the digits that are usual.
fn unlabelled_total(columns: &Columns, rows: &[usize]) -> Option<usize> {
    let (&last, others) = rows.split_last().filter(|(_, others)| others.len() > 3)?;
    let ends_with_sum = |numbers: &Numbers| {
        let sum: f64 = (0..last).filter_map(|row| numbers.get(row)).sum();
        let is_sum = |value: f64| (value - sum).abs() < 1e-3 * sum.abs();
        numbers.get(last).is_some_and(is_sum)
            && !others
                .iter()
                .filter_map(|&row| numbers.get(row))
                .any(is_sum)
    };
    (ends_with_sum(&columns.target) && columns.inputs.iter().any(ends_with_sum)).then_some(last)
}
