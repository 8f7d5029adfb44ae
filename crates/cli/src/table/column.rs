//! A column's cells as numbers, dates or text.

use super::cell::{self, Decimal, looks_numeric, number};
use super::decimal::proven_by;
use super::{Table, quoted};
use crate::failure::{Failure, Result, refuse};

pub enum Content {
    Numbers(Numbers),
    Text,
    Empty,
}

pub struct Numbers {
    /// Which column of the table they are.
    pub column: usize,
    /// None where the value is missing.
    pub values: Vec<Option<f64>>,
    /// Whether they are dates, as days since 1970.
    pub dates: bool,
}

impl Table {
    pub fn is_missing(&self, row: usize, column: usize) -> bool {
        let cell = self.cell(row, column);
        let same = |missing: &String| {
            let value = number(missing, Decimal::Point);
            cell == missing
                || (value.is_some()
                    && Decimal::BOTH
                        .iter()
                        .any(|&decimal| number(cell, decimal) == value))
        };
        cell::is_missing(cell) || self.options.missing.iter().any(same)
    }

    /// The rows and cells that are not missing.
    pub(super) fn filled(&self, column: usize) -> impl Iterator<Item = (usize, &str)> {
        (0..self.len())
            .filter(move |&row| !self.is_missing(row, column))
            .map(move |row| (row, self.cell(row, column)))
    }

    /// Whether every cell is a bare number, and the point is proved to mark decimals. That is fast to read.
    pub fn is_plain(&self, column: usize) -> bool {
        let cells = || (0..self.len()).map(|row| self.cell(row, column));
        self.options.decimal != Some(Decimal::Comma)
            && self.options.missing.is_empty()
            && cells().all(|cell| cell.parse().is_ok_and(f64::is_finite))
            && cells().any(|cell| proven_by(cell) == Some(Decimal::Point))
    }

    /// A column is text only if few of its cells look like quantities. Otherwise each must be one.
    pub fn content(&self, column: usize) -> Result<Content> {
        let filled = self.filled(column).count();
        let numeric = self
            .filled(column)
            .filter(|(_, cell)| cell::is_quantity(cell))
            .count();
        match filled {
            0 => Ok(Content::Empty),
            _ if 3 * numeric < filled => Ok(Content::Text),
            _ => self.numbers(column).map(Content::Numbers),
        }
    }

    /// A column that must hold numbers or dates.
    pub fn numbers(&self, column: usize) -> Result<Numbers> {
        if self.is_plain(column) {
            let values = (0..self.len())
                .map(|row| self.cell(row, column).parse().ok())
                .collect();
            return Ok(Numbers {
                column,
                values,
                dates: false,
            });
        }
        let dates = 2 * self
            .filled(column)
            .filter(|(_, cell)| cell::date(cell).is_some())
            .count()
            > self.filled(column).count();
        let decimal = if dates {
            Decimal::Point
        } else {
            self.decimal(column)?
        };
        let mut values = vec![None; self.len()];
        for (row, cell) in self.filled(column) {
            values[row] = if dates {
                cell::date(cell)
            } else {
                number(cell, decimal)
            };
            if values[row].is_none() {
                let decimal = (!dates).then_some(decimal);
                return Err(self.bad_cell(row, column, decimal));
            }
        }
        self.check_percent_signs(column, &values)?;
        Ok(Numbers {
            column,
            values,
            dates,
        })
    }

    /// Why a cell is not a number with this `decimal` mark, or with none, not a date.
    fn bad_cell(&self, row: usize, column: usize, decimal: Option<Decimal>) -> Failure {
        let cell = self.cell(row, column);
        let shown = quoted(cell);
        let parts = cell
            .split(['/', '.', '-', ' ', ','])
            .filter(|part| !part.is_empty());
        let is_date_like =
            parts.count() == 3 && looks_numeric(cell) && !cell.starts_with(['-', '(']);
        let reason = match decimal {
            _ if cell == self.columns[column].name => {
                "the header is repeated here; remove the line".into()
            }
            None => format!("{shown} is not a date like the others; write it as 2024-03-31"),
            Some(decimal) if number(cell, decimal.other()).is_some() => {
                format!("{shown} has another decimal mark than the rest; mend it, or use --decimal")
            }
            Some(_) if is_date_like => {
                format!(
                    "{shown} is not a number or an ISO date (2024-03-31); mend it, or use --ignore"
                )
            }
            Some(_) => format!(
                "{shown} is not a finite number; mend it, declare it with --missing, or leave the \
                 column out with --ignore"
            ),
        };
        Failure::Usage(format!("{}: {reason}", self.place(row, column)))
    }

    /// Beside 12%, a bare 29 could be 29% or 2900%. Only 0 is safe.
    fn check_percent_signs(&self, column: usize, values: &[Option<f64>]) -> Result<()> {
        if !self.filled(column).any(|(_, cell)| cell.ends_with('%')) {
            return Ok(());
        }
        for (row, cell) in self.filled(column) {
            if !cell.ends_with('%') && values[row] != Some(0.0) {
                let place = self.place(row, column);
                refuse!(
                    "{place}: {} has no % sign and other cells do; write them all alike",
                    quoted(cell)
                );
            }
        }
        Ok(())
    }
}
