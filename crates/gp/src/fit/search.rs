//! The whole search: a descent from each of a few starts, again with more jitter while a singular covariance is in
//! the way.

use super::descent::{self, Audience, Descent};
use super::objective::{Objective, Progress, Scale, best_of};
use super::review::LikelihoodOptimum;
use super::starts::{self, Start};
use super::{concurrency, remote};
use crate::criterion::Criterion;
use crate::error::{Error, Result};
use crate::model::{Derivatives, Problem};
use crate::warning::Ending;
use krigrad_linalg::Extremes;

/// A held-out variance below this share of the prior variance is mostly rounding error, and so is a criterion built on
/// it. It is also the first jitter that a search tries, as jitter is a floor under that share.
const RESOLVED: f64 = 1e-13;

/// The descent that won, what the search did with the common scale, and what it learnt of the likelihood.
pub(super) struct Found {
    pub descent: Descent,
    pub scale: Scale,
    pub likelihood: LikelihoodOptimum,
}

/// `warm_start` is one more start, such as the end of a search on a like problem.
pub(super) fn search(
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
    warm_start: Option<Problem>,
) -> Result<Found> {
    let mut outcome = search_once(problem, criterion, progress, warm_start);
    for jitter in problem
        .larger_jitters()
        .filter(|&jitter| jitter >= RESOLVED)
    {
        let previous_end = match &outcome {
            Ok(found) if needs_more_jitter(&found.descent) => {
                Some(found.descent.end.problem.with_jitter(jitter))
            }
            Err(Error::NotPositiveDefinite { .. }) => None,
            _ => break,
        };
        outcome = search_once(
            &problem.with_jitter(jitter),
            criterion,
            progress,
            previous_end,
        );
    }
    outcome
}

/// At the problem's own jitter. `previous_end` is where an earlier search ended.
fn search_once(
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
    previous_end: Option<Problem>,
) -> Result<Found> {
    let mut objective = Objective::new(criterion, problem, progress);
    let grid = starts::score_grid(problem, &objective)?;
    if objective.ignores_scale_exactly(&grid.best) {
        objective = objective.with_scale(Scale::Unseen);
    }
    let starts = starts::choose(grid, previous_end, problem, &objective);
    let descend = |number: usize| descend_from(&starts[number], number, &objective);
    let outcomes = remote::send(&starts, &objective)
        .unwrap_or_else(|| concurrency::run(problem, starts.len(), descend));
    let reml_optimum = outcomes
        .iter()
        .flatten()
        .find_map(|outcome| outcome.reml_optimum.clone());
    let descent = best_of(outcomes, |outcome| outcome.descent.end.value)?.descent;

    let likelihood = match reml_optimum {
        _ if objective.is_likelihood => LikelihoodOptimum::Minimised,
        Some(optimum) => LikelihoodOptimum::EndedAt(Box::new(optimum)),
        None => LikelihoodOptimum::Unknown,
    };
    Ok(Found {
        descent,
        scale: objective.scale,
        likelihood,
    })
}

/// What became of one start.
pub(super) struct Outcome {
    pub descent: Descent,
    /// If it went by way of that.
    pub reml_optimum: Option<Problem>,
}
pub(super) fn descend_from(start: &Start, number: usize, objective: &Objective) -> Result<Outcome> {
    let mut reml_optimum = None;
    if let Start::AtRemlOptimumFrom(problem) = start {
        let pilot = descent::descend(&objective.reml(problem), problem, Audience::Nobody)?;
        reml_optimum = Some(pilot.end.problem);
    }
    let problem = reml_optimum.as_ref().unwrap_or(start.problem());
    let descent = descent::descend(objective, problem, Audience::Callback { start: number })?;
    Ok(Outcome {
        descent,
        reml_optimum,
    })
}

fn needs_more_jitter(descent: &Descent) -> bool {
    let problem = &descent.end.problem;
    match descent.ending {
        Ending::Blocked => true,
        Ending::Stopped => false,
        _ => problem.jitter == 0.0 && is_lost_in_rounding(problem),
    }
}

/// Whether the covariance can be factorised, but some held-out variance is no more than rounding error.
fn is_lost_in_rounding(problem: &Problem) -> bool {
    problem.on_graph(Derivatives::NotWanted, |gp| {
        let floor = RESOLVED * gp.process.mean_variance();
        // No held-out variance is below its row's noise, and that is far cheaper to look at.
        let noise = gp.process.noise(gp.inputs()).value();
        if Extremes::of(noise).least >= floor {
            return false;
        }
        match gp.loo() {
            Ok(loo) => Extremes::of(loo.variance().value()).least < floor,
            Err(error) => error.is_bad_point(),
        }
    })
}
