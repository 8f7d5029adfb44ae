//! Outputs that leave the kernel nothing to explain: constant ones, and those that the trend fits exactly.

use crate::error::Result;
use crate::model::{Derivatives, Problem};
use crate::solver::LeastSquares;
use crate::warning::{Facts, Warning};
use krigrad_linalg::Extremes;

/// Residuals below this share of the outputs are rounding errors.
const EXACT: f64 = 16.0 * f64::EPSILON;

pub(super) enum Output {
    Varied,
    /// Constant, but the trend has no constant to fit it, so the kernel must.
    Constant(Warning),
    /// There is nothing to search for. The factor brings the variances down to the outputs' rounding errors.
    Exact {
        warning: Warning,
        factor: f64,
    },
}

pub(super) fn examine(problem: &Problem) -> Result<Output> {
    if let Some(family) = &problem.family {
        family.check_can_be_fitted(&problem.data)?;
        return Ok(Output::Varied);
    }
    let output = Extremes::of(
        problem
            .fitted_transform()
            .apply(&problem.data.y().to_owned()),
    );
    let is_constant = output.range() == 0.0;
    let warning = Warning::new(Facts::ConstantOutput {
        after_trend: !is_constant,
    });
    if largest_trend_residual(problem)? <= EXACT * output.magnitude() {
        let size = if output.magnitude() > 0.0 {
            output.magnitude()
        } else {
            1.0
        };
        let variance = problem.on_tape(Derivatives::NotWanted, |process| process.mean_variance());
        let factor = (EXACT * size).powi(2) / variance;
        return Ok(Output::Exact { warning, factor });
    }
    Ok(if is_constant {
        Output::Constant(warning)
    } else {
        Output::Varied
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
