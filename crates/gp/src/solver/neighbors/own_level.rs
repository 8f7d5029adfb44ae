//! More neighbours from a row's own level, for a category with more levels than inducing points could carry.

use super::index::NeighborIndex;
use crate::data::level_of;
use crate::model::Problem;
use krigrad_ad::Neighborhoods;
use ndarray::ArrayView2;
use rayon::prelude::*;

/// A category with more levels has many.
const MOST_FEW_LEVELS: usize = 100;
/// Each such category adds one neighbour for every so many.
const NEIGHBORS_PER_ADDED: usize = 3;
/// They are the nearest among this many of the level's rows for each that is added.
const CANDIDATES_PER_ADDED: usize = 20;

/// The categories with many levels that the kernel reads.
pub(super) fn categories_with_many_levels(problem: &Problem) -> Vec<usize> {
    let has_many = |&input: &usize| {
        let levels = problem.data.levels(input).unwrap_or_default();
        levels.len() > MOST_FEW_LEVELS && problem.kernel.reads(input)
    };
    (0..problem.data.x().ncols()).filter(has_many).collect()
}

/// The rows of each level of one category.
pub(super) struct LevelRows {
    input: usize,
    rows: Vec<Vec<u32>>,
}

impl LevelRows {
    pub(super) fn new(index: &NeighborIndex, input: usize) -> Self {
        let data = &index.origin.data;
        let mut rows = vec![Vec::new(); data.levels(input).map_or(0, <[String]>::len)];
        for row in index.points().tree.rows() {
            rows[data.x()[[row as usize, input]] as usize].push(row);
        }
        Self { input, rows }
    }

    /// Those that have the level of this row of `inputs`.
    pub(super) fn like(&self, inputs: ArrayView2<f64>, row: usize) -> &[u32] {
        level_of(inputs[[row, self.input]], self.rows.len()).map_or(&[], |level| &self.rows[level])
    }
}

/// Each target's number, and then `width` places for its neighbours among the rows.
pub(super) struct Sets {
    pub width: usize,
    pub entries: Vec<u32>,
}

/// The rows or the new points that the numbers of targets refer to.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a> {
    pub inputs: ArrayView2<'a, f64>,
    pub coordinates: ArrayView2<'a, f64>,
}

impl Sets {
    /// With the nearest rows of each target's own levels as well, among those that it `admits`.
    pub(super) fn with_own_levels(
        self,
        index: &NeighborIndex,
        targets: Targets,
        admits: impl Fn(usize, u32) -> bool + Sync,
    ) -> Self {
        let categories = index.level_rows();
        if categories.is_empty() {
            return self;
        }
        let points = index.points();
        let added = self.width.div_ceil(NEIGHBORS_PER_ADDED);
        let width = self.width + added * categories.len();
        let widen = |set: &[u32]| {
            let target = set[0] as usize;
            let mut wider = set.to_vec();
            wider.retain(|&row| row != Neighborhoods::NONE);
            let with_distance = |row: u32| {
                let pairs = points
                    .point(row as usize)
                    .iter()
                    .zip(targets.coordinates.row(target));
                (pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>(), row)
            };
            for category in categories.iter() {
                let rows = category.like(targets.inputs, target);
                let step = rows.len().div_ceil(CANDIDATES_PER_ADDED * added).max(1);
                let is_new = |&row: &u32| admits(target, row) && !wider[1..].contains(&row);
                let candidates = rows.iter().copied().step_by(step).filter(is_new);
                let mut nearest: Vec<(f64, u32)> = candidates.map(with_distance).collect();
                nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
                wider.extend(nearest.iter().take(added).map(|&(_, row)| row));
            }
            wider.resize(width + 1, Neighborhoods::NONE);
            wider
        };
        let entries = self
            .entries
            .par_chunks(self.width + 1)
            .flat_map_iter(widen)
            .collect();
        Self { width, entries }
    }
}
