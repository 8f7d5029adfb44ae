//! A solver that hands another one a mean for each pool of rows with equal inputs. Every row is still scored by itself.

use super::given_means::GivenMeans;
use super::pools::Pools;
use super::solver::{CheckedRows, Conditioned, Round, Solver};
use super::{Batch, Folds, Hiding, Problem, Process, SolverSetting};
use crate::error::{Error, Result};
use crate::memo::Memo;
use crate::score::Normal;
use krigrad_ad::LikelihoodTerms;
use ndarray::{Array2, ArrayView2};
use std::any::Any;
use std::sync::Arc;

/// About how many numbers each row has on a tape.
const NUMBERS_PER_ROW: usize = 60;

/// Some pools, with the problem on their first rows, which has the other solver.
#[derive(Clone)]
struct Layout {
    pools: Arc<Pools>,
    distinct: Problem,
}

#[derive(Clone)]
struct Pooled {
    layout: Layout,
    /// All the rows, at the parameters that the other solver was made for.
    origin: Problem,
    /// Pools that are cut so that a fold or a buffer hides each one whole.
    by_hiding: Memo<(Hiding, Layout)>,
    unpooled: Memo<Arc<dyn Solver>>,
    /// In the solver of a batch that is checked: the places of its rows.
    checked: Option<Arc<[usize]>>,
}

impl Problem {
    /// With its solver brought up to date with its rows and its parameters, and with pools where that gains.
    pub(crate) fn renewed(&self) -> Self {
        let pooled = Pooled::of(self);
        let other = pooled.map_or(&self.solver, |pooled| &pooled.layout.distinct.solver);
        let known = pooled.filter(|pooled| Arc::ptr_eq(&pooled.origin.data, &self.data));
        let pools = match known {
            Some(known) => known.layout.pools.clone(),
            None => Arc::new(Pools::find(self, &self.inputs_read(), None)),
        };
        let has_enough = pools.count() > self.trend.estimated_terms().max(1);
        let Some(other) = other.for_pools(&pools).filter(|_| has_enough) else {
            return self.with_solver(other.renewed(self));
        };
        let distinct = match known {
            Some(known) => self.on_rows_of(&known.layout.distinct),
            None => self.select_rows(&pools.firsts),
        };
        let distinct = distinct.with_solver(other.renewed(&distinct));
        self.with_solver(Pooled::shared(self, Layout { pools, distinct }))
    }

    pub(crate) fn with_solver(&self, solver: Arc<dyn Solver>) -> Self {
        Self {
            solver,
            ..self.clone()
        }
    }

    /// With the solver that `change` makes for the rows that are solved, and the same pools.
    pub(crate) fn with_changed_solver(
        &self,
        change: impl FnOnce(&Self) -> Result<Arc<dyn Solver>>,
    ) -> Result<Self> {
        let Some(pooled) = Pooled::of(self) else {
            return Ok(self.with_solver(change(self)?));
        };
        let distinct = self.on_rows_of(&pooled.layout.distinct);
        let layout = Layout {
            pools: pooled.layout.pools.clone(),
            distinct: distinct.with_solver(change(&distinct)?),
        };
        Ok(self.with_solver(Pooled::shared(self, layout)))
    }

    /// How many pools its rows are solved as, if they are pooled.
    pub(crate) fn pool_count(&self) -> Option<usize> {
        Some(Pooled::of(self)?.layout.pools.count())
    }

    fn inputs_read(&self) -> Vec<usize> {
        (0..self.data.x().ncols())
            .filter(|&input| self.reads(input))
            .collect()
    }
}

impl Pooled {
    fn of(problem: &Problem) -> Option<&Self> {
        (problem.solver.as_ref() as &dyn Any).downcast_ref()
    }

    fn shared(problem: &Problem, layout: Layout) -> Arc<dyn Solver> {
        Arc::new(Self {
            origin: problem.with_solver(layout.distinct.solver.clone()),
            layout,
            by_hiding: Memo::default(),
            unpooled: Memo::default(),
            checked: None,
        })
    }

    fn other(&self) -> &dyn Solver {
        self.layout.distinct.solver.as_ref()
    }

    fn distinct(&self, problem: &Problem) -> Problem {
        problem.on_rows_of(&self.layout.distinct)
    }

    /// The other solver on all rows.
    fn unpooled(&self) -> Arc<dyn Solver> {
        self.unpooled.only(|| self.other().renewed(&self.origin))
    }

