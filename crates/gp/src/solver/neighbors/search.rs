//! How a model with neighbours is searched: on batches among all rows, or on subsets.

use super::index::NeighborIndex;
use super::inducing::Inducing;
use super::{Neighbors, batches, subsets};
use crate::model::solver::{Round, Solver};
use crate::model::{Batch, Problem};
use crate::solver::exact::Exact;
use std::sync::Arc;

/// A field has at most this many inputs. In more, a row's nearest rows are no longer near.
const MOST_INPUTS_OF_FIELD: usize = 3;

/// What the rounds of a search score.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Search {
    /// Samples of the rows, each with its neighbours among all, and without inducing points.
    Batches,
    /// Parts of the table, each as if it were the whole.
    Subsets,
    /// Subsets at first, and then batches if inducing points would not be worth their cost.
    Either,
}

impl Search {
    pub(super) fn suiting(problem: &Problem, inducing: &Inducing) -> Self {
        match inducing {
            // A batch would need the sites of its rows' neighbours, which depend on all the rows.
            _ if problem.family.is_some() => Self::Subsets,
            Inducing::Unasked | Inducing::Count(0) => Self::Batches,
            Inducing::Chosen | Inducing::Count(_) if is_field(problem) => Self::Batches,
            Inducing::Chosen => Self::Either,
            Inducing::Count(_) | Inducing::Given(_) => Self::Subsets,
        }
    }

    pub(super) fn rounds(self, problem: &Problem) -> Vec<Round> {
        match self {
            Self::Batches => batches::rounds(&batches::SCHEDULE, problem.data.rows()),
            Self::Subsets | Self::Either => subsets::rounds(problem),
        }
    }
}

/// Whether near rows tell of every parameter.
fn is_field(problem: &Problem) -> bool {
    let mut inputs = Vec::from_iter(0..problem.data.x().ncols());
    inputs.retain(|&input| problem.kernel.reads(input));
    inputs.len() <= MOST_INPUTS_OF_FIELD
        && !inputs.iter().any(|&input| problem.data.is_category(input))
        && !problem.kernel.relates_far_rows(&problem.parameters)
}

impl Neighbors {
    pub(super) fn rows_of_round(&self, problem: &Problem, round: &Round, seed: u64) -> Batch {
        if self.search == Search::Batches && self.index.is_nearly_current(problem) {
            return self.batch_among_all(problem, round, seed);
        }
        let searching = Self {
            inducing: self.inducing.for_search(),
            ..self.clone()
        };
        let solver = searching.with_new_index(problem);
        let is_batch = match self.search {
            Search::Batches => true,
            Search::Subsets => false,
            Search::Either => round.follows_estimate && solver.inducing_points().is_none(),
        };
        if is_batch {
            // The batch keeps this solver for the whole table, which gets all the points.
            self.with_index(solver.index)
                .batch_among_all(problem, round, seed)
        } else {
            solver.subset(problem, round, seed)
        }
    }

    /// Its index is that of the `problem`, or nearly.
    fn batch_among_all(&self, problem: &Problem, round: &Round, seed: u64) -> Batch {
        let whole = problem.with_solver(Arc::new(self.clone()));
        let plain = Self {
            inducing: Inducing::Unasked,
            ..self.clone()
        };
        let rows = whole.data.rows();
        if round.rows >= rows {
            return Batch::of_part(
                &whole,
                (0..rows).collect(),
                whole.with_solver(Arc::new(plain)),
            );
        }
        let places = batches::of_every_scale(&whole, &self.index.order(), round.rows, seed);
        plain.batch(&whole, places, self.count)
    }

    /// Its index is that of the `problem`.
    fn subset(&self, problem: &Problem, round: &Round, seed: u64) -> Batch {
        if round.rows <= subsets::MOST_EXACT_ROWS && !round.is_last {
            let places = subsets::rows(&self.index, round.rows, seed);
            return Batch::among(problem, places, Arc::new(Exact));
        }
        let (inducing, rows) = match self.inducing_points() {
            Some(points) => (
                Inducing::Given(points),
                round.rows.min(subsets::MOST_ROWS_WITH_POINTS),
            ),
            None => (Inducing::Unasked, round.rows),
        };
        let places = subsets::rows(&self.index, rows, seed);
        let subset = problem.select_rows(&places);
        let index = Arc::new(NeighborIndex::new(&subset, &inducing));
        let solver = Self {
            inducing,
            ..self.with_index(index)
        };
        Batch::of_part(problem, places, subset.with_solver(Arc::new(solver)))
    }
}
