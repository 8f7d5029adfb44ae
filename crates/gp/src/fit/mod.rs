mod coordinates;
mod descent;
mod lbfgsb;
mod options;
mod search;
mod starts;

pub use options::{FitOptions, Step};

use crate::criterion::{Criterion, Unit};
use crate::data::extremes;
use crate::error::require;
use crate::score::ScoringRule;
use crate::{Error, Parameters, Posterior, Problem, Result, Warning, WarningKind, score};
use descent::{Context, Scale};
use lbfgsb::Ending;
use std::collections::BTreeMap;

/// Residuals below this share of the outputs are rounding errors.
const EXACT: f64 = 16.0 * f64::EPSILON;

/// A model at the parameters that a criterion chose, with what was noticed on the way.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) posterior: Posterior,
    pub(crate) criterion: String,
    pub(crate) value: f64,
    pub(crate) evaluations: usize,
    pub(crate) trace: Vec<Step>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) metadata: BTreeMap<String, String>,
}

impl Fit {
    /// At the problem's own values, with the least jitter that works.
    pub(crate) fn at(problem: Problem, criterion: &dyn Criterion) -> Result<Self> {
        problem.with_least_jitter(|problem| {
            let (value, warnings) = (problem.value(criterion)?, problem.warnings());
            let (posterior, (trace, metadata)) = (Posterior::new(problem)?, Default::default());
            Ok(Self {
                posterior,
                criterion: criterion.name(),
                value,
                evaluations: 1,
                trace,
                warnings,
                metadata,
            })
        })
    }

    /// The parameters.
    pub fn parameters(&self) -> &Parameters {
        self.problem().parameters()
    }

    /// The model and the data, at these parameters.
    pub fn problem(&self) -> &Problem {
        self.posterior.problem()
    }

    /// The posterior at these parameters. Cloning it is cheap.
    pub fn posterior(&self) -> &Posterior {
        &self.posterior
    }

    /// The criterion's name.
    pub fn criterion(&self) -> &str {
        &self.criterion
    }

    /// The criterion at these parameters.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How often the search evaluated a criterion, with or without its gradient, over all starts.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// The iterations of the descent that won. A model file does not keep them.
    pub fn trace(&self) -> &[Step] {
        &self.trace
    }

    /// Dropped rows and inputs, jitter, bounds that were hit, no convergence, and poor coverage.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Your own notes, which the model file keeps.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }

    /// Your own notes, to change.
    pub fn metadata_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.metadata
    }
}

pub(crate) fn fit(
    mut problem: Problem,
    criterion: &dyn Criterion,
    options: &FitOptions,
) -> Result<Fit> {
    require!(
        options.tolerance >= 0.0 && options.max_iterations > 0,
        "a fit needs a tolerance of 0 or more, and iterations"
    );
    let (rows, trend_terms) = (
        problem.data.rows(),
        problem.on_graph(false, |gp| gp.basis().ncols()),
    );
    if rows < trend_terms + 2 {
        return Err(Error::TooFewRows {
            rows,
            needed: trend_terms + 2,
            trend_terms,
        });
    }
    let (low, high) = extremes(problem.data.y());
    let size = low.abs().max(high.abs());
    let exact = trend_residual(&problem)? <= EXACT * size;
    if exact || low == high {
        let cause = if low == high {
            "The output is constant"
        } else {
            "The output, less the trend, is constant"
        };
        let message = format!("{cause}, so the data say nothing about the kernel's parameters.");
        problem
            .warnings
            .push(Warning::new(WarningKind::ConstantOutput, message));
    }
    if exact {
        let variance = problem.on_graph(false, |gp| gp.prior_variance(gp.inputs()).mean().value());
        return Fit::at(
            problem.scaled((EXACT * if size > 0.0 { size } else { 1.0 }).powi(2) / variance),
            criterion,
        );
    }

    let context = Context {
        options,
        evaluations: 0.into(),
        stopped: false.into(),
    };
    let (descent, scale) = search::search(&problem, criterion, &context)?;
    let (mut problem, mut warnings) = (descent.end.problem, descent.at_bounds);
    warnings.extend(
        unfinished(descent.ending).map(|message| Warning::new(WarningKind::NotConverged, message)),
    );
    // A tiny fixed noise, or a loose bound, pins the scale in name only.
    let nearly_unseen = || {
        let repeats = |value: f64| (value - descent.end.value).abs() < 1e-5 * value.abs();
        problem.parameters.lead().is_some()
            && !problem.is_scalable()
            && [0.25, 4.0]
                .iter()
                .all(|&factor| problem.scaled(factor).value(criterion).is_ok_and(repeats))
    };
    if options.calibrate
        || scale == Scale::Unseen
        || (criterion.unit() != Unit::Nats && nearly_unseen())
    {
        match calibrated(&problem, criterion)? {
            Some(calibrated) => problem = calibrated,
            None => warnings.push(Warning::new(
                WarningKind::NotCalibrated,
                "The fit is not calibrated: part of the covariance is fixed, and no factor on the rest gives the \
                 held-out errors their predicted size without making them larger.",
            )),
        }
    }
    let mut fit = Fit {
        evaluations: context.evaluations.into_inner(),
        trace: descent.trace,
        ..Fit::at(problem, criterion)?
    };
    fit.warnings
        .extend(warnings.into_iter().chain(poor_coverage(&fit.posterior)));
    Ok(fit)
}

