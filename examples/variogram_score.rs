//! A joint rule: the variogram score of Scheuerer and Hamill (2015), which judges the differences within a fold.
//!
//! Each site's five rows are held out together. Their marginals hardly tell noise from signal, but their differences do.

use krigrad_examples::{Outcome, claim, normals, uniform};
use krigrad_gp::ad::{Scalar, Vector};
use krigrad_gp::criterion::JointKFold;
use krigrad_gp::ndarray::Array2;
use krigrad_gp::score::JointNormal;
use krigrad_gp::{Data, Model, Result, design, kernel};

const SITES: usize = 60;
const ROWS: usize = 5 * SITES;

/// Σᵢⱼ ((yᵢ − yⱼ)² − E(Yᵢ − Yⱼ)²)², the score of order 2.
fn variogram<'t>(p: JointNormal<'t>, y: Vector<'t>) -> Result<Scalar<'t>> {
    let down = |vector: Vector<'t>| vector.reshape((y.len(), 1));
    let covariance = p.covariance();
    let variances = covariance.diag();
    let expected =
        (p.mean() - down(p.mean())).square() + variances + down(variances) - 2.0 * covariance;
    Ok(((y - down(y)).square() - expected).square().sum())
}

fn main() -> Outcome {
    let sites = design::maximin(SITES, 2, 100, 0);
    let x = Array2::from_shape_fn((ROWS, 2), |(row, input)| sites[[row % SITES, input]])
        + 0.002 * uniform(ROWS, 2, 0);
    let truth = Model::new(
        kernel::matern52()
            .with("variance", 1.0)
            .with("lengthscale", 0.1),
    );
    let y = &truth.prior(&x)?.draws(1, 0)?.row(0) + 0.2 * normals(ROWS, 0);

    let criterion = JointKFold::groups(variogram, (0..ROWS).map(|row| row % SITES));
    let fit = truth
        .fix("variance")
        .fix("lengthscale")
        .fit(&Data::new(x, y)?, criterion)?;
    let noise = fit.parameters()["noise"].sqrt();
    claim(
        (noise - 0.2).abs() < 0.03,
        format!("the noise has sd 0.2, and the variogram score finds {noise:.3}"),
    )
}
