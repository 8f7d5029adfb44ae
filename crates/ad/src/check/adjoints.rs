//! Adjoints against fourth-order central differences.

use super::{Check, CheckError};
use crate::transform::Erased;
use crate::{Error, Tape, Tensor};
use krigrad_linalg::Extremes;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// An input with more entries than this is probed at random instead of entry by entry.
const EVERY_ENTRY: usize = 150;
const RANDOM_PROBES: usize = 6;

pub(super) fn dot(a: &Tensor, b: &Tensor) -> f64 {
    a.as_slice()
        .iter()
        .zip(b.as_slice())
        .map(|(a, b)| a * b)
        .sum()
}

pub(super) fn magnitudes(tensor: &Tensor) -> Tensor {
    let mut tensor = tensor.clone();
    tensor.rows_mut().mapv_inplace(f64::abs);
    tensor
}

pub(super) fn random_like(tensor: &Tensor, rng: &mut ChaCha8Rng) -> Tensor {
    let mut random = Tensor::scratch(tensor.shape());
    random
        .as_mut_slice()
        .fill_with(|| rng.random_range(0.5..1.5) * if rng.random() { 1.0 } else { -1.0 });
    random
}

/// With either sign, and entries of about these `sizes`.
pub(super) fn random_direction(sizes: &Tensor, rng: &mut ChaCha8Rng) -> Tensor {
    let mut direction = random_like(sizes, rng);
    direction
        .rows_mut()
        .zip_mut_with(&sizes.rows(), |value, size| *value *= size);
    direction
}

/// `share` of each entry's size, or of a floor where the entry is small.
pub(super) fn steps(x: &Tensor, share: f64) -> Tensor {
    let mut steps = magnitudes(x);
    let mean = steps.as_slice().iter().sum::<f64>() / steps.as_slice().len() as f64;
    let floor = if mean > 0.0 { 0.1 * mean } else { 1.0 };
    steps
        .rows_mut()
        .mapv_inplace(|size| share * size.max(floor));
    steps
}

impl Check {
    /// Returns the rounding error that it allowed in a value of `f`, which is at least `least_rounding`.
    pub(super) fn adjoints(
        &self,
        point: &[Tensor],
        f: &Erased,
        least_rounding: f64,
    ) -> Result<f64, CheckError> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let tape = Tape::new();
        let leaves = tape.leaves(point.to_vec(), |_| true);
        let result = f(&tape, &leaves)?;
        let cotangent = random_like(&result.tensor(), &mut rng);
        let together = result.backward_from(cotangent.clone());
        let size = dot(&magnitudes(&cotangent), &magnitudes(&result.tensor()));
        let rounding = 50.0 * f64::EPSILON * size + least_rounding;
        let projected = |moved: Vec<Tensor>| -> Result<f64, Error> {
            let tape = Tape::new();
            Ok(dot(
                &cotangent,
                &f(&tape, &tape.leaves(moved, |_| false))?.tensor(),
            ))
        };

        for (input, x) in point.iter().enumerate() {
            let tape = Tape::new();
            let lone_leaves = tape.leaves(point.to_vec(), |i| i == input);
            let result = f(&tape, &lone_leaves)?;
            result.backward_from(cotangent.clone());
            let alone = result.backward_from(cotangent.clone());
            let adjoints = [
                together.tensor(leaves[input]),
                alone.tensor(lone_leaves[input]),
            ];

            let steps = steps(x, self.step);
            let largest_change = Extremes::of(&steps.rows() * &adjoints[0].rows()).magnitude();
            for Probe { entry, direction } in probes(&steps, &mut rng) {
                let change = central_difference(|multiple| {
                    let mut moved = point.to_vec();
                    moved[input]
                        .rows_mut()
                        .scaled_add(multiple, &direction.rows());
                    projected(moved)
                })?;
                // An entry far smaller than its neighbours carries their rounding errors.
                let allowed = self.tolerance * change.abs().max(0.01 * largest_change) + rounding;
                for adjoint in &adjoints {
                    let predicted = dot(adjoint, &direction);
                    if !(predicted.is_finite() && (predicted - change).abs() <= allowed) {
                        let length = dot(&direction, &direction).sqrt();
                        return Err(CheckError::Mismatch {
                            input,
                            entry,
                            adjoint: predicted / length,
                            differences: change / length,
                        });
                    }
                }
            }
        }
        Ok(rounding)
    }
}

/// The slope of `f` at 0, to fourth order, from steps of 1.
fn central_difference(f: impl Fn(f64) -> Result<f64, Error>) -> Result<f64, Error> {
    let near = f(1.0)? - f(-1.0)?;
    let far = f(2.0)? - f(-2.0)?;
    Ok((8.0 * near - far) / 12.0)
}

/// A displacement of one input.
struct Probe {
    /// The entry that it moves, if it moves just one.
    entry: Option<usize>,
    direction: Tensor,
}

fn probes(steps: &Tensor, rng: &mut ChaCha8Rng) -> Vec<Probe> {
    let len = steps.as_slice().len();
    let single = |entry: usize| {
        let mut direction = Tensor::filled(steps.shape(), 0.0);
        direction.as_mut_slice()[entry] = steps.as_slice()[entry];
        Probe {
            entry: Some(entry),
            direction,
        }
    };
    if len <= EVERY_ENTRY {
        return (0..len).map(single).collect();
    }
    let mut probes = Vec::new();
    for _ in 0..RANDOM_PROBES {
        let direction = random_direction(steps, rng);
        probes.push(single(rng.random_range(0..len)));
        probes.push(Probe {
            entry: None,
            direction,
        });
    }
    probes
}
