//! Outputs that leave the kernel nothing to explain: constant ones, and those that the trend fits exactly.

use crate::error::Result;
use crate::model::{Derivatives, Problem};
use crate::solver::LeastSquares;
use crate::warning::{Facts, Warning};
use krigrad_linalg::Extremes;

/// Residuals below this share of the outputs are rounding errors.
const EXACT: f64 = 16.0 * f64::EPSILON;

pub(super) struct Verdict {
    pub warning: Option<Warning>,
    /// If there is nothing to search for: the factor that brings the variances down to the outputs' rounding errors.
    pub settling_factor: Option<f64>,
}

pub(super) fn examine(problem: &Problem) -> Result<Verdict> {
    let output = Extremes::of(problem.data.y());
    let is_constant = output.range() == 0.0;
    let trend_is_exact = largest_trend_residual(problem)? <= EXACT * output.magnitude();
    let warning = Warning::new(Facts::ConstantOutput {
        after_trend: !is_constant,
    });
    let settling_factor = trend_is_exact.then(|| {
        let size = if output.magnitude() > 0.0 {
            output.magnitude()
        } else {
            1.0
        };
        let variance = problem.on_tape(Derivatives::NotWanted, |process| process.mean_variance());
        (EXACT * size).powi(2) / variance
    });
    Ok(Verdict {
        warning: (is_constant || trend_is_exact).then_some(warning),
        settling_factor,
    })
}

fn largest_trend_residual(problem: &Problem) -> Result<f64> {
    problem.on_tape(Derivatives::NotWanted, |process| {
        let trend = LeastSquares::new(process.basis(process.inputs()))?;
        let residuals = trend.residuals(process.centred().y);
        // The second pass removes the first one's rounding errors.
        let residuals = trend.residuals(residuals);
        Ok(Extremes::of(residuals.value()).magnitude())
    })
}
