//! Which rows stand in for all of a long table, and the rounds of a search on them.
//!
//! Each row of a batch keeps its neighbours among all rows. Thinning the data instead would lose the short distances.

use crate::design;
use crate::model::solver::{ExpectedProgress, Round};
use crate::model::{Derivatives, Problem};

/// A sample also has this many rows from each end of each term of the trend, so that no term is zero throughout it.
const ROWS_FOR_TERM: usize = 4;
/// One row in so many of a search's batch is chosen for its scale, up to a limit. More would tilt a model that is not
/// quite right towards the coarse scales.
const ROWS_PER_SCALED: usize = 5;
const MOST_SCALED: usize = 1000;
/// Neighbours that are held still stay near along an input however long its length scale grows, so a round cannot see
/// what that growth loses.
const STEP_WIDTH: f64 = 1.0;

pub(super) struct Schedule {
    pub rows: usize,
    /// Its descent ends when three iterations gain fewer nats in total.
    pub tolerance: f64,
    /// About how many it takes. It serves only to tell the progress.
    pub evaluations: usize,
}

/// The cheap rounds go furthest, as a descent along a flat ridge starts slowly.
pub(super) const SCHEDULE: [Schedule; 4] = [
    Schedule {
        rows: 1000,
        tolerance: 0.05,
        evaluations: 100,
    },
    Schedule {
        rows: 2500,
        tolerance: 0.05,
        evaluations: 20,
    },
    Schedule {
        rows: 5000,
        tolerance: 0.5,
        evaluations: 12,
    },
    Schedule {
        rows: 20_000,
        tolerance: 2.0,
        evaluations: 8,
    },
];

/// For each row of the table, building the index takes about this share of the time of evaluating a row. Scoring all
/// rows at the end takes the second share.
const WORK_OF_INDEX: f64 = 0.05;
const WORK_AT_END: f64 = 0.6;

pub(super) fn rounds(schedule: &[Schedule], all_rows: usize) -> Vec<Round> {
    let of_index = WORK_OF_INDEX * all_rows as f64;
    let of_descent = |round: &Schedule| (round.rows.min(all_rows) * round.evaluations) as f64;
    let of_rounds: f64 = schedule
        .iter()
        .map(|round| of_index + of_descent(round))
        .sum();
    let total = of_rounds + WORK_AT_END * all_rows as f64;

    let mut done = 0.0;
    let mut rounds = Vec::new();
    for (number, round) in schedule.iter().enumerate() {
        let rows = round.rows.min(all_rows);
        let is_final = rows == all_rows && number + 1 == schedule.len();
        let begins = done + of_index;
        done = begins + of_descent(round);
        rounds.push(Round {
            rows,
            follows_estimate: number > 0,
            is_last: number + 1 == schedule.len(),
            least_tolerance: if is_final {
                0.0
            } else {
                round.tolerance / rows as f64
            },
            step_width: Some(STEP_WIDTH),
            progress: Some(ExpectedProgress {
                shares: begins / total..done / total,
                evaluations: round.evaluations,
            }),
        });
    }
    rounds
}

/// About `count` random rows, in order, on which the trend can be estimated.
pub(super) fn at_random(problem: &Problem, count: usize, seed: u64) -> Vec<usize> {
    with_rows_for_trend(problem, design::sample(problem.data.rows(), count, seed))
}

/// The same, with some rows of every scale in the `order` from coarse to fine.
///
/// In dense data almost every row has neighbours so near that it tells only of the noise. The few early rows tell
/// of the variance and the lengths, and a random sample would miss them. Each row's term of the likelihood is a
/// proper score of its own, so they need no weights.
pub(super) fn of_every_scale(
    problem: &Problem,
    order: &[u32],
    count: usize,
    seed: u64,
) -> Vec<usize> {
    let total = order.len();
    let ranks = geometric_ranks(total, MOST_SCALED.min(count / ROWS_PER_SCALED));
    let mut rows: Vec<usize> = ranks.iter().map(|&rank| order[rank] as usize).collect();
    rows.sort_unstable();
    let others: Vec<usize> = (0..total)
        .filter(|row| rows.binary_search(row).is_err())
        .collect();
    let places = design::sample(others.len(), count - rows.len(), seed);
    rows.extend(places.iter().map(|&place| others[place]));
    with_rows_for_trend(problem, rows)
}

pub(super) fn with_rows_for_trend(problem: &Problem, mut rows: Vec<usize>) -> Vec<usize> {
    let total = problem.data.rows();
    if problem.trend.kind.reads_inputs() {
        let basis = problem.on_tape(Derivatives::NotWanted, |process| {
            process.basis(process.inputs()).value()
        });
        let mut all: Vec<usize> = (0..total).collect();
        let nth = ROWS_FOR_TERM.min(total - 1);
        for term in basis.columns() {
            for sign in [1.0, -1.0] {
                all.select_nth_unstable_by(nth, |&a, &b| {
                    (sign * term[a])
                        .total_cmp(&(sign * term[b]))
                        .then(a.cmp(&b))
                });
                rows.extend(&all[..nth]);
            }
        }
    }
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// `count` different ranks below `total`: the first few all, and then ever fewer, as many in each doubling.
fn geometric_ranks(total: usize, count: usize) -> Vec<usize> {
    let mut ranks = Vec::with_capacity(count);
    let mut taken = 0;
    for left in (1..=count).rev() {
        let next = (taken + 1) as f64;
        let ratio = (total as f64 / next).powf(1.0 / left as f64);
        taken = ((next * ratio).round() as usize).clamp(taken + 1, total + 1 - left);
        ranks.push(taken - 1);
    }
    ranks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_differ_and_reach_every_scale() {
        for (total, count) in [(1001, 200), (201, 200), (20_001, 1000), (10_000_000, 200)] {
            let ranks = geometric_ranks(total, count);
            assert_eq!(ranks.len(), count);
            assert!(ranks.is_sorted_by(|a, b| a < b));
            assert_eq!([ranks[0], ranks[count - 1]], [0, total - 1]);
            assert!(ranks.windows(2).all(|pair| pair[1] <= 2 * pair[0] + 1));
        }
    }
}