    fn leave_one_out<'t>(&self, process: &Process<'t>) -> Result<Normal<'t>> {
        let hiding = Hiding::default();
        let weighed = self
            .layout
            .pools
            .weigh(process, self.distinct(&process.problem))?;
        match self.other().held_out(&weighed.pooled, &hiding) {
            // The trend may need a pool, though it needs no one of its rows.
            Err(Error::TrendNeedsRow { .. }) => self.unpooled().held_out(process, &hiding),
            of_means => Ok(weighed.leave_one_out(process, of_means?)),
        }
    }

    fn hiding_pools<'t>(&self, process: &Process<'t>, hiding: &Hiding) -> Result<Normal<'t>> {
        let mut labels = None;
        if hiding.folds != Folds::Rows {
            labels = Some(hiding.folds.labels(&self.origin.rows)?);
        }
        let cut = || {
            // A buffer is a distance in all the inputs.
            let inputs = match hiding.buffer {
                Some(_) => Vec::from_iter(0..self.origin.data.x().ncols()),
                None => self.origin.inputs_read(),
            };
            let pools = Arc::new(Pools::find(&self.origin, &inputs, labels.as_deref()));
            let distinct = self.origin.select_rows(&pools.firsts);
            let distinct = distinct.with_solver(self.other().renewed(&distinct));
            Ok::<_, Error>((hiding.clone(), Layout { pools, distinct }))
        };
        let (_, Layout { pools, distinct }) = self
            .by_hiding
            .get_or_make(|(known, _)| known == hiding, cut)?;
        let of_firsts = |labels: Vec<usize>| {
            Folds::Groups(pools.firsts.iter().map(|&row| labels[row]).collect())
        };
        let of_pools = Hiding {
            folds: labels.map_or(Folds::Rows, of_firsts),
            buffer: hiding.buffer,
        };
        let weighed = pools.weigh(process, process.problem.on_rows_of(&distinct))?;
        let of_means = distinct.solver.held_out(&weighed.pooled, &of_pools)?;
        Ok(weighed.with_pool_hidden(process, of_means))
    }

    /// Of all the rows.
    fn held_out_all<'t>(&self, process: &Process<'t>, hiding: &Hiding) -> Result<Normal<'t>> {
        if process.has_other_inputs {
            self.unpooled().held_out(process, hiding)
        } else if *hiding == Hiding::default() {
            self.leave_one_out(process)
        } else {
            self.hiding_pools(process, hiding)
        }
    }
}

impl Solver for Pooled {
    fn setting(&self) -> SolverSetting {
        self.other().setting()
    }

    fn inducing_points(&self) -> Option<Arc<Array2<f64>>> {
        self.other().inducing_points()
    }

    fn held_out<'t>(&self, process: &Process<'t>, hiding: &Hiding) -> Result<Normal<'t>> {
        let Some(places) = &self.checked else {
            return self.held_out_all(process, hiding);
        };
        let whole = process.on(process.problem.on_rows_of(&self.origin));
        Ok(self.held_out_all(&whole, hiding)?.gather(places))
    }

    fn likelihood_terms<'t>(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>> {
        if process.has_other_inputs {
            return self.unpooled().likelihood_terms(process);
        }
        let summary = self
            .layout
            .pools
            .summarise(process, self.distinct(&process.problem))?;
        Ok(summary.likelihood_terms(self.other().likelihood_terms(&summary.pooled)?))
    }

    fn require_whole_matrix(&self, what: &str) -> Result<()> {
        self.other().require_whole_matrix(what)
    }

    fn condition(&self, process: &Process) -> Result<Arc<dyn Conditioned>> {
        let pooled = self
            .layout
            .pools
            .summarise(process, self.distinct(&process.problem))?
            .pooled;
        let conditioned = self.other().condition(&pooled)?;
        Ok(Arc::new(GivenMeans::new(conditioned, &pooled)))
    }

    fn evaluation_bytes(&self, problem: &Problem) -> usize {
        let of_rows = NUMBERS_PER_ROW * size_of::<f64>() * problem.data.rows();
        of_rows + self.other().evaluation_bytes(&self.layout.distinct)
    }

    fn renewed(&self, problem: &Problem) -> Arc<dyn Solver> {
        problem.with_solver(Arc::new(self.clone())).renewed().solver
    }

    fn for_pools(&self, pools: &Pools) -> Option<Arc<dyn Solver>> {
        self.other().for_pools(pools)
    }

    fn typical_inputs(&self) -> Option<ArrayView2<'_, f64>> {
        self.other()
            .typical_inputs()
            .or(Some(self.layout.distinct.data.x()))
    }

    fn rounds(&self, problem: &Problem) -> Vec<Round> {
        let pools = &self.layout.pools;
        let mut rounds = self.other().rounds(&self.distinct(problem));
        // A criterion is a mean over the rows.
        for round in &mut rounds {
            round.least_tolerance *= pools.count() as f64 / pools.rows() as f64;
        }
        rounds
    }

    /// All the rows of the pools that the other solver takes.
    fn search_batch(&self, problem: &Problem, round: &Round, seed: u64) -> Batch {
        let batch = self
            .other()
            .search_batch(&self.distinct(problem), round, seed);
        let of_row = &self.layout.pools.of_row;
        let is_taken = |&row: &usize| batch.places().binary_search(&of_row[row]).is_ok();
        let places: Vec<usize> = (0..of_row.len()).filter(is_taken).collect();
        let scored = problem.select_rows(&places);
        let layout = Layout {
            pools: Arc::new(self.layout.pools.of_rows(&places, &scored)),
            distinct: batch.scored().clone(),
        };
        Batch::of_part(
            problem,
            places,
            scored.with_solver(Self::shared(&scored, layout)),
        )
    }

    fn widens_crps(&self) -> bool {
        self.other().widens_crps()
    }

    fn most_checked_rows(&self) -> usize {
        self.other().most_checked_rows()
    }

    fn check_batches(&self, problem: &Problem, rows: CheckedRows) -> Vec<Batch> {
        let places = rows.places(problem.data.rows(), self.most_checked_rows());
        if places.len() == problem.data.rows() {
            return vec![Batch::of_all(problem)];
        }
        let solver = Self {
            checked: Some(places[..].into()),
            ..self.clone()
        };
        vec![Batch::among(problem, places, Arc::new(solver))]
    }
}

/// The problem on the first row of each pool. It must have pools.
pub(super) fn distinct(problem: &Problem) -> Problem {
    let pooled = Pooled::of(problem).expect("it is given the process that it was conditioned on");
    pooled.distinct(problem)
}
