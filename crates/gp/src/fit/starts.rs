//! Where a search begins: a small grid that is relative to the data, and random points.

use crate::parameter::Role;
use crate::{Data, Parameter, Problem};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use std::f64::consts::TAU;

/// Multiples of √d times each input's range.
const LENGTHS: [f64; 5] = [0.05, 0.125, 0.32, 0.8, 2.0];
/// Ratios of noise to variance.
const NOISES: [f64; 3] = [1e-6, 1e-3, 1e-1];
/// Each further kernel in a sum or product starts this much shorter, or twins would never part.
const STAGGER: f64 = 0.3;
const PERIODS: usize = 3;

/// Whether the search may choose where it starts.
fn is_open(parameter: &Parameter) -> bool {
    !parameter.fixed && !parameter.given
}

/// The problem with each open parameter at what `choose` says, within bounds.
fn with(problem: &Problem, mut choose: impl FnMut(&Parameter) -> f64) -> Problem {
    let mut moved = problem.clone();
    for parameter in moved
        .parameters
        .0
        .iter_mut()
        .filter(|parameter| is_open(parameter))
    {
        // The data's bounds on variances and noise are on ratios, which the search itself enforces.
        let [lower, upper] = if parameter.is_scale() && !parameter.bounded {
            parameter.domain
        } else {
            parameter.bounds
        };
        parameter.value = choose(parameter).clamp(lower, upper);
    }
    moved
}

/// The grid, in groups of one noise level each, and a group in which one length scale at a time is short.
pub(super) fn grid(problem: &Problem) -> Vec<Vec<Problem>> {
    let open = |role: fn(Role) -> bool| {
        problem
            .parameters
            .iter()
            .find(|parameter| is_open(parameter) && role(parameter.role))
    };
    let mut lengths = vec![1.0];
    if open(|role| role == Role::Length).is_some() {
        // Dense data can show detail below the usual grid.
        let spacing =
            3.0 * (problem.data.rows() as f64).powf(-1.0 / problem.data.x().ncols() as f64);
        lengths = LENGTHS
            .into_iter()
            .chain((spacing < LENGTHS[0] / 2.0).then_some(spacing))
            .collect();
    }
    let noises = if open(|role| role == Role::Noise).is_some() {
        &NOISES[..]
    } else {
        &[1.0]
    };
    let periods = open(|role| matches!(role, Role::Period(_)))
        .map_or(vec![1.0], |period| likely_periods(period, &problem.data));

    // The noise is a ratio to the first free variance, which the user may have started far from the data's.
    let lead = problem
        .parameters
        .lead()
        .map(|lead| &problem.parameters.0[lead]);
    let scale = lead.map_or(1.0, |lead| lead.value / lead.reference);

    let point = |noise: f64, length: f64, first_period: usize| {
        let (mut kernels, mut periods) = (
            Vec::<String>::new(),
            periods.iter().cycle().skip(first_period),
        );
        with(problem, |parameter| match parameter.role {
            Role::Length => {
                let kernel = parameter
                    .name
                    .split("lengthscale")
                    .next()
                    .unwrap_or_default();
                if kernels.last().is_none_or(|last| last != kernel) {
                    kernels.push(kernel.into());
                }
                length * parameter.reference * STAGGER.powi(kernels.len() as i32 - 1)
            }
            Role::Noise => noise * scale * parameter.reference,
            Role::Period(_) => periods.next().unwrap_or(&1.0) * parameter.reference,
            _ => parameter.value,
        })
    };
    let group = |&noise: &f64| {
        lengths
            .iter()
            .flat_map(|&l| (0..periods.len()).map(move |p| point(noise, l, p)))
            .collect()
    };
    let middle = point(NOISES[1], LENGTHS[4], 0);
    noises
        .iter()
        .map(group)
        .chain(Some(one_short(&middle)).filter(|group| group.len() > 1))
        .collect()
}

/// Detail along one input among idle ones looks like noise from any start that treats them alike.
fn one_short(long: &Problem) -> Vec<Problem> {
    let lengths = long
        .parameters
        .iter()
        .filter(|parameter| is_open(parameter) && parameter.role == Role::Length);
    let short = |one: &Parameter| {
        with(long, |other| {
            if other.name == one.name {
                LENGTHS[0] * one.reference
            } else {
                other.value
            }
        })
    };
    lengths.map(short).collect()
}

/// Random start number `index`. Every free parameter moves, given or not.
pub(super) fn random(problem: &Problem, seed: u64, index: usize) -> Problem {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(index as u64);
    let mut problem = problem.clone();
    problem
        .parameters
        .0
        .iter_mut()
        .for_each(|parameter| parameter.given = false);
    with(&problem, |parameter| {
        let u: f64 = rng.random();
        let between = |low: f64, high: f64| parameter.reference * low * (high / low).powf(u);
        match parameter.role {
            Role::Length => between(LENGTHS[0], LENGTHS[4]),
            Role::Noise => between(NOISES[0], NOISES[2]),
            Role::Period(_) => between(0.02, 1.0),
            Role::Variance | Role::Positive => between(0.2, 5.0),
            Role::Real => parameter.bounds[0] + u * (parameter.bounds[1] - parameter.bounds[0]),
        }
    })
}

/// Periods as shares of the input's range: the highest peaks of the periodogram, after a straight line is removed, and
/// then the whole range.
fn likely_periods(period: &Parameter, data: &Data) -> Vec<f64> {
    const OVERSAMPLING: usize = 8;
    let Role::Period(Some(column)) = period.role else {
        return vec![1.0, 0.5, 0.25];
    };
    let (x, n) = (data.x(), data.rows());
    let [t, y] = [x.column(column), data.y()].map(|values| &values - values.sum() / n as f64);
    let t = t / period.reference;
    let y = &y - &t * (t.dot(&y) / t.dot(&t));
    let cycles = |k: usize| 1.0 + k as f64 / OVERSAMPLING as f64;
    let power = |k: usize| {
        let terms = t
            .iter()
            .zip(&y)
            .map(|(t, y)| ((TAU * cycles(k) * t).sin_cos(), y));
        let (sine, cosine) = terms.fold((0.0, 0.0), |(s, c), ((sin, cos), y)| {
            (s + y * sin, c + y * cos)
        });
        f64::hypot(sine, cosine)
    };
    let powers: Vec<f64> = (0..OVERSAMPLING * (n / 2).clamp(1, 1000))
        .map(power)
        .collect();
    let mut peaks: Vec<usize> = (1..powers.len() - 1)
        .filter(|&k| powers[k] > powers[k - 1].max(powers[k + 1]))
        .collect();
    peaks.sort_by(|&a, &b| powers[b].total_cmp(&powers[a]));
    peaks
        .into_iter()
        .map(|k| 1.0 / cycles(k))
        .take(PERIODS)
        .chain([1.0])
        .collect()
}
