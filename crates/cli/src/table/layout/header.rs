//! Finds the header: the last row of names above the first record that looks like the rest of the data.

use super::fields::{NumericFields, Tally};
use super::row_names;
use crate::failure::{Result, refuse};
use crate::table::cell::Cell;
use crate::table::grid::{Record, Records};
use crate::table::number::looks_numeric;
use crate::table::quoted;

/// Where, among the records, the header is and the data begin.
pub(super) struct Division {
    pub header: Option<usize>,
    pub first_row: usize,
}

impl Division {
    fn header_at(index: usize) -> Self {
        Self {
            header: Some(index),
            first_row: index + 1,
        }
    }

    fn data_from(first_row: usize) -> Self {
        Self {
            header: None,
            first_row,
        }
    }
}

pub(super) fn locate(records: Records) -> Result<Division> {
    let numeric = NumericFields::of(records);
    let Some(first_clean) = records
        .iter()
        .position(|record| numeric.tally(record).is_clean())
    else {
        // With no row of values to go by, the first record speaks for itself.
        let has_quantity = records.get(0).cells().any(Cell::is_quantity);
        return Ok(if has_quantity {
            Division::data_from(0)
        } else {
            Division::header_at(0)
        });
    };
    let top = Top::new(records, first_clean, numeric);
    match (0..first_clean).rev().find(|&index| top.holds_names(index)) {
        Some(last_names) => Ok(top.divide_at_names(last_names)),
        None => top.divide_without_names(),
    }
}

/// A table, with the first record whose numeric fields all hold values.
struct Top<'a> {
    records: Records<'a>,
    first_clean: usize,
    numeric: NumericFields,
    /// R writes one column with row names under a header of one name, which then looks like a title.
    is_one_column_with_row_names: bool,
}

impl<'a> Top<'a> {
    fn new(records: Records<'a>, first_clean: usize, numeric: NumericFields) -> Self {
        let is_one_column_with_row_names = records.get(first_clean).width() == 2
            && row_names::fill_first_field(records.skip(first_clean));
        Self {
            records,
            first_clean,
            numeric,
            is_one_column_with_row_names,
        }
    }

    fn holds_names(&self, index: usize) -> bool {
        let record = self.records.get(index);
        let Tally { values, texts } = self.numeric.tally(record);
        let is_just_above = index + 1 == self.first_clean;
        // A title has one cell, at the left.
        let is_no_title = record.filled().count() > 1
            || self.records.get(self.first_clean).width() == 1
            || (texts > 0 && record.cell(0).is_empty())
            || (self.is_one_column_with_row_names && is_just_above);
        // A name may be a whole number, such as a year.
        let has_fraction = record
            .cells()
            .any(|cell| cell.is_number() && cell.has_mark());
        let is_no_data = values == 0 || (texts > values && !has_fraction);
        let has_a_name = texts > 0
            || (self.is_one_column_with_row_names && !record.cells().all(Cell::is_missing));
        is_no_title && is_no_data && has_a_name
    }

    /// `last` is the lowest record that holds names. It may be the units, or a faulty row, under the real header.
    fn divide_at_names(&self, last: usize) -> Division {
        let record = self.records.get(last);
        let is_under_names = last > 0
            && self.holds_names(last - 1)
            && self.records.get(last - 1).fields() >= record.width();
        if is_under_names && holds_units(record) {
            Division {
                header: Some(last - 1),
                first_row: last + 1,
            }
        } else if is_under_names && record.cells().any(Cell::is_quantity) {
            Division::header_at(last - 1)
        } else {
            Division::header_at(last)
        }
    }

    fn divide_without_names(&self) -> Result<Division> {
        let first = self.records.get(self.first_clean);
        let below = self.records.skip(self.first_clean + 1);
        // pandas numbers the columns of a frame without names.
        let has_index = first.cell(0).is_empty() && row_names::count_up(below, 0);
        let mut numbered = first.cells().skip(usize::from(has_index)).enumerate();
        let is_numbered = numbered.all(|(column, cell)| cell.whole_number() == Some(column as i64));
        if is_numbered && has_index {
            return Ok(Division::header_at(self.first_clean));
        }
        let is_partly_values = |record: &Record| {
            self.numeric.tally(*record).values > 0 && record.width() >= first.width()
        };
        if let Some(record) = self
            .records
            .take(self.first_clean)
            .iter()
            .find(is_partly_values)
        {
            return self.refuse_to_guess(record);
        }
        let is_over_fractions = below
            .iter()
            .next()
            .is_some_and(|row| row.cells().all(Cell::has_mark));
        if is_numbered && is_over_fractions && first.fields() > 1 {
            return self.refuse_to_guess(first);
        }
        Ok(Division::data_from(self.first_clean))
    }

    fn refuse_to_guess(&self, record: Record) -> Result<Division> {
        let mut fields = self.numeric.iter();
        let field = fields
            .find(|&field| !record.cell(field).is_value())
            .unwrap_or(0);
        refuse!(
            "line {}, column {}: {} could belong to a header or to the data; say which with \
             --header or --no-header, after --skip N for any lines above it",
            record.line,
            field + 1,
            quoted(record.cell(field))
        )
    }
}

/// Brackets, symbols and units in most cells: what a row of units has and a row of names does not.
fn holds_units(record: Record) -> bool {
    let cells: Vec<String> = record.filled().map(|cell| cell.to_string()).collect();
    let units = cells.iter().filter(|cell| is_unit(cell)).count();
    let has_quantity = cells
        .iter()
        .any(|cell| looks_numeric(cell) && !cell.starts_with("1/"));
    2 * units > cells.len() && !has_quantity
}

fn is_unit(text: &str) -> bool {
    const UNITS: &str = "- m mm cm km s ms sec min h d g kg K C Pa kPa MPa bar N kN J W kW V A Hz \
                         l ml L mol deg rad ppm seconds days metres meters grams knots newton \
                         degrees Celsius degC percent";
    text.starts_with(['(', '['])
        || text.contains(['/', '%', '°', '²', '³'])
        || UNITS.split(' ').any(|unit| unit == text)
}
