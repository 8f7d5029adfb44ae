//! The grid of possible starts: noise levels by length scales by periods.

use super::open::{is_open, move_open_parameters};
use super::periods;
use crate::model::Problem;
use crate::parameter::{Owner, Parameter, Role};

/// Multiples of a length scale's reference, which is √d times its input's range.
pub(super) const LENGTHS: [f64; 5] = [0.05, 0.125, 0.32, 0.8, 2.0];
/// Ratios of noise to variance.
pub(super) const NOISES: [f64; 3] = [1e-6, 1e-3, 1e-1];
/// Each further kernel in a sum or product starts this much shorter, or twins would never part.
const STAGGER: f64 = 0.3;

/// The finest length on the ladder, in spacings of the rows.
const FINEST_RUNG: f64 = 4.0;
/// About the ratio from one rung to the next, and the most rungs.
const RUNG_RATIO: f64 = 4.0;
const MOST_RUNGS: f64 = 6.0;

/// Where the length scales of one point are.
#[derive(Clone, Copy)]
enum Length {
    /// At this multiple of their references.
    Coarse(f64),
    /// On a ladder that leads from a few spacings of the rows, at 0, to the least of [`LENGTHS`], at 1.
    Fine(f64),
}

/// One point of the grid, relative to the parameters' references.
struct Node<'a> {
    noise: f64,
    length: Length,
    /// One for each open period.
    periods: &'a [f64],
}

/// The grid, in groups of one noise level each, and a group in which one length scale at a time is short.
pub(super) fn groups(problem: &Problem) -> Vec<Vec<Problem>> {
    let noises = if first_open(problem, Role::Noise).is_some() {
        &NOISES[..]
    } else {
        &[1.0]
    };
    let lengths = lengths(problem);
    let open_periods: Vec<&Parameter> = open(problem, Role::Period).collect();
    let period_sets = periods::combinations(&open_periods, &problem.data);
    let mut groups = Vec::new();
    for &noise in noises {
        let mut group = Vec::new();
        for &length in &lengths {
            for periods in &period_sets {
                group.push(place(
                    problem,
                    Node {
                        noise,
                        length,
                        periods,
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
            length: Length::Coarse(LENGTHS[4]),
            periods: &period_sets[0],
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

fn lengths(problem: &Problem) -> Vec<Length> {
    if first_open(problem, Role::LengthScale).is_none() {
        return vec![Length::Coarse(1.0)];
    }
    let mut lengths = LENGTHS.map(Length::Coarse).to_vec();
    let depth = open(problem, Role::LengthScale)
        .filter_map(ladder_depth)
        .fold(1.0, f64::max);
    let rungs = depth.log(RUNG_RATIO).ceil().min(MOST_RUNGS);
    lengths.extend((0..rungs as u8).map(|rung| Length::Fine(f64::from(rung) / rungs)));
    lengths
}

/// The least coarse length over the finest one, if the rows are close enough to show detail between the two.
fn ladder_depth(parameter: &Parameter) -> Option<f64> {
    let depth = LENGTHS[0] * parameter.reference / (FINEST_RUNG * parameter.spacing?);
    (depth > 2.0).then_some(depth)
}

/// `kernel` counts, from 0, the kernels that have open length scales.
fn length_scale(parameter: &Parameter, length: Length, kernel: usize, kernels: usize) -> f64 {
    match (length, ladder_depth(parameter)) {
        (Length::Coarse(multiple), _) => {
            multiple * parameter.reference * STAGGER.powi(kernel as i32)
        }
        // The last kernel takes the detail, and leaves what is smooth to the others.
        (Length::Fine(height), Some(depth)) if kernel + 1 == kernels => {
            LENGTHS[0] * parameter.reference * depth.powf(height - 1.0)
        }
        (Length::Fine(_), _) => LENGTHS[3] * parameter.reference,
    }
}

fn place(problem: &Problem, node: Node) -> Problem {
    // The noise is a ratio to the first free variance, which the user may have started far from the data's.
    let first_variance = problem
        .parameters
        .first_free_variance()
        .map(|place| problem.parameters.at(place));
    let scale = first_variance.map_or(1.0, |variance| variance.value / variance.reference);
    let mut kernels: Vec<Owner> = open(problem, Role::LengthScale)
        .map(Parameter::owner)
        .collect();
    kernels.dedup();
    let mut periods = node.periods.iter();
    move_open_parameters(problem, |parameter| match parameter.role {
        Role::LengthScale => {
            let earlier = kernels
                .iter()
                .take_while(|&&owner| owner != parameter.owner());
            length_scale(parameter, node.length, earlier.count(), kernels.len())
        }
        Role::Noise => node.noise * scale * parameter.reference,
        Role::Period => periods.next().expect("there is one for each") * parameter.reference,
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
