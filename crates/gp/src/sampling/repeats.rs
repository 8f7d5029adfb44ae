//! Rounded to levels and steps, a hypercube may repeat some points while others are left out.

use ndarray::{Array2, ArrayView1};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::collections::HashMap;

const MOST_SWAPS: usize = 100_000;

/// How often each point occurs.
#[derive(Default)]
struct Tally(HashMap<Vec<u64>, usize>);

fn key(point: ArrayView1<f64>) -> Vec<u64> {
    point.iter().map(|value| value.to_bits()).collect()
}

impl Tally {
    /// It gives the number of pairs of equal points that this makes.
    fn add(&mut self, point: ArrayView1<f64>) -> usize {
        let count = self.0.entry(key(point)).or_default();
        *count += 1;
        *count - 1
    }

    /// It gives the number that this undoes.
    fn remove(&mut self, point: ArrayView1<f64>) -> usize {
        let count = self.0.get_mut(&key(point)).expect("it was added");
        *count -= 1;
        *count
    }
}

/// Swaps entries within columns, which keeps each value's share, wherever that makes no more pairs of equal points.
pub(super) fn part_repeats(points: &mut Array2<f64>, seed: u64) {
    let mut tally = Tally::default();
    let mut pairs: usize = points.outer_iter().map(|point| tally.add(point)).sum();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    for _ in 0..MOST_SWAPS {
        if pairs == 0 {
            return;
        }
        let [first, second] = [(); 2].map(|()| rng.random_range(0..points.nrows()));
        let input = rng.random_range(0..points.ncols());
        if first == second {
            continue;
        }
        let mut swap = |pairs: usize| {
            let undone = tally.remove(points.row(first)) + tally.remove(points.row(second));
            points.swap([first, input], [second, input]);
            pairs - undone + tally.add(points.row(first)) + tally.add(points.row(second))
        };
        let after = swap(pairs);
        pairs = if after > pairs { swap(after) } else { after };
    }
}
