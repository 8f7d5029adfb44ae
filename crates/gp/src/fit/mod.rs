//! Finds the parameters that minimise a criterion. [`fit`] lists the steps; each has a file.
//!
//! | file | job |
//! | --- | --- |
//! | `degenerate` | an output that leaves nothing to fit |
//! | `search` | descents from a few starts, again with jitter if a singular covariance is in the way |
//! | `starts/` | where those descents begin |
//! | `objective` | the criterion as a search sees it, and what it does with the common scale |
//! | `descent` | one descent: `coordinates` for θ, a `rescaling` of the criterion, and `lbfgsb` on the two |
//! | `lanes` | how many evaluations run at once |
//! | `calibration` | the common factor on variances and noise, afterwards |
//! | `review/` | what the user is warned of at the end |

mod calibration;
mod coordinates;
mod degenerate;
mod descent;
mod lanes;
mod lbfgsb;
mod objective;
mod options;
mod rescaling;
mod result;
mod review;
mod search;
mod starts;

pub use options::{FitOptions, Step};
pub use result::Fit;

use crate::criterion::Criterion;
use crate::data::Data;
use crate::error::{Error, Result};
use crate::model::{Derivatives, Model, Problem, Purpose};
use crate::warning::{Ending, Facts, Warning};
use degenerate::Output;
use objective::Progress;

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
        fit(self.bind_for(data, Purpose::Search)?, &criterion, options)
    }

    /// A [`Fit`] at the values that were given, without a search.
    pub fn at(&self, data: &Data, criterion: impl Criterion) -> Result<Fit> {
        Fit::at(&self.bind(data)?, &criterion)
    }
}

fn fit(mut problem: Problem, criterion: &dyn Criterion, options: &FitOptions) -> Result<Fit> {
    options.check()?;
    check_enough_rows(&problem)?;
    match degenerate::examine(&problem)? {
        Output::Varied => {}
        Output::Constant(warning) => problem.warnings.push(warning),
        Output::Exact { warning, factor } => {
            problem.warnings.push(warning);
            return Fit::at(&problem.scaled(factor), criterion);
        }
    }

    let progress = Progress::new(options);
    let found = search::search(&problem, criterion, &progress)?;
    let wants_calibration = options.calibrate || calibration::is_needed(&found, criterion);
    let descent = found.descent;
    let mut warnings = Vec::new();
    if descent.ending != Ending::Converged {
        warnings.push(Warning::new(Facts::NotConverged {
            ending: descent.ending,
        }));
    }

    let mut problem = descent.end.problem;
    if wants_calibration {
        match calibration::factor(&problem, criterion)? {
            Some(factor) => problem = problem.scaled(factor),
            None => warnings.push(Warning::new(Facts::NotCalibrated)),
        }
    }

    let mut fit = Fit::at(&problem, criterion)?;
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
