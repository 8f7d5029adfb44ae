//! Signs of trouble in the fitted values themselves.

use crate::fit::search::LikelihoodOptimum;
use crate::model::{Derivatives, Problem};
use crate::parameter::{Parameter, Role};
use crate::warning::Facts;

/// With fewer rows than this for each parameter that shapes the fit, a search finds patterns in pure noise.
const ROWS_PER_PARAMETER: usize = 6;
/// A variance has run away if it is this many times its share of the output's variance.
const RUNAWAY: f64 = 1e3;
/// Smooth functions need such variances, so it must also be this many times what the likelihood finds.
const BEYOND_LIKELIHOOD: f64 = 30.0;

fn free(problem: &Problem) -> impl Iterator<Item = &Parameter> {
    problem
        .parameters
        .iter()
        .filter(|parameter| !parameter.fixed)
}

pub(super) fn has_run_away(parameter: &Parameter) -> bool {
    parameter.role == Role::Variance && parameter.value > RUNAWAY * parameter.reference
}

/// Held-out scores hardly change along the ridge where a variance and its length scales grow together.
pub(super) fn runaway_variance(problem: &Problem, likelihood: &LikelihoodOptimum) -> Option<Facts> {
    let variance = free(problem).find(|parameter| has_run_away(parameter))?;
    let prior_variance = |problem: &Problem| {
        problem.on_tape(Derivatives::NotWanted, |process| process.mean_variance())
    };
    let is_supported = match likelihood {
        LikelihoodOptimum::Same => true,
        LikelihoodOptimum::At(optimum) => {
            prior_variance(problem) < BEYOND_LIKELIHOOD * prior_variance(optimum)
        }
        LikelihoodOptimum::Unknown => false,
    };
    (!is_supported).then(|| Facts::RunawayVariance {
        parameter: variance.name().into(),
        ratio: variance.value / variance.reference,
    })
}

/// A period that does not fit twice into the data was not seen to repeat.
pub(super) fn unseen_periods(problem: &Problem) -> Vec<Facts> {
    let periods = free(problem).filter(|parameter| parameter.role == Role::Period);
    let unseen = periods.filter(|period| period.value > 0.6 * period.reference);
    unseen
        .map(|period| Facts::UnseenPeriod {
            parameter: period.name().into(),
        })
        .collect()
}

pub(super) fn few_rows(problem: &Problem) -> Option<Facts> {
    let rows = problem.data.rows();
    let parameters = free(problem).count();
    // The variance and the noise cannot pick out a pattern by themselves.
    let shaping = parameters.saturating_sub(2);
    (rows < ROWS_PER_PARAMETER * shaping).then_some(Facts::FewRows { rows, parameters })
}
