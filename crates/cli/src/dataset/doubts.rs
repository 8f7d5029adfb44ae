//! Warnings about a table that reads cleanly and may still not mean what it says.

use crate::table::{Numbers, Table};

/// Columns that became inputs by default and look like something else.
pub fn about_inputs(table: &Table, inputs: &[(usize, Numbers)], target: usize) -> Vec<String> {
    let stem = |column: usize| {
        table.columns[column]
            .name
            .trim_end_matches(|c: char| c.is_ascii_digit())
    };
    let sibling = |column: usize| stem(column) == stem(target) && !stem(target).is_empty();
    let siblings = inputs.iter().filter(|(column, _)| sibling(*column)).count();
    let doubt = |(column, Numbers { values, dates }): &(usize, Numbers)| {
        let name = &table.columns[*column].name;
        let counts = |from: i32| {
            values
                .iter()
                .zip(from..)
                .all(|(value, count)| *value == Some(count.into()))
        };
        if !dates && inputs.len() > 1 && (counts(0) || counts(1)) {
            return Some(format!(
                "Input `{name}` counts the rows. If it is only a label, use --ignore."
            ));
        }
        (sibling(*column) && siblings < inputs.len()).then(|| {
            format!(
                "Input `{name}` is named like the target. If it is another output, use --ignore."
            )
        })
    };
    inputs.iter().filter_map(doubt).collect()
}

/// A row of nines, far from every other value of its column, is an old way to write a missing value.
pub fn sentinel(table: &Table, column: usize, numbers: &Numbers) -> Option<String> {
    let nines = |value: &f64| [999.0, 9999.0, 99_999.0, 999.9, 999.99].contains(&value.abs());
    let row = numbers
        .values
        .iter()
        .position(|value| value.as_ref().is_some_and(nines))?;
    let suspect = numbers.values[row]?;
    let isolated = numbers
        .values
        .iter()
        .flatten()
        .all(|&value| value == suspect || value / suspect < 0.3);
    isolated.then(|| {
        format!(
            "The {suspect} at {} is used. If it means no value, use --missing {suspect}.",
            table.place(row, column)
        )
    })
}

/// One of the last `rows` that is labelled as a total or an average.
pub fn summary_row(table: &Table, rows: &[usize]) -> Option<String> {
    const LABELS: [&str; 9] = [
        "total", "totals", "sum", "mean", "average", "avg", "median", "sd", "std",
    ];
    let labelled = |row: &&usize| {
        (0..table.columns.len()).any(|column| {
            LABELS
                .iter()
                .any(|label| table.cell(**row, column).eq_ignore_ascii_case(label))
        })
    };
    let first = rows
        .iter()
        .find(labelled)
        .filter(|row| rows[rows.len().saturating_sub(6)..].contains(row))?;
    Some(format!(
        "Line {} looks like a summary of the others, and is used as data; remove it if it is one.",
        table.line(*first)
    ))
}
