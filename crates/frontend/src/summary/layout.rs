//! Tables of text, under headings.

use indexmap::IndexMap;

/// Text for pasting stands among the rest in a terminal, and at the foot of a page.
#[derive(Clone, Copy)]
pub(super) enum Medium {
    Terminal,
    Page,
}

/// A longer cell does not widen its column.
const WIDEST_COLUMN: usize = 200;

pub(super) type Rows = Vec<Vec<String>>;

pub(super) type ByName<T> = IndexMap<String, T>;

/// One table of a summary.
pub struct Section {
    /// What stands above it.
    pub heading: String,
    /// The cells of each row.
    pub rows: Rows,
}

impl Section {
    pub(super) fn new(heading: impl Into<String>, rows: Rows) -> Self {
        Self {
            heading: heading.into(),
            rows,
        }
    }

    /// None if there are no `items`.
    pub(super) fn list(heading: &str, items: &[String]) -> Option<Self> {
        let rows = items.iter().map(|item| vec![format!("- {item}")]);
        (!items.is_empty()).then(|| Self::new(heading, rows.collect()))
    }
}

pub(super) fn labelled(label: &str, text: impl Into<String>) -> Vec<String> {
    vec![label.into(), text.into()]
}

/// A square matrix, with a row and a column for each name.
pub(super) fn matrix(entries: &ByName<ByName<f64>>, write: impl Fn(f64) -> String) -> Rows {
    let heading = [String::new()].into_iter().chain(entries.keys().cloned());
    let mut rows = vec![heading.collect()];
    for (name, row) in entries {
        let cells = row.values().map(|&entry| write(entry));
        rows.push([name.clone()].into_iter().chain(cells).collect());
    }
    rows
}

/// Rows of cells as columns of text, each line indented.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let mut widths = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().clamp(*width, WIDEST_COLUMN);
        }
    }
    let mut text = String::new();
    for row in rows {
        let cells = row.iter().zip(&widths);
        let line: String = cells
            .map(|(cell, width)| format!("  {cell:<width$}"))
            .collect();
        text += line.trim_end();
        text += "\n";
    }
    text
}
