//! Forward mode and Hessians on a criterion: Newton's method, and the gradient of every row's score.

use krigrad_examples::{Outcome, claim, normals};
use krigrad_gp::ad::{self, Tape, Vector};
use krigrad_gp::score::{Nlpd, ScoringRule};
use krigrad_gp::{Data, FitOptions, Model, Problem, criterion::Loo, design, kernel};

/// Each row's score, from the logarithms of the parameters.
fn scores<'t>(problem: &Problem, logs: Vector<'t>) -> Result<Vector<'t>, ad::Error> {
    let gp = problem.graph(logs.tape()).with_theta(logs.exp());
    Ok(Nlpd.score(gp.loo()?, gp.outputs()))
}

fn main() -> Outcome {
    let x = design::latin_hypercube(200, 2, 0);
    let truth = Model::new(kernel::matern32().with("lengthscale", 0.1));
    let y = &truth.prior(&x)?.draws(1, 0)?.row(0) + 0.2 * normals(200, 0);
    let roughly = FitOptions::new().tolerance(1e-4);
    let fit =
        Model::new(kernel::matern32()).fit_with(&Data::new(x, y)?, Loo::new(Nlpd), &roughly)?;
    let problem = fit.problem();

    let mut logs = fit.parameters().values().ln();
    let mut slope = f64::NAN;
    for step in 0..6 {
        let (_, gradient) =
            ad::value_and_grad(logs.clone(), |_, logs| Ok(scores(problem, logs)?.mean()))?;
        let hessian = ad::hessian(logs.clone(), |_, logs| Ok(scores(problem, logs)?.mean()))?;
        slope = gradient.abs().sum();
        println!("step {step}: the gradient is {slope:.1e}");
        let tape = Tape::new();
        logs -= &tape
            .constant(hessian)
            .solve(tape.constant(gradient))?
            .value();
    }
    claim(
        slope < 1e-12,
        "Newton's method reaches the minimum to rounding error",
    )?;

    // Four forward passes, not 200 backward ones.
    let by_row = ad::jacobian(logs, |_, logs| scores(problem, logs))?;
    let total = by_row.sum_axis(krigrad_gp::ndarray::Axis(0)).abs().sum();
    claim(
        total < 1e-9 * by_row.abs().sum(),
        "there the gradients of the rows' scores cancel",
    )
}
