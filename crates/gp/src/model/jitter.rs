//! Jitter: the least addition to the diagonal that lets a singular covariance be factorised.

use super::Problem;
use crate::error::{Error, Result};

/// The jitters that are tried, least first, relative to the mean prior variance.
const JITTERS: [f64; 13] = [
    1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3,
];

impl Problem {
    pub(crate) fn with_jitter(&self, jitter: f64) -> Self {
        Self {
            jitter,
            ..self.clone()
        }
    }

    /// The jitters above the present one that the model allows.
    pub(crate) fn larger_jitters(&self) -> impl Iterator<Item = f64> {
        JITTERS
            .into_iter()
            .filter(|&jitter| jitter > self.jitter && jitter <= self.max_jitter)
    }

    /// Repeats `attempt` with more jitter for as long as the covariance is singular.
    pub(crate) fn with_least_jitter<T>(&self, attempt: impl Fn(Self) -> Result<T>) -> Result<T> {
        let mut outcome = attempt(self.clone());
        for jitter in self.larger_jitters() {
            if !matches!(outcome, Err(Error::NotPositiveDefinite { .. })) {
                break;
            }
            outcome = attempt(self.with_jitter(jitter));
        }
        outcome
    }
}
