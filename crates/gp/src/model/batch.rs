//! Some of a problem's rows, on which a criterion stands in for its value on all.

use super::Problem;
use super::solver::Solver;
use std::sync::Arc;

/// The rows that are scored, and the problem that they are from.
#[derive(Clone)]
pub(crate) struct Batch {
    whole: Problem,
    scored: Problem,
    places: Vec<usize>,
}

impl Batch {
    pub(crate) fn of_all(problem: &Problem) -> Self {
        Self {
            whole: problem.clone(),
            scored: problem.clone(),
            places: (0..problem.data.rows()).collect(),
        }
    }

    /// `scored` has the rows of `whole` at these `places`.
    pub(crate) fn of_part(whole: &Problem, places: Vec<usize>, scored: Problem) -> Self {
        Self {
            whole: whole.clone(),
            scored,
            places,
        }
    }

    /// The rows at these `places`, with a `solver` that may still condition them on all.
    pub(crate) fn among(whole: &Problem, places: Vec<usize>, solver: Arc<dyn Solver>) -> Self {
        let scored = whole.select_rows(&places).with_solver(solver);
        Self::of_part(whole, places, scored)
    }

    /// The rows at these `places`, as if there were no others.
    pub(crate) fn alone(whole: &Problem, places: Vec<usize>) -> Self {
        let scored = whole.select_rows(&places).renewed();
        Self::of_part(whole, places, scored)
    }

    /// What a criterion is evaluated on.
    pub(crate) fn scored(&self) -> &Problem {
        &self.scored
    }

    /// Where its rows are in the whole problem.
    pub(crate) fn places(&self) -> &[usize] {
        &self.places
    }

    /// Another model of the same data, or the same at other values, on the batch's rows.
    pub(crate) fn restrict(&self, problem: &Problem) -> Problem {
        problem.on_rows_of(&self.scored)
    }

    /// From a model on the batch's rows, the same on all rows.
    pub(crate) fn on_all_rows(&self, scored: &Problem) -> Problem {
        scored.on_rows_of(&self.whole)
    }
}

impl Problem {
    /// With the rows at these `places`. The solver stays as it is.
    pub(crate) fn select_rows(&self, places: &[usize]) -> Self {
        Self {
            data: Arc::new(self.data.select(places)),
            rows: self.rows.subset(places),
            ..self.clone()
        }
    }

    pub(crate) fn on_rows_of(&self, other: &Self) -> Self {
        Self {
            data: other.data.clone(),
            rows: other.rows.clone(),
            solver: other.solver.clone(),
            ..self.clone()
        }
    }
}
