//! Each row's neighbours, found once and kept for as long as the index is.

use super::hiding::HiddenRows;
use super::index::NeighborIndex;
use super::own_level::Sets;
use crate::data::Data;
use crate::error::{Result, require};
use crate::model::{Hiding, Problem, SourceRows};
use crate::nearest::Finder;
use krigrad_ad::Neighborhoods;
use std::collections::HashMap;
use std::sync::Arc;

/// Each tier of rows has this many times as many as the next coarser one.
const ROWS_PER_COARSER: usize = 8;

/// Which rows a row may be conditioned on. It gets the nearest of them.
#[derive(Clone, PartialEq)]
pub(super) enum Eligible {
    /// Those before it, in the order from coarse to fine.
    Earlier,
    /// Those that are not hidden from it.
    NotHidden(Hiding),
}

pub(super) struct NeighborLists {
    /// Their targets are the problem's rows, in an order that keeps near ones together.
    pub sets: Neighborhoods,
    /// For a batch, the rows that the sets refer to: its own, and then their neighbours.
    support: Option<(Arc<Data>, SourceRows)>,
}

impl NeighborLists {
    /// With `count` neighbours for each row of the `batch`, or without one for every row.
    pub(super) fn new(
        index: &NeighborIndex,
        batch: Option<&[usize]>,
        count: usize,
        eligible: &Eligible,
    ) -> Result<Self> {
        let width = count.min(index.rows() - 1);
        let targets = targets(index, batch);
        let mut sets = match eligible {
            Eligible::Earlier => earlier(index, targets, width),
            Eligible::NotHidden(hiding) => not_hidden(index, &targets, width, hiding)?,
        };
        let support = batch.map(|batch| {
            let rows = compacted(batch, &mut sets.entries);
            (
                Arc::new(index.origin.data.select(&rows)),
                index.origin.rows.subset(&rows),
            )
        });
        Ok(Self {
            sets: Neighborhoods::new(sets.width, sets.entries),
            support,
        })
    }

    /// The problem whose rows the sets refer to, if that is not `problem` itself.
    pub(super) fn support(&self, problem: &Problem) -> Option<Problem> {
        let (data, rows) = self.support.clone()?;
        Some(Problem {
            data,
            rows,
            ..problem.clone()
        })
    }

    /// For each of the problem's rows, its place among the targets.
    pub(super) fn places(&self) -> Vec<usize> {
        let mut places = vec![0; self.sets.len()];
        for place in 0..places.len() {
            places[self.sets.target(place) as usize] = place;
        }
        places
    }
}

/// In the order of the tree.
fn targets(index: &NeighborIndex, batch: Option<&[usize]>) -> Vec<u32> {
    let mut is_target = vec![batch.is_none(); index.rows()];
    for &row in batch.unwrap_or_default() {
        is_target[row] = true;
    }
    let points = index.points();
    points
        .tree
        .rows()
        .filter(|&row| is_target[row as usize])
        .collect()
}

fn earlier(index: &NeighborIndex, mut targets: Vec<u32>, width: usize) -> Sets {
    let order = index.order();
    let mut ranks = vec![0; order.len()];
    for (&row, rank) in order.iter().zip(0u32..) {
        ranks[row as usize] = rank;
    }
    // Rows of about the same depth in that order share most neighbours with those beside them.
    let tier = |&row: &u32| {
        (order.len() / (ranks[row as usize] as usize + 1)).ilog(ROWS_PER_COARSER) as u8
    };
    targets.sort_by_cached_key(tier);
    let points = index.points();
    let entries = points.earlier(&order, &targets, width);
    let is_earlier = |row: usize, other: u32| ranks[other as usize] < ranks[row];
    Sets { width, entries }.with_own_levels(index, index.as_targets(&points), is_earlier)
}

fn not_hidden(
    index: &NeighborIndex,
    targets: &[u32],
    width: usize,
    hiding: &Hiding,
) -> Result<Sets> {
    let points = index.points();
    let hidden = HiddenRows::new(hiding, index)?;
    let find = |finder: &mut Finder, row: usize, nearest: &mut [u32]| {
        hidden.find(finder, points.point(row), row, nearest)
    };
    let entries = points.for_each(targets, width, find);
    let has_neighbor = |set: &[u32]| {
        set.get(1)
            .is_some_and(|&first| first != Neighborhoods::NONE)
    };
    require!(
        entries.chunks(width + 1).all(has_neighbor),
        "what is held out leaves no row to predict from; a buffer is a distance in the inputs' own units"
    );
    let admits = |row, other| hidden.admits(row, other);
    Ok(Sets { width, entries }.with_own_levels(index, index.as_targets(&points), admits))
}

/// Numbers the rows in `entries` anew, with `first` before the others, and returns the rows in that order.
pub(super) fn compacted<'a>(
    first: &[usize],
    entries: impl IntoIterator<Item = &'a mut u32>,
) -> Vec<usize> {
    let mut rows = first.to_vec();
    let mut places: HashMap<u32, u32, Mixer> =
        first.iter().map(|&row| row as u32).zip(0..).collect();
    for entry in entries
        .into_iter()
        .filter(|entry| **entry != Neighborhoods::NONE)
    {
        *entry = *places.entry(*entry).or_insert_with_key(|&row| {
            rows.push(row as usize);
            rows.len() as u32 - 1
        });
    }
    rows
}

type Mixer = rustc_hash::FxBuildHasher;
