//! A column's cells as numbers, dates or text.

use super::cell::Cell;
use super::date::{Moment, Order, clock};
use super::number::Decimal;
use super::{Table, quoted};
use crate::failure::{Result, refuse};
use krigrad_frontend::levels::truth;
use std::collections::HashMap;

/// With more spellings, cells such as `$5` or `12 kg` are quantities that cannot be read.
const MOST_LABELS: usize = 24;

/// What most of a column's cells are.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    /// Numbers, dates or times, or attempts at them.
    Quantities,
    Text,
    Empty,
}

/// What the numbers of a column stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    /// Days since 1970, with the order of day and month if the column needed one.
    Dates(Option<Order>),
    /// Times without a date, in days.
    Clock,
}

pub struct Numbers {
    /// Which column of the table they are.
    pub column: usize,
    pub kind: Kind,
    /// NaN where the value is missing.
    values: Vec<f64>,
    /// What was assumed in reading them, as sentences.
    pub notes: Vec<String>,
}

impl Numbers {
    pub(super) fn missing(column: usize, kind: Kind, rows: usize) -> Self {
        Self {
            column,
            kind,
            values: vec![f64::NAN; rows],
            notes: Vec::new(),
        }
    }

    pub(super) fn set(&mut self, row: usize, value: f64) {
        self.values[row] = value;
    }

    /// From a value for each row, with NaN for none.
    pub fn plain(column: usize, values: Vec<f64>) -> Self {
        Self {
            column,
            kind: Kind::Plain,
            values,
            notes: Vec::new(),
        }
    }

    pub fn get(&self, row: usize) -> Option<f64> {
        Some(self.values[row]).filter(|value| !value.is_nan())
    }

    pub fn iter(&self) -> impl Iterator<Item = Option<f64>> {
        (0..self.values.len()).map(|row| self.get(row))
    }

    pub fn are_dates(&self) -> bool {
        matches!(self.kind, Kind::Dates(_))
    }
}

/// A number as Rust writes it, which is fast to read.
fn bare_number(cell: Cell) -> Option<f64> {
    match cell {
        Cell::Text(text) => text.parse().ok().filter(|value: &f64| value.is_finite()),
        _ => cell.number(Decimal::Point),
    }
}

impl Table {
    pub fn is_missing(&self, row: usize, column: usize) -> bool {
        self.counts_as_missing(self.cell(row, column))
    }

    /// In a category, `none` is a level, as for a treatment, and so is `Na`, which is sodium.
    pub fn lacks_level(&self, row: usize, column: usize) -> bool {
        let cell = self.cell(row, column);
        let is_declared = self
            .options
            .missing
            .iter()
            .any(|code| cell == Cell::Text(code));
        let is_word = cell.text().eq_ignore_ascii_case("none") || cell.text() == "Na";
        cell == Cell::Uncalculated || is_declared || (self.counts_as_missing(cell) && !is_word)
    }

    fn counts_as_missing(&self, cell: Cell) -> bool {
        let is_declared = |code: &String| {
            let value = Cell::Text(code).number(Decimal::Point);
            let has_its_value = || {
                Decimal::BOTH
                    .iter()
                    .any(|&decimal| cell.number(decimal) == value)
            };
            cell == Cell::Text(code) || (value.is_some() && has_its_value())
        };
        cell.is_missing() || self.options.missing.iter().any(is_declared)
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(move |row| self.cell(row, column))
    }

    /// The rows and cells that are not missing.
    pub(super) fn filled(&self, column: usize) -> impl Iterator<Item = (usize, Cell<'_>)> {
        self.cells(column)
            .enumerate()
            .filter(|&(_, cell)| !self.counts_as_missing(cell))
    }

    /// A column is text if few of its cells look like quantities, or those are labels. Otherwise each must be one.
    pub fn content(&self, column: usize) -> Content {
        let mut filled = 0;
        let mut values = 0;
        let mut look_alikes = 0;
        for (_, cell) in self.filled(column) {
            filled += 1;
            if cell.is_value() {
                values += 1;
            } else if cell.is_quantity() {
                look_alikes += 1;
            }
        }
        match filled {
            0 => Content::Empty,
            _ if 3 * (values + look_alikes) < filled => Content::Text,
            _ if 3 * values < filled && self.quantities_are_labels(column) => Content::Text,
            _ => Content::Quantities,
        }
    }

    /// Whether the cells that look like quantities are a few spellings that keep coming back, as `<1H OCEAN` and `(0, 10]` do.
    fn quantities_are_labels(&self, column: usize) -> bool {
        let mut counts: HashMap<String, usize> = HashMap::new();
        for (_, cell) in self.filled(column).filter(|(_, cell)| cell.is_quantity()) {
            *counts.entry(cell.to_string()).or_default() += 1;
            if counts.len() > MOST_LABELS {
                return false;
            }
        }
        let lone = counts.values().filter(|&&count| count == 1).count();
        3 * lone <= counts.len()
    }

