//! Measures what a workbook would take once it is unpacked, before any of that is allocated.

use super::{Bytes, unreadable};
use crate::failure::{Result, refuse};
use crate::table::MAX_BYTES;
use quick_xml::events::{BytesStart, Event};
use std::io::{BufRead, BufReader, Read};
use zip::ZipArchive;

pub(super) const ODS_CONTENT: &str = "content.xml";
/// Real workbooks unpack to 5 to 30 times their size. Any may take the least allowance.
const MOST_EXPANSION: usize = 100;
const LEAST_ALLOWANCE: usize = 64 << 20;
/// For a part that is held in memory whole, such as the shared strings.
const LARGEST_WHOLE_PART: usize = 128 << 20;
/// Excel's longest cell has 32,767 characters.
const LONGEST_TEXT: usize = 1 << 20;
/// What calamine takes for each cell of a sheet that it loads whole, blank or not, and the most that it may.
const BYTES_PER_CELL: usize = 112;
pub(super) const MOST_LOADED: usize = 512 << 20;
/// A blank outside the filled rectangle is held once, and not twice.
const BYTES_PER_BLANK: usize = BYTES_PER_CELL / 2;
const WIDEST_SHEET: usize = 16_384;

/// The bytes that a workbook may unpack to.
pub(super) fn allowance(workbook: &[u8]) -> usize {
    workbook
        .len()
        .saturating_mul(MOST_EXPANSION)
        .clamp(LEAST_ALLOWANCE, MAX_BYTES)
}

pub(super) fn too_large<T>(limit: usize) -> Result<T> {
    refuse!(
        "the workbook unpacks to more than its limit of {} MiB; save the sheet as CSV",
        limit >> 20
    )
}

/// Unpacks the XML parts to nowhere, as the sizes that an archive declares may be false.
pub(super) fn check_parts(archive: &mut ZipArchive<Bytes>, allowance: usize) -> Result<()> {
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        if !name.ends_with(".xml") && !name.ends_with(".rels") {
            continue;
        }
        let is_streamed =
            name.contains("worksheets/") || name.contains("pivotcache") || name == ODS_CONTENT;
        let size = unpacked_size(part, allowance - total)?;
        total += size;
        if total > allowance {
            return too_large(allowance);
        }
        if size > LARGEST_WHOLE_PART && !is_streamed {
            return too_large(LARGEST_WHOLE_PART);
        }
    }
    Ok(())
}

/// Stops counting soon after `limit`.
fn unpacked_size(part: impl Read, limit: usize) -> Result<usize> {
    let mut reader = BufReader::new(part);
    let mut size = 0;
    let mut since_tag = 0;
    while size <= limit {
        let chunk = reader.fill_buf().map_err(unreadable)?;
        let len = chunk.len();
        if len == 0 {
            break;
        }
        since_tag = if chunk.contains(&b'<') {
            0
        } else {
            since_tag + len
        };
        if since_tag > LONGEST_TEXT {
            refuse!("the workbook has a cell that is longer than the limit of 1 MiB");
        }
        size += len;
        reader.consume(len);
    }
    Ok(size)
}

/// The rectangle from a sheet's corner to its last filled row and column.
#[derive(Default)]
pub(super) struct Extent {
    rows: usize,
    columns: usize,
}

impl Extent {
    pub(super) fn include(&mut self, rows: usize, columns: usize) {
        self.rows = self.rows.max(rows);
        self.columns = self.columns.max(columns);
    }

    pub(super) fn bytes(&self) -> usize {
        self.rows
            .saturating_mul(self.columns)
            .saturating_mul(BYTES_PER_CELL)
    }
}

/// An ods file says how often a row or a cell repeats, so a few bytes can stand for millions of cells.
pub(super) fn check_ods(archive: &mut ZipArchive<Bytes>) -> Result<()> {
    let content = archive.by_name(ODS_CONTENT).map_err(unreadable)?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    let mut buffer = Vec::new();
    let mut survey = OdsSurvey::default();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(tag) | Event::Empty(tag) => survey.enter(&tag),
            Event::Text(text) => survey.add_text(text.len()),
            Event::Eof => return Ok(()),
            _ => {}
        }
        if survey.bytes.saturating_add(survey.sheet.bytes()) > MOST_LOADED {
            return too_large(MOST_LOADED);
        }
    }
}

#[derive(Default)]
struct OdsSurvey {
    /// Of the earlier sheets, and of all text.
    bytes: usize,
    sheet: Extent,
    /// Up to the end of the present row and cell.
    rows: usize,
    columns: usize,
    /// How often each of those two repeats.
    row_repeats: usize,
    cell_repeats: usize,
    /// How many blanks the last cell stood for. They are loaded if any cell follows them in their row.
    blanks: usize,
}

impl OdsSurvey {
    fn enter(&mut self, tag: &BytesStart) {
        let attribute = |name: &str| tag.try_get_attribute(name).ok().flatten();
        let count = |name: &str| {
            attribute(name)
                .and_then(|found| found.value.parse().ok())
                .unwrap_or(1usize)
        };
        match tag.name().as_ref() {
            "table:table" => {
                let bytes = self.bytes.saturating_add(self.sheet.bytes());
                *self = Self {
                    bytes,
                    ..Self::default()
                };
            }
            "table:table-row" => {
                self.row_repeats = count("table:number-rows-repeated");
                self.rows = self.rows.saturating_add(self.row_repeats);
                self.columns = 0;
                self.blanks = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                self.cell_repeats = count("table:number-columns-repeated");
                self.columns = self.columns.saturating_add(self.cell_repeats);
                self.bytes = self.bytes.saturating_add(self.blanks * BYTES_PER_BLANK);
                self.blanks = self.cell_repeats.min(WIDEST_SHEET);
                if tag.contains("office:") || tag.contains("table:formula") {
                    self.blanks = 0;
                    self.sheet.include(self.rows, self.columns);
                    // One copy of a tag is within `BYTES_PER_CELL`, unless it holds a long formula or string.
                    self.add_text(tag.len().saturating_sub(BYTES_PER_CELL));
                }
            }
            "text:s" => self.add_text(count("text:c")),
            _ => {}
        }
    }

    fn add_text(&mut self, len: usize) {
        let copies = self.row_repeats.saturating_mul(self.cell_repeats);
        let is_in_filled_cell = self.rows == self.sheet.rows && self.columns <= self.sheet.columns;
        if is_in_filled_cell {
            self.bytes = self.bytes.saturating_add(len.saturating_mul(copies));
        }
    }
}
