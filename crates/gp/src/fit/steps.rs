//! The steps of a fit, as docs/fitting.md tells them.

use super::control::{decode, encode};
use super::degenerate::{self, Output};
use super::options::FitOptions;
use super::progress::Progress;
use super::result::{Fit, Optimum};
use super::rounds::{self, Estimate};
use super::search::LikelihoodOptimum;
use super::widening::Widening;
use super::{calibration, piles, review, robust, tails};
use crate::criterion::Criterion;
use crate::data::Data;
use crate::error::{Error, Result};
use crate::model::{Batch, Derivatives, Model, Problem, Purpose};
use crate::warning::{Ending, Facts, Warning, WarningKind};

impl Model {
    /// Finds the parameters that minimise `criterion`.
    pub fn fit(&self, data: &Data, criterion: impl Criterion) -> Result<Fit> {
        self.fit_with(data, criterion, &FitOptions::new())
    }

    /// [`fit`](Self::fit) with restarts, calibration or a callback.
    pub fn fit_with(
        &self,
        data: &Data,
        criterion: impl Criterion,
        options: &FitOptions,
    ) -> Result<Fit> {
        let problem = self.bind_for(data, Purpose::Search, &criterion.parameters())?;
        options.check(&problem)?;
        let mut fit = match piles::rows_outside(&problem, &criterion) {
            Some(batch) => fit_without_piles(&batch, &criterion, options)?,
            None => fit(problem, &criterion, options)?,
        };
        fit.posterior.allow_for_new_levels()?;
        Ok(fit)
    }

    /// A [`Fit`] at the values that were given, without a search.
    pub fn at(&self, data: &Data, criterion: impl Criterion) -> Result<Fit> {
        Fit::at(&self.bind_with(data, &criterion)?, &criterion)
    }

    /// Does a job that [`fit_with`](Self::fit_with), given the same arguments, has handed to its delegate.
    pub(crate) fn run_job(
        &self,
        data: &Data,
        criterion: &dyn Criterion,
        options: &FitOptions,
        job: &str,
    ) -> Result<String> {
        let mut problem = self.bind_for(data, Purpose::Search, &criterion.parameters())?;
        if let Some(batch) = piles::rows_outside(&problem, criterion) {
            problem = batch.scored().clone();
        }
        let answer = rounds::run_job(&decode(job)?, &problem, criterion, &Progress::new(options))?;
        Ok(encode(&answer))
    }
}

fn fit(mut problem: Problem, criterion: &dyn Criterion, options: &FitOptions) -> Result<Fit> {
    check_enough_rows(&problem)?;
    match degenerate::examine(&problem)? {
        Output::Varied => {}
        Output::Constant(warning) => problem.warnings.push(warning),
        Output::Exact { warning, factor } => {
            problem.warnings.push(warning);
            return Fit::at(&problem.scaled(factor), criterion);
        }
    }

    let mut progress = Progress::new(options);
    let mut warm_start = None;
    if problem.is_robust {
        let with_outliers = robust::find_outliers(&problem, &progress)?;
        problem = problem.with_outliers(&with_outliers.outliers);
        warm_start = Some(with_outliers);
    }

    progress.origin = Some(warm_start.as_ref().unwrap_or(&problem).snapshot());
    let estimate = rounds::search(&problem, criterion, &progress, warm_start.as_ref())?;
    options.control.check()?;

    let mut fit = calibrate_and_review(estimate, criterion, options)?;
    fit.evaluations = progress.evaluations();
    Ok(fit)
}

fn calibrate_and_review(
    estimate: Estimate,
    criterion: &dyn Criterion,
    options: &FitOptions,
) -> Result<Fit> {
    let end = estimate.on_batch();
    let found = &estimate.found;
    let mut findings = Vec::new();
    if found.descent.ending != Ending::Converged {
        findings.push(Facts::NotConverged {
            ending: found.descent.ending,
        });
    }
    if !matches!(found.likelihood, LikelihoodOptimum::Same) {
        findings.extend(review::cut_gradient::find(end, criterion));
    }

    let is_scale_unseen = calibration::is_needed(found, criterion);
    let mut fitted = estimate.on_all_rows();
    let mut is_calibrated = false;
    if options.calibrate || is_scale_unseen {
        match calibration::factor(end, criterion)? {
            Some(factor) => {
                fitted = fitted.scaled(factor);
                is_calibrated = true;
            }
            None => findings.push(Facts::NotCalibrated),
        }
    } else if let Some(widening) = Widening::find(end, criterion)? {
        fitted = widening.apply(&fitted);
        is_calibrated = true;
        findings.push(widening.facts());
    }

    let mut fit = Fit::at(&fitted, criterion)?;
    if options.fit_tails {
        fit.posterior = fit.posterior.with_tails(tails::find(&fit.posterior)?);
    }
    let bounds_hit = &found.descent.bounds_hit;
    fit.optimum = Some(Optimum {
        problem: end.with_jitter(fit.problem().jitter),
        fitted: fit.problem().clone(),
        at_bounds: bounds_hit.iter().map(|hit| hit.place).collect(),
        unseen_variance: end
            .parameters
            .first_free_variance()
            .filter(|_| is_scale_unseen),
        is_calibrated,
    });
    fit.warnings.extend(findings.into_iter().map(Warning::new));
    fit.warnings.extend(review::review(
        &fit.posterior,
        bounds_hit,
        &found.likelihood,
    ));
    fit.trace = estimate.found.descent.trace;
    Ok(fit)
}

/// The warnings are those of the `batch`, as the piles would flatter any review.
fn fit_without_piles(
    batch: &Batch,
    criterion: &dyn Criterion,
    options: &FitOptions,
) -> Result<Fit> {
    let mut fit = fit(batch.scored().clone(), criterion, options)?;
    let conditioned = Fit::at(&piles::on_all_rows(fit.problem(), batch), criterion)?;
    let count = conditioned.problem().data.rows() - batch.places().len();
    fit.warnings
        .retain(|warning| warning.kind() != WarningKind::Jitter);
    fit.warnings.extend(conditioned.problem().jitter_warning());
    fit.warnings.push(Warning::new(Facts::PiledRows { count }));
    fit.posterior = conditioned.posterior.with_tails(fit.posterior.tails());
    fit.value = conditioned.value;
    Ok(fit)
}

fn check_enough_rows(problem: &Problem) -> Result<()> {
    let rows = problem.data.rows();
    let trend_terms = problem.on_graph(Derivatives::NotWanted, |gp| gp.basis().ncols());
    let needed = trend_terms + 2;
    if rows < needed {
        return Err(Error::TooFewRows {
            rows,
            needed,
            trend_terms,
        });
    }
    Ok(())
}
