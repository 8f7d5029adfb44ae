//! A search on given rows: a descent from each of a few starts, again with more jitter while a singular covariance is
//! in the way.

use super::descent::{self, Descent, descend_from};
use super::objective::{Objective, Scale, best_of};
use super::progress::Progress;
use super::{concurrency, remote, starts};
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

/// Where the likelihood is best, beside the criterion that was minimised.
#[derive(Clone)]
pub(super) enum LikelihoodOptimum {
    /// It is that criterion.
    Same,
    At(Box<Problem>),
    Unknown,
}

/// From the starts that the data suggest, the restarts, and any `extra` one, such as the end of a search on a like problem.
pub(super) fn from_scratch(
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
    extra: Option<Problem>,
) -> Result<Found> {
    with_enough_jitter(problem, extra, |problem, extra| {
        let objective = Objective::new(criterion, problem, progress);
        let grid = starts::score_grid(problem, &objective)?;
        let objective = objective.without_unseen_scale(&grid.best);
        let starts = starts::choose(grid, extra, problem, &objective);
        let descend = |number: usize| descend_from(&starts[number], number, &objective);
        let descents = remote::delegate(&starts, &objective)
            .unwrap_or_else(|| concurrency::run(problem, starts.len(), descend));
        Found::among(descents, &objective)
    })
}

/// One more descent from where an `earlier` search ended. `start` is that end, on other rows.
pub(super) fn resume(
    earlier: &Found,
    start: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
) -> Result<Found> {
    with_enough_jitter(start, None, |start, blocked_end| {
        let objective = Objective::with_known_scale(criterion, earlier.scale, progress);
        let start = blocked_end.unwrap_or_else(|| start.clone());
        Ok(Found {
            descent: descent::resume(&objective, &start, &earlier.descent.curvature)?,
            scale: earlier.scale,
            likelihood: earlier.likelihood.clone(),
        })
    })
}

impl Found {
    fn among(descents: Vec<Result<Descent>>, objective: &Objective) -> Result<Self> {
        let optimum = descents
            .iter()
            .flatten()
            .find_map(|descent| descent.likelihood_optimum.clone());
        let likelihood = match optimum {
            _ if objective.is_likelihood => LikelihoodOptimum::Same,
            Some(optimum) => LikelihoodOptimum::At(Box::new(optimum)),
            None => LikelihoodOptimum::Unknown,
        };
        Ok(Self {
            descent: best_of(descents, |descent| descent.end.value)?,
            scale: objective.scale,
            likelihood,
        })
    }
}

/// `search` gets the problem and one more start, which after the first time is where it last ended.
fn with_enough_jitter(
    problem: &Problem,
    extra: Option<Problem>,
    search: impl Fn(&Problem, Option<Problem>) -> Result<Found>,
) -> Result<Found> {
    let mut outcome = search(problem, extra);
    for jitter in problem
        .larger_jitters()
        .filter(|&jitter| jitter >= RESOLVED)
    {
        let last_end = match &outcome {
            Ok(found) if needs_more_jitter(&found.descent) => {
                Some(found.descent.end.problem.with_jitter(jitter))
            }
            Err(Error::NotPositiveDefinite { .. }) => None,
            _ => break,
        };
        outcome = search(&problem.with_jitter(jitter), last_end);
    }
    outcome
}

fn needs_more_jitter(descent: &Descent) -> bool {
    let problem = &descent.end.problem;
    match descent.ending {
        Ending::Blocked => true,
        Ending::Stopped => false,
        // The sites of a family are noise enough.
        _ => problem.jitter == 0.0 && problem.family().is_normal() && is_lost_in_rounding(problem),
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
