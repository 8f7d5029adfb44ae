//! Says why parameters ended at their bounds, once for all that did so for the same reason.

use super::parameters::has_run_away;
use crate::fit::coordinates::BoundHit;
use crate::model::{GAP_NOISE, Problem};
use crate::parameter::{Parameter, Role};
use crate::warning::{BoundCause, Facts, Side};

/// A variance or a noise above this share of the output's variance is not nothing.
const NOTICEABLE: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
struct Reason {
    role: Role,
    side: Side,
    cause: BoundCause,
}

pub(super) fn explain(problem: &Problem, hits: &[BoundHit], has_copies: bool) -> Vec<Facts> {
    let mut groups: Vec<(Reason, Vec<String>)> = Vec::new();
    for &BoundHit { place, side } in hits {
        let parameter = problem.parameters.at(place);
        // It only says that the model can do without an input.
        if parameter.key() == GAP_NOISE && side == Side::Lower {
            continue;
        }
        let cause = if parameter.bounds_from_user {
            BoundCause::User
        } else if side == Side::Lower && is_dragged_up(parameter, problem) {
            BoundCause::FirstVariance
        } else if side == Side::Lower && parameter.role == Role::Noise && has_copies {
            BoundCause::CopiedRows
        } else {
            BoundCause::Data
        };
        let reason = Reason {
            role: parameter.role,
            side,
            cause,
        };
        let name = parameter.name().to_owned();
        match groups.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) => names.push(name),
            None => groups.push((reason, vec![name])),
        }
    }
    let to_facts = |(Reason { role, side, cause }, parameters)| Facts::AtBound {
        parameters,
        role,
        side,
        cause,
    };
    groups.into_iter().map(to_facts).collect()
}

/// The bounds of the other variances and of the noise are ratios to the first variance, and rise with it.
fn is_dragged_up(parameter: &Parameter, problem: &Problem) -> bool {
    let Some(first) = problem.parameters.first_free_variance() else {
        return false;
    };
    parameter.is_scale()
        && parameter.value > NOTICEABLE * parameter.reference
        && has_run_away(problem.parameters.at(first))
}
