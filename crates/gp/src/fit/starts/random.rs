//! Random starts, over about the span of the grid.

use super::grid::{LENGTHS, NOISES};
use super::open::move_open_parameters;
use crate::model::Problem;
use crate::parameter::{Bounds, Role};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Random start number `index`. Every free parameter moves, also one that the user gave a value.
pub(super) fn start(problem: &Problem, seed: u64, index: usize) -> Problem {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(index as u64);
    let mut problem = problem.clone();
    for parameter in problem.parameters.iter_mut() {
        parameter.value_from_user = false;
    }
    move_open_parameters(&problem, |parameter| {
        let share: f64 = rng.random();
        let log_uniform =
            |low: f64, high: f64| parameter.reference * low * (high / low).powf(share);
        match parameter.role {
            Role::LengthScale => log_uniform(LENGTHS[0], LENGTHS[4]),
            Role::Noise => log_uniform(NOISES[0], NOISES[2]),
            Role::Period => log_uniform(0.02, 1.0),
            Role::Variance | Role::Positive => log_uniform(0.2, 5.0),
            Role::Real => {
                let Bounds { lower, upper } = match parameter.prior {
                    Some(prior) => Bounds::new(-2.0, 2.0).map(|z| prior.centre + z * prior.width),
                    None => parameter.bounds,
                };
                lower + share * (upper - lower)
            }
        }
    })
}
