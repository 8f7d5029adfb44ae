//! Chooses the separator of the fields, by trying each on the first records.

use super::split::Splitter;
use crate::table::grid::{Grid, Record, Records, Spelling};
use crate::table::layout::comments;

/// In order of preference. A space stands for any run of spaces and tabs.
const DELIMITERS: [char; 5] = ['\t', ';', ',', '|', ' '];
/// The separator is chosen on this many records.
const SAMPLE: usize = 400;

pub(super) fn is_usable(delimiter: &char) -> bool {
    delimiter.is_ascii() && !matches!(delimiter, '"' | '\n')
}

pub fn parse_delimiter(name: &str) -> Result<char, String> {
    let delimiter = match name {
        "comma" => Some(','),
        "semicolon" => Some(';'),
        "tab" | "\\t" => Some('\t'),
        "space" => Some(' '),
        _ => name.parse().ok().filter(is_usable),
    };
    delimiter.ok_or("use comma, semicolon, tab, space or one ASCII character".into())
}

pub(super) fn choose(text: &str) -> char {
    let mut best = DELIMITERS[0];
    let mut best_merit = f64::NEG_INFINITY;
    for delimiter in DELIMITERS {
        let mut splitter = Splitter::new(delimiter, 1, Spelling::Kept);
        let outcome = splitter.split(text, SAMPLE);
        let failed_at_once =
            splitter.grid.len() < 2 && !outcome.is_ok_and(|used| used == text.len());
        // A fault in the file must surface as that fault, not as a change of separator.
        let merit = if failed_at_once {
            0.9 * f64::from(text.contains(delimiter))
        } else {
            merit(&splitter.grid)
        };
        if merit > best_merit {
            best = delimiter;
            best_merit = merit;
        }
    }
    best
}

/// A good separator leaves numbers, in rows of one length, under a header of that length.
fn merit(grid: &Grid) -> f64 {
    let indices = comments::uncommented(grid);
    let records = Records {
        grid,
        indices: &indices,
    };
    let Some(usual) = comments::usual_fields(records.iter()) else {
        return 0.0;
    };
    let is_row = |record: Record| {
        let values = record.cells().filter(|cell| cell.is_value()).count();
        record.fields() == usual && 2 * values >= record.width()
    };
    let first_row = records
        .iter()
        .position(is_row)
        .unwrap_or(usize::from(records.len() > 1));
    let body = records.skip(first_row);
    let cells = || {
        body.iter()
            .flat_map(Record::cells)
            .filter(|cell| !cell.is_missing())
    };
    let values = cells().filter(|cell| cell.is_value()).count();
    let numeric_share = values as f64 / cells().count().max(1) as f64;
    let regular = body
        .iter()
        .filter(|record| record.fields() == usual)
        .count();
    let regular_share = regular as f64 / body.len() as f64;

    let is_header = |record: Record| {
        let is_unsplit = usual == 1 && record.cell(0).text().contains(&DELIMITERS[..4]);
        record.fields() == usual && !is_unsplit
    };
    let has_header = first_row > 0 && is_header(records.get(first_row - 1));
    let bonus = 0.5 * f64::from(has_header) - 0.25 * f64::from(usual == 1);
    if values > 0 {
        numeric_share * regular_share + bonus
    } else {
        0.01 * bonus
    }
}
