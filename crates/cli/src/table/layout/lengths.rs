//! Refuses a row with too few or too many fields, and says what would mend it.

use super::Header;
use crate::failure::{Result, refuse};
use crate::table::grid::{Record, Records};

/// How many fields a row may have. Empty ones at the end are optional.
struct Expected {
    least: usize,
    most: usize,
}

pub(super) fn check(header: Option<&Header>, rows: Records) -> Result<()> {
    // A workbook leaves out empty cells, so only text can be ragged.
    let Some(delimiter) = rows.grid.delimiter else {
        return Ok(());
    };
    let Expected { least, most } = match header {
        Some(header) => Expected {
            least: header
                .names
                .iter()
                .rposition(|name| !name.is_empty())
                .map_or(0, |last| last + 1),
            most: header.names.len(),
        },
        None => Expected {
            least: rows.get(0).width(),
            most: rows.get(0).fields(),
        },
    };
    let is_ragged = |row: Record| row.fields() < least || row.width() > most;
    let Some(row) = rows.iter().find(|&row| is_ragged(row)) else {
        return Ok(());
    };
    let is_short = row.fields() < least;
    let found = if is_short { row.fields() } else { row.width() };
    let expected = if is_short { least } else { most };
    let reference = match header {
        Some(header) => format!("the header on line {} has {expected} names", header.line),
        None => format!("line {} has {expected}", rows.get(0).line),
    };
    let is_fault_of_header = header.is_some() && rows.len() > 1 && rows.iter().all(is_ragged);
    let mend = if is_fault_of_header && found == expected + 1 {
        "every row is like this, so add the missing name, or put quotes round decimal commas; or \
         use --row-names if the first field names the row, or --skip 1 --no-header to read the \
         columns as x1, x2, ..."
    } else if is_fault_of_header {
        "every row is like this, so mend the header, or use --delimiter, or --skip N --no-header"
    } else if is_short {
        "write NA for a missing value, start a note with `# `, or use --delimiter"
    } else if delimiter == ',' {
        "put quotes round a cell that holds a comma, or use --delimiter"
    } else {
        "remove the extra field, or use --delimiter"
    };
    let column = found.min(expected) + 1;
    refuse!(
        "line {}, column {column}: the row has {found} fields, but {reference}; {mend}",
        row.line
    )
}
