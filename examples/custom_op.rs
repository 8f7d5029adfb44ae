//! An op defined outside the crate: the softmax, with its adjoint and its tangent. It is checked, then used.

use krigrad_examples::{Outcome, claim};
use krigrad_gp::ad::{Backward, Check, Error, Forward, Op, Tangent, Vector, value_and_grad};
use krigrad_gp::ndarray::{Array1, array};

/// p = exp(x)/Σexp(x), so x̄ = p∘(p̄ − p·p̄) and dp = p∘(dx − p·dx).
struct Softmax;

impl Op for Softmax {
    type Saved = ();

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let x = pass.input(0).vector();
        pass.require(!x.is_empty(), "at least one entry");
        let largest = x.fold(f64::MIN, |largest, &x| largest.max(x));
        let weights = (&x - largest).exp();
        pass.output(&weights / weights.sum());
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let p = pass.output(0).vector();
        let adjoint = pass.adjoint(0);
        pass.give(0, (&adjoint.vector() - p.dot(&adjoint.vector())) * p);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let p: Vector = pass.output(0);
        let dx: Vector = pass.tangent(0);
        pass.give(0, (dx - p.dot(dx)) * p);
        Ok(())
    }
}

fn softmax(x: Vector) -> Result<Vector, Error> {
    x.tape().apply(Softmax, x)
}

fn main() -> Outcome {
    Check::new()
        .second_order()
        .run(array![0.3, -1.2, 2.0], |_, x| softmax(x))?;
    println!("ok: first and second derivatives agree with finite differences");

    // Gradient descent on the cross-entropy recovers the frequencies.
    let frequencies = array![0.2, 0.5, 0.3];
    let mut logits = Array1::zeros(3);
    for _ in 0..300 {
        let (_, gradient) = value_and_grad(logits.clone(), |tape, x| {
            Ok(-softmax(x)?.ln().dot(tape.constant(&frequencies)))
        })?;
        logits -= &gradient;
    }
    let found = logits.exp() / logits.exp().sum();
    claim(
        (&found - &frequencies).abs().sum() < 1e-9,
        format!("descent through the op finds {found:.4}"),
    )
}
