//! Looks at a finished fit for signs that it should not be trusted.

use crate::posterior::Posterior;
use crate::warning::{Facts, Warning};

const LEVEL: f64 = 0.95;

/// A warning if the leave-one-out intervals are off by more than 4 points and 3 standard errors.
pub(super) fn coverage(posterior: &Posterior) -> Option<Warning> {
    let diagnostics = match posterior.diagnostics() {
        Ok(diagnostics) => diagnostics,
        Err(error) => {
            return Some(Warning::new(Facts::CoverageUnknown {
                reason: error.to_string(),
            }));
        }
    };
    let share = diagnostics.coverage(LEVEL);
    let rows = diagnostics.standardized.len() as f64;
    let standard_error = (LEVEL * (1.0 - LEVEL) / rows).sqrt();
    let is_off = (share - LEVEL).abs() > f64::max(0.04, 3.0 * standard_error);
    is_off.then(|| Warning::new(Facts::Coverage { share }))
}
