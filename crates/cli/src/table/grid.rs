//! The cells of a file, record by record.

use super::{MAX_BYTES, MAX_COLUMNS, too_large};
use crate::failure::{Result, refuse};

/// The records of a file, with all their cells in one string. Blank records are not kept.
#[derive(Default)]
pub struct Grid {
    text: String,
    /// Where each cell starts and ends in `text`.
    spans: Vec<[u32; 2]>,
    records: Vec<Head>,
    /// None for a workbook.
    pub delimiter: Option<char>,
}

struct Head {
    line: usize,
    first: usize,
    starts_with_quote: bool,
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub line: usize,
    pub starts_with_quote: bool,
    text: &'a str,
    spans: &'a [[u32; 2]],
}

impl Grid {
    /// Appends a record, trimming its cells.
    pub fn push(
        &mut self,
        line: usize,
        starts_with_quote: bool,
        cells: &[impl AsRef<str>],
    ) -> Result<()> {
        let trim = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        let Some(last) = cells
            .iter()
            .rposition(|cell| !cell.as_ref().trim_matches(trim).is_empty())
        else {
            return Ok(());
        };
        if last >= MAX_COLUMNS {
            refuse!(
                "line {line} has {} columns, and the limit is {MAX_COLUMNS}",
                last + 1
            );
        }
        self.records.push(Head {
            line,
            first: self.spans.len(),
            starts_with_quote,
        });
        for cell in cells.iter().take(MAX_COLUMNS) {
            let start = self.text.len();
            self.text.push_str(cell.as_ref().trim_matches(trim));
            if (self.text.len() + self.spans.len()) as u64 > MAX_BYTES {
                return Err(too_large());
            }
            self.spans.push([start as u32, self.text.len() as u32]);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn record(&self, index: usize) -> Record<'_> {
        let Head {
            line,
            first,
            starts_with_quote,
        } = self.records[index];
        let end = self
            .records
            .get(index + 1)
            .map_or(self.spans.len(), |next| next.first);
        Record {
            line,
            starts_with_quote,
            text: &self.text,
            spans: &self.spans[first..end],
        }
    }
}

impl<'a> Record<'a> {
    /// The number of fields, empty ones at the end included.
    pub fn fields(self) -> usize {
        self.spans.len()
    }

    /// The number of fields up to the last that holds something.
    pub fn width(self) -> usize {
        self.spans
            .iter()
            .rposition(|[start, end]| start != end)
            .map_or(0, |last| last + 1)
    }

    /// Empty beyond the last field.
    pub fn cell(self, field: usize) -> &'a str {
        self.spans
            .get(field)
            .map_or("", |&[start, end]| &self.text[start as usize..end as usize])
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.fields()).map(move |field| self.cell(field))
    }

    /// The cells that are not empty.
    pub fn filled(self) -> impl Iterator<Item = &'a str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// A spreadsheet's error value, or a label such as `#12`, is not a comment.
    pub fn is_comment(self) -> bool {
        let first = self.cell(0);
        let marked = first.strip_prefix(['#', '%']).or(first.strip_prefix("//"));
        let label = |rest: &str| {
            rest.starts_with(|c: char| c.is_ascii_digit() || c.is_ascii_uppercase())
                && !rest.contains(' ')
        };
        !self.starts_with_quote && marked.is_some_and(|rest| !label(rest))
    }
}
