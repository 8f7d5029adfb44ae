//! L-BFGS-B on a function that may have no value at some points.

use crate::{Error, Result};
use basin::{
    BoxBounds, ConstraintDescription, ConstraintSet, Constraints, CostFunction, Executor,
    FirstOrderState,
};
use basin::{ConstraintSolveError, Gradient, Lbfgsb, MoreThuente, StepOutcome, Termination};
use std::cell::RefCell;

const GRADIENT_TOLERANCE: f64 = 1e-6;
/// Where the line search gives up with a projected gradient below this, nothing that matters was left to gain.
const NEARLY_FLAT: f64 = 1e-2;
/// Corrections kept. They cost nothing beside a factorisation, and spare evaluations.
const MEMORY: usize = 30;
const LINE_SEARCH_EVALUATIONS: u32 = 12;
/// A singular matrix among this many last evaluations counts as having ended the search.
const RECENT: usize = 8;

/// A point with its value, its gradient, and what else the caller wants back.
#[derive(Clone)]
pub(super) struct Visit<T> {
    pub point: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    pub detail: T,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Converged,
    /// No lower point could be found, though the gradient is not small.
    Stalled,
    /// Stalled against a region where the matrix is singular.
    Blocked,
    OutOfIterations,
    Stopped,
}

struct Progress<T> {
    best: Visit<T>,
    since_singular: usize,
}

struct Objective<'a, T> {
    function: &'a dyn Fn(&[f64]) -> Result<Visit<T>>,
    bounds: [&'a Vec<f64>; 2],
    progress: &'a RefCell<Progress<T>>,
}

impl<T> Constraints for Objective<'_, T> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(self.bounds[0]), Some(self.bounds[1])))
    }
}

impl<T> CostFunction for Objective<'_, T> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, point: &Vec<f64>) -> Result<f64> {
        Ok(self.cost_and_gradient(point)?.0)
    }
}

impl<T> Gradient for Objective<'_, T> {
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(self.cost_and_gradient(point)?.1)
    }

    fn cost_and_gradient(&self, point: &Vec<f64>) -> Result<(f64, Vec<f64>)> {
        let Progress {
            best,
            since_singular,
        } = &mut *self.progress.borrow_mut();
        if *point == best.point {
            return Ok((best.value, best.gradient.clone()));
        }
        *since_singular += 1;
        match (self.function)(point) {
            Ok(visit) => {
                let answer = (visit.value, visit.gradient.clone());
                if visit.value < best.value {
                    *best = visit;
                }
                Ok(answer)
            }
            Err(error) if error.is_bad_point() => {
                if let Error::NotPositiveDefinite { .. } = error {
                    *since_singular = 0;
                }
                // A finite rise, sloping back, makes the line search shorten its step; infinity would spoil its cubic.
                Ok((
                    best.value + 1.0,
                    best.gradient.iter().map(|slope| -slope).collect(),
                ))
            }
            Err(error) => Err(error),
        }
    }
}

fn cause(error: ConstraintSolveError<Error>) -> Error {
    match error {
        ConstraintSolveError::Evaluation(error) => error,
        other => Error::Invalid(format!("the bounds of the search are unusable: {other}")),
    }
}

/// Descends from `start`. `on_step` sees the best point after each iteration, and returns an ending to stop.
pub(super) fn minimise<T>(
    function: &dyn Fn(&[f64]) -> Result<Visit<T>>,
    start: Visit<T>,
    bounds: [&Vec<f64>; 2],
    tolerance: f64,
    mut on_step: impl FnMut(&Visit<T>) -> Option<Ending>,
) -> Result<(Visit<T>, Ending)> {
    if start.point.is_empty() {
        return Ok((start, Ending::Converged));
    }
    let (state, mut values) = (FirstOrderState::new(start.point.clone()), vec![start.value]);
    let progress = RefCell::new(Progress {
        best: start,
        since_singular: RECENT,
    });
    let solver = Lbfgsb::with_line_search(MoreThuente::new().maxfev(LINE_SEARCH_EVALUATIONS))
        .with_m_capacity(MEMORY)
        .with_absolute_projected_gradient_tolerance(GRADIENT_TOLERANCE);
    let objective = Objective {
        function,
        bounds,
        progress: &progress,
    };
    let mut stepper = Executor::new(objective, solver, state)
        .max_iter(u64::MAX)
        .into_stepper()
        .map_err(cause)?;
    let ending = loop {
        let outcome = stepper.step().map_err(cause)?;
        let best = &progress.borrow().best;
        if let StepOutcome::Stopped(report) = outcome {
            break if let Termination::Converged(_) = report.termination {
                Ending::Converged
            } else {
                Ending::Stalled
            };
        }
        values.push(best.value);
        if let Some(ending) = on_step(best) {
            break ending;
        }
        if values.len() > 3 && values[values.len() - 4] - best.value <= tolerance {
            break Ending::Converged;
        }
    };
    drop(stepper);
    let Progress {
        best,
        since_singular,
    } = progress.into_inner();
    let room = |k: usize| {
        (best.point[k] - best.gradient[k]).clamp(bounds[0][k], bounds[1][k]) - best.point[k]
    };
    let flat = (0..best.point.len()).all(|k| room(k).abs() <= NEARLY_FLAT);
    let ending = match ending {
        Ending::Converged | Ending::Stalled if flat => Ending::Converged,
        Ending::Converged | Ending::Stalled if since_singular < RECENT => Ending::Blocked,
        other => other,
    };
    Ok((best, ending))
}
