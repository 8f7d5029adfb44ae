//! Tells comments from rows and headers that only start with `#`, `%` or `//`.

use super::Header;
use super::fields::NumericFields;
use crate::table::cell::Cell;
use crate::table::grid::{Grid, Record, Records};

/// The usual number of fields is judged on at most this many records at the end.
const SAMPLE: usize = 200;

/// What follows the mark of a comment.
pub fn after_mark(text: &str) -> Option<&str> {
    text.strip_prefix(['#', '%']).or(text.strip_prefix("//"))
}

/// A spreadsheet's error value, or a label such as `#12`, has no mark.
pub(super) fn is_marked(record: Record) -> bool {
    let is_label = |rest: &str| {
        rest.starts_with(|c: char| c.is_ascii_digit() || c.is_ascii_uppercase())
            && !rest.contains(' ')
    };
    let first = record.cell(0);
    let has_mark = after_mark(first.text()).is_some_and(|rest| !is_label(rest));
    has_mark && !record.starts_with_quote && !first.is_spreadsheet_error()
}

/// The median number of fields among the later records.
pub fn usual_fields<'a>(
    records: impl DoubleEndedIterator<Item = Record<'a>> + ExactSizeIterator,
) -> Option<usize> {
    let sample = records.len().div_ceil(2).min(SAMPLE);
    let mut lengths: Vec<usize> = records.rev().take(sample).map(Record::fields).collect();
    lengths.sort_unstable();
    lengths.get(lengths.len() / 2).copied()
}

/// The records that are no comments: those without a mark, and marked ones that have the shape of a row.
pub fn uncommented(grid: &Grid) -> Vec<u32> {
    let all = 0..grid.len() as u32;
    let record = |index: u32| grid.record(index as usize);
    let mut indices: Vec<u32> = all
        .clone()
        .filter(|&index| !is_marked(record(index)))
        .collect();
    let unmarked = Records {
        grid,
        indices: &indices,
    };
    // Among numbers, a mark in the first field can only take its row out.
    if indices.len() == grid.len() || NumericFields::of(unmarked).contains(0) {
        return indices;
    }
    let usual = usual_fields(all.clone().map(record));
    // Nothing above a title or a header is a row.
    let has_no_values = |&index: &u32| !record(index).cells().any(Cell::is_value);
    let top = indices.first().copied().filter(has_no_values).unwrap_or(0);
    let is_row = |record: Record| {
        let first = record.cell(0).text();
        let is_plainly_comment = first.starts_with("# ")
            || first.starts_with("// ")
            || after_mark(first).is_some_and(|rest| rest.is_empty() && grid.delimiter == Some(' '));
        let has_usual_length = grid.delimiter.is_none() || Some(record.fields()) == usual;
        !is_plainly_comment && has_usual_length && record.cells().any(Cell::is_value)
    };
    indices
        .extend((top..all.end).filter(|&index| is_marked(record(index)) && is_row(record(index))));
    indices.sort_unstable();
    indices
}

/// The marked record just above the first row, as a header, if it has a name for each field.
///
/// NumPy and MATLAB write their headers as comments, and the mark is then no part of a name. In `% water` it is.
pub(super) fn header_above(grid: &Grid, first_record: usize) -> Option<Header> {
    let comment = grid.record(first_record.checked_sub(1)?);
    if !is_marked(comment) {
        return None;
    }
    let mut header = Header::new(comment);
    let first = &header.names[0];
    let is_spaced = grid.delimiter == Some(' ');
    let is_numpys = (first == "#" || first.starts_with("# ")) && !first.starts_with("# of ");
    if is_spaced || is_numpys || first.starts_with("//") {
        header.names[0] = first.trim_start_matches(['#', '%', '/', ' ']).into();
    }
    if is_spaced && header.names[0].is_empty() {
        header.names.remove(0);
    }
    let fits = header.names.len() == grid.record(first_record).fields();
    let is_a_row_taken_out =
        after_mark(comment.cell(0).text()).is_some_and(|rest| Cell::Text(rest.trim()).is_value());
    (fits && !is_a_row_taken_out).then_some(header)
}

/// What became of the marked records below the header.
pub(super) fn notes(rows: Records, header_line: Option<usize>) -> Vec<String> {
    let grid = rows.grid;
    let first_record = rows.indices[0] as usize;
    let above_first_row = (0..first_record).map(|index| grid.record(index));
    let is_row_under_header = |record: &Record| {
        header_line.is_some_and(|line| record.line > line)
            && is_marked(*record)
            && record.cells().any(Cell::is_value)
    };
    let passed_over = grid.len() - first_record - rows.len()
        + above_first_row.filter(is_row_under_header).count();
    let mut notes = Vec::new();
    if passed_over > 0 {
        notes.push(format!(
            "{passed_over} comment line(s) among the rows were passed over."
        ));
    }
    let mut kept = rows.iter().filter(|&row| is_marked(row));
    if let Some(first) = kept.next() {
        notes.push(format!(
            "{} line(s) start like a comment but have the shape of a row, and were read as data; \
             the first is line {}. Start a comment with `# `.",
            1 + kept.count(),
            first.line
        ));
    }
    notes
}
