//! How one model did on the outer folds, with standard errors.

use crate::posterior::{Diagnostics, RowScores};
use crate::warning::Warning;

use ndarray::{Array1, ArrayView1};

/// A number with its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number.
    pub value: f64,
    /// Its standard error.
    pub standard_error: f64,
}

/// What is held out whole and counts as one observation: a group, or else a row.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Units {
    pub of_row: Vec<usize>,
    pub count: usize,
}

impl Units {
    /// The units are numbered from 0, with none left out.
    pub(super) fn new(of_row: Vec<usize>) -> Self {
        let count = of_row.iter().max().map_or(0, |last| last + 1);
        Self { of_row, count }
    }

    /// The mean of a value for each row.
    fn mean(&self, values: &Array1<f64>) -> Estimate {
        let rows = values.len() as f64;
        let mean = values.sum() / rows;
        let mut deviations = Array1::<f64>::zeros(self.count);
        for (&unit, value) in self.of_row.iter().zip(values) {
            deviations[unit] += value - mean;
        }
        let units = self.count as f64;
        let variance_of_sum = deviations.dot(&deviations) * units / (units - 1.0);
        Estimate {
            value: mean,
            standard_error: variance_of_sum.sqrt() / rows,
        }
    }
}

/// The scores of one model on rows that its fits did not see.
#[derive(Clone, Debug)]
pub struct Assessment {
    diagnostics: Diagnostics,
    crps_of_row: Array1<f64>,
    /// Under a family or with censored outputs, which are ranked by it.
    nlpd_of_row: Option<Array1<f64>>,
    units: Units,
    warnings: Vec<Warning>,
}

impl Assessment {
    pub(super) fn new(
        scores: RowScores,
        has_family: bool,
        y: ArrayView1<f64>,
        units: Units,
        warnings: Vec<Warning>,
    ) -> Self {
        Self {
            diagnostics: scores.diagnostics(y),
            crps_of_row: scores.crps,
            nlpd_of_row: has_family.then_some(scores.nlpd),
            units,
            warnings,
        }
    }

    /// The scores over all rows.
    pub fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    /// The mean CRPS. Its standard error counts a group as one observation.
    pub fn crps(&self) -> Estimate {
        self.units.mean(&self.crps_of_row)
    }

    /// The score that models are ranked by: the CRPS, or for a [`Family`](crate::Family) or censored outputs the log loss.
    pub fn score(&self) -> Estimate {
        self.units.mean(self.score_of_row())
    }

    fn score_of_row(&self) -> &Array1<f64> {
        self.nlpd_of_row.as_ref().unwrap_or(&self.crps_of_row)
    }

    /// How much higher that score is than that of `other`, paired by row. Panics if that had other rows or groups, or is
    /// ranked by another score.
    #[track_caller]
    pub fn behind(&self, other: &Self) -> Estimate {
        assert!(
            self.units == other.units,
            "the assessments are of different rows or groups"
        );
        assert!(
            self.nlpd_of_row.is_some() == other.nlpd_of_row.is_some(),
            "one assessment is of a normal model, and the other is not"
        );
        self.units
            .mean(&(self.score_of_row() - other.score_of_row()))
    }

    /// The warnings of every fit, one fit after another.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
