//! The neighbour index: all the rows, in the metric of the parameters at which it was made.

use super::inducing::Inducing;
use super::own_level::{LevelRows, Targets, categories_with_many_levels};
use crate::kernel::Metric;
use crate::memo::Memo;
use crate::model::Problem;
use crate::nearest::{IndexedPoints, coarse_to_fine};
use crate::solver::exact::Exact;
use ndarray::Array2;
use std::sync::Arc;

/// Jitter is relative to the mean variance at this many rows.
const TYPICAL_ROWS: usize = 64;

pub(super) struct NeighborIndex {
    /// The rows and the parameters that it was made for. Its solver is not used.
    pub origin: Problem,
    pub typical_inputs: Array2<f64>,
    pub metric: Metric,
    /// The categories that are not in the metric, as a row gets neighbours from its own level instead.
    pub many_levels: Vec<usize>,
    points: Memo<Arc<IndexedPoints>>,
    order: Memo<Arc<[u32]>>,
    level_rows: Memo<Arc<[LevelRows]>>,
    inducing_points: Memo<Arc<Array2<f64>>>,
}

impl NeighborIndex {
    /// Its tree and its inducing points are found when they are first needed.
    pub(super) fn new(problem: &Problem, inducing: &Inducing) -> Self {
        let mut many_levels = Vec::new();
        if inducing.may_have_points() {
            many_levels = categories_with_many_levels(problem);
        }
        Self {
            origin: Problem {
                solver: Arc::new(Exact),
                ..problem.clone()
            },
            typical_inputs: problem.data.typical_inputs(TYPICAL_ROWS).to_owned(),
            metric: metric_without(&many_levels, problem),
            many_levels,
            points: Memo::default(),
            order: Memo::default(),
            level_rows: Memo::default(),
            inducing_points: Memo::default(),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.origin.data.rows()
    }

    /// Whether it is that of the problem's present rows and parameters.
    pub(super) fn is_current(&self, problem: &Problem) -> bool {
        Arc::ptr_eq(&self.origin.data, &problem.data) && self.metric.is_at(&problem.parameters)
    }

    /// Whether the problem's present parameters would change few of the neighbours.
    pub(super) fn is_nearly_current(&self, problem: &Problem) -> bool {
        let metric = metric_without(&self.many_levels, problem);
        Arc::ptr_eq(&self.origin.data, &problem.data)
            && metric.is_like(&self.metric, self.typical_inputs.view())
    }

    pub(super) fn points(&self) -> Arc<IndexedPoints> {
        let build = || IndexedPoints::new(self.metric.coordinates(self.origin.data.x()));
        self.points.only(|| Arc::new(build()))
    }

    /// Its own rows, given their [`points`](Self::points).
    pub(super) fn as_targets<'a>(&'a self, points: &'a IndexedPoints) -> Targets<'a> {
        Targets {
            inputs: self.origin.data.x(),
            coordinates: points.coordinates.view(),
        }
    }

    /// The rows from coarse to fine.
    pub(super) fn order(&self) -> Arc<[u32]> {
        self.order
            .only(|| coarse_to_fine(self.points().coordinates.view()).into())
    }

    pub(super) fn level_rows(&self) -> Arc<[LevelRows]> {
        let of_category = |&input: &usize| LevelRows::new(self, input);
        self.level_rows
            .only(|| self.many_levels.iter().map(of_category).collect())
    }

    /// `inducing` is what it was made with.
    pub(super) fn inducing_points(&self, inducing: &Inducing) -> Arc<Array2<f64>> {
        self.inducing_points.only(|| inducing.points(self))
    }
}

fn metric_without(categories: &[usize], problem: &Problem) -> Metric {
    let metric = problem.kernel.metric(&problem.parameters, &problem.data);
    metric.without_categories(categories)
}
