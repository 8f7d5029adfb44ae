//! How much neighbours and inducing points lose against the exact model, on draws from that model and at its true parameters.

use krigrad_gp::criterion::Ml;
use krigrad_gp::kernel::KernelExpr;
use krigrad_gp::ndarray::s;
use krigrad_gp::{Data, Model, Noise, Result, Trend, design};

const FITTED: usize = 3000;
const HELD_OUT: usize = 1500;
/// The neighbours, and the inducing points.
const SOLVERS: [[usize; 2]; 5] = [[10, 0], [30, 0], [30, 100], [30, 300], [30, 1000]];

/// Each has its inputs, its kernel and its noise; the variance is 1.
const CASES: [(usize, &str, f64); 8] = [
    (2, "matern12(variance=1, lengthscale=0.2)", 0.01),
    (2, "matern52(variance=1, lengthscale=0.1)", 0.01),
    (2, "matern52(variance=1, lengthscale=0.3)", 1.0),
    (2, "gaussian(variance=1, lengthscale=0.1)", 1e-6),
    (8, "matern52(variance=1, lengthscale=1)", 0.01),
    (8, "gaussian(variance=1, lengthscale=1.5)", 1e-6),
    (
        8,
        "matern52(variance=0.125, lengthscale=0.3, additive=true)",
        0.01,
    ),
    (
        1,
        "periodic(variance=1, lengthscale=0.3, period=0.0021)",
        0.01,
    ),
];

fn compare(inputs: usize, kernel: KernelExpr, noise: f64) -> Result<String> {
    let model = Model::new(kernel)
        .trend(Trend::Zero)
        .noise(Noise::Fixed(noise));
    let x = design::latin_hypercube(FITTED + HELD_OUT, inputs, 0);
    let prior = model.prior(&x)?;
    let y = prior.draws(1, 0)?.row(0).to_owned();
    let data = Data::new(
        x.slice(s![..FITTED, ..]).to_owned(),
        y.slice(s![..FITTED]).to_owned(),
    )?;
    let scores = |model: Model| -> Result<[f64; 2]> {
        let problem = model.bind(&data)?;
        let prediction = problem.posterior()?.predict(&x.slice(s![FITTED.., ..]))?;
        Ok([
            problem.value(&Ml)?,
            prediction.diagnostics(&y.slice(s![FITTED..]))?.crps,
        ])
    };
    let [exact_value, exact_crps] = scores(model.clone())?;
    let mut line = String::new();
    for [neighbors, points] in SOLVERS {
        let [value, crps] = scores(model.clone().neighbors(neighbors).inducing_points(points))?;
        line += &format!(" | {:6.3} {:5.2}", value - exact_value, crps / exact_crps);
    }
    Ok(line)
}

fn main() -> Result<()> {
    println!(
        "For {SOLVERS:?} neighbours and inducing points: the likelihood's loss in nats a row, and the ratio of held-out CRPS."
    );
    for (inputs, kernel, noise) in CASES {
        println!(
            "{inputs} {kernel:58} {noise:<8}{}",
            compare(inputs, kernel.parse()?, noise)?
        );
    }
    Ok(())
}
