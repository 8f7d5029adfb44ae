//! The cells of a workbook's sheet.

use super::grid::Grid;
use super::{MAX_COLUMNS, ReadOptions};
use crate::failure::{Failure, Result, refuse};
use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use std::io::Cursor;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn unreadable(error: impl std::fmt::Display) -> Failure {
    Failure::Usage(format!(
        "this is not a readable xlsx workbook ({error}); save it again, as xlsx or CSV"
    ))
}

pub fn read(bytes: &[u8], options: &ReadOptions, notes: &mut Vec<String>) -> Result<Grid> {
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let wanted = |sheet: &&calamine::Sheet| match &options.sheet {
        Some(name) => sheet.name.to_lowercase() == name.to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    };
    for sheet in sheets.iter().filter(wanted) {
        let grid = cells(&mut workbook, &sheet.name, options.skip)?;
        if grid.len() > 0 {
            if sheets.len() > 1 && options.sheet.is_none() {
                notes.push(format!(
                    "The workbook has several sheets; `{}` was read, and --sheet picks another.",
                    sheet.name
                ));
            }
            return Ok(grid);
        }
    }
    let names: Vec<_> = sheets
        .iter()
        .map(|sheet| super::quoted(&sheet.name))
        .collect();
    refuse!(
        "found no such sheet with cells; --sheet takes one of {}",
        names.join(", ")
    )
}

/// Cell by cell: a range would take memory for every blank between two far cells.
fn cells(workbook: &mut Workbook, sheet: &str, skip: usize) -> Result<Grid> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    let mut grid = Grid::default();
    let mut row = Vec::new();
    let mut line = 0;
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let (at, field) = cell.get_position();
        let text = text(cell.get_value());
        let at = at as usize + 1;
        let field = field as usize;
        if text.is_empty() || at <= skip {
            continue;
        }
        if field >= MAX_COLUMNS {
            refuse!(
                "line {at} has {} columns, and the limit is {MAX_COLUMNS}",
                field + 1
            );
        }
        if at != line {
            grid.push(
                std::mem::replace(&mut line, at),
                false,
                &std::mem::take(&mut row),
            )?;
        }
        row.resize(row.len().max(field + 1), String::new());
        row[field] = text;
    }
    grid.push(line, false, &row)?;
    Ok(grid)
}

fn text(cell: &DataRef) -> String {
    // A fourth decimal keeps 1.234 from passing for a number with a thousands separator.
    let number = |value: f64| {
        let text = value.to_string();
        if text
            .split_once('.')
            .is_some_and(|(_, decimals)| decimals.len() == 3)
        {
            text + "0"
        } else {
            text
        }
    };
    match cell {
        DataRef::Empty => String::new(),
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) => number(*value),
        DataRef::Bool(value) => value.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        // A duration or a time of day is a number of days.
        DataRef::DateTime(time) if time.is_duration() || !(1.0..3e6).contains(&time.as_f64()) => {
            number(time.as_f64())
        }
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, 0) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, milli) => {
                format!(
                    "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}"
                )
            }
        },
    }
}
