//! Predictions from the means of pools.

use super::pooled::distinct;
use super::solver::{Conditioned, Projection, TrendEstimate};
use super::{Problem, Process};
use crate::error::Result;
use crate::score::Normal;
use krigrad_ad::{Matrix, Tensor};
use ndarray::{Array2, ArrayView2};
use std::sync::Arc;

/// What the other solver keeps of the means.
pub(super) struct GivenMeans {
    conditioned: Arc<dyn Conditioned>,
    means: Tensor,
    noise: Tensor,
}

impl GivenMeans {
    pub(super) fn new(conditioned: Arc<dyn Conditioned>, pooled: &Process) -> Self {
        Self {
            conditioned,
            means: pooled.outputs().tensor(),
            noise: pooled.nugget().tensor(),
        }
    }

    fn pooled<'t>(&self, process: &Process<'t>) -> Process<'t> {
        let tape = process.theta().tape();
        let pooled = process.on(distinct(&process.problem));
        pooled.observing(tape.shared(&self.means), tape.shared(&self.noise))
    }
}

impl Conditioned for GivenMeans {
    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>> {
        self.conditioned.marginals(&self.pooled(process), points)
    }

    fn blocks(&self, problem: &Problem, points: ArrayView2<f64>) -> Vec<Vec<usize>> {
        self.conditioned.blocks(&distinct(problem), points)
    }

    fn covariance<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Matrix<'t>> {
        self.conditioned.covariance(&self.pooled(process), points)
    }

    fn simulate(
        &self,
        process: &Process,
        points: ArrayView2<f64>,
        count: usize,
        seed: u64,
    ) -> Option<Result<Array2<f64>>> {
        self.conditioned
            .simulate(&self.pooled(process), points, count, seed)
    }

    fn project<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Projection<'t>> {
        self.conditioned.project(&self.pooled(process), points)
    }

    fn trend(&self, process: &Process) -> Result<TrendEstimate> {
        self.conditioned.trend(&self.pooled(process))
    }
}
