//! Puts the facts of a warning into words. Front ends add what their user can do about it.

use super::{Ending, Facts, Side};
use crate::parameter::Role;

pub(super) fn describe(facts: &Facts) -> String {
    match facts {
        Facts::ConstantInput {
            input,
            kernel_ignores,
            trend_ignores,
        } => {
            let part = match (kernel_ignores, trend_ignores) {
                (true, true) => "model",
                (true, false) => "kernel",
                (false, _) => "trend",
            };
            format!("Input `{input}` is constant, so the {part} ignores it.")
        }
        Facts::ConstantOutput { after_trend } => {
            let subject = if *after_trend {
                "The output, less the trend,"
            } else {
                "The output"
            };
            format!("{subject} is constant, so the data say nothing about the kernel's parameters.")
        }
        Facts::RepeatedRows { count } => format!(
            "{count} row(s) repeat an earlier row in all that the model reads; without noise \
             each is used once."
        ),
        Facts::Jitter { jitter } => format!(
            "The covariance matrix is singular to working precision, so a jitter of {jitter:e} \
             times the variance was added to its diagonal."
        ),
        Facts::AtBound {
            parameters,
            role,
            side,
            bounds_from_user,
        } => {
            let meaning = if *bounds_from_user {
                ""
            } else {
                meaning_of_bound(*role, *side)
            };
            let side = if *side == Side::Upper {
                "upper"
            } else {
                "lower"
            };
            format!(
                "`{}` is at its {side} bound{meaning}.",
                parameters.join("`, `")
            )
        }
        Facts::RedundantTrend { terms } => format!(
            "The trend leaves out {}: on these rows each is a combination of its other terms. That \
             changes no prediction at points where the same holds.",
            list(terms)
        ),
        Facts::PlainLinear { inputs, was_scaled } => {
            let outcome = if *was_scaled {
                "The fit uses `linear(scaled=true)`, which centres and scales each input."
            } else {
                "Expect no slope there; `linear(scaled=true)` with a constant trend mends that."
            };
            format!(
                "The plain linear kernel cannot see {}, which varies little beside the size of \
                 the inputs. {outcome}",
                list(inputs)
            )
        }
        Facts::NotConverged { ending } => describe_ending(*ending).into(),
        Facts::Coverage { share } => {
            format!(
                "The 95% leave-one-out intervals cover {:.1}% of the rows.",
                100.0 * share
            )
        }
        Facts::CoverageUnknown { reason } => {
            format!("The leave-one-out coverage is unknown: {reason}.")
        }
        Facts::NotCalibrated => String::from(
            "The fit is not calibrated: part of the covariance is fixed, and no factor on the \
             rest gives the held-out errors their predicted size without making them larger.",
        ),
    }
}

fn list(names: &[String]) -> String {
    format!("`{}`", names.join("`, `"))
}

fn meaning_of_bound(role: Role, side: Side) -> &'static str {
    match (role, side) {
        (Role::LengthScale, Side::Upper) => ": the output is flat or very smooth in that direction",
        (Role::LengthScale, Side::Lower) => {
            ": the data do not resolve the detail in that direction"
        }
        (Role::Noise, Side::Lower) => ": the data look free of noise",
        (Role::Noise, Side::Upper) => ": the data look like pure noise",
        (Role::Variance, Side::Lower) => ": that kernel explains nothing",
        _ => "",
    }
}

fn describe_ending(ending: Ending) -> &'static str {
    match ending {
        Ending::Converged => "The search converged.",
        Ending::Stalled => {
            "The search stalled before it converged: here the criterion has kinks or rounding \
             errors."
        }
        Ending::Blocked => {
            "The search did not converge: the covariance matrix is singular next to where it \
             ended."
        }
        Ending::OutOfIterations => "The search did not converge within its limit of iterations.",
        Ending::Stopped => "The search was stopped before it converged.",
    }
}
