//! Bachoc's estimate of the common factor on variances and noise: the one that makes the held-out mean of z² equal 1.

use super::objective::Scale;
use super::search::Found;
use crate::criterion::{Criterion, Regularised, Unit};
use crate::error::Result;
use crate::model::{Derivatives, Problem};
use crate::score::{Mse, Normal, ScoringRule};
use krigrad_ad::Vector;

/// A factor is refused if it multiplies the held-out squared error by more than this.
const TOLERATED_GROWTH: f64 = 1.1;
const SECANT_STEPS: usize = 30;

/// Whether the criterion has left the common factor to chance, so that the fit needs calibrating unasked.
pub(super) fn is_needed(found: &Found, criterion: &dyn Criterion) -> bool {
    if found.scale == Scale::Unseen {
        return true;
    }
    let end = &found.descent.end.problem;
    if criterion.unit() == Unit::Nats
        || end.parameters.first_free_variance().is_none()
        || end.is_scalable()
        || end.family.is_some()
    {
        return false;
    }
    // A tiny fixed noise, or a loose bound, pins the scale in name only.
    let value_at = |factor: f64| {
        end.scaled(factor)
            .value(&Regularised(criterion))
            .unwrap_or(f64::NAN)
    };
    let value = value_at(1.0);
    [0.25, 4.0]
        .into_iter()
        .all(|factor| (value_at(factor) - value).abs() < 1e-5 * value.abs())
}

/// The factor on the free variances and noise, if there is one.
///
/// If it scales every covariance, it is the mean of z² itself. If a part is fixed, secant steps find it. The means
/// then move too, and a factor that gets there by making the errors larger is refused.
pub(super) fn factor(problem: &Problem, criterion: &dyn Criterion) -> Result<Option<f64>> {
    let mean_score = |rule: &dyn ScoringRule, log_factor: f64| -> Result<f64> {
        let scaled = problem.scaled(log_factor.exp());
        scaled.on_graph(Derivatives::NotWanted, |gp| {
            Ok(criterion.held_out_mean(gp, rule)?.value())
        })
    };

    let log_mean_z2 = |log_factor: f64| mean_score(&squared_z, log_factor).map(f64::ln);

    let excess = log_mean_z2(0.0)?;
    if problem.is_scalable() {
        return Ok(excess.is_finite().then(|| excess.exp()));
    }
    let Some(log_factor) = root_of_decreasing(excess, log_mean_z2) else {
        return Ok(None);
    };
    let is_tolerable = mean_score(&Mse, log_factor)? <= TOLERATED_GROWTH * mean_score(&Mse, 0.0)?;
    Ok(is_tolerable.then(|| log_factor.exp()))
}

/// The rule whose held-out mean calibration makes 1.
pub(super) fn squared_z<'t>(p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
    p.standardize(y).square()
}

/// Secant steps from 0, the first with a slope of −1. It gives up where `function` fails or does not decrease.
fn root_of_decreasing(value_at_zero: f64, function: impl Fn(f64) -> Result<f64>) -> Option<f64> {
    let mut at = 0.0;
    let mut value = value_at_zero;
    let mut slope = -1.0;
    for _ in 0..SECANT_STEPS {
        if value.abs() < 1e-6 {
            return Some(at);
        }
        let step = -value / slope;
        let next_value = function(at + step).ok()?;
        slope = (next_value - value) / step;
        if !(slope < 0.0) {
            return None;
        }
        at += step;
        value = next_value;
    }
    None
}
