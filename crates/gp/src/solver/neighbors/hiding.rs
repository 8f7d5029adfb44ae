//! Which rows a held-out row may not have as neighbours.

use super::index::NeighborIndex;
use crate::error::Result;
use crate::model::{Folds, Hiding};
use crate::nearest::{Finder, IndexedPoints, Keys};
use rayon::prelude::*;
use std::collections::HashMap;

/// A [`Hiding`] that has met the rows.
pub(super) struct HiddenRows<'a> {
    index: &'a NeighborIndex,
    /// None if each row is a fold of its own.
    folds: Option<Keys>,
    reach: Option<f64>,
    /// With folds and a buffer: for each row, the folds that have a row within reach of it.
    near_folds: Vec<Vec<u32>>,
}

impl<'a> HiddenRows<'a> {
    pub(super) fn new(hiding: &Hiding, index: &'a NeighborIndex) -> Result<Self> {
        let mut hidden = Self {
            index,
            folds: None,
            reach: hiding.reach()?,
            near_folds: Vec::new(),
        };
        if hiding.folds == Folds::Rows {
            return Ok(hidden);
        }
        let mut numbers = HashMap::new();
        let number = |label: usize| {
            let next = numbers.len() as u32;
            *numbers.entry(label).or_insert(next)
        };
        let labels: Vec<u32> = hiding
            .folds
            .labels(&index.origin.rows)?
            .into_iter()
            .map(number)
            .collect();
        if let Some(reach) = hidden.reach {
            hidden.near_folds = folds_within(index, &labels, reach);
        }
        hidden.folds = Some(index.points().tree.keys(labels));
        Ok(hidden)
    }

    /// Whether `other` is not hidden from `row`.
    #[inline]
    pub(super) fn admits(&self, row: usize, other: u32) -> bool {
        let other = other as usize;
        let Some(folds) = &self.folds else {
            let x = self.index.origin.data.x();
            let square = || {
                x.row(row)
                    .iter()
                    .zip(x.row(other))
                    .map(|(a, b)| (a - b).powi(2))
                    .sum::<f64>()
            };
            return other != row && self.reach.is_none_or(|reach| square() > reach);
        };
        let own = folds.of_row[row];
        let near = self.near_folds.get(other);
        folds.of_row[other] != own && near.is_none_or(|near| near.binary_search(&own).is_err())
    }

    pub(super) fn find(&self, finder: &mut Finder, point: &[f64], row: usize, nearest: &mut [u32]) {
        let is_all_own = |folds: &Keys, node: usize| folds.of_node[node] == [folds.of_row[row]; 2];
        let may_hold = |node| {
            self.folds
                .as_ref()
                .is_none_or(|folds| !is_all_own(folds, node))
        };
        finder.find(point, may_hold, |other| self.admits(row, other), nearest);
    }
}

fn folds_within(index: &NeighborIndex, labels: &[u32], reach: f64) -> Vec<Vec<u32>> {
    let inputs = IndexedPoints::new(index.origin.data.x().as_standard_layout().into_owned());
    let of_row = |row: usize| {
        let mut near = Vec::new();
        inputs.tree.within(inputs.point(row), reach, &mut |other| {
            near.push(labels[other as usize])
        });
        near.sort_unstable();
        near.dedup();
        near.shrink_to_fit();
        near
    };
    (0..labels.len()).into_par_iter().map(of_row).collect()
}
