//! Which of the rows that were given a problem uses.

use crate::data::Data;
use crate::error::{Error, Result, check_length};
use std::collections::HashMap;
use std::sync::Arc;

/// The place of each row that is used among the rows that were given.
#[derive(Clone)]
pub(crate) struct SourceRows {
    pub used: Arc<[usize]>,
    /// How many were given.
    pub total: usize,
}

impl SourceRows {
    /// Of the rows without noise that agree in `inputs`, keeps the first: more would make the matrix singular.
    pub(super) fn distinct(
        data: &Data,
        inputs: &[usize],
        is_exact: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let mut first_with_key = HashMap::new();
        let mut used = Vec::new();
        for row in 0..data.rows() {
            let first = if is_exact(row) {
                *first_with_key
                    .entry(Vec::from_iter(data.key(row, inputs)))
                    .or_insert(row)
            } else {
                row
            };
            if first == row {
                used.push(row);
            } else if data.y()[first] != data.y()[row] {
                return Err(Error::ConflictingRows { first, second: row });
            }
        }
        Ok(Self {
            used: used.into(),
            total: data.rows(),
        })
    }

    pub(super) fn dropped(&self) -> usize {
        self.total - self.used.len()
    }

    /// With only some of the rows that are used.
    pub(crate) fn subset(&self, kept: &[usize]) -> Self {
        Self {
            used: kept.iter().map(|&row| self.used[row]).collect(),
            total: self.total,
        }
    }

    /// For data that were these `rows` of a `total`.
    pub(super) fn among(&self, rows: &[usize], total: usize) -> Self {
        let used = self.used.iter().map(|&row| rows[row]).collect();
        Self { used, total }
    }

    /// With `count` more rows, all used.
    pub(super) fn extended(&self, count: usize) -> Self {
        let total = self.total + count;
        let used = self.used.iter().copied().chain(self.total..total).collect();
        Self { used, total }
    }

    /// Of one item for each row that was given, those for the rows that are used.
    pub(crate) fn select<T: Copy>(&self, what: &str, items: &[T]) -> Result<Vec<T>> {
        check_length(
            &format!("{what}, one for each row"),
            self.total,
            items.len(),
        )?;
        Ok(self.used.iter().map(|&row| items[row]).collect())
    }
}
