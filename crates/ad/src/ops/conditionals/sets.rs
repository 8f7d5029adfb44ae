//! Which rows each target is conditioned on.

use super::patches::{self, Patch};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// One thread takes this many targets at a time.
pub(super) const RUN: usize = 256;
/// Patches take more memory than their sets, so those beyond this many places are found again each time.
const MOST_PLACES_KEPT: usize = 4 << 20;

/// Some target rows, each with a few other rows. Cloning it is cheap.
///
/// Targets that follow each other share their work where they share neighbours, so give near ones together.
#[derive(Clone, Debug)]
pub struct Neighborhoods {
    width: usize,
    /// For each target: itself, then its neighbours, then [`Self::NONE`] up to the width.
    rows: Arc<Vec<u32>>,
    /// For each of the first runs, once it has been needed.
    patches: Arc<[OnceLock<Vec<Patch>>]>,
    uses: Arc<OnceLock<Uses>>,
}

/// For each row, the targets whose sets have it, each with its place there.
#[derive(Debug)]
pub(super) struct Uses {
    starts: Vec<usize>,
    entries: Vec<[u32; 2]>,
}

impl Uses {
    fn new(sets: &Neighborhoods) -> Self {
        let mut starts = vec![0; sets.rows_needed() + 1];
        for &row in sets.rows.iter().filter(|&&row| row != Neighborhoods::NONE) {
            starts[row as usize + 1] += 1;
        }
        for row in 1..starts.len() {
            starts[row] += starts[row - 1];
        }
        let mut entries = vec![[0; 2]; starts[starts.len() - 1]];
        let mut next = starts.clone();
        for target in 0..sets.len() {
            let filled = &sets.set(target)[..=sets.neighbors(target).len()];
            for (&row, place) in filled.iter().zip(0..) {
                entries[next[row as usize]] = [target as u32, place];
                next[row as usize] += 1;
            }
        }
        Self { starts, entries }
    }

    pub(super) fn of(&self, row: usize) -> &[[u32; 2]] {
        match self.starts.get(row + 1) {
            Some(&end) => &self.entries[self.starts[row]..end],
            None => &[],
        }
    }
}

impl Neighborhoods {
    /// Fills the places of a target that has fewer neighbours than the others.
    pub const NONE: u32 = u32::MAX;

    /// `rows` has, for one target after another, its row and then `width` places for its neighbours, all different.
    ///
    /// Panics unless its length is a multiple of `width + 1`.
    #[track_caller]
    pub fn new(width: usize, rows: Vec<u32>) -> Self {
        assert!(
            rows.len().is_multiple_of(width + 1),
            "each target needs its row and {width} places"
        );
        let runs = rows.len().min(MOST_PLACES_KEPT).div_ceil(RUN * (width + 1));
        Self {
            width,
            rows: Arc::new(rows),
            patches: (0..runs).map(|_| OnceLock::new()).collect(),
            uses: Arc::default(),
        }
    }

    /// The number of targets.
    pub fn len(&self) -> usize {
        self.rows.len() / (self.width + 1)
    }

    /// Whether there is no target.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The most neighbours that a target has.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The row of the target with this index.
    pub fn target(&self, index: usize) -> u32 {
        self.rows[index * (self.width + 1)]
    }

    /// Its neighbours.
    pub fn neighbors(&self, index: usize) -> &[u32] {
        let places = &self.rows[index * (self.width + 1) + 1..][..self.width];
        match places.last() {
            Some(&Self::NONE) => &places[..places.partition_point(|&row| row != Self::NONE)],
            _ => places,
        }
    }

    /// A target, and then the places of its neighbours.
    pub(super) fn set(&self, index: usize) -> &[u32] {
        &self.rows[index * (self.width + 1)..][..=self.width]
    }

    /// One more than the last row that any set has.
    pub(super) fn rows_needed(&self) -> usize {
        // NONE wraps round to 0.
        let ends = self.rows.iter().map(|row| row.wrapping_add(1));
        ends.max().unwrap_or(0) as usize
    }

    pub(super) fn uses(&self) -> &Uses {
        self.uses.get_or_init(|| Uses::new(self))
    }

    pub(super) fn runs(&self) -> usize {
        self.len().div_ceil(RUN)
    }

    /// The targets of one run.
    pub(super) fn run(&self, run: usize) -> Range<usize> {
        run * RUN..self.len().min((run + 1) * RUN)
    }

    pub(super) fn patches(&self, run: usize) -> Cow<'_, [Patch]> {
        let find = || patches::patches(self, self.run(run));
        match self.patches.get(run) {
            Some(kept) => kept.get_or_init(find).into(),
            None => find().into(),
        }
    }

    /// A target's neighbours, and then itself.
    pub(super) fn block(&self, index: usize) -> impl Iterator<Item = u32> + Clone {
        self.neighbors(index)
            .iter()
            .copied()
            .chain([self.target(index)])
    }
}
