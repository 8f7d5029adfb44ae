//! Measures what an xls file would take once it is loaded. It is not packed, but one far cell makes its sheet a huge
//! rectangle, many cells may share one long string or formula, and many sheets may share their records.

use super::size::{Extent, MOST_LOADED, too_large};
use super::unreadable;
use crate::failure::Result;
use std::io::{Cursor, Read};

const BEGINS: u16 = 0x0809;
const ENDS: u16 = 0x000A;
const CONTINUES: u16 = 0x003C;
const SHEET_POSITION: u16 = 0x0085;
const SHARED_STRINGS: u16 = 0x00FC;
const SHARED_STRING_CELL: u16 = 0x00FD;
const RUN_OF_NUMBERS: u16 = 0x00BD;
const FORMULA: u16 = 0x0006;
const SHARED_FORMULAS: [u16; 2] = [0x04BC, 0x0221];
/// Labels, numbers and errors. These and the three kinds of cell above begin with their row and their column.
const OTHER_CELLS: [u16; 5] = [0x00D6, 0x0203, 0x0204, 0x0205, 0x027E];
/// A character in UTF-8, in the sheet and in its copy.
const BYTES_PER_CHARACTER: usize = 4;

#[derive(Clone, Copy)]
struct Record<'a> {
    kind: u16,
    body: &'a [u8],
}

fn number(bytes: &[u8], at: usize, width: usize) -> Option<usize> {
    let digits = bytes.get(at..)?.get(..width)?.iter().rev();
    Some(digits.fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// Up to the end of the part that they begin with, which may have others inside it, such as charts.
fn records(mut bytes: &[u8]) -> Vec<Record<'_>> {
    let mut records = Vec::new();
    let mut depth = 0;
    while let Some(kind) = number(bytes, 0, 2)
        && let Some(length) = number(bytes, 2, 2)
        && let Some((body, rest)) = bytes[4..].split_at_checked(length)
    {
        let kind = kind as u16;
        depth += i64::from(kind == BEGINS) - i64::from(kind == ENDS);
        if kind == ENDS && depth <= 0 {
            break;
        }
        records.push(Record { kind, body });
        bytes = rest;
    }
    records
}

pub(super) fn check(file: &[u8]) -> Result<()> {
    let stream = workbook_stream(file)?;
    let globals = records(&stream);
    let string_lengths = shared_string_lengths(&globals);
    let mut bytes: usize = 0;
    let mut records_read = 0;
    for position in globals
        .iter()
        .filter(|record| record.kind == SHEET_POSITION)
    {
        let start = number(position.body, 0, 4).unwrap_or(stream.len());
        let sheet = records(stream.get(start..).unwrap_or_default());
        records_read += sheet
            .iter()
            .map(|record| 4 + record.body.len())
            .sum::<usize>();
        if records_read > stream.len() {
            return Err(unreadable("its sheets overlap"));
        }
        bytes = bytes.saturating_add(loaded_size(&sheet, &string_lengths));
    }
    if bytes > MOST_LOADED {
        return too_large(MOST_LOADED);
    }
    Ok(())
}

fn workbook_stream(file: &[u8]) -> Result<Vec<u8>> {
    let mut compound = cfb::CompoundFile::open(Cursor::new(file)).map_err(unreadable)?;
    let name = if compound.is_stream("Workbook") {
        "Workbook"
    } else {
        "Book"
    };
    let mut bytes = Vec::new();
    let stream = compound.open_stream(name).map_err(unreadable)?;
    stream
        .take(file.len() as u64)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

fn loaded_size(sheet: &[Record], string_lengths: &[usize]) -> usize {
    let shared = sheet
        .iter()
        .filter(|record| SHARED_FORMULAS.contains(&record.kind));
    let longest_formula = shared.map(|record| record.body.len()).max().unwrap_or(0);
    let mut extent = Extent::default();
    let mut characters = 0;
    for &Record { kind, body } in sheet {
        let last_column = match kind {
            RUN_OF_NUMBERS => number(body, body.len().saturating_sub(2), 2),
            FORMULA | SHARED_STRING_CELL => number(body, 2, 2),
            _ if OTHER_CELLS.contains(&kind) => number(body, 2, 2),
            _ => None,
        };
        if let Some((row, column)) = number(body, 0, 2).zip(last_column) {
            extent.include(row + 1, column + 1);
        }
        characters += match kind {
            FORMULA => longest_formula,
            SHARED_STRING_CELL => {
                let index = number(body, 6, 4).unwrap_or(0);
                string_lengths.get(index).copied().unwrap_or(0)
            }
            _ => 0,
        };
    }
    extent
        .bytes()
        .saturating_add(BYTES_PER_CHARACTER * characters)
}

/// In characters. The last table counts.
fn shared_string_lengths(globals: &[Record]) -> Vec<usize> {
    let Some(first) = globals
        .iter()
        .rposition(|record| record.kind == SHARED_STRINGS)
    else {
        return Vec::new();
    };
    let later = &globals[first + 1..];
    let count = later
        .iter()
        .take_while(|record| record.kind == CONTINUES)
        .count();
    let mut table = StringTable {
        rest: globals[first].body.get(8..).unwrap_or_default(),
        later: &later[..count],
    };
    std::iter::from_fn(|| table.next_length()).collect()
}

/// Strings end to end, over a record and its continuations.
struct StringTable<'a> {
    rest: &'a [u8],
    later: &'a [Record<'a>],
}

impl StringTable<'_> {
    const WIDE: usize = 1;
    const HAS_PHONETICS: usize = 4;
    const HAS_FORMATS: usize = 8;

    fn refill(&mut self) -> Option<()> {
        while self.rest.is_empty() {
            self.rest = self.later.split_off_first()?.body;
        }
        Some(())
    }

    fn take(&mut self, width: usize) -> Option<usize> {
        self.refill()?;
        number(self.rest.split_off(..width)?, 0, width)
    }

    fn next_length(&mut self) -> Option<usize> {
        let length = self.take(2)?;
        let mut flags = self.take(1)?;
        let mut extra = 0;
        if flags & Self::HAS_FORMATS != 0 {
            extra += 4 * self.take(2)?;
        }
        if flags & Self::HAS_PHONETICS != 0 {
            extra += self.take(4)?;
        }
        let mut left = length;
        loop {
            let width = 1 + (flags & Self::WIDE);
            let here = left.min(self.rest.len() / width);
            self.rest = &self.rest[here * width..];
            left -= here;
            if left == 0 {
                break;
            }
            // A string that goes on in the next record says again how wide its characters are.
            self.rest = &[];
            flags = self.take(1)?;
        }
        while extra > 0 {
            self.refill()?;
            let here = extra.min(self.rest.len());
            self.rest = &self.rest[here..];
            extra -= here;
        }
        Some(length)
    }
}
