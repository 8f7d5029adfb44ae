//! A column's cells as numbers, dates or text. The decimal mark is never guessed where it changes a value.

use super::cell::{self, Decimal, looks_numeric, number};
use super::{Table, quoted};
use crate::failure::{Result, refuse};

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

/// The only convention under which a cell is a number.
fn proves(cell: &str) -> Option<Decimal> {
    if !cell.bytes().any(|byte| byte == b'.' || byte == b',') {
        return None;
    }
    match Decimal::BOTH.map(|decimal| number(cell, decimal).is_some()) {
        [true, false] => Some(Decimal::Point),
        [false, true] => Some(Decimal::Comma),
        _ => None,
    }
}

/// Like 1,234: a number under both conventions, but not the same one.
fn is_ambiguous(cell: &str) -> bool {
    cell.contains(['.', ','])
        && Decimal::BOTH
            .iter()
            .rev()
            .all(|&decimal| number(cell, decimal).is_some())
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
    fn filled(&self, column: usize) -> impl Iterator<Item = (usize, &str)> {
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
            && cells().any(|cell| proves(cell) == Some(Decimal::Point))
    }

    /// A column is text only if few of its cells look like quantities. Otherwise each must be one.
    pub fn content(&self, column: usize) -> Result<Content> {
        let filled = self.filled(column).count();
        let numeric = self
            .filled(column)
            .filter(|(_, cell)| cell::is_value(cell) || looks_numeric(cell))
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
                let (place, shown) = (self.place(row, column), quoted(cell));
                let other_mark = number(cell, decimal.other()).is_some();
                let parts = || {
                    cell.split(['/', '.', '-', ' ', ','])
                        .filter(|part| !part.is_empty())
                };
                let date_like =
                    parts().count() == 3 && looks_numeric(cell) && !cell.starts_with(['-', '(']);
                match () {
                    () if cell == self.columns[column].name => {
                        refuse!("{place}: the header is repeated here; remove the line")
                    }
                    () if dates => refuse!(
                        "{place}: {shown} is not a date like the others; write it as 2024-03-31"
                    ),
                    () if other_mark => {
                        refuse!(
                            "{place}: {shown} has another decimal mark than the rest; mend it, or use --decimal"
                        )
                    }
                    () if date_like => refuse!(
                        "{place}: {shown} is not a number or an ISO date (2024-03-31); mend it, or use --ignore"
                    ),
                    () => refuse!(
                        "{place}: {shown} is not a finite number; mend it, declare it with --missing, or leave the column out with --ignore"
                    ),
                }
            }
        }
        let percent = |(_, cell): &(usize, &str)| cell.ends_with('%');
        let bare = self
            .filled(column)
            .find(|filled| !percent(filled) && values[filled.0] != Some(0.0));
        if let (Some((row, cell)), Some(_)) = (bare, self.filled(column).find(percent)) {
            refuse!(
                "{}: {} has no % sign and other cells do; write them all alike",
                self.place(row, column),
                quoted(cell)
            );
        }
        Ok(Numbers {
            column,
            values,
            dates,
        })
    }

    /// How many cells of a column prove each convention.
    fn proofs(&self, column: usize) -> [usize; 2] {
        let mut counts = [0, 0];
        self.filled(column)
            .filter_map(|(_, cell)| proves(cell))
            .for_each(|decimal| counts[decimal as usize] += 1);
        counts
    }

    /// From the flag, else from the column's own cells, else from the rest of the table.
    fn decimal(&self, column: usize) -> Result<Decimal> {
        if let Some(given) = self.options.decimal {
            return Ok(given);
        }
        let [points, commas] = self.proofs(column);
        let own = if commas > points {
            Decimal::Comma
        } else {
            Decimal::Point
        };
        let mut doubtful = self.filled(column).filter(|(_, cell)| is_ambiguous(cell));
        let doubt = if points + commas > 0 {
            // Among fractions, a lone 1,234 is as likely a slip of the finger as a thousand.
            let grouped = |cell: &str| cell.contains(own.other().mark());
            let groups_elsewhere = self
                .filled(column)
                .any(|(_, cell)| grouped(cell) && proves(cell) == Some(own));
            doubtful.find(|(_, cell)| grouped(cell) && !groups_elsewhere)
        } else if let Some(first) = doubtful.next() {
            let proved = |decimal: usize| {
                (0..self.columns.len()).any(|other| self.proofs(other)[decimal] > 0)
            };
            // Semicolons separate fields where the comma marks decimals, so there a point needs proof too.
            let has_comma = self.filled(column).any(|(_, cell)| cell.contains(','));
            // So it does in a column that runs from 990 to 1.020.
            let hundreds = self
                .filled(column)
                .any(|(_, cell)| cell.parse::<u16>().is_ok_and(|whole| whole >= 100));
            let plain = !has_comma
                && self.grid.delimiter != Some(';')
                && (!hundreds || self.grid.delimiter == Some(','));
            match *self.marks.get_or_init(|| [0, 1].map(proved)) {
                [true, false] => None,
                [false, true] => return Ok(Decimal::Comma),
                [false, false] if plain => None,
                _ => Some(first),
            }
        } else {
            None
        };
        let Some((row, cell)) = doubt else {
            return Ok(own);
        };
        let [as_point, as_comma] =
            Decimal::BOTH.map(|decimal| number(cell, decimal).unwrap_or(f64::NAN));
        let (place, shown) = (self.place(row, column), quoted(cell));
        refuse!(
            "{place}: {shown} is ambiguous; it is {as_point} with --decimal point and {as_comma} with --decimal comma"
        )
    }
}
