//! The cells of one sheet of a workbook: xlsx, xls or ods.

mod sheet;
mod size;
mod whole;
mod xls_size;
mod xlsx;

use super::grid::Grid;
use super::{ReadOptions, quoted};
use crate::failure::{Failure, Result, refuse};
use calamine::{Ods, Reader, Sheet, SheetType, SheetVisible, Xls, Xlsx};
use sheet::SheetGrid;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

type Bytes<'a> = Cursor<&'a [u8]>;

pub fn starts_one(magic: &[u8]) -> bool {
    magic.starts_with(ZIP) || magic.starts_with(COMPOUND_FILE)
}

fn unreadable(cause: impl std::fmt::Display) -> Failure {
    Failure::Usage(format!(
        "this is not a readable workbook ({cause}); save it again, as xlsx or CSV, with no password"
    ))
}

pub fn read(bytes: &[u8], options: &ReadOptions, notes: &mut Vec<String>) -> Result<Grid> {
    // calamine panics on some damaged files.
    let outcome = catch_unwind(AssertUnwindSafe(|| read_by_format(bytes, options, notes)));
    outcome.unwrap_or_else(|_| Err(unreadable("it is damaged")))
}

fn read_by_format(bytes: &[u8], options: &ReadOptions, notes: &mut Vec<String>) -> Result<Grid> {
    let picker = Picker {
        options,
        most_bytes: size::allowance(bytes),
    };
    if bytes.starts_with(COMPOUND_FILE) {
        xls_size::check(bytes)?;
        let workbook = Xls::new(Cursor::new(bytes)).map_err(unreadable)?;
        return picker.first_with_cells(workbook, whole::fill, notes);
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    size::check_parts(&mut archive, picker.most_bytes)?;
    if archive.index_for_name(size::ODS_CONTENT).is_some() {
        size::check_ods(&mut archive)?;
        let workbook = Ods::new(Cursor::new(bytes)).map_err(unreadable)?;
        return picker.first_with_cells(workbook, whole::fill, notes);
    }
    let results = xlsx::stored_results(&mut archive);
    let workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    picker.first_with_cells(
        workbook,
        |workbook, name, grid| xlsx::fill(workbook, name, results, grid),
        notes,
    )
}

struct Picker<'a> {
    options: &'a ReadOptions,
    most_bytes: usize,
}

impl Picker<'_> {
    fn wants(&self, sheet: &Sheet) -> bool {
        match &self.options.sheet {
            Some(name) => sheet.name.to_lowercase() == name.to_lowercase(),
            None => sheet.visible == SheetVisible::Visible,
        }
    }

    /// `fill` puts the cells of a named sheet into a grid.
    fn first_with_cells<'b, W: Reader<Bytes<'b>>>(
        &self,
        mut workbook: W,
        fill: impl Fn(&mut W, &str, &mut SheetGrid) -> Result<()>,
        notes: &mut Vec<String>,
    ) -> Result<Grid> {
        let mut sheets = workbook.sheets_metadata().to_vec();
        sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
        for sheet in sheets.iter().filter(|sheet| self.wants(sheet)) {
            let mut cells = SheetGrid::new(self.options.skip, self.most_bytes);
            fill(&mut workbook, &sheet.name, &mut cells)?;
            let grid = cells.finish()?;
            if grid.len() == 0 {
                continue;
            }
            if sheets.len() > 1 && self.options.sheet.is_none() {
                notes.push(format!(
                    "The workbook has several sheets; `{}` was read, and --sheet picks another.",
                    sheet.name
                ));
            }
            return Ok(grid);
        }
        let names: Vec<_> = sheets.iter().map(|sheet| quoted(&sheet.name)).collect();
        refuse!(
            "found no such sheet with cells; --sheet takes one of {}",
            names.join(", ")
        )
    }
}
