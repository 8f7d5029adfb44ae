//! Whether the held-out intervals cover as often as they should.

use crate::posterior::Diagnostics;
use crate::warning::Facts;

pub(crate) const LEVEL: f64 = 0.95;

/// Whether the leave-one-out intervals are off by more than 4 points and 3 standard errors.
pub(crate) fn poor_coverage(diagnostics: &Diagnostics) -> Option<Facts> {
    let share = diagnostics.coverage(LEVEL);
    let standard_error = standard_error_of_coverage(diagnostics.standardized.len());
    let is_off = (share - LEVEL).abs() > f64::max(0.04, 3.0 * standard_error);
    is_off.then_some(Facts::Coverage { share })
}

pub(crate) fn standard_error_of_coverage(rows: usize) -> f64 {
    (LEVEL * (1.0 - LEVEL) / rows as f64).sqrt()
}
