//! The solver that conditions each row on m near ones and on g inducing points, in O(n(m³ + m²g + g²)) time and O(nm) memory.
//!
//! | file | job |
//! | --- | --- |
//! | `index` | all the rows in the kernel's metric, with their tree and their order |
//! | `lists`, `hiding`, `own_level` | each row's neighbours |
//! | `regressions` | each row given its neighbours alone, on a tape |
//! | `inducing`, `pivots` | how many inducing points there are, and where |
//! | `low_rank`, `whitening`, `full_scale`, `folds`, `kept` | the rows given those points too, on a tape |
//! | `search`, `batches`, `subsets` | the rounds of a search, and their rows |
//! | `prediction`, `simulation` | predictions and draws at new points |

mod batches;
mod folds;
mod full_scale;
mod hiding;
mod index;
mod inducing;
mod kept;
mod lists;
mod low_rank;
mod own_level;
mod pivots;
mod prediction;
mod regressions;
mod search;
mod simulation;
mod subsets;
mod whitening;

use crate::error::{Error, Result, require};
use crate::memo::Memo;
use crate::model::solver::{CheckedRows, Conditioned, Round, Solver};
use crate::model::{Batch, Folds, Hiding, Pools, Problem, Process, Purpose, SolverSetting};
use crate::score::Normal;
use full_scale::FullScale;
use index::NeighborIndex;
use inducing::Inducing;
use kept::Kept;
use krigrad_ad::LikelihoodTerms;
use lists::{Eligible, NeighborLists};
use low_rank::LowRank;
use ndarray::{Array2, ArrayView2};
use prediction::LocalKriging;
use regressions::Regressions;
use search::Search;
use std::any::Any;
use std::sync::Arc;
use whitening::Whitening;

/// Each takes m³/6 flops and 64m² bytes.
const MOST_NEIGHBORS: usize = 1000;
/// Each row takes a few times g² flops.
const MOST_INDUCING: usize = 5000;
/// Scores and pictures come from at most this many rows.
const CHECKED_ROWS: usize = 5000;
/// Rows with equal inputs are pooled if one in so many repeats another, or if a pool could fill so much of a neighbourhood.
const ROWS_PER_REPEAT: usize = 10;
const NEIGHBORS_PER_POOL: usize = 2;
/// The neighbours of this many held-out rows exist at one time.
const ROWS_AT_ONCE: usize = 100_000;

#[derive(Clone)]
pub(super) struct Neighbors {
    /// How many neighbours a criterion uses, and how many a prediction does.
    count: usize,
    for_predictions: usize,
    inducing: Inducing,
    search: Search,
    /// None leaves it to the sizes of the pools.
    is_pooled: Option<bool>,
    index: Arc<NeighborIndex>,
    /// In the solver of a batch: the places of its rows in the index.
    batch: Option<Arc<[usize]>>,
    lists: Memo<(ListKey, Arc<NeighborLists>)>,
    kept: Kept,
}

/// What a model file says of them.
pub(crate) struct SavedNeighbors {
    pub count: usize,
    pub inducing_points: Option<Array2<f64>>,
    pub is_pooled: bool,
}

/// Whose neighbours some lists have, and from which rows.
#[derive(Clone, PartialEq)]
struct ListKey {
    batch: Option<Arc<[usize]>>,
    eligible: Eligible,
}

fn check_count(count: usize) -> Result<()> {
    require!(
        (1..=MOST_NEIGHBORS).contains(&count),
        "the number of neighbours must be from 1 to {MOST_NEIGHBORS}, not {count}"
    );
    Ok(())
}

impl Neighbors {
    /// Only a fit gets inducing points unasked.
    pub(super) fn new(
        problem: &Problem,
        count: usize,
        inducing: Option<usize>,
        purpose: Purpose,
    ) -> Result<Self> {
        let inducing = match inducing {
            Some(count) => Inducing::Count(count),
            None if purpose == Purpose::Search => Inducing::Chosen,
            None => Inducing::Unasked,
        };
        Self::with_inducing(problem, count, inducing)
    }

