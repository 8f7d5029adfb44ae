//! Which candidates are averaged, and with what weights.
//!
//! The best few are often all but the same model, whose average is no better than one of them. So the weight is dealt
//! out in equal lots, each to the candidate that then makes the average best (Caruana et al., 2004).

use super::candidate::Candidate;
use super::hold_out::{HoldOut, Predictions};
use super::solver::SolverChoice;
use super::structure::{Levels, Output, Structure};
use rayon::prelude::*;

const LOTS: usize = 5;
/// The average's own CRPS counts this many times: what it gains is not flattered by fitting, as the members' costs are.
const WORTH_OF_AVERAGE: f64 = 3.0;
/// In nats, for each nat of the weights' entropy.
const WORTH_OF_SPREAD: f64 = 3.0;
/// The two treatments of levels err in different ways, and so do forecasts with a line and without. Costs that differ by
/// less than this times √n do not tell which is better. The other one then gets so many lots.
const UNDECIDED: f64 = 5.0;
const RIVAL_LOTS: usize = 2;

/// A candidate, by its place in a list, with its weight.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub place: usize,
    pub weight: f64,
}

/// The heaviest first.
pub(super) fn choose(
    candidates: &[Candidate],
    hold_out: &HoldOut,
    solver: SolverChoice,
) -> Vec<Share> {
    let most_members = solver.most_members;
    let mut ranked: Vec<usize> = (0..candidates.len()).collect();
    ranked.sort_by(|&a, &b| candidates[a].cost.total_cmp(&candidates[b].cost));
    // An untransformed member would let the intervals of a positive output reach below zero.
    let is_transformed = |&place: &usize| candidates[place].structure.output != Output::Plain;
    if is_transformed(&ranked[0]) {
        ranked.retain(is_transformed);
    }
    // A robust fit of a long table takes several times as long, which only the best candidate is worth.
    let is_robust = |place: usize| candidates[place].structure.robust;
    if solver.is_long && !is_robust(ranked[0]) {
        ranked.retain(|&place| !is_robust(place));
    }

    let mut lots = vec![ranked[0]];
    let rival = if hold_out.is_of_forecasts() {
        rival(&ranked, candidates, |structure| structure.line)
    } else {
        rival(&ranked, candidates, has_dummies)
    };
    if let Some(rival) = rival.filter(|_| most_members > 1) {
        lots.extend([rival; RIVAL_LOTS]);
    }
    while lots.len() < LOTS {
        if shares(&lots).len() == most_members {
            ranked.retain(|place| lots.contains(place));
        }
        let with_lot = |&place: &usize| {
            cost(
                &shares(&[&lots[..], &[place]].concat()),
                candidates,
                hold_out,
            )
        };
        let costs: Vec<f64> = ranked.par_iter().map(with_lot).collect();
        let best = (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        lots.push(ranked[best.unwrap_or(0)]);
    }
    heaviest_first(&lots)
}

fn heaviest_first(lots: &[usize]) -> Vec<Share> {
    let mut chosen = shares(lots);
    chosen.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    chosen
}

/// The first of `ranked` that differs from the best in a choice that the data can hardly decide, if it is not clearly worse.
fn rival(
    ranked: &[usize],
    candidates: &[Candidate],
    side: impl Fn(&Structure) -> bool,
) -> Option<usize> {
    let best = &candidates[ranked[0]];
    let rival = *ranked
        .iter()
        .find(|&&place| side(&candidates[place].structure) != side(&best.structure))?;
    let rows = best.problem.data.rows() as f64;
    (candidates[rival].cost - best.cost < UNDECIDED * rows.sqrt()).then_some(rival)
}

fn has_dummies(structure: &Structure) -> bool {
    structure
        .main
        .is_some_and(|main| main.levels == Levels::Dummies)
}

fn shares(lots: &[usize]) -> Vec<Share> {
    let firsts = lots
        .iter()
        .enumerate()
        .filter(|(index, place)| !lots[..*index].contains(place));
    let share = |(_, &place): (usize, &usize)| Share {
        place,
        weight: lots.iter().filter(|&&other| other == place).count() as f64 / lots.len() as f64,
    };
    firsts.map(share).collect()
}

pub(super) fn held_out(shares: &[Share], candidates: &[Candidate]) -> Predictions {
    Predictions::average(
        shares
            .iter()
            .map(|share| (share.weight, &candidates[share.place].held_out)),
    )
}

fn weighted_mean(shares: &[Share], of: impl Fn(&Share) -> f64) -> f64 {
    shares.iter().map(|share| share.weight * of(share)).sum()
}

/// The members' mean cost with the average's n·ln CRPS in place of their own, less a reward for spreading the weight.
fn cost(shares: &[Share], candidates: &[Candidate], hold_out: &HoldOut) -> f64 {
    let rows = candidates[0].problem.data.rows() as f64;
    let mean_cost = weighted_mean(shares, |share| candidates[share.place].cost);
    let apart = weighted_mean(shares, |share| candidates[share.place].error.nats);
    let together = hold_out.error(&held_out(shares, candidates)).nats;
    let of_averaging = match candidates[0].held_out {
        Predictions::Quantiles(_) => WORTH_OF_AVERAGE * together - apart,
        // A mixture's log loss hardly feels its worst member, which must still pay for its likelihood: the other half of its
        // cost. Counted three times, the mixture's chose averages whose log loss on 26 tables was 0.6% more.
        Predictions::LogProbabilities(_) => together - 0.5 * apart,
    };
    let entropy = weighted_mean(shares, |share| -share.weight.ln());
    let cost = mean_cost + hold_out.worth * rows * of_averaging - WORTH_OF_SPREAD * entropy;
    if cost.is_nan() { f64::INFINITY } else { cost }
}
