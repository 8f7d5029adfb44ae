//! Intervals that cover, after a fit by the CRPS.
//!
//! The CRPS fits the bulk of the errors, and hardly sees their tails. With long tails its 95% intervals therefore cover too
//! little, on any solver. A factor on the variances and the noise mends that. Where many rows repeat each other, the CRPS
//! also drives the noise towards zero, and the factor alone would have to be huge. So the noise is raised first, for as long
//! as that leaves a better CRPS.

use super::review::coverage::{LEVEL, standard_error_of_coverage};
use crate::criterion::Criterion;
use crate::criterion::graph::Graph;
use crate::error::Result;
use crate::model::{Derivatives, Problem};
use crate::score::{Crps, Normal, ScoringRule};
use crate::warning::Facts;
use krigrad_ad::Vector;
use krigrad_ad::special::normal_quantile;
use std::sync::{Mutex, PoisonError};

/// A shortfall of less than this, or than three standard errors, is left.
const TOLERATED: f64 = 0.02;
/// The noise is raised by this factor at a time, until the CRPS is so many times its best.
const NOISE_STEP: f64 = 5.0;
const MOST_STEPS: i32 = 16;
const PAST_BEST: f64 = 1.005;
/// Two ways of writing one rule agree to this share.
const SAME_VALUE: f64 = 1e-9;

/// What is done to the parameters.
#[derive(Clone, Copy)]
pub(super) struct Widening {
    /// What the held-out intervals covered before.
    share: f64,
    /// On the noise alone, and then on the variances and the noise.
    noise_factor: f64,
    factor: f64,
}

impl Widening {
    /// None unless the solver wants it, and the intervals at the minimum, which is `problem`, fall short.
    pub(super) fn find(problem: &Problem, criterion: &dyn Criterion) -> Result<Option<Self>> {
        if !problem.solver.widens_crps() || !problem.is_scalable() || !is_crps(problem, criterion) {
            return Ok(None);
        }
        let at_minimum = Coverage::of(problem, criterion)?;
        let standard_error = standard_error_of_coverage(at_minimum.rows);
        if at_minimum.share >= LEVEL - TOLERATED.max(3.0 * standard_error) {
            return Ok(None);
        }

        let mut best = at_minimum;
        let mut noise_factor = 1.0;
        let steps = if problem.has_free_noise() {
            MOST_STEPS
        } else {
            0
        };
        for raised_by in (1..=steps).map(|step| NOISE_STEP.powi(step)) {
            let raised = Coverage::of(&problem.with_noise_times(raised_by), criterion)?;
            if raised.crps > PAST_BEST * best.crps {
                break;
            }
            if raised.crps < best.crps {
                best = raised;
                noise_factor = raised_by;
            }
        }
        Ok(Some(Self {
            share: at_minimum.share,
            noise_factor,
            factor: best.factor,
        }))
    }

    pub(super) fn apply(self, problem: &Problem) -> Problem {
        problem
            .with_noise_times(self.noise_factor)
            .scaled(self.factor)
    }

    pub(super) fn facts(self) -> Facts {
        Facts::Widened {
            share: self.share,
            variance_factor: self.factor,
            noise_factor: self.factor * self.noise_factor,
        }
    }
}

/// By its value, so that the CRPS is treated alike whoever wrote it and whatever it is called.
fn is_crps(problem: &Problem, criterion: &dyn Criterion) -> bool {
    let agrees = |gp: &Graph| {
        let value = criterion.value(gp).ok()?.value();
        let crps = criterion.held_out_mean(gp, &Crps).ok()?.value();
        Some((value - crps).abs() <= SAME_VALUE * crps)
    };
    !criterion.is_likelihood() && problem.on_graph(Derivatives::NotWanted, agrees) == Some(true)
}

/// Of the held-out intervals that a criterion scores.
#[derive(Clone, Copy, Default)]
struct Coverage {
    rows: usize,
    share: f64,
    /// On the variances, to bring that share to the level; and the CRPS with it.
    factor: f64,
    crps: f64,
}

impl Coverage {
    fn of(problem: &Problem, criterion: &dyn Criterion) -> Result<Self> {
        let rule = WidenedCrps::default();
        let crps = problem.on_graph(Derivatives::NotWanted, |gp| {
            criterion.held_out_mean(gp, &rule).map(|mean| mean.value())
        })?;
        let found = rule.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Self { crps, ..found })
    }
}

/// The CRPS once the intervals have their level. It keeps what it found on the way.
#[derive(Default)]
struct WidenedCrps(Mutex<Coverage>);

impl ScoringRule for WidenedCrps {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        let mut squares = p.standardize(y).square().value().to_vec();
        squares.sort_unstable_by(f64::total_cmp);
        let rows = squares.len();
        let limit = normal_quantile(f64::midpoint(LEVEL, 1.0)).powi(2);
        let factor = squares[(LEVEL * rows as f64) as usize] / limit;

        let mut found = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        found.rows = rows;
        found.share = squares.partition_point(|&square| square <= limit) as f64 / rows as f64;
        found.factor = factor;
        Crps.score(p.with_variance(factor * p.variance()), y)
    }
}
