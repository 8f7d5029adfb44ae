//! Quick fits by REML, with no calibration and no review: enough to tell which of many models are worth a full one.

use super::descent::{self, Audience};
use super::objective::{Objective, Progress, best_of};
use super::{FitOptions, robust, rounds, search};
use crate::criterion::{Regularised, Reml};
use crate::error::Result;
use crate::model::Problem;

const CRITERION: Regularised = Regularised(&Reml);

/// A search from the starts that the data suggest for the parameters that the user gave no value.
pub(crate) fn from_scratch(problem: &Problem, options: &FitOptions) -> Result<Problem> {
    let found = search::search(problem, &CRITERION, &Progress::new(options), None)?;
    Ok(found.descent.end.problem)
}

/// A batch of a problem with neighbours, which are found at a rough fit.
pub(crate) fn batch(problem: &Problem, options: &FitOptions) -> Result<Problem> {
    let fitted = rounds::first(problem, &CRITERION, &Progress::new(options))?;
    Ok(rounds::first_batch(&fitted, options.seed))
}

/// One descent from the best of `starts`, and for a robust model its outliers.
pub(crate) fn from_best_of(starts: &[Problem], options: &FitOptions) -> Result<Problem> {
    let progress = Progress::new(options);
    let objective = |problem: &Problem| Objective::for_reml(problem, &progress);
    let descend = |problem: &Problem| {
        problem.with_least_jitter(|problem| {
            Ok(descent::descend(&objective(&problem), &problem, Audience::Nobody)?.end)
        })
    };
    let start = match starts {
        [only] => only.clone(),
        _ => {
            let score =
                |start: &Problem| start.with_least_jitter(|start| objective(&start).score(&start));
            best_of(starts.iter().map(score), |scored| scored.value)?.problem
        }
    };
    let mut end = descend(&start)?;
    if start.is_robust {
        end = robust::pursue(end, descend)?;
    }
    Ok(end.problem)
}
