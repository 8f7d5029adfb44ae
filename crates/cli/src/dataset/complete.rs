//! The rows of a table that have every value that is needed, and their numbers as arrays.

use crate::failure::{Result, refuse};
use crate::table::{Numbers, Table};
use krigrad_gp::ndarray::{Array1, Array2};

/// A column that a row must have a value in.
#[derive(Clone, Copy)]
pub enum Needed {
    Value(usize),
    Level(usize),
}

pub struct CompleteRows {
    pub rows: Vec<usize>,
    /// A sentence about the others, if there are any.
    pub warning: Option<String>,
}

impl CompleteRows {
    /// How many rows have all of `columns`. It takes no memory.
    pub fn count(table: &Table, columns: &[Needed]) -> usize {
        (0..table.len())
            .filter(|&row| first_missing(table, row, columns).is_none())
            .count()
    }

    /// `fate` says what becomes of a row that lacks one of `columns`.
    pub fn find(table: &Table, columns: &[Needed], fate: &str) -> Self {
        let mut rows = Vec::new();
        let mut first_gap = None;
        for row in table.own_rows() {
            match first_missing(table, row, columns) {
                Some(column) => {
                    first_gap.get_or_insert_with(|| table.place(row, column));
                }
                None => rows.push(row),
            }
        }
        let total = table.own_rows().len();
        let lacking = total - rows.len();
        let warning = first_gap
            .map(|place| format!("{lacking} of {total} rows have a missing value and {fate}; the first is at {place}."));
        Self { rows, warning }
    }

    /// With NaN where a row lacks an input that is not needed.
    pub fn vector(&self, numbers: &Numbers) -> Array1<f64> {
        self.rows
            .iter()
            .map(|&row| numbers.get(row).unwrap_or(f64::NAN))
            .collect()
    }

    /// Those that have a level in this column.
    pub fn with_level(&self, table: &Table, column: usize) -> Vec<usize> {
        let mut rows = self.rows.clone();
        rows.retain(|&row| !table.lacks_level(row, column));
        rows
    }

    /// From the `codes` of the rows [that have a level](Self::with_level), with NaN for the others.
    pub fn codes(&self, table: &Table, column: usize, codes: &[f64]) -> Array1<f64> {
        let mut codes = codes.iter().copied();
        let code = |&row: &usize| {
            if table.lacks_level(row, column) {
                None
            } else {
                codes.next()
            }
        };
        self.rows
            .iter()
            .map(code)
            .map(|code| code.unwrap_or(f64::NAN))
            .collect()
    }

    /// From a vector for each column.
    pub fn matrix(&self, columns: &[Array1<f64>]) -> Array2<f64> {
        Array2::from_shape_fn((self.rows.len(), columns.len()), |(i, j)| columns[j][i])
    }

    /// A column of variances or weights.
    pub fn not_negative(&self, table: &Table, column: usize) -> Result<Array1<f64>> {
        let values = self.vector(&table.numbers(column)?);
        if let Some(i) = values.iter().position(|&value| value < 0.0) {
            let place = table.place(self.rows[i], column);
            refuse!("{place}: a variance or a weight cannot be negative");
        }
        Ok(values)
    }
}

fn first_missing(table: &Table, row: usize, columns: &[Needed]) -> Option<usize> {
    columns.iter().find_map(|&needed| match needed {
        Needed::Value(column) => table.is_missing(row, column).then_some(column),
        Needed::Level(column) => table.lacks_level(row, column).then_some(column),
    })
}
