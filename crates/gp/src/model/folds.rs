//! Which rows are hidden from a row that is held out: its fold, and a buffer round that.

use super::rows::SourceRows;
use crate::design;
use crate::error::{Result, require};
use std::collections::BTreeMap;
use std::sync::Arc;

/// On a grid, a row exactly at a buffer's radius must not be in or out by rounding.
const SLACK: f64 = 1e-9;

/// Which rows are held out together.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Folds {
    #[default]
    Rows,
    Random {
        count: usize,
        seed: u64,
    },
    /// A label for each row that was given, or for each that is used.
    Groups(Arc<[usize]>),
}

/// What is hidden from a row: its fold, and the rows within the buffer of any of those.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Hiding {
    pub folds: Folds,
    pub buffer: Option<f64>,
}

impl Hiding {
    /// The square of the buffer's radius.
    pub(crate) fn reach(&self) -> Result<Option<f64>> {
        let Some(radius) = self.buffer else {
            return Ok(None);
        };
        require!(
            (0.0..f64::INFINITY).contains(&radius),
            "a buffer's radius must be finite and not negative, not {radius}"
        );
        Ok(Some((radius * (1.0 + SLACK)).powi(2)))
    }
}

impl Folds {
    /// The fold of each of the `rows` that are used.
    pub(crate) fn labels(&self, rows: &SourceRows) -> Result<Vec<usize>> {
        let used = rows.used.len();
        match *self {
            Self::Rows => Ok((0..used).collect()),
            Self::Random { count, seed } => {
                require!(
                    (2..=used).contains(&count),
                    "the number of folds must be from 2 to the {used} rows, not {count}"
                );
                Ok(design::fold_labels(used, count, seed))
            }
            Self::Groups(ref labels) if labels.len() == used => Ok(labels.to_vec()),
            Self::Groups(ref labels) => rows.select("fold labels", labels),
        }
    }
}

/// The rows that have each label, in the order of the labels' values.
pub(crate) fn rows_by_label(labels: &[usize]) -> Vec<Vec<usize>> {
    let mut folds = BTreeMap::<usize, Vec<usize>>::new();
    for (row, &label) in labels.iter().enumerate() {
        folds.entry(label).or_default().push(row);
    }
    folds.into_values().collect()
}
