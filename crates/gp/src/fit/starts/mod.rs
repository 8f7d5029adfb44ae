//! Where the descents begin: at the best points of a small grid that is relative to the data, and at random ones.

mod open;

mod periodogram;

mod periods;

mod grid;

mod random;

use super::concurrency;
use super::descent::Start;
use super::objective::{Objective, Scale, Scored, best_of};
use crate::error::Result;
use crate::model::Problem;
use crate::parameter::Parameter;
use open::{is_open, move_open_parameters};

/// The points of the grid that are worth descending from.
pub(super) struct ScoredGrid {
    /// By the criterion.
    pub best: Scored,
    /// The best outside the group of `best`. Starts from different groups often end in different optima.
    runner_up: Option<Problem>,
    /// The best by the likelihood, if there was a choice.
    likeliest: Option<Problem>,
}

/// A possible start with its variance in place.
struct Candidate {
    scored: Scored,
    /// The likelihood there, if that set its variance.
    likelihood: Option<f64>,
}

type Group = Vec<Result<Candidate>>;

pub(super) fn score_grid(problem: &Problem, objective: &Objective) -> Result<ScoredGrid> {
    let grid = grid::groups(problem);
    let points: Vec<&Problem> = grid.iter().flatten().collect();
    let mut scored = concurrency::run(problem, points.len(), |index| {
        score(points[index], objective)
    })
    .into_iter();
    let groups: Vec<Group> = grid
        .iter()
        .map(|group| scored.by_ref().take(group.len()).collect())
        .collect();
    let likeliest = likeliest(&groups);
    let winners = winners_best_first(groups);
    let runner_up = match winners.get(1) {
        Some(Ok(second)) => Some(second.problem.clone()),
        _ => None,
    };
    let best = best_of(winners, |winner| winner.value)?;
    Ok(ScoredGrid {
        best,
        runner_up,
        likeliest,
    })
}

/// The best point by the likelihood, or by the criterion where that was not computed. None if there is only one point.
fn likeliest(groups: &[Group]) -> Option<Problem> {
    if groups.iter().flatten().count() == 1 {
        return None;
    }
    let merit = |candidate: &Candidate| candidate.likelihood.unwrap_or(candidate.scored.value);
    let candidates = groups
        .iter()
        .flatten()
        .filter_map(|candidate| candidate.as_ref().ok());
    let best = candidates.min_by(|a, b| merit(a).total_cmp(&merit(b)))?;
    Some(best.scored.problem.clone())
}

/// The best point of each group, by the criterion.
fn winners_best_first(groups: Vec<Group>) -> Vec<Result<Scored>> {
    let winner = |group: Group| Ok(best_of(group, |candidate| candidate.scored.value)?.scored);
    let mut winners: Vec<Result<Scored>> = groups.into_iter().map(winner).collect();
    let rank =
        |winner: &Result<Scored>| winner.as_ref().map_or(f64::INFINITY, |scored| scored.value);
    winners.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    winners
}

/// The best of the grid, a second opinion, the end of an earlier search, and the random restarts.
pub(super) fn choose(
    grid: ScoredGrid,
    previous_end: Option<Problem>,
    problem: &Problem,
    objective: &Objective,
) -> Vec<Start> {
    let mut starts = vec![Start::At(grid.best.problem)];
    if objective.is_likelihood {
        starts.extend(grid.runner_up.map(Start::At));
    } else {
        starts.extend(grid.likeliest.map(Start::ByWayOfLikelihood));
    }
    starts.extend(in_other_basin(problem, objective));
    starts.extend(previous_end.map(Start::At));

    let options = objective.progress.options;
    let restart = |index: usize| {
        let point = random::start(problem, options.seed, index);
        // A random point without a value is just one start fewer.
        let candidate = score(&point, objective).ok()?;
        Some(Start::At(candidate.scored.problem))
    };
    starts.extend(
        concurrency::run(problem, options.restarts, restart)
            .into_iter()
            .flatten(),
    );
    starts
}

/// The best of the grid with every parameter that has a second start moved there, if any has.
fn in_other_basin(problem: &Problem, objective: &Objective) -> Option<Start> {
    let has_second = |parameter: &Parameter| is_open(parameter) && parameter.second_start.is_some();
    if !problem.parameters.iter().any(has_second) {
        return None;
    }
    let moved = move_open_parameters(problem, |parameter| {
        parameter.second_start.unwrap_or(parameter.value)
    });
    let grid = score_grid(&moved, objective).ok()?;
    Some(match grid.likeliest {
        Some(likeliest) if !objective.is_likelihood => Start::ByWayOfLikelihood(likeliest),
        _ => Start::At(grid.best.problem),
    })
}

/// Scores a point, after the likelihood's closed form has set its variance if neither the user nor the criterion does.
/// A family has no such form.
fn score(point: &Problem, objective: &Objective) -> Result<Candidate> {
    let is_users_scale = |parameter: &Parameter| {
        parameter.is_scale() && !parameter.fixed && parameter.value_from_user
    };
    if objective.scale == Scale::Concentrated
        || point.family.is_some()
        || point.parameters.iter().any(is_users_scale)
    {
        let scored = objective.score(point)?;
        return Ok(Candidate {
            scored,
            likelihood: None,
        });
    }
    // Where part of the covariance is fixed the closed form is not exact, but near enough for a start.
    let by_likelihood = Objective::of_likelihood(point, objective.progress)
        .with_scale(Scale::Concentrated)
        .score(point)?;
    Ok(Candidate {
        scored: objective.score(&by_likelihood.problem.with_outliers(&point.outliers))?,
        likelihood: Some(by_likelihood.value),
    })
}
