//! Criteria by name, for front ends, and before it is known which rows they will see.

use super::{Criterion, Gcv, KFold, Loo, Ml, Reml, TwoStep};
use crate::error::{Error, Result, check_length};
use crate::score::{self, ScoringRule};
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

/// What a fit is to minimise. With a [`Validation`] it becomes a [`Criterion`].
///
/// It parses from `ml`, `reml`, `gcv`, `two-step` (or `bachoc`), or any rule that [`score::named`] knows.
///
/// ```
/// use krigrad_gp::criterion::{Criterion, Goal, Validation};
///
/// let goal: Goal = "crps".parse()?;
/// assert_eq!(goal.criterion(&Validation::folds(5, 0)).name(), "5-fold crps");
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub enum Goal {
    /// A criterion that is complete as it is, and takes no folds or weights.
    Criterion(Arc<dyn Criterion>),
    /// A rule, to be cross-validated.
    Rule(Arc<dyn ScoringRule>),
}

impl std::str::FromStr for Goal {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let criterion: Arc<dyn Criterion> = match name.trim().to_lowercase().as_str() {
            "ml" => Arc::new(Ml),
            "reml" => Arc::new(Reml),
            "gcv" => Arc::new(Gcv),
            "two-step" | "bachoc" => Arc::new(TwoStep),
            _ => return score::named(name).map(Self::Rule),
        };
        Ok(Self::Criterion(criterion))
    }
}

impl Goal {
    /// The criterion for data whose rows are held out and weighted as `validation` says.
    pub fn criterion(&self, validation: &Validation) -> Arc<dyn Criterion> {
        let rule = match self {
            Self::Criterion(criterion) => return criterion.clone(),
            Self::Rule(rule) => rule.clone(),
        };
        let weights = validation.weights.clone();
        let folds = match &validation.held_out {
            HeldOut::Rows => {
                return match weights {
                    Some(weights) => Arc::new(Loo::new(rule).weights(weights)),
                    None => Arc::new(Loo::new(rule)),
                };
            }
            HeldOut::Folds { count, seed } => KFold::new(rule, *count, *seed),
            HeldOut::Groups(groups) => KFold::groups(rule, groups),
        };
        match weights {
            Some(weights) => Arc::new(folds.weights(weights)),
            None => Arc::new(folds),
        }
    }
}

/// How a rule is cross-validated: which rows are held out together, and what each weighs.
///
/// The default is leave-one-out with equal weights.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Validation {
    held_out: HeldOut,
    weights: Option<Vec<f64>>,
}

#[derive(Clone, Debug, Default)]
enum HeldOut {
    #[default]
    Rows,
    Folds {
        count: usize,
        seed: u64,
    },
    Groups(Vec<usize>),
}

impl Validation {
    /// Random folds of nearly equal size.
    pub fn folds(count: usize, seed: u64) -> Self {
        Self {
            held_out: HeldOut::Folds { count, seed },
            weights: None,
        }
    }

    /// One fold for each distinct label, given a label for each row of the data.
    pub fn groups<L: Eq + Hash>(labels: impl IntoIterator<Item = L>) -> Self {
        Self {
            held_out: HeldOut::Groups(number_groups(labels)),
            weights: None,
        }
    }

    /// A weight of zero or more for each row of the data.
    pub fn weights(self, weights: impl IntoIterator<Item = f64>) -> Self {
        let weights = Some(weights.into_iter().collect());
        Self { weights, ..self }
    }

    /// The group of each row, numbered from 0.
    pub(crate) fn group_numbers(&self) -> Option<&[usize]> {
        match &self.held_out {
            HeldOut::Groups(groups) => Some(groups),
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
        let mut selected = match self.group_numbers() {
            Some(groups) => Self::groups(rows.iter().map(|&row| groups[row])),
            None => Self {
                held_out: self.held_out.clone(),
                weights: None,
            },
        };
        if let Some(weights) = &self.weights {
            selected = selected.weights(rows.iter().map(|&row| weights[row]));
        }
        selected
    }
}

/// Numbers the distinct labels from 0, in the order in which they first appear.
pub(super) fn number_groups<L: Eq + Hash>(labels: impl IntoIterator<Item = L>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |label| {
        let next = numbers.len();
        *numbers.entry(label).or_insert(next)
    };
    labels.into_iter().map(number).collect()
}
