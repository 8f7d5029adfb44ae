//! The whole search: several descents, again with more jitter for as long as a singular matrix is in the way.

use super::descent::{Context, Descent, Objective, Scale, Scored};
use super::lbfgsb::Ending;
use super::starts;
use crate::criterion::{Criterion, Reml};
use crate::{Error, Problem, Result};
use rayon::prelude::*;

/// A held-out variance below this share of the prior variance is mostly rounding error, and so is a criterion built on
/// it. It is also the first jitter that a search tries, as jitter is a floor under that share.
const RESOLVED: f64 = 1e-13;

pub(super) fn search(
    problem: &Problem,
    criterion: &dyn Criterion,
    context: &Context,
) -> Result<(Descent, Scale)> {
    let mut outcome = descents(problem, criterion, context, None);
    for jitter in problem
        .larger_jitters()
        .filter(|&jitter| jitter >= RESOLVED)
    {
        let previous = match &outcome {
            Ok((descent, _)) if needs_jitter(descent) => Some(Problem {
                jitter,
                ..descent.end.problem.clone()
            }),
            Err(Error::NotPositiveDefinite { .. }) => None,
            _ => break,
        };
        outcome = descents(
            &Problem {
                jitter,
                ..problem.clone()
            },
            criterion,
            context,
            previous,
        );
    }
    outcome
}

fn needs_jitter(descent: &Descent) -> bool {
    let problem = &descent.end.problem;
    let unresolved = || {
        problem.on_graph(false, |gp| {
            let floor = RESOLVED * gp.prior_variance(gp.inputs()).mean().value();
            let too_small = |loo: crate::score::Normal| {
                loo.variance()
                    .value()
                    .iter()
                    .any(|&variance| variance < floor)
            };
            gp.common_noise().value() < floor
                && gp
                    .loo()
                    .map_or_else(|error| error.is_bad_point(), too_small)
        })
    };
    descent.ending == Ending::Blocked
        || (descent.ending != Ending::Stopped && problem.jitter == 0.0 && unresolved())
}

/// The least of some results, the first among equals. Bad points count only if there is nothing else.
fn least<T>(results: impl IntoIterator<Item = Result<T>>, value: impl Fn(&T) -> f64) -> Result<T> {
    let mut best: Option<Result<T>> = None;
    for result in results {
        best = match (best, result) {
            (_, Err(error)) if !error.is_bad_point() => return Err(error),
            (Some(Ok(old)), Ok(new)) => Some(Ok(if value(&new) < value(&old) { new } else { old })),
            // A criterion that is not finite says more than a singular corner of the grid.
            (Some(old @ (Ok(_) | Err(Error::NonFiniteCriterion(_)))), Err(_)) => Some(old),
            (_, new) => Some(new),
        };
    }
    best.expect("there is at least one start")
}

fn descents(
    problem: &Problem,
    criterion: &dyn Criterion,
    context: &Context,
    previous: Option<Problem>,
) -> Result<(Descent, Scale)> {
    let scalable = problem.is_scalable();
    let closed_form = problem.on_graph(false, |gp| criterion.concentrated(gp).is_some());
    let scale_for = |closed_form: bool| {
        if scalable && closed_form {
            Scale::Concentrated
        } else {
            Scale::Searched
        }
    };
    let mut objective = Objective {
        criterion,
        scale: scale_for(closed_form),
        context,
    };

    // A start takes its variance from the likelihood's closed form, unless the user gave one. It comes with
    // the likelihood's opinion of it.
    let sizer = Objective {
        criterion: &Reml,
        scale: Scale::Concentrated,
        context,
    };
    let place = |start: &Problem| {
        let given = start
            .parameters
            .iter()
            .any(|parameter| parameter.is_scale() && !parameter.fixed && parameter.given);
        let sized = (!given && objective.scale != Scale::Concentrated)
            .then(|| sizer.score(start))
            .transpose()?;
        let scored = objective.score(sized.as_ref().map_or(start, |sized| &sized.problem))?;
        Ok((sized.map_or(scored.value, |sized| sized.value), scored))
    };
    let grid = starts::grid(problem);
    let placed: Vec<Vec<Result<_>>> = grid
        .par_iter()
        .map(|group| group.par_iter().map(place).collect())
        .collect();
    let likeliest = placed
        .iter()
        .flatten()
        .flatten()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, start)| start.problem.clone());
    let mut leaders: Vec<_> = placed
        .into_iter()
        .map(|group| Ok(least(group, |(_, scored)| scored.value)?.1))
        .collect();
    let merit =
        |leader: &Result<Scored>| leader.as_ref().map_or(f64::INFINITY, |scored| scored.value);
    leaders.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
    let runner_up = leaders
        .get(1)
        .and_then(|leader| Some(leader.as_ref().ok()?.problem.clone()));
    let first = least(leaders, |scored| scored.value)?;
    let random = (0..context.options.restarts)
        .into_par_iter()
        .map(|i| starts::random(problem, context.options.seed, i));
    let random: Vec<_> = random
        .filter_map(|start| Some(place(&start).ok()?.1.problem))
        .collect();

    // Multiplying by 4 is exact, so a criterion that does not see the scale repeats its value.
    let repeats = |scaled: Scored| (scaled.value - first.value).abs() <= 1e-12 * first.value.abs();
    if scalable
        && !closed_form
        && objective
            .score(&first.problem.scaled(4.0))
            .is_ok_and(repeats)
    {
        objective.scale = Scale::Unseen;
    }

    // Starts from different groups often end in different optima. The likelihood's optimum helps other criteria.
    let mut all = vec![(first.problem, false)];
    if closed_form {
        all.extend(runner_up.map(|start| (start, false)));
    } else if grid.iter().flatten().count() > 1 {
        all.extend(likeliest.map(|start| (start, true)));
    }
    all.extend(
        previous
            .into_iter()
            .chain(random)
            .map(|start| (start, false)),
    );
    let pilot = Objective {
        scale: scale_for(true),
        ..sizer
    };
    let descend = |(number, (start, piloted)): (usize, (Problem, bool))| {
        let start = if piloted {
            pilot.descend(&start, None)?.end.problem
        } else {
            start
        };
        objective.descend(&start, Some(number))
    };
    let ends: Vec<_> = all.into_par_iter().enumerate().map(descend).collect();
    Ok((least(ends, |descent| descent.end.value)?, objective.scale))
}
