//! Finds the rows that the others contradict, after Ament et al. (2024).
//!
//! Given the other rows, the likeliest extra noise of a row with the held-out error e and variance σ² is e² − σ². With
//! z = e/σ, it gains (z² − 1 − ln z²)/2 nats. Rows that gain more than a price get it, and the model is fitted again.

use super::held_out_errors::{Errors, UsualError, confirmed};
use super::objective::Scored;
use super::progress::Progress;
use super::rounds;
use crate::criterion::Regularised;
use crate::error::{Error, Result};
use crate::model::{Outlier, Problem};
use crate::parameter::Owner;
use ndarray::Array1;

const ROUNDS: usize = 8;
const PASSES: usize = 10;
/// At most one row in this many is an outlier.
const ROWS_PER_OUTLIER: usize = 5;
/// An outlier spoils the predictions near it, so a pass takes only the errors above this share of the worst.
const NEAR_THE_WORST: f64 = 0.6;
/// Events among zeros, such as rainfall, have long tails: with this factor an exponential one stays within the price.
const TAIL_OF_EVENTS: f64 = 2.5;
/// A round that gains fewer nats is the last. Going on raises `auto`'s CRPS on the servo table by 0.6%.
const LEAST_GAIN: f64 = 0.5;

/// In nats. Among normal errors, about one fit in a hundred then finds an outlier.
pub(crate) fn price(rows: usize) -> f64 {
    (rows as f64).ln() + 1.0
}

/// In nats, with the price of the outliers.
fn cost(fit: &Scored) -> f64 {
    let rows = fit.problem.data.rows();
    fit.value * rows as f64 + price(rows) * fit.problem.outliers.len() as f64
}

/// The problem with its outliers, at the optimum of its likelihood. That judges them whatever the fit's criterion is.
pub(super) fn find_outliers(problem: &Problem, progress: &Progress) -> Result<Problem> {
    let direct = fit_and_pursue(problem, progress)?;

    // A noise that varies can swell round an outlier and hide it, so they are also looked for with it held still.
    let mut held = problem.clone();
    for parameter in held.parameters.iter_mut() {
        parameter.fixed |= parameter.owner() == Owner::Noise && !parameter.is_scale();
    }
    if held.parameters != problem.parameters {
        let suspects = fit_and_pursue(&held, progress)?.problem.outliers;
        if suspects.len() > direct.problem.outliers.len() {
            let other = fit_and_pursue(&problem.with_outliers(&suspects), progress)?;
            if cost(&other) < cost(&direct) {
                return Ok(other.problem);
            }
        }
    }
    Ok(direct.problem)
}

fn fit_and_pursue(problem: &Problem, progress: &Progress) -> Result<Scored> {
    let likelihood = problem.likelihood();
    let fit = |problem: &Problem, warm_start: Option<&Problem>| {
        // Any row may be an outlier, not only those of a batch.
        let problem = rounds::search(problem, likelihood, progress, warm_start)?
            .on_all_rows()
            .renewed();
        problem.with_least_jitter(|problem| {
            Ok(Scored {
                value: problem.value(&Regularised(likelihood))?,
                problem,
            })
        })
    };
    // A fit that outliers have spoilt may lie in the wrong basin, so each round also starts afresh.
    let refit = |moved: &Problem| fit(&problem.with_outliers(&moved.outliers), Some(moved));
    pursue(fit(problem, None)?, refit)
}

/// From `best`, a fit by a likelihood. `refit` fits again from a problem that has other outliers.
pub(super) fn pursue(
    mut best: Scored,
    refit: impl Fn(&Problem) -> Result<Scored>,
) -> Result<Scored> {
    for _ in 0..ROUNDS {
        let outliers = match suspects(&best.problem) {
            // Without held-out errors nothing can be contradicted, and the review says why there are none.
            Err(Error::TrendNeedsRow { .. }) => break,
            found => found?,
        };
        if outliers[..] == best.problem.outliers[..] {
            break;
        }
        let suspected = best.problem.with_outliers(&outliers);
        let mut next = refit(&suspected)?;
        // Only now does the noise show: a fit with a gross error in it often has none, and bends to pass through it.
        if Errors::of(&next.problem)?.are_of_exact_rows() {
            let standing_out = confirmed(&suspected, Errors::of(&suspected)?)?;
            if standing_out[..] == best.problem.outliers[..] {
                break;
            }
            if standing_out.len() < outliers.len() {
                next = refit(&best.problem.with_outliers(&standing_out))?;
            }
        }
        let gain = cost(&best) - cost(&next);
        if gain > 0.0 {
            best = next;
        }
        if gain < LEAST_GAIN {
            break;
        }
    }
    Ok(best)
}

/// The factor on the held-out standard deviations that suits the ordinary rows. Outliers inflate the fitted noise, which
/// hides them, and plateaus deflate it.
fn correction(problem: &Problem, held_out: &Errors) -> f64 {
    let usual = UsualError::of(&held_out.standardized(), problem.data.y());
    if usual.is_of_events {
        return f64::max(TAIL_OF_EVENTS * usual.size, 1.0);
    }
    usual.size.clamp(1e-6, 1.0)
}

/// The rows that are worth their price at the problem's parameters, in order.
fn suspects(problem: &Problem) -> Result<Vec<Outlier>> {
    let rows = problem.data.rows();
    let slopes = problem
        .fitted_transform()
        .slope(&problem.data.y().to_owned());
    let mut held_out = Errors::of(problem)?;
    let correction = correction(problem, &held_out);
    let mut suspected = problem.clone();
    for _ in 0..PASSES {
        let z = held_out.standardized() / correction;
        let present = suspected.outlier_places();
        let found = worth_their_price(&z, &present);
        let is_settled = found == present;
        let with_variance = |row: usize| Outlier {
            row: problem.source_rows()[row],
            variance: (held_out.errors[row] / slopes[row]).powi(2) * (1.0 - z[row].powi(-2)),
        };
        suspected = problem.with_outliers(&Vec::from_iter(found.into_iter().map(with_variance)));
        if is_settled || suspected.outliers.len() >= rows / ROWS_PER_OUTLIER {
            break;
        }
        held_out = Errors::of(&suspected)?;
    }
    Ok(suspected.outliers.to_vec())
}

/// Of the `present` outliers and the worst of the other rows.
fn worth_their_price(z: &Array1<f64>, present: &[usize]) -> Vec<usize> {
    let rows = z.len();
    let is_present = |row: usize| present.binary_search(&row).is_ok();
    let others = (0..rows).filter(|&row| !is_present(row));
    let worst = others.map(|row| z[row]).fold(0.0, f64::max);
    let is_worth = |&row: &usize| {
        let square = z[row].powi(2).max(1.0);
        let gain = (square - 1.0 - square.ln()) / 2.0;
        gain > price(rows) && (is_present(row) || z[row] >= NEAR_THE_WORST * worst)
    };
    let mut found: Vec<usize> = (0..rows).filter(is_worth).collect();
    found.sort_by(|&a, &b| z[b].total_cmp(&z[a]));
    found.truncate(rows / ROWS_PER_OUTLIER);
    found.sort_unstable();
    found
}
