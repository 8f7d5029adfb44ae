//! The grid of possible starts: noise levels by length scales by periods.

use super::{is_open, move_open_parameters, periods};
use crate::model::Problem;
use crate::parameter::{Owner, Parameter, Role};

/// Multiples of a length scale's reference, which is √d times its input's range.
pub(super) const LENGTHS: [f64; 5] = [0.05, 0.125, 0.32, 0.8, 2.0];
/// Ratios of noise to variance.
pub(super) const NOISES: [f64; 3] = [1e-6, 1e-3, 1e-1];
/// Each further kernel in a sum or product starts this much shorter, or twins would never part.
const STAGGER: f64 = 0.3;

/// One point of the grid, relative to the parameters' references.
struct Node<'a> {
    noise: f64,
    length: f64,
    /// The first period takes the entry `first_period`, and each further one the next.
    periods: &'a [f64],
    first_period: usize,
}

/// The grid, in groups of one noise level each, and a group in which one length scale at a time is short.
pub(super) fn groups(problem: &Problem) -> Vec<Vec<Problem>> {
    let noises = if first_open(problem, Role::Noise).is_some() {
        &NOISES[..]
    } else {
        &[1.0]
    };
    let lengths = lengths(problem);
    let periods = match first_open(problem, Role::Period) {
        Some(period) => periods::likely(period, &problem.data),
        None => vec![1.0],
    };
    let mut groups = Vec::new();
    for &noise in noises {
        let mut group = Vec::new();
        for &length in &lengths {
            for first_period in 0..periods.len() {
                group.push(place(
                    problem,
                    Node {
                        noise,
                        length,
                        periods: &periods,
                        first_period,
                    },
                ));
            }
        }
        groups.push(group);
    }
    let all_long = place(
        problem,
        Node {
            noise: NOISES[1],
            length: LENGTHS[4],
            periods: &periods,
            first_period: 0,
        },
    );
    let one_short = each_length_short(&all_long);
    if one_short.len() > 1 {
        groups.push(one_short);
    }
    groups
}

fn open(problem: &Problem, role: Role) -> impl Iterator<Item = &Parameter> {
    problem
        .parameters
        .iter()
        .filter(move |parameter| is_open(parameter) && parameter.role == role)
}

fn first_open(problem: &Problem, role: Role) -> Option<&Parameter> {
    open(problem, role).next()
}

fn lengths(problem: &Problem) -> Vec<f64> {
    if first_open(problem, Role::LengthScale).is_none() {
        return vec![1.0];
    }
    let mut lengths = LENGTHS.to_vec();
    // Dense data can show detail below the usual grid.
    let (rows, inputs) = problem.data.x().dim();
    let few_spacings = 3.0 * (rows as f64).powf(-1.0 / inputs as f64);
    if few_spacings < LENGTHS[0] / 2.0 {
        lengths.push(few_spacings);
    }
    lengths
}

fn place(problem: &Problem, node: Node) -> Problem {
    // The noise is a ratio to the first free variance, which the user may have started far from the data's.
    let first_variance = problem
        .parameters
        .first_free_variance()
        .map(|place| problem.parameters.at(place));
    let scale = first_variance.map_or(1.0, |variance| variance.value / variance.reference);
    let mut kernels: Vec<Owner> = Vec::new();
    let mut periods_placed = 0;
    move_open_parameters(problem, |parameter| match parameter.role {
        Role::LengthScale => {
            if !kernels.contains(&parameter.owner()) {
                kernels.push(parameter.owner());
            }
            node.length * parameter.reference * STAGGER.powi(kernels.len() as i32 - 1)
        }
        Role::Noise => node.noise * scale * parameter.reference,
        Role::Period => {
            let entry = (node.first_period + periods_placed) % node.periods.len();
            periods_placed += 1;
            node.periods[entry] * parameter.reference
        }
        _ => parameter.value,
    })
}

/// Detail along one input among idle ones looks like noise from any start that treats them alike.
fn each_length_short(all_long: &Problem) -> Vec<Problem> {
    let shorten = |one: &Parameter| {
        move_open_parameters(all_long, |other| {
            if other == one {
                LENGTHS[0] * one.reference
            } else {
                other.value
            }
        })
    };
    open(all_long, Role::LengthScale).map(shorten).collect()
}
