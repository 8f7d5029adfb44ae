//! The normal pseudo-observations that stand in for the outputs of a family. The module `propagation` finds them.

use super::solver::Solver;
use super::{Problem, Process};
use crate::data::Data;
use crate::family::{BoundFamily, Span};
use krigrad_ad::Vector;
use ndarray::Array1;
use std::sync::Arc;

/// One for each row, in the unit of any transform. A row that is exact among censored ones has one that is not used.
#[derive(Clone)]
pub(crate) struct Sites {
    /// Those of the problem that they were found for. They are a start for any other of the same rows.
    pub rows: Arc<[usize]>,
    pub precision: Array1<f64>,
    pub mean: Array1<f64>,
    /// None if they are only a start.
    pub convergence: Option<Convergence>,
    /// Whether they come from a model file. They are then kept if only rounding errors part them from the fixed point.
    pub is_saved: bool,
}

/// What the last sweep found, and where.
#[derive(Clone)]
pub(crate) struct Convergence {
    pub problem: Fingerprint,
    /// What was asked for, and the largest change that one more sweep would make.
    pub tolerance: f64,
    pub change: f64,
    /// Of each row's latent value given the other rows.
    pub cavity_mean: Array1<f64>,
    pub cavity_variance: Array1<f64>,
    /// Each row's mean given all rows, and the variance in which a change of its site is measured.
    pub centre: Array1<f64>,
    pub scale: Array1<f64>,
    pub spans: Vec<Span>,
    /// How many rows ask for a negative precision.
    pub negative: usize,
}

/// All that sites depend on, within one model.
#[derive(Clone)]
pub(crate) struct Fingerprint {
    data: Arc<Data>,
    solver: Arc<dyn Solver>,
    values: Array1<f64>,
    jitter: f64,
}

impl Problem {
    pub(crate) fn fingerprint(&self) -> Fingerprint {
        Fingerprint {
            data: self.data.clone(),
            solver: self.solver.clone(),
            values: self.parameters.values(),
            jitter: self.jitter,
        }
    }

    /// That of its sites, if they were found for it as it is now.
    pub(crate) fn convergence(&self) -> Option<&Convergence> {
        let convergence = self.sites.as_ref()?.convergence.as_ref()?;
        let then = &convergence.problem;
        let is_current = Arc::ptr_eq(&then.data, &self.data)
            && Arc::ptr_eq(&then.solver, &self.solver)
            && then.values == self.parameters.values()
            && then.jitter == self.jitter;
        is_current.then_some(convergence)
    }

    /// Its sites will be found from these.
    pub(crate) fn starting_from(&self, sites: Option<Arc<Sites>>) -> Self {
        Self {
            sites,
            ..self.clone()
        }
    }
}

impl<'t> Process<'t> {
    /// None if its outputs are normal, or if sites stand in for them already.
    pub(crate) fn family(&self) -> Option<&BoundFamily> {
        self.problem
            .family
            .as_ref()
            .filter(|_| !self.has_stand_ins())
    }

    /// About what each row will add to the diagonal, before any sites are known.
    pub(crate) fn rough_nugget(&self) -> Vector<'t> {
        match self.family() {
            Some(family) => self.nugget() + &family.rough_noise(&self.problem.data),
            None => self.nugget(),
        }
    }
}
