//! Derivatives within a program. They come from forward mode, so they are on the tape and can be differentiated again.

use super::{Machine, Step, Value};
use crate::error::{Result, require};
use krigrad_ad::Array;
use ndarray::ArrayD;

/// A forward pass costs about this many times what it differentiates.
const COST_OF_PASS: usize = 3;

/// How many times an op does the work of the steps before it.
pub(super) fn passes(op: &str, operands: &[Value]) -> usize {
    match (op, operands) {
        ("slopes", _) => COST_OF_PASS,
        ("jacobian", [_, nudge]) => COST_OF_PASS * nudge.entries(),
        _ => 0,
    }
}

impl<'t> Machine<'t> {
    /// None if the op is not one of these. A `nudge` is a variable of zeros, which the program adds to an argument.
    pub(super) fn derivative(
        self,
        step: &Step,
        operands: &[Array<'t>],
    ) -> Result<Option<Array<'t>>> {
        Ok(Some(match (step.op.as_str(), operands) {
            ("nudge", &[like]) => self.tape.var(ArrayD::zeros(like.shape())),
            // For a result whose every entry depends on its own entry of the argument alone.
            ("slopes", &[result, nudge]) => {
                result.jvp(nudge, self.tape.constant(ArrayD::ones(nudge.shape())))?
            }
            ("jacobian", &[result, nudge]) => self.jacobian(result, nudge)?,
            _ => return Ok(None),
        }))
    }

    /// With the axes of the `result`, and then those of the `nudge`.
    fn jacobian(self, result: Array<'t>, nudge: Array<'t>) -> Result<Array<'t>> {
        require!(!nudge.is_empty(), "the argument is empty");
        let shape = [result.shape(), nudge.shape()].concat();
        self.allow(&shape)?;
        let mut columns = Vec::new();
        for entry in 0..nudge.len() {
            let mut unit = ArrayD::zeros(nudge.shape());
            unit.as_slice_mut().expect("it is contiguous")[entry] = 1.0;
            columns.push(
                result
                    .jvp(nudge, self.tape.constant(unit))?
                    .with_shape(&[result.len(), 1]),
            );
        }
        Ok(Array::join(1, &columns).with_shape(&shape))
    }
}
