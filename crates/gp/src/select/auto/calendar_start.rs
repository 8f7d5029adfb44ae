//! Starts for a series with the seasons of its calendar. The usual grid would give every term the same length scale.

use super::profile::Time;
use super::structure::{Structure, Term};
use crate::model::Problem;
use crate::parameter::{Parameter, Role};

/// The main term starts at this many steps, and the level and the seasons' changes at these multiples of the span.
const SHORT_TERM: f64 = 3.0;
const LEVEL: f64 = 0.3;
const DRIFT: f64 = 2.0;
/// A season starts by changing within about so many steps: smoothly, or with sharp peaks.
const STEPS_OF_SHAPE: [f64; 2] = [12.0, 1.5];

pub(super) fn starts(problem: &Problem, structure: &Structure, time: &Time) -> Vec<Problem> {
    let with_shape = |steps: f64| {
        let mut start = problem.clone();
        for parameter in start
            .parameters
            .iter_mut()
            .filter(|parameter| !parameter.fixed)
        {
            if let Some(value) = value(parameter, structure, time, steps) {
                parameter.value = parameter.bounds.clamp(value);
            }
        }
        start
    };
    STEPS_OF_SHAPE.map(with_shape).into()
}

fn value(
    parameter: &Parameter,
    structure: &Structure,
    time: &Time,
    steps_of_shape: f64,
) -> Option<f64> {
    let is_along_time = parameter.key() == "lengthscale" && parameter.inputs() == [time.input];
    match structure.term_of(parameter) {
        None => (parameter.role == Role::Noise).then_some(0.02 * parameter.reference),
        Some(_) if !is_along_time => None,
        Some(Term::Main) => Some(SHORT_TERM * time.step),
        Some(Term::Detail) => Some(LEVEL * time.span),
        Some(Term::Drift(_)) => Some(DRIFT * time.span),
        Some(Term::Season(season)) => Some(
            (steps_of_shape * time.step / season.period()?)
                .min(1.0)
                .powf(0.7),
        ),
        Some(_) => None,
    }
}
