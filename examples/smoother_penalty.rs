//! Chooses the penalty of a smoothing spline by leave-one-out CRPS, with no Gaussian process in sight.
//!
//! The discrete spline ŷ = Sy with S = (I + λDᵀD)⁻¹ penalises second differences D. Any linear smoother will do, as
//! Remarks 1 and 2 of Petit et al. (2020) note: for ridge regression, S = X(XᵀX + λI)⁻¹Xᵀ.

use krigrad_examples::{Outcome, claim, normals};
use krigrad_gp::ad::value_and_grad;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array};
use krigrad_gp::score::{Crps, Normal, ScoringRule};

const N: usize = 200;

fn main() -> Outcome {
    let y = Array1::linspace(0.0, 12.0, N).sin() + 0.3 * normals(N, 0);
    let differences = Array2::<f64>::eye(N).diff(2, Axis(0));
    let roughness = differences.t().dot(&differences);

    // The logarithm of the score, as a function of ln λ and ln σ².
    let objective = |point: &Array1<f64>| {
        value_and_grad(point.clone(), |tape, logs| {
            let y = tape.constant(&y);
            let penalty = logs.at(0).exp();
            let noise = logs.at(1).exp();
            let smoother = (penalty * tape.constant(&roughness))
                .add_diagonal(1.0)
                .cholesky()?
                .inverse();
            let (mean, variance) = ((-smoother).add_diagonal(1.0) / noise).loo_from_precision(y)?;
            Ok(Crps.score(Normal::new(mean, variance), y).mean().ln())
        })
    };
    let mut logs = array![0.0, 0.0];
    for _ in 0..400 {
        let (_, gradient) = objective(&logs)?;
        logs = logs - gradient * array![20.0, 3.0];
    }

    let (best, _) = objective(&logs)?;
    let penalty = logs[0].exp();
    let noise = logs[1].exp();
    println!(
        "penalty {penalty:.0}, noise sd {:.3} (truth 0.3), leave-one-out CRPS {:.4}",
        noise.sqrt(),
        best.exp()
    );
    let grid: Vec<_> = (0..60)
        .map(|k| objective(&array![f64::from(k) / 4.0, logs[1]]))
        .collect::<Result<_, _>>()?;
    claim(
        grid.iter().all(|(value, _)| *value > best - 1e-7),
        "no penalty on a grid from 1 to 2.5 million does better",
    )
}
