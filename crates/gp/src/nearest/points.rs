//! Points with their k-d tree, and the nearest rows of many points at once.

use super::{Finder, Tree};
use ndarray::Array2;
use rayon::prelude::*;

pub(crate) struct IndexedPoints {
    pub coordinates: Array2<f64>,
    pub tree: Tree,
}

impl IndexedPoints {
    pub(crate) fn new(coordinates: Array2<f64>) -> Self {
        Self {
            tree: Tree::new(coordinates.view()),
            coordinates,
        }
    }

    pub(crate) fn point(&self, row: usize) -> &[f64] {
        self.coordinates
            .row(row)
            .to_slice()
            .expect("the coordinates are stored row by row")
    }

    /// Each of `targets`, and then the `width` rows that `find` gives it, as [`Neighborhoods`](krigrad_ad::Neighborhoods) takes them.
    pub(crate) fn for_each(
        &self,
        targets: &[u32],
        width: usize,
        find: impl Fn(&mut Finder, usize, &mut [u32]) + Sync,
    ) -> Vec<u32> {
        let mut entries = vec![0; targets.len() * (width + 1)];
        let sets = entries
            .par_chunks_mut(width + 1)
            .zip(targets)
            .with_min_len(64);
        sets.for_each_init(
            || Finder::new(&self.tree),
            |finder, (set, &target)| {
                set[0] = target;
                find(finder, target as usize, &mut set[1..]);
            },
        );
        entries
    }

    /// Each of `targets`, with the nearest of the rows that come before it in `order`.
    pub(crate) fn earlier(&self, order: &[u32], targets: &[u32], width: usize) -> Vec<u32> {
        let mut ranks = vec![0; order.len()];
        for (&row, rank) in order.iter().zip(0..) {
            ranks[row as usize] = rank;
        }
        let ranks = self.tree.keys(ranks);
        self.for_each(targets, width, |finder, row, nearest| {
            let own = ranks.of_row[row];
            let is_earlier = |other: u32| ranks.of_row[other as usize] < own;
            finder.find(
                self.point(row),
                |node| ranks.of_node[node][0] < own,
                is_earlier,
                nearest,
            );
        })
    }
}
