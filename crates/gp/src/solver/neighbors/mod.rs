//! The solver that conditions each row on a few near ones, in O(nm³) time and O(nm) memory.
//!
//! | file | job |
//! | --- | --- |
//! | `index` | all the rows in the kernel's metric, with their tree and their order |
//! | `lists`, `hiding` | each row's neighbours |
//! | `regressions` | each row given its neighbours, on a tape |
//! | `batches` | the rounds of a search, and their rows |
//! | `prediction`, `simulation` | predictions and draws at new points |

mod batches;
mod hiding;
mod index;
mod lists;
mod memo;
mod prediction;
mod regressions;
mod simulation;

use crate::design;
use crate::error::{Error, Result, require};
use crate::model::solver::{CheckedRows, Conditioned, Round, Solver};
use crate::model::{Batch, Hiding, Problem, Process, SolverSetting};
use crate::score::Normal;
use index::NeighborIndex;
use krigrad_ad::LikelihoodTerms;
use lists::{Eligible, NeighborLists};
use memo::Memo;
use ndarray::ArrayView2;
use prediction::LocalKriging;
use regressions::Regressions;
use std::any::Any;
use std::sync::Arc;

/// Each takes m³/6 flops and 64m² bytes.
const MOST_NEIGHBORS: usize = 1000;
/// Scores and pictures come from at most this many rows, with a seed that no search has.
const CHECKED_ROWS: usize = 5000;
const CHECK_SEED: u64 = u64::MAX;
/// The neighbours of this many held-out rows exist at one time.
const ROWS_AT_ONCE: usize = 100_000;

#[derive(Clone)]
pub(super) struct Neighbors {
    /// How many neighbours a criterion uses, and how many a prediction does.
    count: usize,
    for_predictions: usize,
    index: Arc<NeighborIndex>,
    /// In the solver of a batch: the places of its rows in the index.
    batch: Option<Arc<[usize]>>,
    lists: Memo<(Eligible, Arc<NeighborLists>)>,
}

fn check_count(count: usize) -> Result<()> {
    require!(
        (1..=MOST_NEIGHBORS).contains(&count),
        "the number of neighbours must be from 1 to {MOST_NEIGHBORS}, not {count}"
    );
    Ok(())
}

impl Neighbors {
    /// Predictions get more than `count`: they cost one pass, where a fit takes many.
    pub(super) fn new(problem: &Problem, count: usize) -> Result<Self> {
        check_count(count)?;
        require!(
            problem.trend.prior.is_none(),
            "a prior on the trend ties every row to every other, so it cannot go with neighbours"
        );
        require!(
            u32::try_from(problem.data.rows()).is_ok_and(|rows| rows < u32::MAX / 2),
            "there are too many rows to number"
        );
        Ok(Self {
            count,
            for_predictions: MOST_NEIGHBORS.min(count + (3 * count).min(120)),
            index: Arc::new(NeighborIndex::new(problem)),
            batch: None,
            lists: Memo::default(),
        })
    }

    /// It keeps the problem's own neighbours, if that has any, for all but predictions.
    pub(super) fn predicting_from(problem: &Problem, count: usize) -> Result<Self> {
        check_count(count)?;
        let solver = match Self::of(problem) {
            Some(own) => own.clone(),
            None => Self::new(problem, count.min(30))?,
        };
        Ok(Self {
            for_predictions: count,
            ..solver
        })
    }

    fn of(problem: &Problem) -> Option<&Self> {
        (problem.solver.as_ref() as &dyn Any).downcast_ref()
    }

    fn with_index(&self, index: Arc<NeighborIndex>) -> Self {
        Self {
            index,
            batch: None,
            lists: Memo::default(),
            ..*self
        }
    }

    /// The rows of `whole` at these `places`, each with `count` neighbours among all.
    fn batch(&self, whole: &Problem, places: Vec<usize>, count: usize) -> Batch {
        let solver = Self {
            count,
            batch: Some(places[..].into()),
            ..self.with_index(self.index.clone())
        };
        Batch::among(whole, places, Arc::new(solver))
    }

