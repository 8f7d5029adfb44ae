//! The parameters whose start is open: those that are free, and that the user gave no value.

use crate::model::Problem;
use crate::parameter::Parameter;

/// Whether the search may choose where it starts.
pub(super) fn is_open(parameter: &Parameter) -> bool {
    !parameter.fixed && !parameter.value_from_user
}

/// The problem with each open parameter at what `choose` says, within its bounds.
pub(super) fn move_open_parameters(
    problem: &Problem,
    mut choose: impl FnMut(&Parameter) -> f64,
) -> Problem {
    let mut moved = problem.clone();
    for parameter in moved
        .parameters
        .iter_mut()
        .filter(|parameter| is_open(parameter))
    {
        // The data's bounds on variances and noise are on ratios, which the descent enforces.
        let is_ratio = parameter.is_scale() && !parameter.bounds_from_user;
        let limits = if is_ratio {
            parameter.domain
        } else {
            parameter.bounds
        };
        parameter.value = limits.clamp(choose(parameter));
    }
    moved
}
