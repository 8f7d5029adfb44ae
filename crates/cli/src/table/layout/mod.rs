//! Which records are the title, the header and the data.

mod columns;
mod header;
mod lengths;
mod row_names;

use super::cell::is_value;
use super::grid::{Grid, Record};
use super::{Column, ReadOptions};
use crate::failure::{Result, refuse};
use header::Division;

pub struct Layout {
    pub columns: Vec<Column>,
    /// The records that hold data.
    pub rows: Vec<usize>,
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
            names: record.cells().map(String::from).collect(),
        }
    }
}

pub fn find(grid: &Grid, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Layout> {
    let uncommented: Vec<usize> = (0..grid.len())
        .filter(|&index| !grid.record(index).is_comment())
        .collect();
    if uncommented.is_empty() {
        refuse!("the table is empty: it has no rows");
    }
    let records: Vec<Record> = uncommented
        .iter()
        .map(|&index| grid.record(index))
        .collect();
    let division = if options.header {
        Division::header_at(0)
    } else if options.no_header {
        Division::data_from(0)
    } else {
        header::locate(&records)?
    };
    let (above, rows) = records.split_at(division.first_row);
    if rows.is_empty() {
        refuse!("the table has a header and no rows");
    }
    let first_record = uncommented[division.first_row];

    let mut header = match division.header {
        Some(index) => Some(read_header(grid, above, index)),
        None if options.no_header => None,
        None => header_in_comment(grid, first_record),
    };
    notes.extend(title_note(above, header.as_ref()));
    let comments = grid.len() - first_record - rows.len();
    if comments > 0 {
        notes.push(format!(
            "{comments} comment line(s) among the rows were passed over."
        ));
    }
    if let Some(header) = &mut header
        && (options.row_names || row_names::are_left_out_of(header, rows, grid.delimiter))
    {
        header.names.insert(0, String::new());
    }
    lengths::check(header.as_ref(), rows, grid.delimiter)?;
    Ok(Layout {
        columns: columns::name(header.as_ref(), rows, options)?,
        rows: uncommented[division.first_row..].to_vec(),
        has_header: header.is_some(),
    })
}

/// `above` are the records above the data.
fn read_header(grid: &Grid, above: &[Record], index: usize) -> Header {
    let mut header = Header::new(above[index]);
    // In a workbook, a name that is merged over two header rows sits in the upper one.
    if grid.delimiter.is_none()
        && let [.., upper, _] = above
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

/// NumPy writes its header as a comment, just above the first row.
fn header_in_comment(grid: &Grid, first_record: usize) -> Option<Header> {
    let comment = grid.record(first_record.checked_sub(1)?);
    if !comment.is_comment() {
        return None;
    }
    let mut header = Header::new(comment);
    header.names[0] = header.names[0]
        .trim_start_matches(['#', '%', '/', ' '])
        .into();
    if header.names[0].is_empty() && grid.delimiter == Some(' ') {
        header.names.remove(0);
    }
    let fits = header.names.len() == grid.record(first_record).fields();
    let has_values = header.names.iter().any(|name| is_value(name));
    (fits && !has_values).then_some(header)
}

fn title_note(above: &[Record], header: Option<&Header>) -> Option<String> {
    let header_line = header.map(|header| header.line);
    let mut lines = above
        .iter()
        .map(|record| record.line)
        .filter(|&line| Some(line) != header_line);
    let first = lines.next()?;
    let subject = match lines.next_back() {
        Some(last) => format!("Lines {first} to {last} were"),
        None => format!("Line {first} was"),
    };
    Some(format!("{subject} passed over as a title or as units."))
}
