//! Tells the row names that R and pandas write from a column of data.

use super::Header;
use crate::table::grid::{Record, Records};
use std::collections::HashSet;

/// Whether a field counts the rows from 0 or from 1.
pub(super) fn count_up(rows: Records, field: usize) -> bool {
    let counts_from = |first: i64| {
        rows.iter()
            .zip(first..)
            .all(|(row, count)| row.cell(field).whole_number() == Some(count))
    };
    counts_from(0) || counts_from(1)
}

/// R's row names are distinct, and are a count, quoted whole numbers, or words. Dates and measurements are data.
pub(super) fn fill_first_field(rows: Records) -> bool {
    if count_up(rows, 0) {
        return true;
    }
    let is_quoted_whole = |row: Record| {
        row.starts_with_quote && row.cell(0).whole_number().is_some_and(|whole| whole >= 0)
    };
    let is_word = |row: Record| !row.cell(0).is_quantity();
    let mut seen = HashSet::new();
    (rows.iter().all(is_quoted_whole) || rows.iter().all(is_word))
        && rows.iter().all(|row| seen.insert(row.cell(0).to_string()))
}

/// Whether each row starts with a name for which the header has no field.
pub(super) fn are_left_out_of(header: &Header, rows: Records) -> bool {
    let names = header.names.len();
    let is_one_short = rows.iter().all(|row| row.fields() == names + 1)
        && rows.iter().any(|row| row.width() > names);
    // Whole numbers between commas may as well be decimal commas that split a column in two.
    let is_all_whole = |row: Record| {
        !row.starts_with_quote && row.cells().all(|cell| cell.whole_number().is_some())
    };
    let may_be_split_decimals =
        || rows.grid.delimiter == Some(',') && rows.iter().all(is_all_whole);
    is_one_short && !may_be_split_decimals() && fill_first_field(rows)
}
