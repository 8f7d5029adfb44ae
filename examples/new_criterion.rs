//! A new criterion: the CRPS of one-step-ahead forecasts, for a time series.
//!
//! With K = LLᵀ and the rows in time order, the forecast of each row from those before it has the standard deviation
//! Lᵢᵢ and the standardised error (L⁻¹y)ᵢ.

use krigrad_examples::{Outcome, claim};
use krigrad_gp::ad::Scalar;
use krigrad_gp::criterion::Ml;
use krigrad_gp::ndarray::Array2;
use krigrad_gp::score::{Crps, Nlpd, Normal, ScoringRule};
use krigrad_gp::{Data, Graph, Model, Noise, Result, Trend, criterion, kernel};

fn one_step_ahead<'t>(gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
    let l = gp.covariance().cholesky()?.factor();
    let y = gp.outputs();
    let errors = l.diag() * l.solve_lower(y)?;
    let forecasts = Normal::new(y - errors, l.diag().square());
    Ok(rule.score(forecasts, y).mean())
}

fn main() -> Outcome {
    let times = Array2::from_shape_fn((400, 1), |(i, _)| i as f64);
    let series = Model::new(kernel::matern32().with("lengthscale", 5.0))
        .prior(&times)?
        .draws(1, 0)?;
    let data = Data::new(times, series.row(0).to_owned())?;
    let model = Model::new(kernel::matern32())
        .trend(Trend::Zero)
        .noise(Noise::None);

    let fit = model.fit(&data, criterion::from_fn(|gp| one_step_ahead(gp, &Crps)))?;
    let scale = fit.parameters()["lengthscale[x1]"];
    claim(
        (scale / 5.0 - 1.0).abs() < 0.2,
        format!("the length scale is {scale:.2}, and the truth 5"),
    )?;

    // The joint density is the product of the forecasts' densities.
    let by_steps = fit
        .problem()
        .evaluate(&criterion::from_fn(|gp| one_step_ahead(gp, &Nlpd)))?;
    let gap = (by_steps.gradient - fit.problem().evaluate(&Ml)?.gradient)
        .abs()
        .sum();
    claim(
        gap < 1e-10,
        format!("with the log score it has the likelihood's gradient, to {gap:.0e}"),
    )
}
