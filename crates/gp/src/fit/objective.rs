//! The criterion as a search sees it: counted, and with the common scale taken out where that can be done.

use super::progress::Progress;
use crate::criterion::evaluation::{differentiate, finite_value};
use crate::criterion::graph::Graph;
use crate::criterion::{Criterion, Regularised};
use crate::error::{Error, Result};
use crate::model::{Derivatives, Problem};
use crate::propagation::Accuracy;
use krigrad_ad::Scalar;
use ndarray::Array1;

/// What a search does with the common factor on variances and noise.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) enum Scale {
    /// It is a coordinate like the others.
    Searched,
    /// The criterion has a closed form for it, which is applied at every point.
    Concentrated,
    /// The criterion does not see it, so it is left to calibration.
    Unseen,
}

/// A problem at some values, with the criterion there.
#[derive(Clone)]
pub(super) struct Scored {
    pub problem: Problem,
    pub value: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub criterion: Regularised<'a>,
    pub is_likelihood: bool,
    pub scale: Scale,
    pub progress: &'a Progress<'a>,
}

impl<'a> Objective<'a> {
    pub(super) fn new(
        criterion: &'a dyn Criterion,
        problem: &Problem,
        progress: &'a Progress<'a>,
    ) -> Self {
        let can_concentrate = problem.can_concentrate(criterion);
        Self {
            criterion: Regularised(criterion),
            is_likelihood: criterion.is_likelihood() || can_concentrate,
            scale: if can_concentrate {
                likelihood_scale(problem)
            } else {
                Scale::Searched
            },
            progress,
        }
    }

    /// For a descent whose search has found out what to do with the scale.
    pub(super) fn with_known_scale(
        criterion: &'a dyn Criterion,
        scale: Scale,
        progress: &'a Progress<'a>,
    ) -> Self {
        Self {
            criterion: Regularised(criterion),
            is_likelihood: criterion.is_likelihood(),
            scale,
            progress,
        }
    }

    /// The model's own likelihood, which guides the search for other criteria.
    pub(super) fn of_likelihood(problem: &Problem, progress: &'a Progress<'a>) -> Self {
        Self {
            criterion: Regularised(problem.likelihood()),
            is_likelihood: true,
            scale: likelihood_scale(problem),
            progress,
        }
    }

    pub(super) fn with_scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    /// The criterion at `problem`, which comes back at its best scale if that is concentrated out.
    pub(super) fn score(&self, problem: &Problem) -> Result<Scored> {
        let problem = &self.with_sites(problem)?;
        problem.on_graph(Derivatives::NotWanted, |gp| {
            let (result, factor) = self.put_on_tape(gp)?;
            Ok(Scored {
                problem: problem.scaled(factor),
                value: finite_value(result)?,
            })
        })
    }

    /// [`Objective::score`], and the gradient at `problem` as it was given.
    pub(super) fn score_with_gradient(&self, problem: &Problem) -> Result<(Scored, Array1<f64>)> {
        let problem = &self.with_sites(problem)?;
        problem.on_graph(Derivatives::Wanted, |gp| {
            let (result, factor) = self.put_on_tape(gp)?;
            let evaluation = differentiate(gp.theta(), result)?;
            let scored = Scored {
                problem: problem.scaled(factor),
                value: evaluation.value,
            };
            Ok((scored, evaluation.gradient))
        })
    }

    /// A scored problem keeps the sites of any family, so that the next evaluation can start from them.
    fn with_sites(&self, problem: &Problem) -> Result<Problem> {
        let is_stationary = self.is_likelihood && problem.solver.is_exact();
        problem.propagated(if is_stationary {
            Accuracy::Stationary
        } else {
            Accuracy::Search
        })
    }

    /// The criterion on a tape, and the factor on the scale at which it has that value.
    fn put_on_tape<'t>(&self, gp: &Graph<'t>) -> Result<(Scalar<'t>, f64)> {
        self.progress.options.control.check()?;
        self.progress.count(1);
        if self.scale == Scale::Concentrated
            && let Some(closed_form) = self.criterion.concentrated(gp)
        {
            return closed_form;
        }
        Ok((self.criterion.value(gp)?, 1.0))
    }

    /// Leaves the scale out if the criterion ignores it. Multiplying by 4 is exact, so such a one repeats its value.
    pub(super) fn without_unseen_scale(self, at: &Scored) -> Self {
        if self.is_likelihood || !at.problem.is_scalable() {
            return self;
        }
        match self.score(&at.problem.scaled(4.0)) {
            Ok(scaled) if (scaled.value - at.value).abs() <= 1e-12 * at.value.abs() => {
                self.with_scale(Scale::Unseen)
            }
            _ => self,
        }
    }
}

/// The closed form holds only if the factor multiplies every covariance. An outlier's variance must stay as it is.
fn likelihood_scale(problem: &Problem) -> Scale {
    if problem.is_scalable() && problem.outliers.is_empty() {
        Scale::Concentrated
    } else {
        Scale::Searched
    }
}

/// The result with the least value, the first among equals.
///
/// An error that other parameters could avoid counts only if there is nothing else. Any other is returned at once.
pub(super) fn best_of<T>(
    results: impl IntoIterator<Item = Result<T>>,
    value: impl Fn(&T) -> f64,
) -> Result<T> {
    let mut best: Option<T> = None;
    let mut failure = None;
    for result in results {
        match result {
            Ok(new) if best.as_ref().is_none_or(|old| value(&new) < value(old)) => best = Some(new),
            Ok(_) => {}
            Err(error) if !error.is_bad_point() => return Err(error),
            // A criterion that is not finite says more than a singular corner of the grid.
            Err(_) if matches!(failure, Some(Error::NonFiniteCriterion(_))) => {}
            Err(error) => failure = Some(error),
        }
    }
    best.ok_or_else(|| failure.expect("there is at least one result"))
}
