//! Starts and bounds for the parameters that are in the units of the inputs.
//!
//! The upper ones come from the range. The lower ones also come from the distances between near rows, as clustered
//! or dense data show detail far below a hundredth of their range.

use super::{Parameter, Scope};
use crate::data::Data;

/// A length scale that nobody chose is this share of its reference.
const LENGTH_START: f64 = 0.3;

pub(super) fn fit_length_scales(parameters: &mut [Parameter], scope: &Scope) {
    let spacings = scope.data.spacings(scope.inputs);
    for parameter in parameters {
        let range = bound_by_range(parameter, scope);
        // Distances grow with the root of the dimension.
        parameter.reference = range * (scope.inputs.len() as f64).sqrt();
        parameter.value = LENGTH_START * parameter.reference;

        let by_input = scope.inputs.iter().zip(&spacings);
        let its_own = by_input.filter(|(input, _)| parameter.inputs().contains(input));
        parameter.spacing = its_own.filter_map(|(_, spacing)| *spacing).reduce(f64::min);
        if let Some(spacing) = parameter.spacing {
            parameter.bounds = parameter.bounds.including(spacing / 2.0);
        }
        if let &[input] = parameter.inputs()
            && let Some(gap) = scope.data.gap_between_groups(input)
        {
            parameter.bounds = parameter.bounds.including(gap / 2.0);
        }
    }
}

pub(super) fn fit_periods(parameters: &mut [Parameter], scope: &Scope) {
    for parameter in parameters {
        let range = bound_by_range(parameter, scope);
        parameter.reference = range;
        parameter.value = range;
        let shortest = parameter
            .inputs()
            .iter()
            .filter_map(|&input| scope.data.shortest_period(input));
        if let Some(shortest) = shortest.reduce(f64::min) {
            parameter.bounds = parameter.bounds.including(shortest / 2.0);
        }
    }
}

/// Turns the bounds from ranges into the inputs' units, and returns the range.
fn bound_by_range(parameter: &mut Parameter, scope: &Scope) -> f64 {
    let range = typical_range(scope.data, parameter.inputs());
    if scope.inputs.len() == 1 {
        let half_the_mean_gap = 0.5 / scope.data.rows() as f64;
        parameter.bounds = parameter.bounds.including(half_the_mean_gap);
    }
    parameter.bounds = parameter.bounds.map(|bound| bound * range);
    range
}

/// The root mean square of the ranges, or 1 if no input varies.
fn typical_range(data: &Data, inputs: &[usize]) -> f64 {
    let squares = inputs.iter().map(|&input| data.span(input).powi(2));
    let range = (squares.sum::<f64>() / inputs.len() as f64).sqrt();
    if range > 0.0 { range } else { 1.0 }
}