    pub(super) fn saved(problem: &Problem, saved: SavedNeighbors) -> Result<Self> {
        let mut inducing = Inducing::Unasked;
        if let Some(points) = saved.inducing_points {
            problem.data.check_points(&points)?;
            inducing = Inducing::Given(Arc::new(points));
        }
        Ok(Self {
            is_pooled: Some(saved.is_pooled),
            ..Self::with_inducing(problem, saved.count, inducing)?
        })
    }

    /// Predictions get more than `count`: they cost one pass, where a fit takes many.
    fn with_inducing(problem: &Problem, count: usize, inducing: Inducing) -> Result<Self> {
        check_count(count)?;
        let asked = inducing.asked().unwrap_or(0);
        require!(
            asked <= MOST_INDUCING,
            "the number of inducing points must be at most {MOST_INDUCING}, not {asked}"
        );
        require!(
            problem.trend.given_prior().is_none(),
            "a prior on the trend ties every row to every other, so it cannot go with neighbours"
        );
        require!(
            u32::try_from(problem.data.rows()).is_ok_and(|rows| rows < u32::MAX / 2),
            "there are too many rows to number"
        );
        Ok(Self {
            count,
            for_predictions: MOST_NEIGHBORS.min(count + (3 * count).min(120)),
            index: Arc::new(NeighborIndex::new(problem, &inducing)),
            search: Search::suiting(problem, &inducing),
            is_pooled: None,
            inducing,
            batch: None,
            lists: Memo::default(),
            kept: Kept::default(),
        })
    }

    /// It keeps the problem's own neighbours, if that has any, for all but predictions.
    pub(super) fn predicting_from(problem: &Problem, count: usize) -> Result<Self> {
        check_count(count)?;
        let solver = match Self::of(problem) {
            Some(own) => own.clone(),
            None => Self::with_inducing(
                problem,
                count.min(SolverSetting::USUAL_NEIGHBORS),
                Inducing::Unasked,
            )?,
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
            kept: Kept::default(),
            inducing: self.inducing.clone(),
            ..*self
        }
    }

    fn with_new_index(&self, problem: &Problem) -> Self {
        self.with_index(Arc::new(NeighborIndex::new(problem, &self.inducing)))
    }

    fn low_rank(&self, problem: &Problem) -> LowRank {
        LowRank {
            kernel: problem.kernel.clone(),
            points: self
                .inducing_points()
                .unwrap_or_else(|| Arc::new(Array2::zeros((0, problem.data.x().ncols())))),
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

    fn lists(&self, batch: Option<Arc<[usize]>>, eligible: Eligible) -> Result<Arc<NeighborLists>> {
        let key = ListKey { batch, eligible };
        let find = || {
            let lists =
                NeighborLists::new(&self.index, key.batch.as_deref(), self.count, &key.eligible);
            lists.map(|lists| (key.clone(), Arc::new(lists)))
        };
        Ok(self.lists.get_or_make(|(known, _)| *known == key, find)?.1)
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
        Regressions::new(process, self.lists(self.batch.clone(), eligible)?)
    }

    fn whitening(&self, process: &Process, eligible: Eligible) -> Result<Whitening> {
        let sets = self.lists(None, eligible)?.sets.clone();
        Ok(Whitening::new(self.low_rank(&process.problem), sets))
    }

    /// `process` has all the rows of the index.
    fn full_scale<'t>(&self, process: &Process<'t>) -> Result<FullScale<'t>> {
        let whitening = self.whitening(process, Eligible::Earlier)?;
        let given = FullScale::new(process, whitening, Some(&self.kept))?;
        // Points are given to a round of a search and to a loaded model, whose rows are seldom checked.
        if !matches!(self.inducing, Inducing::Given(_)) {
            given.prepare_checks()?;
        }
        Ok(given)
    }

