//! Runs evaluations side by side, but only so many at once that memory does not grow with the number of threads.
//!
//! A large evaluation spreads itself over the threads anyway.

use crate::model::Problem;

use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Evaluations in flight share this many bytes (256 MiB), but two fill each other's pauses, up to 1 GiB each.
const BUDGET: usize = 256 << 20;
const LARGEST_PAIRED: usize = 1 << 30;

fn lanes_for(evaluation_bytes: usize) -> usize {
    if evaluation_bytes > LARGEST_PAIRED {
        1
    } else {
        (BUDGET / evaluation_bytes).max(2)
    }
}

/// `work(0)`, …, `work(count − 1)`, each of which evaluates `problem` at some parameters.
pub(crate) fn run<T: Send>(
    problem: &Problem,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let bytes = problem.solver.evaluation_bytes(problem);
    run_in(lanes_for(bytes), count, work)
}

fn run_in<T: Send>(lanes: usize, count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    if count <= lanes {
        return (0..count).into_par_iter().map(&work).collect();
    }
    // A lock or a semaphore would not do: a thread that waits inside one evaluation may take up another.
    let next = AtomicUsize::new(0);
    let lane = |_| {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices
            .take_while(|&index| index < count)
            .map(|index| (index, work(index)))
    };
    let mut results: Vec<(usize, T)> = (0..lanes).into_par_iter().flat_map_iter(lane).collect();
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_more_run_at_once_than_there_are_lanes_and_the_order_is_kept() {
        let running = AtomicUsize::new(0);
        let work = |index: usize| {
            assert!(running.fetch_add(1, Ordering::SeqCst) < 2);
            let sum: usize = (0..50_000).into_par_iter().map(|_| index).sum();
            running.fetch_sub(1, Ordering::SeqCst);
            sum / 50_000
        };
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(8)
            .build()
            .unwrap();
        assert_eq!(
            pool.install(|| run_in(2, 40, work)),
            (0..40).collect::<Vec<_>>()
        );
    }
}
