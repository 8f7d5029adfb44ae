//! Tangents against adjoints, and the adjoints of tangents against finite differences.

use super::adjoints::{dot, magnitudes, random_direction, random_like, steps};
use super::{Check, CheckError, Order};
use crate::transform::Erased;
use crate::{Error, Tape, Tensor};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

impl Check {
    /// ⟨c, J v⟩ = ⟨Jᵀc, v⟩ for a random c, and a random v on each input in turn.
    pub(super) fn tangents(
        &self,
        point: &[Tensor],
        f: &Erased,
        rounding: f64,
    ) -> Result<(), CheckError> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        for (input, x) in point.iter().enumerate() {
            let tape = Tape::new();
            let leaves = tape.leaves(point.to_vec(), |i| i == input);
            let result = f(&tape, &leaves)?;
            let direction = random_direction(&steps(x, self.step), &mut rng);
            let cotangent = random_like(&result.tensor(), &mut rng);
            let pulled = result
                .backward_from(cotangent.clone())
                .tensor(leaves[input]);
            let pushed = result.jvp(&[leaves[input]], &[tape.leaf(direction.clone(), false)]);
            let is_missing = !pushed
                .as_ref()
                .is_ok_and(|tangent| tangent.tensor().is_finite());
            if is_missing && self.order == Order::First {
                continue;
            }
            let tangent = dot(&cotangent, &pushed?.tensor());
            let adjoint = dot(&pulled, &direction);
            let allowed =
                self.tolerance * dot(&magnitudes(&pulled), &magnitudes(&direction)) + rounding;
            if !((tangent - adjoint).abs() <= allowed) {
                let length = dot(&direction, &direction).sqrt();
                return Err(CheckError::TangentMismatch {
                    input,
                    tangent: tangent / length,
                    adjoint: adjoint / length,
                });
            }
        }
        Ok(())
    }

    /// The first-order check, on the tangent of `f` along a random direction in all the inputs.
    pub(super) fn second_derivatives(
        &self,
        point: &[Tensor],
        f: &Erased,
        rounding: f64,
    ) -> Result<(), CheckError> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        rng.set_stream(1);
        let direction: Vec<Tensor> = point
            .iter()
            .map(|x| random_direction(&steps(x, 1.0), &mut rng))
            .collect();
        let tangent: &Erased = &|tape, leaves| -> Result<_, Error> {
            let direction: Vec<_> = tape
                .leaves(direction.clone(), |_| false)
                .into_iter()
                .map(Some)
                .collect();
            tape.tangent_of(leaves, &direction, |leaves| f(tape, leaves))
        };
        match self.adjoints(point, tangent, rounding) {
            Err(CheckError::Mismatch {
                input,
                adjoint,
                differences,
                ..
            }) => Err(CheckError::SecondOrderMismatch {
                input,
                exact: adjoint,
                differences,
            }),
            outcome => outcome.map(drop),
        }
    }
}
