//! Notices a criterion whose value moves while a part of its gradient is cut off. A descent then ends anywhere.

use crate::criterion::Criterion;
use crate::fit::coordinates::Coordinates;
use crate::fit::objective::Scale;
use crate::model::Problem;
use crate::warning::Facts;
use ndarray::Array1;

/// A missing slope is the same at every step. Rounding errors and curvature are not.
const STEPS: [f64; 3] = [1e-2, 1e-3, 1e-4];
/// A criterion that counts rows has no slope anywhere, and changes only over a step such as this.
const LONG_STEP: f64 = 1.0;
const AGREEMENT: f64 = 0.2;

/// Holds the gradient at `end` against finite differences, along one direction in all coordinates.
pub(in crate::fit) fn find(end: &Problem, criterion: &dyn Criterion) -> Option<Facts> {
    let coordinates = Coordinates::new(end, Scale::Searched);
    let start = coordinates.start();
    let origin = Array1::from(start.clone());
    // Of unrelated sizes, so that slopes do not cancel, and still at the bounds.
    let weight = |(k, bounds): (usize, crate::parameter::Bounds)| {
        let has_room = bounds.contains(start[k] - STEPS[0]) && bounds.contains(start[k] + STEPS[0]);
        f64::from(has_room) * (1.0 + k as f64).cos()
    };
    let direction: Array1<f64> = coordinates
        .bounds()
        .into_iter()
        .enumerate()
        .map(weight)
        .collect();
    let problem_at = |step: f64| coordinates.problem_at(&(&origin + step * &direction).to_vec());

    let here = problem_at(0.0);
    let evaluation = here.evaluate(criterion).ok()?;
    let slope = direction.dot(&Array1::from(
        coordinates.pull_back(&here, &evaluation.gradient),
    ));
    if evaluation.gradient.iter().all(|&slope| slope == 0.0) {
        let moves = |step| {
            problem_at(step)
                .value(criterion)
                .is_ok_and(|value| value != evaluation.value)
        };
        return (moves(LONG_STEP) || moves(-LONG_STEP)).then_some(Facts::CutGradient);
    }
    let unexplained = |step: f64| {
        Some((problem_at(step).value(criterion).ok()? - evaluation.value) / step - slope)
    };

    let ahead = unexplained(STEPS[0])?;
    let behind = unexplained(-STEPS[0])?;
    // With curvature alone, the two sides differ in sign.
    let missing = (ahead + behind) / 2.0;
    if ahead * behind <= 0.0 {
        return None;
    }
    let is_that_slope = |slope: f64| (slope / missing - 1.0).abs() <= AGREEMENT;
    let [_, middle, least] = STEPS;
    let is_steady = is_that_slope((unexplained(middle)? + unexplained(-middle)?) / 2.0);
    // At a kink the gradient is right on one side.
    let is_on_both_sides =
        is_that_slope(unexplained(least)?) && is_that_slope(unexplained(-least)?);
    (is_steady && is_on_both_sides).then_some(Facts::CutGradient)
}
