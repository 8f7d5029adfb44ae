//! A rule with a parameter of its own: the log score of a Student t, whose degrees of freedom are fitted.

use krigrad_examples::{Outcome, claim, normals};
use krigrad_gp::criterion::Loo;
use krigrad_gp::kernel::{self, ParameterSpec};
use krigrad_gp::{Data, Loader, Model, design, score};

const ROWS: usize = 500;

fn main() -> Outcome {
    let student = score::with_parameters(
        [ParameterSpec::positive("df", 10.0, 1.0, 200.0)],
        |theta, p, y| {
            let df = theta.scalar("df");
            let constant = (df / 2.0).lgamma() - ((df + 1.0) / 2.0).lgamma() + df.ln() / 2.0;
            constant + p.sd().ln() + (df + 1.0) / 2.0 * (p.standardize(y).square() / df).ln_1p()
        },
    );

    // Noise with 3 degrees of freedom: a normal over the root of a mean of three squares.
    let squares = normals(ROWS, 1).pow2() + normals(ROWS, 2).pow2() + normals(ROWS, 3).pow2();
    let x = design::latin_hypercube(ROWS, 1, 0);
    let y = (6.0 * &x.column(0)).sin() + 0.1 * normals(ROWS, 0) / (squares / 3.0).sqrt();

    let criterion = Loo::new(student);
    let fit = Model::new(kernel::matern52()).fit(&Data::new(x, y)?, &criterion)?;
    let df = fit.parameters()["df"];
    let interval = fit
        .uncertainty(&criterion, 0)?
        .interval("df", 0.95)
        .ok_or("df has no interval")?;
    claim(
        interval.contains(&3.0),
        format!("the degrees of freedom are {df:.2}, within {interval:.2?}"),
    )?;
    let loaded = Loader::new().parse(&fit.to_json())?;
    claim(
        loaded.parameters()["df"] == df,
        "the file loads without the rule, and has them",
    )
}
