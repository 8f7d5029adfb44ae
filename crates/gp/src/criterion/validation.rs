//! How a rule is cross-validated: what is hidden from each row, and what each row weighs.

use super::Graph;
use crate::error::{Result, check_length, require};
use crate::model::{Folds, Hiding};
use crate::score::Normal;
use ndarray::Array1;
use std::collections::HashMap;
use std::hash::Hash;

/// How a rule is cross-validated: which rows are held out together, and what each weighs.
///
/// The default is leave-one-out with equal weights.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Validation {
    folds: Folds,
    buffer: Option<f64>,
    weights: Option<Vec<f64>>,
}

impl Validation {
    /// Random folds of nearly equal size.
    pub fn folds(count: usize, seed: u64) -> Self {
        Self {
            folds: Folds::Random { count, seed },
            ..Self::default()
        }
    }

    /// One fold for each distinct label, given a label for each row of the data.
    pub fn groups<L: Eq + Hash>(labels: impl IntoIterator<Item = L>) -> Self {
        Self {
            folds: Folds::Groups(number_groups(labels).into()),
            ..Self::default()
        }
    }

    /// A weight of zero or more for each row of the data.
    pub fn weights(self, weights: impl IntoIterator<Item = f64>) -> Self {
        let weights = Some(weights.into_iter().collect());
        Self { weights, ..self }
    }

    /// Each held-out row also hides the rows within this Euclidean distance, in the inputs' own units.
    pub fn buffer(self, radius: f64) -> Self {
        Self {
            buffer: Some(radius),
            ..self
        }
    }

    /// The name of the criterion that it makes of a rule.
    pub(super) fn name_with(&self, rule: &str) -> String {
        let name = match self.folds {
            Folds::Rows => format!("leave-one-out {rule}"),
            Folds::Random { count, .. } => format!("{count}-fold {rule}"),
            Folds::Groups(_) => format!("leave-group-out {rule}"),
        };
        match self.buffer {
            Some(radius) => format!("{name} with a buffer of {radius}"),
            None => name,
        }
    }

    pub(crate) fn is_leave_one_out(&self) -> bool {
        matches!(self.folds, Folds::Rows) && self.buffer.is_none()
    }

    pub(super) fn has_buffer(&self) -> bool {
        self.buffer.is_some()
    }

    fn check_groups(&self, gp: &Graph) -> Result<()> {
        if let Some(groups) = self.group_numbers() {
            check_length(
                "group labels, one for each row",
                gp.problem().rows.total,
                groups.len(),
            )?;
            require!(
                groups.contains(&1),
                "every row is in the same group; at least two are needed"
            );
        }
        Ok(())
    }

    /// The fold of each row that is used.
    pub(super) fn labels(&self, gp: &Graph) -> Result<Vec<usize>> {
        self.check_groups(gp)?;
        self.folds.labels(&gp.problem().rows)
    }

    /// The distribution of each output given the rows that are not hidden from it.
    pub(crate) fn predict<'t>(&self, gp: &Graph<'t>) -> Result<Normal<'t>> {
        self.check_groups(gp)?;
        gp.hiding(&Hiding {
            folds: self.folds.clone(),
            buffer: self.buffer,
        })
    }

    /// The weight of each row that is used, as a share of their total. None if they are equal.
    pub(super) fn shares(&self, gp: &Graph) -> Result<Option<Array1<f64>>> {
        let problem = gp.problem();
        let given = self
            .weights
            .as_ref()
            .map(|weights| problem.rows.select("weights", weights));
        let given = given.transpose()?.map(Array1::from);
        let factors = given.into_iter().chain(problem.scored_rows());
        let Some(weights) = factors.reduce(|product, factor| product * factor) else {
            return Ok(None);
        };
        let total = weights.sum();
        let usable =
            weights.iter().all(|&weight| weight >= 0.0) && total > 0.0 && total.is_finite();
        require!(
            usable,
            "weights must be finite, not negative, and not all zero"
        );
        Ok(Some(weights / total))
    }

    /// The group of each row, numbered from 0.
    pub(crate) fn group_numbers(&self) -> Option<&[usize]> {
        match &self.folds {
            Folds::Groups(groups) => Some(groups),
            _ => None,
        }
    }

    pub(crate) fn check_rows(&self, rows: usize) -> Result<()> {
        if let Some(groups) = self.group_numbers() {
            check_length("group labels, one for each row", rows, groups.len())?;
        }
        if let Some(weights) = &self.weights {
            check_length("weights, one for each row", rows, weights.len())?;
        }
        Ok(())
    }

    /// The same for some of the rows.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        let folds = match &self.folds {
            Folds::Groups(groups) => {
                Folds::Groups(number_groups(rows.iter().map(|&row| groups[row])).into())
            }
            other => other.clone(),
        };
        let selected = |weights: &Vec<f64>| rows.iter().map(|&row| weights[row]).collect();
        Self {
            folds,
            buffer: self.buffer,
            weights: self.weights.as_ref().map(selected),
        }
    }
}

/// Numbers the distinct labels from 0, in the order in which they first appear.
fn number_groups<L: Eq + Hash>(labels: impl IntoIterator<Item = L>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |label| {
        let next = numbers.len();
        *numbers.entry(label).or_insert(next)
    };
    labels.into_iter().map(number).collect()
}