    /// The rows of the batch, or else all, each given the inducing points and the rows outside its fold.
    fn held_out_with_points<'t>(
        &self,
        process: &Process<'t>,
        hiding: &Hiding,
    ) -> Result<Normal<'t>> {
        let (whole, rows) = match &self.batch {
            Some(rows) => {
                let problem = process.problem.on_rows_of(&self.index.origin);
                (
                    process.on(problem.with_solver(Arc::new(self.clone()))),
                    rows.to_vec(),
                )
            }
            None => (process.clone(), Vec::from_iter(0..self.index.rows())),
        };
        if hiding.folds == Folds::Rows {
            return self.full_scale(&whole)?.leave_one_out(&whole, &rows);
        }
        let labels = hiding.folds.labels(&self.index.origin.rows)?;
        let outside = self.whitening(&whole, Eligible::NotHidden(hiding.clone()))?;
        let earlier = self.whitening(&whole, Eligible::Earlier)?;
        Ok(folds::held_out(&whole, &earlier, &outside, &labels)?.gather(&rows))
    }
}

impl Solver for Neighbors {
    fn setting(&self) -> SolverSetting {
        SolverSetting::Neighbors {
            count: self.count,
            inducing: self.inducing.asked(),
        }
    }

    fn inducing_points(&self) -> Option<Arc<Array2<f64>>> {
        if !self.inducing.may_have_points() {
            return None;
        }
        Some(self.index.inducing_points(&self.inducing)).filter(|points| points.nrows() > 0)
    }

    fn held_out<'t>(&self, process: &Process<'t>, hiding: &Hiding) -> Result<Normal<'t>> {
        // Each row has a buffer of its own, and would need the coefficients of the inducing points without that.
        if hiding.buffer.is_none() && self.inducing_points().is_some() {
            return self.held_out_with_points(process, hiding);
        }
        let regressions = self.regressions(process, Eligible::NotHidden(hiding.clone()))?;
        regressions.predictions(process)
    }

    fn likelihood_terms<'t>(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>> {
        if self.inducing_points().is_some() {
            return Ok(self.full_scale(process)?.likelihood_terms());
        }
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
        // A batch brings its neighbours, and each has a few dozen numbers on the tape, and a few for each inducing point.
        let rows = (problem.data.rows() * self.count).min(self.index.rows());
        let points = match self.inducing {
            Inducing::Chosen if self.search != Search::Batches => inducing::MOST_CHOSEN,
            _ => self.inducing.asked().unwrap_or(0),
        };
        rows * size_of::<f64>() * (20 + 4 * problem.data.x().ncols() + 6 * points)
    }

    fn renewed(&self, problem: &Problem) -> Arc<dyn Solver> {
        Arc::new(match self.batch {
            _ if !self.index.is_current(problem) => self.with_new_index(problem),
            Some(_) => self.with_index(self.index.clone()),
            None => self.clone(),
        })
    }

    fn for_pools(&self, pools: &Pools) -> Option<Arc<dyn Solver>> {
        let repeats = pools.rows() - pools.count();
        let would_crowd = NEIGHBORS_PER_POOL * (pools.largest() - 1) >= self.count;
        let gains = ROWS_PER_REPEAT * repeats >= pools.rows() || would_crowd;
        // A batch's neighbours would be rows, not means.
        let on_means = || {
            Arc::new(Self {
                search: Search::Subsets,
                ..self.clone()
            }) as _
        };
        self.is_pooled.unwrap_or(gains).then(on_means)
    }

    fn typical_inputs(&self) -> Option<ArrayView2<'_, f64>> {
        Some(self.index.typical_inputs.view())
    }

    fn rounds(&self, problem: &Problem) -> Vec<Round> {
        self.search.rounds(problem)
    }

    fn search_batch(&self, problem: &Problem, round: &Round, seed: u64) -> Batch {
        self.rows_of_round(problem, round, seed)
    }

    fn widens_crps(&self) -> bool {
        true
    }

    fn most_checked_rows(&self) -> usize {
        CHECKED_ROWS
    }

    fn check_batches(&self, problem: &Problem, rows: CheckedRows) -> Vec<Batch> {
        let places = rows.places(problem.data.rows(), CHECKED_ROWS);
        if self.inducing_points().is_some() {
            // Every batch would need all the rows.
            let solver = Self {
                batch: Some(places[..].into()),
                ..self.clone()
            };
            return vec![Batch::among(problem, places, Arc::new(solver))];
        }
        let size = places.len().div_ceil(places.len().div_ceil(ROWS_AT_ONCE));
        let batch = |places: &[usize]| self.batch(problem, places.to_vec(), self.for_predictions);
        places.chunks(size).map(batch).collect()
    }
}
