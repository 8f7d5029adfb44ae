//! L-BFGS-B on a function that may have no value at some points.

use crate::error::{Error, Result};
use crate::parameter::Bounds;
use crate::warning::Ending;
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
/// The descent ends when this many iterations together gain less than its tolerance.
const PATIENCE: usize = 3;
/// A singular matrix among this many last evaluations counts as having ended the search.
const RECENT: usize = 8;

/// A point with its value, its gradient, and what else the caller wants back.
#[derive(Clone)]
pub(in crate::fit) struct Iterate<T> {
    pub point: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    pub detail: T,
}

impl<T> Iterate<T> {
    /// Whether a unit step down the gradient, kept within the bounds, goes almost nowhere.
    fn is_nearly_flat(&self, bounds: &[Bounds]) -> bool {
        let step = |k: usize| bounds[k].clamp(self.point[k] - self.gradient[k]) - self.point[k];
        (0..self.point.len()).all(|k| step(k).abs() <= NEARLY_FLAT)
    }
}

/// What the evaluations so far have shown.
struct Record<T> {
    best: Iterate<T>,
    evaluations_since_singular: usize,
}

/// The function and its bounds, as the basin crate wants them.
struct Adapter<'a, T> {
    function: &'a dyn Fn(&[f64]) -> Result<Iterate<T>>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    record: &'a RefCell<Record<T>>,
}

impl<T> Constraints for Adapter<'_, T> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(&self.lower), Some(&self.upper)))
    }
}

impl<T> CostFunction for Adapter<'_, T> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, point: &Vec<f64>) -> Result<f64> {
        Ok(self.cost_and_gradient(point)?.0)
    }
}

impl<T> Gradient for Adapter<'_, T> {
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(self.cost_and_gradient(point)?.1)
    }

    fn cost_and_gradient(&self, point: &Vec<f64>) -> Result<(f64, Vec<f64>)> {
        let Record {
            best,
            evaluations_since_singular,
        } = &mut *self.record.borrow_mut();
        if *point == best.point {
            return Ok((best.value, best.gradient.clone()));
        }
        *evaluations_since_singular += 1;
        match (self.function)(point) {
            Ok(iterate) => {
                let answer = (iterate.value, iterate.gradient.clone());
                if iterate.value < best.value {
                    *best = iterate;
                }
                Ok(answer)
            }
            Err(error) if error.is_bad_point() => {
                if let Error::NotPositiveDefinite { .. } = error {
                    *evaluations_since_singular = 0;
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
pub(in crate::fit) fn minimise<T>(
    function: &dyn Fn(&[f64]) -> Result<Iterate<T>>,
    start: Iterate<T>,
    bounds: Vec<Bounds>,
    tolerance: f64,
    mut on_step: impl FnMut(&Iterate<T>) -> Option<Ending>,
) -> Result<(Iterate<T>, Ending)> {
    if start.point.is_empty() {
        return Ok((start, Ending::Converged));
    }
    let state = FirstOrderState::new(start.point.clone());
    let mut values = vec![start.value];
    let record = RefCell::new(Record {
        best: start,
        evaluations_since_singular: RECENT,
    });
    let solver = Lbfgsb::with_line_search(MoreThuente::new().maxfev(LINE_SEARCH_EVALUATIONS))
        .with_m_capacity(MEMORY)
        .with_absolute_projected_gradient_tolerance(GRADIENT_TOLERANCE);
    let adapter = Adapter {
        function,
        lower: bounds.iter().map(|bounds| bounds.lower).collect(),
        upper: bounds.iter().map(|bounds| bounds.upper).collect(),
        record: &record,
    };
    let executor = Executor::new(adapter, solver, state).max_iter(u64::MAX);
    let mut stepper = executor.into_stepper().map_err(cause)?;
    let ending = loop {
        let outcome = stepper.step().map_err(cause)?;
        let best = &record.borrow().best;
        if let StepOutcome::Stopped(report) = outcome {
            break match report.termination {
                Termination::Converged(_) => Ending::Converged,
                _ => Ending::Stalled,
            };
        }
        values.push(best.value);
        if let Some(ending) = on_step(best) {
            break ending;
        }
        let earlier = values.iter().rev().nth(PATIENCE);
        if earlier.is_some_and(|earlier| earlier - best.value <= tolerance) {
            break Ending::Converged;
        }
    };
    drop(stepper);
    let Record {
        best,
        evaluations_since_singular,
    } = record.into_inner();
    let ending = match ending {
        Ending::Converged | Ending::Stalled if best.is_nearly_flat(&bounds) => Ending::Converged,
        Ending::Converged | Ending::Stalled if evaluations_since_singular < RECENT => {
            Ending::Blocked
        }
        other => other,
    };
    Ok((best, ending))
}