    fn regressions<'t>(
        &self,
        process: &Process<'t>,
        eligible: Eligible,
    ) -> Result<Regressions<'t>> {
        require!(
            self.batch.is_none() || !process.has_other_data,
            "a fit with neighbours shows a criterion some of the rows, so that cannot replace the inputs or outputs"
        );
        let find = || {
            let lists =
                NeighborLists::new(&self.index, self.batch.as_deref(), self.count, &eligible);
            lists.map(|lists| (eligible.clone(), Arc::new(lists)))
        };
        let (_, lists) = self
            .lists
            .get_or_make(|(known, _)| *known == eligible, find)?;
        Regressions::new(process, lists)
    }
}

impl Solver for Neighbors {
    fn setting(&self) -> SolverSetting {
        SolverSetting::Neighbors(self.count)
    }

    fn held_out<'t>(&self, process: &Process<'t>, hiding: &Hiding) -> Result<Normal<'t>> {
        let regressions = self.regressions(process, Eligible::NotHidden(hiding.clone()))?;
        regressions.predictions(process)
    }

    fn likelihood_terms<'t>(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>> {
        let regressions = self.regressions(process, Eligible::Earlier)?;
        regressions.likelihood_terms(process)
    }

    fn require_whole_matrix(&self, what: &str) -> Result<()> {
        Err(Error::Invalid(format!(
            "a model with neighbours cannot give {what}; that needs the exact model"
        )))
    }

    fn condition(&self, process: &Process) -> Result<Arc<dyn Conditioned>> {
        Ok(Arc::new(LocalKriging::new(process)?))
    }

    fn evaluation_bytes(&self, problem: &Problem) -> usize {
        // A batch brings its neighbours, and each has a few dozen numbers on the tape.
        let rows = (problem.data.rows() * self.count).min(self.index.data.rows());
        rows * size_of::<f64>() * (20 + 4 * problem.data.x().ncols())
    }

    fn renewed(&self, problem: &Problem) -> Arc<dyn Solver> {
        let index = if self.index.is_current(problem) {
            self.index.clone()
        } else {
            Arc::new(NeighborIndex::new(problem))
        };
        Arc::new(self.with_index(index))
    }

    fn typical_inputs(&self) -> Option<ArrayView2<'_, f64>> {
        Some(self.index.typical_inputs.view())
    }

    fn rounds(&self, problem: &Problem) -> Vec<Round> {
        batches::rounds(problem.data.rows())
    }

    fn search_batch(&self, problem: &Problem, round: &Round, seed: u64) -> Batch {
        let solver = if self.index.is_nearly_current(problem) {
            self.clone()
        } else {
            self.with_index(Arc::new(NeighborIndex::new(problem)))
        };
        let whole = Problem {
            solver: Arc::new(solver.clone()),
            ..problem.clone()
        };
        if round.rows >= whole.data.rows() {
            return Batch::of_all(&whole);
        }
        let places = batches::of_every_scale(&whole, &solver.index.order(), round.rows, seed);
        solver.batch(&whole, places, self.count)
    }

    fn check_batches(&self, problem: &Problem, rows: CheckedRows) -> Vec<Batch> {
        let total = problem.data.rows();
        let places = match rows {
            CheckedRows::Including(places) => places.to_vec(),
            CheckedRows::Sample if total > CHECKED_ROWS => {
                design::sample(total, CHECKED_ROWS, CHECK_SEED)
            }
            CheckedRows::Sample | CheckedRows::All => (0..total).collect(),
        };
        let size = places.len().div_ceil(places.len().div_ceil(ROWS_AT_ONCE));
        let batch = |places: &[usize]| self.batch(problem, places.to_vec(), self.for_predictions);
        places.chunks(size).map(batch).collect()
    }
}
