//! Settles a column's decimal mark. It is never guessed where it changes a value.
//!
//! `0.5` and `1.234,5` each *prove* one convention. `1,234` is *ambiguous*: a number under both, but not the same one.

use super::Table;
use super::cell::Cell;
use super::number::Decimal;
use crate::failure::Result;

/// How many cells prove each convention.
#[derive(Clone, Copy, Default)]
pub(super) struct Proofs {
    points: usize,
    commas: usize,
}

impl Table {
    /// From the flag, else from the column's own cells, else from the rest of the table.
    pub(super) fn decimal(&self, column: usize) -> Result<Decimal> {
        if let Some(given) = self.options.decimal {
            return Ok(given);
        }
        let Proofs { points, commas } = self.proofs_in([column]);
        if points + commas > 0 {
            let proven = if commas > points {
                Decimal::Comma
            } else {
                Decimal::Point
            };
            self.check_thousands(column, proven)?;
            return Ok(proven);
        }
        let Some((row, _)) = self.filled(column).find(|&(_, cell)| cell.is_ambiguous()) else {
            // Both conventions read the column alike.
            return Ok(Decimal::Point);
        };
        let elsewhere = self
            .proofs
            .get_or_init(|| self.proofs_in(0..self.columns.len()));
        match (elsewhere.points, elsewhere.commas) {
            (1.., 0) => Ok(Decimal::Point),
            (0, 1..) => Ok(Decimal::Comma),
            (0, 0) if self.has_points_by_custom(column) => Ok(Decimal::Point),
            _ => self.refuse_ambiguous(row, column),
        }
    }

    fn proofs_in(&self, columns: impl IntoIterator<Item = usize>) -> Proofs {
        let mut proofs = Proofs::default();
        for (_, cell) in columns.into_iter().flat_map(|column| self.filled(column)) {
            match cell.proven_decimal() {
                Some(Decimal::Point) => proofs.points += 1,
                Some(Decimal::Comma) => proofs.commas += 1,
                None => {}
            }
        }
        proofs
    }

    /// Among fractions, a lone 1,234 is as likely a slip of the finger as a thousand. It passes only if another cell
    /// shows that the column groups its thousands.
    fn check_thousands(&self, column: usize, proven: Decimal) -> Result<()> {
        let grouped = || {
            self.filled(column)
                .filter(|(_, cell)| cell.text().contains(proven.other().mark()))
        };
        if grouped().any(|(_, cell)| cell.proven_decimal() == Some(proven)) {
            return Ok(());
        }
        match grouped().find(|&(_, cell)| cell.is_ambiguous()) {
            Some((row, _)) => self.refuse_ambiguous(row, column),
            None => Ok(()),
        }
    }

    /// Whether, with no proof anywhere, the point in 1.234 can still be taken to mark decimals.
    fn has_points_by_custom(&self, column: usize) -> bool {
        let cells = || self.filled(column).map(|(_, cell)| cell);
        if cells().any(|cell| cell.text().contains(',')) {
            return false;
        }
        let is_in_hundreds = |cell: Cell| cell.whole_number().is_some_and(|whole| whole >= 100);
        match self.grid.delimiter {
            Some(',') => true,
            // Semicolons separate fields where the comma marks decimals.
            Some(';') => false,
            // Text among a workbook's stored numbers is what its locale failed to read.
            None if cells().any(|cell| matches!(cell, Cell::Number { .. })) => false,
            // A column that runs from 990 to 1.020 groups its thousands.
            _ => !cells().any(is_in_hundreds),
        }
    }

    fn refuse_ambiguous<T>(&self, row: usize, column: usize) -> Result<T> {
        let under = |decimal| self.cell(row, column).number(decimal).unwrap_or(f64::NAN);
        let fault = format!(
            "is ambiguous; it is {} with --decimal point and {} with --decimal comma",
            under(Decimal::Point),
            under(Decimal::Comma)
        );
        self.refuse_cell(row, column, &fault)
    }
}