/// The largest residual from the trend's least-squares fit.
fn trend_residual(problem: &Problem) -> Result<f64> {
    problem.on_graph(false, |gp| {
        let h = gp.basis();
        let normal_equations = h.t().matmul(h).cholesky()?;
        // The second pass removes the first one's rounding errors.
        let residual = (0..2).fold(gp.centred().y, |y, _| {
            y - h.matmul(normal_equations.solve(y.matmul(h)))
        });
        Ok(extremes(residual.abs().value().view()).1)
    })
}

fn unfinished(ending: Ending) -> Option<&'static str> {
    Some(match ending {
        Ending::Converged => return None,
        Ending::Stalled => {
            "The search stalled before it converged: here the criterion has kinks or rounding errors."
        }
        Ending::Blocked => {
            "The search did not converge: the covariance matrix is singular next to where it ended."
        }
        Ending::OutOfIterations => "The search did not converge within its limit of iterations.",
        Ending::Stopped => "The search was stopped before it converged.",
    })
}

/// Bachoc's estimate: multiplies the free variances and noise by the held-out mean of z².
///
/// That is exact if it scales the whole matrix. If a part is fixed, secant steps find the factor. The means then move
/// too, and a factor that gets there by making the errors larger is refused.
fn calibrated(problem: &Problem, criterion: &dyn Criterion) -> Result<Option<Problem>> {
    const TOLERATED_GROWTH: f64 = 1.1;
    let mean = |rule: &dyn ScoringRule, log_factor: f64| -> Result<f64> {
        problem
            .scaled(log_factor.exp())
            .on_graph(false, |gp| Ok(criterion.held_out_mean(gp, rule)?.value()))
    };
    let squared_z = score::from_fn(|p, y| p.standardize(y).square());
    let excess_at = |log_factor: f64| mean(&squared_z, log_factor).map(f64::ln);
    let mut excess = excess_at(0.0)?;
    if problem.is_scalable() {
        return Ok(excess.is_finite().then(|| problem.scaled(excess.exp())));
    }
    let (mut at, mut slope) = (0.0f64, -1.0);
    for _ in 0..30 {
        if excess.abs() < 1e-6 {
            let tolerable = mean(&score::Mse, at)? <= TOLERATED_GROWTH * mean(&score::Mse, 0.0)?;
            return Ok(tolerable.then(|| problem.scaled(at.exp())));
        }
        let step = f64::clamp(-excess / slope, -3.0, 3.0);
        let Some(next) = excess_at(at + step)
            .ok()
            .filter(|next| (next - excess) / step < 0.0)
        else {
            break;
        };
        (at, slope, excess) = (at + step, (next - excess) / step, next);
    }
    Ok(None)
}

fn poor_coverage(posterior: &Posterior) -> Option<Warning> {
    let message = match posterior.diagnostics() {
        Ok(diagnostics) => {
            let (coverage, rows) = (
                diagnostics.coverage(0.95),
                diagnostics.standardized.len() as f64,
            );
            if (coverage - 0.95).abs() <= f64::max(0.04, 3.0 * (0.95 * 0.05 / rows).sqrt()) {
                return None;
            }
            format!(
                "The 95% leave-one-out intervals cover {:.1}% of the rows.",
                100.0 * coverage
            )
        }
        Err(error) => format!("The leave-one-out coverage is unknown: {error}."),
    };
    Some(Warning::new(WarningKind::Coverage, message))
}
