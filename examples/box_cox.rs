//! Learns a Box-Cox transform of the output through the leave-one-out op's adjoint for y.
//!
//! The process models z = (y^λ − 1)/λ. Scores of z cannot be compared across λ, so each prediction is scored on the
//! original scale: its log density there is that of z plus ln dz/dy.

use krigrad_examples::{Outcome, claim, normals};
use krigrad_gp::ad::{Scalar, Tape, Vector};
use krigrad_gp::criterion::Loo;
use krigrad_gp::score::{Nlpd, ScoringRule};
use krigrad_gp::{Data, Model, design, kernel};

const TRUTH: f64 = 0.3;

/// z, and ln dz/dy. Dividing by the geometric mean's slope keeps z in the units of y whatever λ is.
fn box_cox<'t>(y: Vector<'t>, lambda: Scalar<'t>) -> (Vector<'t>, Vector<'t>) {
    let log = y.ln();
    let unit = ((lambda - 1.0) * log.mean()).exp();
    let z = (lambda * log).exp_m1() / (lambda * unit);
    let log_slope = (lambda - 1.0) * log - unit.ln();
    (z, log_slope)
}

fn main() -> Outcome {
    let x = design::latin_hypercube(300, 1, 0);
    let latent = 2.0 * (7.0 * &x.column(0)).sin() + 1.0 + 0.15 * normals(300, 0);
    let y = (1.0 + TRUTH * latent).powf(1.0 / TRUTH);

    let mut lambda = 1.0;
    let mut scores = Vec::new();
    for _ in 0..40 {
        let tape = Tape::new();
        let variable = tape.var(lambda);
        let (z, log_slope) = box_cox(tape.constant(&y), variable);
        // At the kernel's optimum for this λ, the gradient in λ alone is that of the whole profile.
        let fit = Model::new(kernel::matern52())
            .fit(&Data::new(x.clone(), z.value())?, Loo::new(Nlpd))?;
        let held_out = fit.problem().graph(&tape).with_outputs(z).loo()?;
        let score = (Nlpd.score(held_out, z) - log_slope).mean();
        let slope = score.backward().wrt(variable);
        scores.push(score.value());
        lambda -= 0.3 * slope;
        if slope.abs() < 1e-3 {
            break;
        }
    }
    println!(
        "leave-one-out NLPD of y: {:.3} untransformed, {:.3} transformed",
        scores[0],
        scores[scores.len() - 1]
    );
    claim(
        (lambda - TRUTH).abs() < 0.08,
        format!("lambda is {lambda:.3}, and the truth {TRUTH}"),
    )
}
