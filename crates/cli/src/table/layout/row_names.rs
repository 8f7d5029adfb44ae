//! Tells the row names that R and pandas write from a column of data.

use super::Header;
use crate::table::cell::{is_quantity, whole_number};
use crate::table::grid::Record;
use std::collections::HashSet;

/// Whether a field counts the rows from 0 or from 1.
pub(super) fn count_up(rows: &[Record], field: usize) -> bool {
    let counts_from = |first: i64| {
        rows.iter()
            .zip(first..)
            .all(|(row, count)| whole_number(row.cell(field)) == Some(count))
    };
    counts_from(0) || counts_from(1)
}

/// R's row names are distinct, and are a count, quoted whole numbers, or words. Dates and measurements are data.
pub(super) fn fill_first_field(rows: &[Record]) -> bool {
    if count_up(rows, 0) {
        return true;
    }
    let is_quoted_whole = |row: &Record| {
        row.starts_with_quote && whole_number(row.cell(0)).is_some_and(|whole| whole >= 0)
    };
    let is_word = |row: &Record| !is_quantity(row.cell(0));
    let mut seen = HashSet::new();
    (rows.iter().all(is_quoted_whole) || rows.iter().all(is_word))
        && rows.iter().all(|row| seen.insert(row.cell(0).to_string()))
}

/// Whether each row starts with a name for which the header has no field.
pub(super) fn are_left_out_of(header: &Header, rows: &[Record], delimiter: Option<char>) -> bool {
    let names = header.names.len();
    let is_one_short = rows.iter().all(|row| row.fields() == names + 1)
        && rows.iter().any(|row| row.width() > names);
    // Whole numbers between commas may as well be decimal commas that split a column in two.
    let is_all_whole = |row: &Record| {
        !row.starts_with_quote && row.cells().all(|cell| whole_number(cell).is_some())
    };
    let may_be_split_decimals = || delimiter == Some(',') && rows.iter().all(is_all_whole);
    is_one_short && !may_be_split_decimals() && fill_first_field(rows)
}
