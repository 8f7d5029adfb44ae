//! An xlsx sheet, cell by cell: a range would take memory for every blank between two far cells.

use super::sheet::{SheetGrid, Value};
use super::{Bytes, unreadable};
use crate::failure::Result;
use calamine::{Data, DataRef, Xlsx};
use std::io::Read;
use zip::ZipArchive;

/// What the stored results of a workbook's formulas are worth.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Results {
    Calculated,
    /// It asks to be calculated when opened. Libraries that cannot calculate do so, and store 0 meanwhile.
    Placeholders,
}

pub(super) fn stored_results(archive: &mut ZipArchive<Bytes>) -> Results {
    let mut settings = String::new();
    if let Ok(mut part) = archive.by_name("xl/workbook.xml") {
        // A part that cannot be read is calamine's to report.
        let _ = part.read_to_string(&mut settings);
    }
    let asks = ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\""]
        .iter()
        .any(|flag| settings.contains(flag));
    if asks {
        Results::Placeholders
    } else {
        Results::Calculated
    }
}

pub(super) fn fill(
    workbook: &mut Xlsx<Bytes>,
    sheet: &str,
    results: Results,
    grid: &mut SheetGrid,
) -> Result<()> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    while let Some(cell) = reader
        .next_cell_with_formula_metadata()
        .map_err(unreadable)?
    {
        let has_no_result = match cell.value {
            DataRef::Empty => true,
            DataRef::Float(0.0) | DataRef::Int(0) => results == Results::Placeholders,
            DataRef::DateTime(time) => results == Results::Placeholders && time.as_f64() == 0.0,
            _ => false,
        };
        let value = if cell.formula.is_some() && has_no_result {
            Value::Uncalculated
        } else {
            Data::from(cell.value).into()
        };
        grid.put(cell.pos, value)?;
    }
    Ok(())
}
