//! The library's warnings and errors, in the terms of the user's rows and settings.

use crate::advice;
use crate::dialect::Dialect;
use crate::solver::{Work, too_many_rows};
use krigrad_gp::{Error, Warning};
use std::sync::Arc;

/// How to speak of some rows to one user.
#[derive(Clone)]
pub struct Wording {
    pub(crate) dialect: &'static dyn Dialect,
    /// None if a row is known by its place.
    numbers: Option<Arc<[usize]>>,
}

impl Wording {
    /// For rows that are known by their places, from 0.
    pub fn new(dialect: &'static dyn Dialect) -> Self {
        Self {
            dialect,
            numbers: None,
        }
    }

    /// For some of the rows. The lines of a file are the rows at those places.
    #[must_use]
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        Self {
            dialect: self.dialect,
            numbers: Some(rows.into_iter().map(|row| self.number(row)).collect()),
        }
    }

    pub(crate) fn number(&self, row: usize) -> usize {
        self.numbers.as_ref().map_or(row, |numbers| numbers[row])
    }

    pub(crate) fn name(&self, row: usize) -> String {
        format!("{} {}", self.dialect.row_noun(), self.number(row))
    }

    pub(crate) fn sentence(&self, warning: &Warning) -> String {
        warning.naming_rows(|row| self.name(row))
    }

    pub(crate) fn with_advice(&self, warning: &Warning) -> String {
        let sentence = self.sentence(warning);
        match warning
            .facts()
            .and_then(|facts| advice::about(facts, self.dialect))
        {
            Some(advice) => format!("{sentence} {advice}"),
            None => sentence,
        }
    }

    /// The same error with its rows named, and with what to do about it.
    pub fn explain(&self, error: Error) -> Error {
        let dialect = self.dialect;
        let add_noise = dialect.set("noise", "estimate");
        Error::Invalid(match error {
            Error::ConflictingRows { first, second, .. } => format!(
                "{}s {} and {} have the same inputs and different outputs, which needs noise; use {add_noise}",
                dialect.row_noun(),
                self.number(first),
                self.number(second)
            ),
            Error::TrendNeedsRow { row, .. } => format!(
                "the trend cannot be estimated once {}, or its fold, is held out; choose a simpler {}",
                self.name(row),
                dialect.setting("trend")
            ),
            Error::NotPositiveDefinite { row, .. } => format!(
                "the covariance matrix is not positive definite at {}, even with jitter; use {add_noise}, or other \
                 values in {}",
                self.name(row),
                dialect.setting("kernel")
            ),
            Error::NotFinite {
                what, row, value, ..
            } => format!(
                "{}: {what} is {value}; are the inputs on the scale that the model expects?",
                self.name(row)
            ),
            Error::OutOfDomain {
                what,
                row,
                value,
                allowed,
                ..
            } => {
                format!(
                    "{}: {what} is {value}; it must be {allowed}",
                    self.name(row)
                )
            }
            Error::NonFiniteCriterion(_) => {
                format!("{error}; a score must be defined for every y, mu and positive var")
            }
            Error::TooManyRows { rows, limit, .. } => {
                return too_many_rows(Work::Model, rows, limit, dialect);
            }
            other => return other,
        })
    }
}
