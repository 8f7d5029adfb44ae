//! A new kernel: a Matérn on an input that is stretched by a learnt power, for a function that is wiggly at one end.

use krigrad_examples::{Outcome, claim};
use krigrad_gp::ad::Matrix;
use krigrad_gp::criterion::Reml;
use krigrad_gp::kernel::{self, Kernel, KernelExpr, ParameterSpec, Theta};
use krigrad_gp::ndarray::Array2;
use krigrad_gp::{Data, Fit, Model, Noise, design};

struct Warped;

impl Kernel for Warped {
    fn name(&self) -> &str {
        "warped"
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        vec![
            ParameterSpec::lengthscale(),
            ParameterSpec::positive("exponent", 1.0, 0.1, 10.0),
        ]
    }

    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let exponent = theta.scalar("exponent");
        a.pow(exponent)
            .squared_distances(b.pow(exponent), theta.vector("lengthscale"))
            .matern52()
    }
}

fn main() -> Outcome {
    kernel::check(Warped, 2)?;
    println!("ok: the kernel is symmetric and positive semi-definite, and its gradient is right");

    let chirp = |x: &Array2<f64>| x.column(0).mapv(|x| (25.0 * x.powi(3)).sin());
    let x = design::maximin(45, 1, 100, 0);
    let new = design::halton(1000, 1, 0);
    let data = Data::new(x.clone(), chirp(&x))?;
    let fit = |kernel: KernelExpr| Model::new(kernel).noise(Noise::None).fit(&data, Reml);
    let crps = |fit: &Fit| {
        Outcome::Ok(
            fit.posterior()
                .predict(&new)?
                .diagnostics(&chirp(&new))?
                .crps,
        )
    };
    let with_warp = fit(Warped.into())?;
    println!("{}", with_warp.problem().kernel());
    let warped = crps(&with_warp)?;
    let plain = crps(&fit(kernel::matern52())?)?;
    claim(
        warped < 0.7 * plain,
        format!("CRPS on new points is {warped:.5}, against {plain:.5} without the warp"),
    )
}
