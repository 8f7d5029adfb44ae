//! Warnings about a table that reads cleanly and may still not mean what it says.

use super::roles::{OtherRole, Roles};
use super::{Columns, missing_codes};
use crate::table::{Kind, MOST_SUMMARIES, Numbers, Table, is_summary_label};

/// `rows` are those that are used.
pub(super) fn all(table: &Table, roles: &Roles, columns: &Columns, rows: &[usize]) -> Vec<String> {
    let mut doubts = Vec::new();
    for numbers in columns.inputs.iter().chain([&columns.target]) {
        doubts.extend_from_slice(&numbers.notes);
        doubts.extend(missing_codes::find(table, numbers));
    }
    doubts.extend(summary_row(table, rows));
    if roles.listed_inputs.is_empty() {
        doubts.extend(about_default_inputs(table, columns));
        for text in columns
            .others
            .iter()
            .filter(|other| other.role == OtherRole::Text)
        {
            doubts.push(format!(
                "Column `{}` holds text and is not used; --ignore says that this is meant.",
                text.name
            ));
        }
    }
    doubts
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
    let mut doubts = Vec::new();
    for input in &columns.inputs {
        let name = name_of(input);
        if columns.inputs.len() > 1 && counts_rows(input) {
            doubts.push(format!(
                "Input `{name}` counts the rows. If it is only a label, use --ignore."
            ));
        } else if is_named_like_target(input) && !all_named_alike {
            doubts.push(format!(
                "Input `{name}` is named like the target. If it is another output, use --ignore."
            ));
        }
    }
    doubts
}

fn counts_rows(numbers: &Numbers) -> bool {
    let counts_from = |first: u32| {
        let mut pairs = numbers.iter().zip(first..);
        pairs.all(|(value, count)| value == Some(count.into()))
    };
    numbers.kind == Kind::Plain && (counts_from(0) || counts_from(1))
}

/// One of the last `rows` that is labelled as a total or an average.
fn summary_row(table: &Table, rows: &[usize]) -> Option<String> {
    let has_label = |&row: &usize| {
        (0..table.columns.len()).any(|column| is_summary_label(table.cell(row, column)))
    };
    let first = rows.iter().position(has_label)?;
    if rows.len() - first > MOST_SUMMARIES {
        return None;
    }
    Some(format!(
        "Line {} looks like a summary of the others, and is used as data; remove it if it is one.",
        table.line(rows[first])
    ))
}
