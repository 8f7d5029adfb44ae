//! The search for a model with neighbours: a few rounds on growing batches of rows, each row with its neighbours among
//! all. Thinning the data instead would lose the short distances.
//!
//! Between rounds the neighbours are found again, at the length scales so far.

use super::drift;
use super::objective::Progress;
use super::review::LikelihoodOptimum;
use super::search::{self, Found};
use crate::criterion::Criterion;
use crate::error::Result;
use crate::model::Problem;

#[derive(Clone, Copy)]
struct Round {
    rows: usize,
    /// Its descent ends when three iterations gain fewer nats in total.
    tolerance: f64,
    /// About how many it takes. It serves only to tell the progress.
    evaluations: usize,
}

/// The first searches from every start, and the others descend from where the one before ended. The cheap ones go
/// furthest, as a descent along a flat ridge starts slowly.
const ROUNDS: [Round; 4] = [
    Round {
        rows: 1000,
        tolerance: 0.05,
        evaluations: 100,
    },
    Round {
        rows: 2500,
        tolerance: 0.05,
        evaluations: 20,
    },
    Round {
        rows: 5000,
        tolerance: 0.5,
        evaluations: 12,
    },
    Round {
        rows: 20_000,
        tolerance: 2.0,
        evaluations: 8,
    },
];
/// For each row of the table, finding neighbours takes about this share of the time of evaluating a row. Scoring all
/// rows at the end takes the second share.
const WORK_OF_TREE: f64 = 0.05;
const WORK_AT_END: f64 = 0.6;

/// Where a fit stands, in evaluations of one row.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    before: f64,
    total: f64,
    round: Round,
    first_evaluation: usize,
}

impl Stage {
    fn new(round: usize, rows: usize, first_evaluation: usize) -> Self {
        let rounds = ROUNDS.map(|round| Round {
            rows: round.rows.min(rows),
            ..round
        });
        let work =
            |round: &Round| (round.rows * round.evaluations) as f64 + WORK_OF_TREE * rows as f64;
        Self {
            before: rounds[..round].iter().map(work).sum::<f64>() + WORK_OF_TREE * rows as f64,
            total: rounds.iter().map(work).sum::<f64>() + WORK_AT_END * rows as f64,
            round: rounds[round],
            first_evaluation,
        }
    }

    pub(super) fn share_done(self, evaluations: usize) -> f64 {
        let in_round = (evaluations - self.first_evaluation).min(self.round.evaluations);
        (self.before + (in_round * self.round.rows) as f64) / self.total
    }
}

/// [`search::search`] for any problem. With neighbours, it ends on the last batch.
pub(super) fn search(
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
    warm_start: Option<Problem>,
) -> Result<Found> {
    if problem.neighbors().is_none() {
        return search::search(problem, criterion, progress, warm_start);
    }
    let seed = progress.options.seed;
    let mut start = first_batch(warm_start.as_ref().unwrap_or(problem), seed);
    let mut found = match warm_start {
        Some(_) => descend_further(0, start.clone(), criterion, progress)?,
        None => run(0, &start, criterion, progress.clone())?,
    };
    let likelihood = found.likelihood.clone();
    let by_reml = match &likelihood {
        LikelihoodOptimum::EndedAt(optimum) => Some(onward(&start, optimum, seed)),
        LikelihoodOptimum::Minimised | LikelihoodOptimum::Unknown => None,
    };

    for (number, round) in ROUNDS.iter().enumerate().skip(1) {
        if progress.is_stopped() {
            break;
        }
        let whole = onward(&start, &found.descent.end.problem, seed);
        let rows = whole.sample_scales(round.rows, seed);
        start = whole.batch_or_all(rows.as_deref());
        if let Some(by_reml) = &by_reml {
            let fallback = by_reml.batch_or_all(rows.as_deref());
            start = drift::better_of([start, fallback], criterion, progress)?;
        }
        found = descend_further(number, start.clone(), criterion, progress)?;
    }

    if !progress.is_stopped() && drift::settled(&found.descent.end.problem, seed).is_none() {
        let again = |start| descend_further(ROUNDS.len() - 1, start, criterion, progress);
        found = drift::with_shape_held(&start, again)?;
    }
    Ok(Found {
        likelihood,
        ..found
    })
}

/// Where to go on after a descent from `start` to `end`, with all the rows.
fn onward(start: &Problem, end: &Problem, seed: u64) -> Problem {
    drift::settled(end, seed).unwrap_or_else(|| drift::in_proportions_of(start, end))
}

/// The first round alone, for a rough fit. It comes with all the rows.
pub(super) fn first(
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
) -> Result<Problem> {
    let seed = progress.options.seed;
    let start = first_batch(problem, seed);
    let found = run(0, &start, criterion, progress.clone())?;
    Ok(onward(&start, &found.descent.end.problem, seed))
}

/// The rows of the first round, with the neighbours of the problem's present parameters.
pub(super) fn first_batch(problem: &Problem, seed: u64) -> Problem {
    let whole = problem.roughly_refrozen();
    whole.batch_or_all(whole.sample_scales(ROUNDS[0].rows, seed).as_deref())
}

fn descend_further(
    round: usize,
    mut start: Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
) -> Result<Found> {
    for parameter in start.parameters.iter_mut() {
        parameter.value_from_user = true;
    }
    let mut progress = progress.clone();
    progress.restarts = 0;
    run(round, &start, criterion, progress)
}

fn run(
    round: usize,
    batch: &Problem,
    criterion: &dyn Criterion,
    mut progress: Progress,
) -> Result<Found> {
    let rows = batch.data.rows();
    let all_rows = batch.all_rows();
    if rows < all_rows || round + 1 < ROUNDS.len() {
        progress.tolerance = progress
            .tolerance
            .max(ROUNDS[round].tolerance / rows as f64);
    }
    progress.stage = Some(Stage::new(round, all_rows, progress.evaluations()));
    if round == 0 {
        // Its starts run side by side, and would each look for the neighbours. They meet any error again.
        let _ = batch.value(criterion);
    }
    search::search(batch, criterion, &progress, None)
}