    /// A column of nothing but `True` and `False`, as 1 and 0.
    pub fn truth_values(&self, column: usize) -> Option<Numbers> {
        let mut numbers = Numbers::missing(column, Kind::Plain, self.len());
        for (row, cell) in self.filled(column) {
            numbers.set(row, f64::from(truth(cell.text())?));
        }
        self.filled(column).next().map(|_| numbers)
    }

    /// A column that must hold numbers, dates or times.
    pub fn numbers(&self, column: usize) -> Result<Numbers> {
        self.numbers_as_fitted(column, None)
    }

    /// [`Table::numbers`], with dates in the order that a model's training data had.
    pub fn numbers_as_fitted(&self, column: usize, date_order: Option<Order>) -> Result<Numbers> {
        if self.options.dates.or(date_order) == Some(Order::Ymd)
            && let Some(dates) = self.compact_dates(column)
        {
            return Ok(dates);
        }
        if let Some(values) = self.bare_numbers(column) {
            return Ok(Numbers {
                column,
                kind: Kind::Plain,
                values,
                notes: Vec::new(),
            });
        }
        if let Some(row) = self
            .cells(column)
            .position(|cell| cell == Cell::Uncalculated)
        {
            refuse!(
                "{}: this formula was never calculated, so the workbook holds no value for it; open \
                 the workbook in a spreadsheet program, recalculate and save it, or use --ignore",
                self.place(row, column)
            );
        }
        let filled = self.filled(column).count();
        let are_mostly = |is_one: fn(&str) -> bool| {
            2 * self
                .filled(column)
                .filter(|(_, cell)| is_one(cell.text()))
                .count()
                > filled
        };
        let mut numbers = if are_mostly(|text| Moment::parse(text).is_some()) {
            self.dates(column, date_order)?
        } else if are_mostly(|text| clock(text).is_some()) {
            self.clock_times(column)?
        } else {
            self.plain_numbers(column)?
        };
        numbers.notes.extend(self.spreadsheet_error_note(column));
        Ok(numbers)
    }

    /// The whole column, if every cell is a bare number and one proves that the point marks decimals.
    fn bare_numbers(&self, column: usize) -> Option<Vec<f64>> {
        if self.options.decimal == Some(Decimal::Comma) || !self.options.missing.is_empty() {
            return None;
        }
        let values: Vec<f64> = self.cells(column).map(bare_number).collect::<Option<_>>()?;
        let is_proven = self
            .cells(column)
            .any(|cell| cell.proven_decimal() == Some(Decimal::Point));
        is_proven.then_some(values)
    }

    fn plain_numbers(&self, column: usize) -> Result<Numbers> {
        let decimal = self.decimal(column)?;
        let mut numbers = Numbers::missing(column, Kind::Plain, self.len());
        for (row, cell) in self.filled(column) {
            let fault = match cell.number(decimal) {
                Some(value) => {
                    numbers.set(row, value);
                    continue;
                }
                None if cell.is_number() => {
                    "has another decimal mark than the rest; mend it, or use --decimal"
                }
                None if looks_like_a_date(cell) => {
                    "is not a number, nor a date in a known spelling (2024-03-31); mend it, or use --ignore"
                }
                None => {
                    "is not a finite number; mend it, declare it with --missing, or leave the \
                     column out with --ignore; a column of labels needs --categorical"
                }
            };
            return self.refuse_cell(row, column, fault);
        }
        self.check_percent_signs(&numbers)?;
        Ok(numbers)
    }

    /// Beside 12%, a bare 29 could be 29% or 2900%. Only 0 is safe.
    fn check_percent_signs(&self, numbers: &Numbers) -> Result<()> {
        let column = numbers.column;
        let has_sign = |cell: Cell| cell.text().ends_with('%');
        if !self.filled(column).any(|(_, cell)| has_sign(cell)) {
            return Ok(());
        }
        match self
            .filled(column)
            .find(|&(row, cell)| !has_sign(cell) && numbers.get(row) != Some(0.0))
        {
            Some((row, _)) => self.refuse_cell(
                row,
                column,
                "has no % sign and other cells do; write them all alike",
            ),
            None => Ok(()),
        }
    }

    fn spreadsheet_error_note(&self, column: usize) -> Option<String> {
        let row = self.cells(column).position(Cell::is_spreadsheet_error)?;
        let count = self
            .cells(column)
            .filter(|cell| cell.is_spreadsheet_error())
            .count();
        Some(format!(
            "{count} spreadsheet error(s) count as missing values; the first is {} at {}.",
            quoted(self.cell(row, column)),
            self.place(row, column)
        ))
    }

    /// Refuses a cell for its `fault`, which follows its text in the message.
    pub(super) fn refuse_cell<T>(&self, row: usize, column: usize, fault: &str) -> Result<T> {
        let place = self.place(row, column);
        let cell = self.cell(row, column);
        if cell.text() == self.columns[column].name {
            refuse!("{place}: the header is repeated here; remove the line");
        }
        refuse!("{place}: {} {fault}", quoted(cell))
    }
}

fn looks_like_a_date(cell: Cell) -> bool {
    let parts = cell
        .text()
        .split(['/', '.', '-', ' ', ','])
        .filter(|part| !part.is_empty());
    parts.count() >= 3 && cell.is_quantity() && !cell.text().starts_with(['-', '('])
}
