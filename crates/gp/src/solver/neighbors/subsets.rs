//! The search of a model whose far rows matter: on ever larger subsets, each taken as if it were the whole table.
//!
//! A batch with its neighbours among all rows would need the features of all of those. Small subsets are solved exactly,
//! which costs no more than neighbours do.

use super::batches::{self, Schedule, with_rows_for_trend};
use super::index::NeighborIndex;
use crate::design;
use crate::model::Problem;
use crate::model::solver::Round;
use crate::nearest::Finder;

/// A round with at most this many rows is exact, unless it is the last.
pub(super) const MOST_EXACT_ROWS: usize = 1500;
/// On the diamonds and elevators tables, 10,000 take a third longer and lower the CRPS by under 1%.
pub(super) const MOST_ROWS_WITH_POINTS: usize = 6000;
/// One row in so many brings this many of its nearest rows.
const ROWS_PER_CLUSTER: usize = 3;
const NEAREST_IN_CLUSTER: usize = 7;
/// Beyond the exact rounds, in a table of so many times the subset, one in so many brings this many instead. On a dense
/// field that lowers the CRPS by a tenth; in a shorter table of many inputs it raises it by 2%.
const FAR_LONGER: usize = 8;
const ROWS_PER_LARGE_CLUSTER: usize = 24;
const NEAREST_IN_LARGE_CLUSTER: usize = 100;

/// These tolerances are for each free parameter. An estimate from a subset is off by half a nat for each anyway, and the
/// next round moves it by as much.
const SCHEDULE: [Schedule; 4] = [
    Schedule {
        rows: 500,
        tolerance: 0.03,
        evaluations: 80,
    },
    Schedule {
        rows: MOST_EXACT_ROWS,
        tolerance: 0.15,
        evaluations: 12,
    },
    Schedule {
        rows: 3000,
        tolerance: 0.25,
        evaluations: 7,
    },
    Schedule {
        rows: 20_000,
        tolerance: 0.5,
        evaluations: 4,
    },
];

pub(super) fn rounds(problem: &Problem) -> Vec<Round> {
    let all_rows = problem.data.rows();
    // One round with neighbours on all rows is enough.
    let is_final = |round: &Schedule| round.rows >= all_rows && round.rows > MOST_EXACT_ROWS;
    let last = SCHEDULE
        .iter()
        .position(is_final)
        .unwrap_or(SCHEDULE.len() - 1);
    let mut rounds = batches::rounds(&SCHEDULE[..=last], all_rows);
    if all_rows > MOST_EXACT_ROWS {
        let free = problem
            .parameters
            .iter()
            .filter(|parameter| !parameter.fixed)
            .count();
        for (round, planned) in rounds.iter_mut().zip(&SCHEDULE) {
            let rows = round.rows.min(MOST_ROWS_WITH_POINTS);
            round.least_tolerance = planned.tolerance * free as f64 / rows as f64;
        }
    }
    rounds
}

/// About `count` rows, in order.
///
/// Random rows alone would be farther apart than the table's, and would share no rare level. So some bring their nearest
/// rows, and one of their own level.
pub(super) fn rows(index: &NeighborIndex, count: usize, seed: u64) -> Vec<usize> {
    let problem = &index.origin;
    let total = index.rows();
    if count >= total {
        return (0..total).collect();
    }
    let has_large_clusters = count > MOST_EXACT_ROWS && total >= FAR_LONGER * count;
    let points = index.points();
    let categories = index.level_rows();
    let mut finder = Finder::new(&points.tree);
    let mut is_taken = vec![false; total];
    let mut taken = Vec::new();
    // With a fold for each row, the labels are a permutation.
    for (turn, row) in design::fold_labels(total, total, seed)
        .into_iter()
        .enumerate()
    {
        let mut cluster = vec![row as u32];
        if turn % ROWS_PER_CLUSTER == 0 {
            let is_large = has_large_clusters && turn % ROWS_PER_LARGE_CLUSTER == 0;
            let size = if is_large {
                NEAREST_IN_LARGE_CLUSTER
            } else {
                NEAREST_IN_CLUSTER
            };
            let mut nearest = vec![0; size];
            finder.find(
                points.point(row),
                |_| true,
                |other| other as usize != row,
                &mut nearest,
            );
            cluster.extend(nearest);
            for category in categories.iter() {
                let rows = category.like(problem.data.x(), row);
                cluster.push(rows[turn / ROWS_PER_CLUSTER % rows.len()]);
            }
        }
        for member in cluster {
            if !std::mem::replace(&mut is_taken[member as usize], true) {
                taken.push(member as usize);
            }
        }
        if taken.len() >= count {
            break;
        }
    }
    with_rows_for_trend(problem, taken)
}
