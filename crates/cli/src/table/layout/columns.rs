//! Gives each field that holds something a name, and sets row names aside.

use super::{Header, row_names};
use crate::failure::{Result, refuse};
use crate::table::grid::Records;
use crate::table::{Aside, Column, ReadOptions, quoted};

pub(super) fn name(
    header: Option<&Header>,
    rows: Records,
    options: &ReadOptions,
) -> Result<Vec<Column>> {
    match header {
        Some(header) => from_header(header, rows),
        None => Ok(numbered(rows, options)),
    }
}

fn width(rows: Records) -> usize {
    rows.iter().map(|row| row.width()).max().unwrap_or(0)
}

fn is_blank(rows: Records, field: usize) -> bool {
    rows.iter().all(|row| row.cell(field).is_empty())
}

fn numbered(rows: Records, options: &ReadOptions) -> Vec<Column> {
    let fields = (0..width(rows)).filter(|&field| !is_blank(rows, field));
    let column = |(field, number): (usize, usize)| Column {
        name: format!("x{number}"),
        field,
        aside: (options.row_names && field == 0).then_some(Aside::RowNames),
    };
    fields.zip(1..).map(column).collect()
}

fn from_header(header: &Header, rows: Records) -> Result<Vec<Column>> {
    let mut columns: Vec<Column> = Vec::new();
    for field in 0..width(rows).max(header.names.len()) {
        let written = header.names.get(field).map_or("", String::as_str);
        let mut name = written.replace(char::is_control, " ");
        if name.is_empty() && is_blank(rows, field) {
            continue;
        }
        let is_before_the_data = columns.iter().all(|column| column.aside.is_some());
        let aside = if is_before_the_data && heads_row_names(&name, rows, field) {
            Some(Aside::RowNames)
        } else {
            name.is_empty().then_some(Aside::Unnamed)
        };
        if name.is_empty() {
            name = format!("column{}", field + 1);
        }
        if let Some(twin) = columns.iter().find(|column| column.name == name) {
            let line = header.line;
            refuse!(
                "line {line}: columns {} and {} are both named {}; rename one, or use --skip \
                 {line} --no-header",
                twin.field + 1,
                field + 1,
                quoted(&name)
            );
        }
        columns.push(Column { name, field, aside });
    }
    Ok(columns)
}

/// The names that pandas, R and readr give to an index.
fn heads_row_names(name: &str, rows: Records, field: usize) -> bool {
    match name.to_lowercase().as_str() {
        "" | "row.names" | "rowname" | "rownames" => true,
        "index" | "level_0" | "#" | "row" => row_names::count_up(rows, field),
        _ => name.starts_with("Unnamed: ") || name.starts_with("..."),
    }
}
