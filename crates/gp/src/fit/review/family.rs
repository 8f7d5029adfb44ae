//! Signs that a family does not suit the data, or that its approximation has a limit there.

use super::coverage::{LEVEL, poor_coverage};
use crate::error::Result;
use crate::posterior::Posterior;
use crate::warning::Facts;

pub(super) fn review(posterior: &Posterior) -> Result<Vec<Facts>> {
    let problem = posterior.problem();
    let Some(family) = problem.family.as_ref() else {
        return Ok(Vec::new());
    };
    let negative = problem
        .convergence()
        .map_or(0, |convergence| convergence.negative);
    let mut found =
        Vec::from_iter((negative > 0).then_some(Facts::NotLogConcave { count: negative }));
    if family.lacks_support() {
        return Ok(found);
    }

    let check = posterior.spot_check()?;
    if family.is_binary() {
        let errors = &check.observed - &check.prediction.mean();
        found.extend(
            errors
                .iter()
                .all(|error| error.abs() < 0.5)
                .then_some(Facts::Separated),
        );
        return Ok(found);
    }
    // Intervals that are too wide have no cure here: the usual one is to calibrate.
    if let Some(Facts::Coverage { share }) = poor_coverage(&posterior.diagnostics()?)
        && share < LEVEL
    {
        found.push(Facts::Overdispersed { share });
    }
    Ok(found)
}
