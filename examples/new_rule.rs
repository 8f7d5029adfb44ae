//! A new scoring rule. The power score is proper like the log score, but an outlier can cost it only so much.

use krigrad_examples::{Outcome, claim, normals};
use krigrad_gp::ad::Vector;
use krigrad_gp::criterion::Loo;
use krigrad_gp::score::{Nlpd, Normal};
use krigrad_gp::{Data, Model, design, kernel};

/// ∫f^(1+b) − (1 + 1/b)·f(y)^b for the predictive density f, with b = 1/2, up to a constant factor.
fn power_score<'t>(p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
    (1.5f64.powf(-0.5) - 3.0 * (-0.25 * p.standardize(y).square()).exp()) / p.sd().sqrt()
}

fn main() -> Outcome {
    let x = design::latin_hypercube(300, 1, 0);
    let mut y = (6.0 * &x.column(0)).sin() + 0.1 * normals(300, 0);
    for outlier in y.iter_mut().step_by(50) {
        *outlier += 2.0;
    }

    let model = Model::new(kernel::matern52());
    let data = Data::new(x, y)?;
    let robust = model.fit(&data, Loo::new(power_score))?.parameters()["noise"].sqrt();
    let usual = model.fit(&data, Loo::new(Nlpd))?.parameters()["noise"].sqrt();
    println!(
        "noise of sd 0.1 with 2% outliers: the power score finds {robust:.3}, the log score {usual:.3}"
    );
    claim(
        (robust - 0.1).abs() < 0.04 && usual > 0.2,
        "only the power score sees past the outliers",
    )
}
