//! The neighbour index: all the rows, in the metric of the parameters at which it was made.

use super::memo::Memo;
use crate::data::Data;
use crate::kernel::Metric;
use crate::model::{Problem, SourceRows};
use crate::nearest::{IndexedPoints, coarse_to_fine};
use ndarray::Array2;
use std::sync::Arc;

/// Jitter is relative to the mean variance at this many rows.
const TYPICAL_ROWS: usize = 64;

pub(super) struct NeighborIndex {
    pub data: Arc<Data>,
    pub rows: SourceRows,
    pub typical_inputs: Array2<f64>,
    pub metric: Metric,
    points: Memo<Arc<IndexedPoints>>,
    order: Memo<Arc<[u32]>>,
}

impl NeighborIndex {
    /// Its tree is built when it is first needed.
    pub(super) fn new(problem: &Problem) -> Self {
        Self {
            data: problem.data.clone(),
            rows: problem.rows.clone(),
            typical_inputs: problem.data.typical_inputs(TYPICAL_ROWS).to_owned(),
            metric: problem.kernel.metric(&problem.parameters, &problem.data),
            points: Memo::default(),
            order: Memo::default(),
        }
    }

    /// Whether it is that of the problem's present rows and parameters.
    pub(super) fn is_current(&self, problem: &Problem) -> bool {
        Arc::ptr_eq(&self.data, &problem.data) && self.metric.is_at(&problem.parameters)
    }

    /// Whether the problem's present parameters would change few of the neighbours.
    pub(super) fn is_nearly_current(&self, problem: &Problem) -> bool {
        let metric = problem.kernel.metric(&problem.parameters, &self.data);
        Arc::ptr_eq(&self.data, &problem.data)
            && metric.is_like(&self.metric, self.typical_inputs.view())
    }

    pub(super) fn points(&self) -> Arc<IndexedPoints> {
        let build = || IndexedPoints::new(self.metric.coordinates(self.data.x()));
        self.points.only(|| Arc::new(build()))
    }

    /// The rows from coarse to fine.
    pub(super) fn order(&self) -> Arc<[u32]> {
        self.order
            .only(|| coarse_to_fine(self.points().coordinates.view()).into())
    }
}
