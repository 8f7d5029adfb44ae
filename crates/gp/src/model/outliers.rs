//! Rows that a robust fit has given a noise of their own.

use super::Problem;
use crate::warning::{Facts, Warning};
use ndarray::Array1;

/// A row of the data as they were given, with its extra variance in the output's own units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Outlier {
    pub row: usize,
    pub variance: f64,
}

impl Problem {
    /// Whether a fit looks for outliers; see [`Model::robust`](crate::Model::robust).
    pub fn is_robust(&self) -> bool {
        self.is_robust
    }

    /// The rows that a robust fit has given a noise of their own, in order, as places in the data that were given.
    pub fn outliers(&self) -> Vec<usize> {
        self.outliers.iter().map(|outlier| outlier.row).collect()
    }

    /// Their places among the rows that are used.
    pub(crate) fn outlier_places(&self) -> Vec<usize> {
        let place_of = |outlier: &Outlier| self.rows.used.partition_point(|&row| row < outlier.row);
        self.outliers.iter().map(place_of).collect()
    }

    pub(crate) fn with_outliers(&self, outliers: &[Outlier]) -> Self {
        Self {
            outliers: outliers.into(),
            ..self.clone()
        }
    }

    /// Each row's extra variance, if any has one.
    pub(crate) fn outlier_variances(&self) -> Option<Array1<f64>> {
        self.outliers.first()?;
        let of_row = |row: &usize| {
            let found = self
                .outliers
                .binary_search_by_key(row, |outlier| outlier.row);
            found.map_or(0.0, |index| self.outliers[index].variance)
        };
        Some(self.rows.used.iter().map(of_row).collect())
    }

    /// 0 for an outlier and 1 for any other row. A rule does not score outliers: some, such as the squared error, would
    /// see nothing else.
    pub(crate) fn scored_rows(&self) -> Option<Array1<f64>> {
        Some(
            self.outlier_variances()?
                .mapv(|variance| f64::from(variance == 0.0)),
        )
    }

    pub(super) fn outlier_warning(&self) -> Option<Warning> {
        let rows = self.outliers();
        (!rows.is_empty()).then(|| Warning::new(Facts::SetAside { rows }))
    }
}
