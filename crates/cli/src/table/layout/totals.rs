//! The rows of totals and averages that spreadsheets have under their data.

use super::fields::NumericFields;
use crate::table::cell::Cell;
use crate::table::grid::{Record, Records};

/// Only this many rows at the end are taken for summaries.
pub const MOST_SUMMARIES: usize = 6;

pub fn is_summary_label(cell: Cell) -> bool {
    const LABELS: [&str; 18] = [
        "total",
        "totals",
        "grand total",
        "subtotal",
        "sum",
        "mean",
        "average",
        "avg",
        "median",
        "sd",
        "std",
        "stdev",
        "std dev",
        "gesamt",
        "summe",
        "totale",
        "totaal",
        "合計",
    ];
    let text = cell.text().trim_end_matches([':', '.']);
    LABELS.iter().any(|label| text.eq_ignore_ascii_case(label))
}

/// How many rows at the end have such a label where a number or a date belongs, and so cannot be data.
pub(super) fn count(rows: Records) -> usize {
    let candidates = MOST_SUMMARIES.min(rows.len() / 2);
    let numeric = NumericFields::of(rows.take(rows.len() - candidates));
    let is_label = |cell: Cell| {
        let is_extreme = ["min", "max", "count"]
            .iter()
            .any(|word| cell.text().eq_ignore_ascii_case(word));
        is_extreme || is_summary_label(cell)
    };
    let is_summary = |row: &Record| numeric.iter().any(|field| is_label(row.cell(field)));
    rows.iter()
        .rev()
        .take(candidates)
        .take_while(is_summary)
        .count()
}
