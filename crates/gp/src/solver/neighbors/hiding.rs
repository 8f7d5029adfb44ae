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
            .labels(&index.rows)?
            .into_iter()
            .map(number)
            .collect();
        if let Some(reach) = hidden.reach {
            hidden.near_folds = folds_within(index, &labels, reach);
        }
        hidden.folds = Some(index.points().tree.keys(labels));
        Ok(hidden)
    }

    pub(super) fn find(&self, finder: &mut Finder, point: &[f64], row: usize, nearest: &mut [u32]) {
        let Some(folds) = &self.folds else {
            let x = self.index.data.x();
            let square = |other: usize| {
                x.row(row)
                    .iter()
                    .zip(x.row(other))
                    .map(|(a, b)| (a - b).powi(2))
                    .sum::<f64>()
            };
            let admits = |other: u32| {
                other as usize != row
                    && self
                        .reach
                        .is_none_or(|reach| square(other as usize) > reach)
            };
            return finder.find(point, |_| true, admits, nearest);
        };
        let own = folds.of_row[row];
        let is_near = |other: u32| {
            self.near_folds
                .get(other as usize)
                .is_some_and(|near| near.binary_search(&own).is_ok())
        };
        let admits = |other: u32| folds.of_row[other as usize] != own && !is_near(other);
        finder.find(
            point,
            |node| folds.of_node[node] != [own; 2],
            admits,
            nearest,
        );
    }
}

fn folds_within(index: &NeighborIndex, labels: &[u32], reach: f64) -> Vec<Vec<u32>> {
    let inputs = IndexedPoints::new(index.data.x().as_standard_layout().into_owned());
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
