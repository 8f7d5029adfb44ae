//! Which records are the title, the header, the data and the totals.

mod columns;
pub mod comments;
mod fields;
mod header;
mod lengths;
mod row_names;
pub mod totals;

use super::cell::Cell;
use super::grid::{Grid, Record, Records};
use super::{Column, ReadOptions};
use crate::failure::{Result, refuse};
use fields::NumericFields;

pub struct Layout {
    pub columns: Vec<Column>,
    /// The records that hold data.
    pub rows: Vec<u32>,
    pub has_header: bool,
}

/// The names of the fields, and the line that they are on.
struct Header {
    line: usize,
    names: Vec<String>,
}

impl Header {
    fn new(record: Record) -> Self {
        Self {
            line: record.line,
            names: record.cells().map(|cell| cell.to_string()).collect(),
        }
    }
}

pub fn find(grid: &Grid, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Layout> {
    let mut indices = comments::uncommented(grid);
    if indices.is_empty() {
        refuse!("the table is empty: it has no rows");
    }
    let records = Records {
        grid,
        indices: &indices,
    };
    let (mut header, first_row) = find_header(records, options)?;
    let below = records.skip(first_row);
    if below.len() == 0 {
        refuse!("the table has a header and no rows");
    }
    let header_line = header.as_ref().map(|header| header.line);
    let titles = records
        .take(first_row)
        .iter()
        .filter(|record| Some(record.line) != header_line);
    notes.extend(passed_over(titles, "as a title or as units"));
    notes.extend(comments::notes(below, header_line));
    let rows = below.take(below.len() - totals::count(below));
    notes.extend(passed_over(
        below.skip(rows.len()).iter(),
        "as a total or another summary",
    ));

    if let Some(header) = &mut header
        && (options.row_names || row_names::are_left_out_of(header, rows))
    {
        header.names.insert(0, String::new());
    }
    lengths::check(header.as_ref(), rows)?;
    let columns = columns::name(header.as_ref(), rows, options)?;
    indices.truncate(first_row + rows.len());
    indices.drain(..first_row);
    Ok(Layout {
        columns,
        rows: indices,
        has_header: header.is_some(),
    })
}

/// The header if there is one, and the position of the first row among the records.
fn find_header(records: Records, options: &ReadOptions) -> Result<(Option<Header>, usize)> {
    let marked_above =
        |row: usize| comments::header_above(records.grid, *records.indices.get(row)? as usize);
    if options.no_header {
        return Ok((None, 0));
    }
    if options.header {
        // If the first record is a row like the others, the header was taken for a comment.
        let first_is_row = NumericFields::of(records).tally(records.get(0)).is_clean();
        return Ok(match marked_above(0).filter(|_| first_is_row) {
            Some(marked) => (Some(marked), 0),
            None => (Some(Header::new(records.get(0))), 1),
        });
    }
    let division = header::locate(records)?;
    let has_only_names =
        |header: &Header| !header.names.iter().any(|name| Cell::Text(name).is_value());
    let header = match division.header {
        Some(position) => Some(read_header(records.take(division.first_row), position)),
        None => marked_above(division.first_row).filter(has_only_names),
    };
    Ok((header, division.first_row))
}

/// `above` are the records above the data.
fn read_header(above: Records, position: usize) -> Header {
    let mut header = Header::new(above.get(position));
    // In a workbook, a name that is merged over two header rows sits in the upper one.
    if above.grid.delimiter.is_none()
        && let Some(upper) = above.iter().nth_back(1)
        && upper.filled().count() > 1
    {
        for (name, upper_name) in header.names.iter_mut().zip(upper.cells()) {
            if name.is_empty() {
                *name = upper_name.to_string();
            }
        }
    }
    header
}

fn passed_over<'a>(
    mut records: impl DoubleEndedIterator<Item = Record<'a>>,
    why: &str,
) -> Option<String> {
    let first = records.next()?.line;
    let subject = match records.next_back() {
        Some(last) => format!("Lines {first} to {} were", last.line),
        None => format!("Line {first} was"),
    };
    Some(format!("{subject} passed over {why}."))
}
