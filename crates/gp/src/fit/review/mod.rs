//! Looks at a finished fit for signs that it should not be trusted. A well-posed one gets no warning.

mod bounds;
mod carried_noise;
mod codes;
mod copies;
pub(super) mod cut_gradient;
mod outliers;

pub(super) use bounds::BoundHit;

use crate::error::Error;
use crate::model::{Derivatives, Problem};
use crate::parameter::{Parameter, Role};
use crate::posterior::{Diagnostics, Posterior};
use crate::warning::{Facts, Warning};
use krigrad_linalg::Extremes;

pub(super) const LEVEL: f64 = 0.95;
/// With fewer rows than this for each parameter that shapes the fit, a search finds patterns in pure noise.
const ROWS_PER_PARAMETER: usize = 6;
/// A variance has run away if it is this many times its share of the output's variance.
const RUNAWAY: f64 = 1e3;
/// Smooth functions need such variances, so it must also be this many times what the likelihood finds.
const BEYOND_LIKELIHOOD: f64 = 30.0;
/// If the output varies this many times more in one level than in another, the smaller is lost in rounding.
const UNEVEN: f64 = 1e5;

/// What the likelihood says of the variance, beside the criterion that was minimised.
#[derive(Clone)]
pub(super) enum LikelihoodOptimum {
    /// It is that criterion.
    Minimised,
    /// Its own optimum.
    EndedAt(Box<Problem>),
    Unknown,
}

pub(super) fn review(
    posterior: &Posterior,
    hits: &[BoundHit],
    likelihood: &LikelihoodOptimum,
) -> Vec<Warning> {
    let problem = posterior.problem();
    let copies = copies::find(problem);
    let mut found = bounds::explain(problem, hits, copies.is_some());
    // Copies predict each other exactly, and beside many such errors any honest one looks gross.
    let is_mostly_copied =
        matches!(copies, Some(Facts::CopiedRows { count, .. }) if 5 * count > problem.data.rows());
    found.extend(copies);
    found.extend(runaway_variance(problem, likelihood));
    found.extend(unseen_periods(problem));
    found.extend(few_rows(problem));
    found.extend(carried_noise::find(problem));
    found.extend(uneven_levels(problem));
    match posterior
        .spot_check()
        .and_then(|check| Ok((check, posterior.diagnostics()?)))
    {
        Ok((check, mut diagnostics)) => {
            let codes = codes::find(problem, check);
            let may_blame_rows = !is_mostly_copied && codes.is_none();
            found.extend(codes);
            let source_rows: Vec<usize> = check
                .rows
                .iter()
                .map(|&row| problem.rows.used[row])
                .collect();
            let without_mean = check.prediction.warnings();
            found.extend(
                without_mean
                    .iter()
                    .filter_map(|warning| warning.in_rows_of(&source_rows).facts().cloned()),
            );
            if let Some(is_scored) = problem.scored_rows() {
                let rows = diagnostics
                    .standardized
                    .iter()
                    .zip(check.rows.iter().map(|&row| is_scored[row]));
                diagnostics.standardized = rows
                    .filter_map(|(&z, is_scored)| (is_scored > 0.0).then_some(z))
                    .collect();
            } else if may_blame_rows {
                found.extend(match problem.neighbors() {
                    Some(_) => outliers::among(problem, &check.rows, &diagnostics.standardized),
                    None => outliers::find(problem, &diagnostics.standardized),
                });
            }
            found.extend(poor_coverage(&diagnostics));
        }
        Err(Error::TrendNeedsRow { row }) => found.push(Facts::TrendNeedsRow { row }),
        Err(error) => found.push(Facts::CoverageUnknown {
            reason: error.to_string(),
        }),
    }
    found.into_iter().map(Warning::new).collect()
}

fn free(problem: &Problem) -> impl Iterator<Item = &Parameter> {
    problem
        .parameters
        .iter()
        .filter(|parameter| !parameter.fixed)
}

fn has_run_away(parameter: &Parameter) -> bool {
    parameter.role == Role::Variance && parameter.value > RUNAWAY * parameter.reference
}

/// Held-out scores hardly change along the ridge where a variance and its length scales grow together.
fn runaway_variance(problem: &Problem, likelihood: &LikelihoodOptimum) -> Option<Facts> {
    let variance = free(problem).find(|parameter| has_run_away(parameter))?;
    let prior_variance = |problem: &Problem| {
        problem.on_tape(Derivatives::NotWanted, |process| process.mean_variance())
    };
    let is_supported = match likelihood {
        LikelihoodOptimum::Minimised => true,
        LikelihoodOptimum::EndedAt(optimum) => {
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
fn unseen_periods(problem: &Problem) -> Vec<Facts> {
    let periods = free(problem).filter(|parameter| parameter.role == Role::Period);
    let unseen = periods.filter(|period| period.value > 0.6 * period.reference);
    unseen
        .map(|period| Facts::UnseenPeriod {
            parameter: period.name().into(),
        })
        .collect()
}

fn uneven_levels(problem: &Problem) -> Option<Facts> {
    let data = &problem.data;
    let is_too_uneven = |&input: &usize| {
        let scales = Extremes::of(data.uneven_scales(input).into_iter().flatten());
        scales.greatest > 0.0 && scales.greatest > UNEVEN * scales.least
    };
    let mut categories = (0..data.x().ncols()).filter(|&input| data.is_category(input));
    let input = categories
        .find(is_too_uneven)
        .filter(|_| problem.transform.is_identity())?;
    Some(Facts::UnevenLevels {
        input: data.input_names()[input].clone(),
    })
}

fn few_rows(problem: &Problem) -> Option<Facts> {
    let rows = problem.data.rows();
    let parameters = free(problem).count();
    // The variance and the noise cannot pick out a pattern by themselves.
    let shaping = parameters.saturating_sub(2);
    (rows < ROWS_PER_PARAMETER * shaping).then_some(Facts::FewRows { rows, parameters })
}

/// Whether the leave-one-out intervals are off by more than 4 points and 3 standard errors.
pub(super) fn poor_coverage(diagnostics: &Diagnostics) -> Option<Facts> {
    let share = diagnostics.coverage(LEVEL);
    let rows = diagnostics.standardized.len() as f64;
    let standard_error = (LEVEL * (1.0 - LEVEL) / rows).sqrt();
    let is_off = (share - LEVEL).abs() > f64::max(0.04, 3.0 * standard_error);
    is_off.then_some(Facts::Coverage { share })
}
