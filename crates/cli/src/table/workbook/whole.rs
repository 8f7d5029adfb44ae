//! An xls or ods sheet, which calamine can only load whole.

use super::sheet::{SheetGrid, Value};
use super::{Bytes, unreadable};
use crate::failure::Result;
use calamine::{Data, Range, Reader};

pub(super) fn fill<'a, W>(workbook: &mut W, sheet: &str, grid: &mut SheetGrid) -> Result<()>
where
    W: Reader<Bytes<'a>, Error: std::fmt::Display>,
{
    let values = workbook.worksheet_range(sheet).map_err(unreadable)?;
    let formulas = workbook.worksheet_formula(sheet).map_err(unreadable)?;
    let has_value = |place: &(u32, u32)| {
        values
            .get_value(*place)
            .is_some_and(|value| *value != Data::Empty)
    };
    let uncalculated = used(&formulas)
        .map(|(place, _)| place)
        .filter(|place| !has_value(place));
    let mut uncalculated = uncalculated.peekable();
    for (place, value) in used(&values) {
        while let Some(earlier) = uncalculated.next_if(|formula| *formula < place) {
            grid.put(earlier, Value::Uncalculated)?;
        }
        grid.put(place, value.clone().into())?;
    }
    uncalculated.try_for_each(|place| grid.put(place, Value::Uncalculated))
}

/// The cells that hold something, row after row, with their places on the sheet.
fn used<T: calamine::CellType>(range: &Range<T>) -> impl Iterator<Item = ((u32, u32), &T)> {
    let (top, left) = range.start().unwrap_or_default();
    range
        .used_cells()
        .map(move |(row, column, value)| ((top + row as u32, left + column as u32), value))
}
