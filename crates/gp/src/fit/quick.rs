//! Quick fits by the likelihood, with no calibration and no review: enough to tell which of many models are worth a full
//! one. They stay on the rows that they are given.

use super::descent::{self, Observer};
use super::objective::{Objective, best_of};
use super::options::FitOptions;
use super::progress::Progress;
use super::{robust, rounds, search};
use crate::error::Result;
use crate::model::{Batch, Problem};

/// The rows for such fits of models like this one: those of the solver's first round, but at least the `fewest`.
pub(crate) fn batch(problem: &Problem, fewest: usize, options: &FitOptions) -> Result<Batch> {
    let mut round = problem.solver.rounds(problem).remove(0);
    round.rows = round.rows.max(fewest);
    let mut origin = problem.clone();
    // Such a batch suits only nearby parameters, so it is set up at a rough fit.
    if round.step_width.is_some() {
        origin = rounds::rough(problem, &Progress::new(options))?.on_all_rows();
        round.follows_estimate = true;
    }
    Ok(origin.solver.search_batch(&origin, &round, options.seed))
}

/// A search from the starts that the data suggest for the parameters that the user gave no value.
pub(crate) fn from_scratch(problem: &Problem, options: &FitOptions) -> Result<Problem> {
    let found = search::from_scratch(problem, problem.likelihood(), &Progress::new(options), None)?;
    Ok(found.descent.end.problem)
}

/// One descent from the best of `starts`, and for a robust model its outliers.
pub(crate) fn from_best_of(starts: &[Problem], options: &FitOptions) -> Result<Problem> {
    let progress = Progress::new(options);
    let objective = |problem: &Problem| Objective::of_likelihood(problem, &progress);
    let score = |start: &Problem| start.with_least_jitter(|start| objective(&start).score(&start));
    let descend = |problem: &Problem| {
        problem.with_least_jitter(|problem| {
            Ok(descent::descend(&objective(&problem), &problem, Observer::Nobody)?.end)
        })
    };
    let start = match starts {
        [only] => only.clone(),
        _ => best_of(starts.iter().map(score), |scored| scored.value)?.problem,
    };
    let mut end = descend(&start)?;
    if start.is_robust {
        end = robust::pursue(end, descend)?;
    }
    Ok(end.problem)
}
