use crate::transform::call;
use crate::{Error, Point, Rank, Tape, Tensor, Var};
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
    tensor
        .as_mut_slice()
        .iter_mut()
        .for_each(|value| *value = value.abs());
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
        let (point, mut rng) = (point.into_tensors(), ChaCha8Rng::seed_from_u64(self.seed));
        let tape = Tape::new();
        let (leaves, result) = call::<P, R>(&tape, point.clone(), |_| true, &f)?;
        let cotangent = random_like(&result.tensor(), &mut rng);
        let together = result.backward_from(cotangent.clone());
        let rounding =
            50.0 * f64::EPSILON * dot(&magnitudes(&cotangent), &magnitudes(&result.tensor()));

        for (input, x) in point.iter().enumerate() {
            let tape = Tape::new();
            let (own_leaves, result) = call::<P, R>(&tape, point.clone(), |i| i == input, &f)?;
            result.backward_from(cotangent.clone());
            let alone = result
                .backward_from(cotangent.clone())
                .tensor(own_leaves[input]);
            let adjoints = [together.tensor(leaves[input]), alone];

            let steps = self.steps(x);
            let changes = steps.as_slice().iter().zip(adjoints[0].as_slice());
            let largest = changes
                .map(|(step, adjoint)| (step * adjoint).abs())
                .fold(0.0, f64::max);
            for (entry, direction) in probes(&steps, &mut rng) {
                let at = |multiple: f64| {
                    let mut moved = point.clone();
                    let entries = moved[input]
                        .as_mut_slice()
                        .iter_mut()
                        .zip(direction.as_slice());
                    entries.for_each(|(value, step)| *value += multiple * step);
                    call::<P, R>(&Tape::new(), moved, |_| false, &f)
                        .map(|(_, result)| dot(&cotangent, &result.tensor()))
                };
                let change = (8.0 * (at(1.0)? - at(-1.0)?) - (at(2.0)? - at(-2.0)?)) / 12.0;
                // An entry far smaller than its neighbours carries their rounding errors.
                let allowed = self.tolerance * change.abs().max(0.01 * largest) + rounding;
                for predicted in adjoints.iter().map(|adjoint| dot(adjoint, &direction)) {
                    if !(predicted.is_finite() && (predicted - change).abs() <= allowed) {
                        let length = dot(&direction, &direction).sqrt();
                        let (adjoint, differences) = (predicted / length, change / length);
                        return Err(CheckError::Mismatch {
                            input,
                            entry,
                            adjoint,
                            differences,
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
            .as_mut_slice()
            .iter_mut()
            .for_each(|size| *size = self.step * size.max(floor));
        steps
    }
}

/// The displacements to try, each with the entry that it moves if it moves just one.
fn probes(steps: &Tensor, rng: &mut ChaCha8Rng) -> Vec<(Option<usize>, Tensor)> {
    let len = steps.as_slice().len();
    let single = |entry: usize| {
        let mut direction = Tensor::filled(steps.shape(), 0.0);
        direction.as_mut_slice()[entry] = steps.as_slice()[entry];
        (Some(entry), direction)
    };
    if len <= EVERY_ENTRY {
        return (0..len).map(single).collect();
    }
    let pair = |_| {
        let mut dense = random_like(steps, rng);
        dense
            .as_mut_slice()
            .iter_mut()
            .zip(steps.as_slice())
            .for_each(|(value, step)| *value *= step);
        [single(rng.random_range(0..len)), (None, dense)]
    };
    (0..RANDOM_PROBES).flat_map(pair).collect()
}
