//! Finds the parameters that minimise a criterion. [`fit`] lists the steps; each has a file.
//!
//! | file | job |
//! | --- | --- |
//! | `degenerate` | an output that leaves nothing to fit |
//! | `robust` | which rows are outliers, if the model is robust |
//! | `rounds` | with neighbours, the search on growing batches of rows |
//! | `drift` | the guards of those rounds |
//! | `search` | descents from a few starts, again with jitter if a singular covariance is in the way |
//! | `starts/` | where those descents begin |
//! | `objective` | the criterion as a search sees it, and what it does with the common scale |
//! | `descent` | one descent: `coordinates` for θ, a `rescaling` of the criterion, and `lbfgsb` on the two |
//! | `control`, `remote` | a front end's hold on the fit, and a descent in another process |
//! | `concurrency` | how many evaluations run at once |
//! | `calibration` | the common factor on variances and noise, afterwards |
//! | `review/` | what the user is warned of at the end |
//! | `uncertainty/` | standard errors and influence, when they are asked for |
//! | `quick` | quick fits by REML with no review, for those who try many models |
//! | `average` | a fit that pools several |
//! | `minimum` | the same optimiser for any graph |

mod average;
mod calibration;
pub(crate) mod concurrency;
pub(crate) mod control;
mod coordinates;
mod degenerate;
mod descent;
mod drift;
mod held_out_errors;
mod lbfgsb;
mod minimum;
mod objective;
mod options;
pub(crate) mod piles;
pub(crate) mod quick;
mod remote;
mod rescaling;
mod result;
mod review;
pub(crate) mod robust;
mod rounds;
mod search;
mod starts;
mod uncertainty;

pub use average::Member;
pub use control::Control;
pub use minimum::{Minimum, minimize};
pub use options::{FitOptions, Step};
pub use result::Fit;
pub use uncertainty::{Influence, Uncertainty};

use crate::criterion::{Criterion, Regularised, Reml};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::model::{Derivatives, Model, Problem, Purpose};
use crate::parameter::Owner;
use crate::warning::{Ending, Facts, Warning};
use degenerate::Output;
use objective::{Progress, Scored};
use review::LikelihoodOptimum;
use uncertainty::Optimum;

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
        options.check()?;
        let mut fit = match piles::thinned_for(&problem, &criterion) {
            Some(thinned) => {
                fit(thinned, &criterion, options)?.on_all_rows(&problem, &criterion)?
            }
            None => fit(problem, &criterion, options)?,
        };
        fit.posterior.allow_for_new_levels()?;
        Ok(fit)
    }

    /// A [`Fit`] at the values that were given, without a search.
    pub fn at(&self, data: &Data, criterion: impl Criterion) -> Result<Fit> {
        Fit::at(&self.bind_with(data, &criterion)?, &criterion)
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
        let by_reml = find_outliers(&problem, &progress)?;
        problem = problem.with_outliers(&by_reml.outliers);
        warm_start = Some(by_reml);
    }
    progress.may_delegate = true;
    let searched = Regularised(criterion);
    let found = rounds::search(&problem, &searched, &progress, warm_start)?;
    options.control.check()?;
    let is_scale_unseen = calibration::is_needed(&found, &searched);
    let descent = found.descent;
    let mut warnings = Vec::new();
    if descent.ending != Ending::Converged {
        warnings.push(Warning::new(Facts::NotConverged {
            ending: descent.ending,
        }));
    }

    let end = descent.end.problem;
    if !matches!(found.likelihood, LikelihoodOptimum::Minimised) {
        warnings.extend(review::cut_gradient::find(&end, criterion).map(Warning::new));
    }

    let mut factor = None;
    if options.calibrate || is_scale_unseen {
        factor = calibration::factor(&end, criterion)?;
        if factor.is_none() {
            warnings.push(Warning::new(Facts::NotCalibrated));
        }
    }

    let mut fit = Fit::at(&end.scaled(factor.unwrap_or(1.0)), criterion)?;
    fit.optimum = Some(Optimum {
        at_bounds: descent.bounds_hit.iter().map(|hit| hit.place).collect(),
        unseen_variance: end
            .parameters
            .first_free_variance()
            .filter(|_| is_scale_unseen),
        is_calibrated: factor.is_some(),
        fitted: fit.problem().clone(),
        problem: end.with_jitter(fit.problem().jitter),
    });
    fit.evaluations = progress.evaluations();
    fit.trace = descent.trace;
    fit.warnings.extend(warnings);
    fit.warnings.extend(review::review(
        &fit.posterior,
        &descent.bounds_hit,
        &found.likelihood,
    ));
    Ok(fit)
}

/// The problem with its outliers, at the optimum of REML. That judges them whatever the fit's criterion is.
fn find_outliers(problem: &Problem, progress: &Progress) -> Result<Problem> {
    let direct = pursue_outliers(problem, progress)?;
    // A noise that varies can swell round an outlier and hide it, so they are also looked for with it held still.
    let mut held = problem.clone();
    for parameter in held.parameters.iter_mut() {
        parameter.fixed |= parameter.owner() == Owner::Noise && !parameter.is_scale();
    }
    if held.parameters != problem.parameters {
        let suspects = pursue_outliers(&held, progress)?.problem.outliers;
        if suspects.len() > direct.problem.outliers.len() {
            let other = pursue_outliers(&problem.with_outliers(&suspects), progress)?;
            if robust::cost(&other) < robust::cost(&direct) {
                return Ok(other.problem);
            }
        }
    }
    Ok(direct.problem)
}

fn pursue_outliers(problem: &Problem, progress: &Progress) -> Result<Scored> {
    let by_reml = |problem: &Problem, warm_start| {
        let mut end = rounds::search(problem, &Regularised(&Reml), progress, warm_start)?
            .descent
            .end;
        if end.problem.neighbors().is_some() {
            // Any row may be an outlier, not only those of a batch.
            end.problem = end.problem.refrozen();
            end.value = end.problem.value(&Regularised(&Reml))?;
        }
        Ok(end)
    };
    // A fit that outliers have spoilt may lie in the wrong basin, so each round also starts afresh.
    let refit =
        |moved: &Problem| by_reml(&problem.with_outliers(&moved.outliers), Some(moved.clone()));
    robust::pursue(by_reml(problem, None)?, refit)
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
