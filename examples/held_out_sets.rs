//! Held-out sets that overlap: a buffer, and forecasts. Each tunes a model for the distance at which it will be used.
//!
//! The series is a slow wave under fast, correlated noise. One kernel cannot be both, and leave-one-out picks the noise.

use krigrad_examples::{Outcome, claim};
use krigrad_gp::criterion::{Criterion, HoldOut, Loo};
use krigrad_gp::ndarray::Array2;
use krigrad_gp::score::Crps;
use krigrad_gp::{Data, Model, kernel};

const ROWS: usize = 300;
const STEPS: usize = 8;

fn main() -> Outcome {
    let x = Array2::from_shape_fn((ROWS, 1), |(row, _)| row as f64);
    let slow = kernel::gaussian()
        .with("variance", 1.0)
        .with("lengthscale", 25.0);
    let fast = kernel::matern52()
        .with("variance", 0.1)
        .with("lengthscale", 2.0);
    let draws = Model::new(slow + fast).prior(&x)?.draws(2, 0)?;
    let training = Data::new(x.clone(), draws.row(0).to_owned())?;
    let test = Data::new(x, draws.row(1).to_owned())?;

    let ahead = HoldOut::ahead(Crps, STEPS, 50);
    let score_on_test = |criterion: &dyn Criterion| {
        let fit = Model::new(kernel::matern52()).fit(&training, criterion)?;
        let score = fit.model().bind(&test)?.value(&ahead)?;
        println!(
            "tuned by {}: CRPS {score:.3} at {STEPS} steps ahead on a new series",
            criterion.name()
        );
        Outcome::Ok(score)
    };
    let plain = score_on_test(&Loo::new(Crps))?;
    let buffered = score_on_test(&Loo::new(Crps).buffer(STEPS as f64 - 1.0))?;
    let forecasts = score_on_test(&ahead)?;
    claim(
        buffered < plain && forecasts < plain,
        "both forecast better than plain leave-one-out",
    )
}
