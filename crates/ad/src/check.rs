//! The checker, which holds adjoints against finite differences.

use crate::transform::call;
use crate::{Error, Point, Rank, Tape, Tensor, Var};
use krigrad_linalg::Extremes;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// An input with more entries than this is probed at random instead of entry by entry.
const EVERY_ENTRY: usize = 150;
const RANDOM_PROBES: usize = 6;

/// Holds the gradient of `f` at `point` against finite differences, with the settings of [`Check::new`].
///
/// ```
/// use krigrad_ad::{check, ndarray::array};
///
/// assert!(check(array![0.5, 2.0], |_, x| Ok(x.map(f64::atan, |x| 1.0 / (1.0 + x * x)))).is_ok());
/// assert!(check(array![0.5, 2.0], |_, x| Ok(x.map(f64::atan, |x| 1.0 / (1.0 + x)))).is_err());
/// ```
pub fn check<P: Point, R: Rank>(
    point: P,
    f: impl for<'t> Fn(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error>,
) -> Result<(), CheckError> {
    Check::new().run(point, f)
}

/// The gradient checker.
///
/// It pulls a random cotangent back through the function and compares each input's adjoint with fourth-order central
/// differences. It does so twice: with every input a variable, and with that input alone, on a tape that has already
/// been swept once. An op that skips a wanted adjoint, or spoils what it saved, fails the second.
#[derive(Clone, Debug)]
#[must_use]
pub struct Check {
    seed: u64,
    step: f64,
    tolerance: f64,
}

/// Why a [`Check`] failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// The function failed at the point or next to it.
    #[error("the function failed: {0}")]
    Failed(#[from] Error),
    /// A derivative is wrong, or not finite.
    #[error(
        "input {input}, {}: the adjoint gives {adjoint:e}, finite differences give {differences:e}",
        entry.map_or("along a random direction".into(), |entry| format!("entry {entry}"))
    )]
    #[non_exhaustive]
    Mismatch {
        /// Which input, from 0.
        input: usize,
        /// Which of its entries, row after row; `None` for a random direction.
        entry: Option<usize>,
        /// The derivative by the backward pass.
        adjoint: f64,
        /// The derivative by finite differences.
        differences: f64,
    },
}

impl Default for Check {
    fn default() -> Self {
        Self {
            seed: 0,
            step: 1e-4,
            tolerance: 1e-6,
        }
    }
}

fn dot(a: &Tensor, b: &Tensor) -> f64 {
    a.as_slice()
        .iter()
        .zip(b.as_slice())
        .map(|(a, b)| a * b)
        .sum()
}

fn magnitudes(tensor: &Tensor) -> Tensor {
    let mut tensor = tensor.clone();
    tensor.rows_mut().mapv_inplace(f64::abs);
    tensor
}

fn random_like(tensor: &Tensor, rng: &mut ChaCha8Rng) -> Tensor {
    let mut random = Tensor::scratch(tensor.shape());
    random
        .as_mut_slice()
        .fill_with(|| rng.random_range(0.5..1.5) * if rng.random() { 1.0 } else { -1.0 });
    random
}

impl Check {
    /// Seed 0, a relative step of 1e-4 and a relative tolerance of 1e-6.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed of the cotangent and of the random probes.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The step, relative to each entry.
    pub fn step(self, step: f64) -> Self {
        Self { step, ..self }
    }

    /// The largest relative error that passes.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Checks `f` at `point`.
    pub fn run<P: Point, R: Rank>(
        &self,
        point: P,
        f: impl for<'t> Fn(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error>,
    ) -> Result<(), CheckError> {
        let point = point.into_tensors();
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let tape = Tape::new();
        let (leaves, result) = call::<P, R>(&tape, point.clone(), |_| true, &f)?;
        let cotangent = random_like(&result.tensor(), &mut rng);
        let together = result.backward_from(cotangent.clone());
        let rounding =
            50.0 * f64::EPSILON * dot(&magnitudes(&cotangent), &magnitudes(&result.tensor()));
        let projected = |moved: Vec<Tensor>| -> Result<f64, Error> {
            let tape = Tape::new();
            let (_, result) = call::<P, R>(&tape, moved, |_| false, &f)?;
            Ok(dot(&cotangent, &result.tensor()))
        };

        for (input, x) in point.iter().enumerate() {
            let tape = Tape::new();
            let (lone_leaves, result) = call::<P, R>(&tape, point.clone(), |i| i == input, &f)?;
            result.backward_from(cotangent.clone());
            let alone = result.backward_from(cotangent.clone());
            let adjoints = [
                together.tensor(leaves[input]),
                alone.tensor(lone_leaves[input]),
            ];

            let steps = self.steps(x);
            let largest_change = Extremes::of(&steps.rows() * &adjoints[0].rows()).magnitude();
            for Probe { entry, direction } in probes(&steps, &mut rng) {
                let change = central_difference(|multiple| {
                    let mut moved = point.clone();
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
        Ok(())
    }

    fn steps(&self, x: &Tensor) -> Tensor {
        let mut steps = magnitudes(x);
        let mean = steps.as_slice().iter().sum::<f64>() / steps.as_slice().len() as f64;
        let floor = if mean > 0.0 { 0.1 * mean } else { 1.0 };
        steps
            .rows_mut()
            .mapv_inplace(|size| self.step * size.max(floor));
        steps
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
        let mut direction = random_like(steps, rng);
        direction
            .rows_mut()
            .zip_mut_with(&steps.rows(), |value, step| *value *= step);
        probes.push(single(rng.random_range(0..len)));
        probes.push(Probe {
            entry: None,
            direction,
        });
    }
    probes
}
