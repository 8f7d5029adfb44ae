//! Second derivatives where an op is exactly at its kink, as |x| and √x are at 0, and max(a, b) is at a tie.
//!
//! The chain rule then misses the curvature of a smooth function that is built from such ops, and it is still right if
//! the kink does not count, as in a branch that is not taken. Only the function near the point tells which. So the tape
//! is run again on both sides of it, and differences of the gradient are held against the Hessian.

use crate::var::{AnyVar, Unranked};
use crate::{Error, Tensor};
use ndarray::Array1;
use std::sync::atomic::{AtomicBool, Ordering};

/// Multiples of the direction, each a tenth of the one before.
const STEPS: [f64; 6] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];
const AGREEMENT: f64 = 1e-3;
/// The rounding error of a gradient, relative to it.
const ROUNDING: f64 = 1e-13;
/// Differences follow a power of the step if their ratios are as alike as this. Rounding errors do not.
const STEADY: f64 = 0.02;

#[derive(Default)]
struct WasMet(AtomicBool);

/// An op's tangent calls this with what is `at_kink` where the op is.
pub(crate) fn note_where(values: Unranked, at_kink: f64) -> Unranked {
    if values.tensor().as_slice().contains(&at_kink) {
        let was_met = values.tape().cache().get::<WasMet>();
        was_met.0.store(true, Ordering::Relaxed);
    }
    values
}

/// Whether a tangent on this tape, or on that of one of its tiles, went through a kink.
pub(crate) fn was_met(result: AnyVar) -> bool {
    let was_met = result.tape.cache().get::<WasMet>();
    was_met.0.load(Ordering::Relaxed)
}

/// What the chain rule says of the change of the gradient along a direction. The entries of all variables are end to end.
pub(crate) struct Claim {
    /// It is a large move, about that of the point's own size.
    pub direction: Array1<f64>,
    pub product: Array1<f64>,
    /// For each entry of the product, the size of the terms that were added.
    pub size: Array1<f64>,
}

pub(crate) fn end_to_end(tensors: impl IntoIterator<Item = Tensor>) -> Array1<f64> {
    let entries = |tensor: Tensor| tensor.as_slice().to_vec();
    tensors.into_iter().flat_map(entries).collect()
}

impl Claim {
    /// An error if differences of the gradient of `result` contradict it. The tape is left at another point.
    pub(crate) fn check(&self, result: AnyVar, variables: &[AnyVar]) -> Result<(), Error> {
        let origin = end_to_end(variables.iter().map(|variable| variable.tensor()));
        let gradient_at = |step: f64| {
            let point = &origin + step * &self.direction;
            gradient_at(&point, result, variables)
        };
        let mut is_confirmed = vec![false; origin.len()];
        let mut differences = Vec::new();
        for step in STEPS {
            let ahead = gradient_at(step);
            let behind = gradient_at(-step);
            let difference = (&ahead - &behind) / (2.0 * step);
            for (entry, is_confirmed) in is_confirmed.iter_mut().enumerate() {
                let tolerance = AGREEMENT * self.size[entry] + ROUNDING * ahead[entry].abs() / step;
                *is_confirmed |= (difference[entry] - self.product[entry]).abs() <= tolerance;
            }
            if !is_confirmed.contains(&false) {
                return Ok(());
            }
            differences.push(difference);
        }
        let is_refuted = |entry: usize| {
            let gap = |difference: &Array1<f64>| difference[entry] - self.product[entry];
            !is_confirmed[entry] && never_vanishes(&Vec::from_iter(differences.iter().map(gap)))
        };
        if (0..origin.len()).any(is_refuted) {
            return Err(Error::Kink);
        }
        Ok(())
    }
}

/// Whether the last `gaps` that follow a power of the step level off, or grow as they do across a jump.
fn never_vanishes(gaps: &[f64]) -> bool {
    let steady_ratio = |three: &[f64]| {
        let ratio = three[2] / three[1];
        ((three[1] / three[0] / ratio - 1.0).abs() <= STEADY).then_some(ratio)
    };
    let last = gaps.windows(3).rev().find_map(steady_ratio);
    last.is_some_and(|ratio| ratio >= 1.0 - STEADY)
}

/// NaN if an op fails there.
fn gradient_at(point: &Array1<f64>, result: AnyVar, variables: &[AnyVar]) -> Array1<f64> {
    let mut entries = point.iter();
    for &variable in variables {
        let mut moved = variable.tensor();
        for (entry, &value) in moved.as_mut_slice().iter_mut().zip(&mut entries) {
            *entry = value;
        }
        variable.tape.record.borrow_mut().entries[variable.id].value = moved;
    }
    if result.tape.run_again_up_to(result).is_err() {
        return point * f64::NAN;
    }
    let gradients = result.backward_from(1.0.into());
    end_to_end(variables.iter().map(|&variable| gradients.tensor(variable)))
}
