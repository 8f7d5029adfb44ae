//! What the user can do about each of the library's warnings.

use crate::dialect::{Action, Dialect};
use krigrad_gp::Role;
use krigrad_gp::warning::{BoundCause, Facts, Side};

/// None if there is nothing to be done, or the warning says it.
pub(crate) fn about(facts: &Facts, dialect: &'static dyn Dialect) -> Option<String> {
    let kernel = dialect.setting("kernel");
    Some(match facts {
        Facts::AtBound {
            role, side, cause, ..
        } => at_bound(*role, *side, *cause, dialect)?,
        Facts::Jitter { .. } => {
            format!(
                "A rougher {kernel}, or {}, avoids that.",
                dialect.set("noise", "estimate")
            )
        }
        Facts::NotConverged { .. } => {
            format!(
                "{} shows whether a better optimum is near.",
                dialect.set("restarts", 5)
            )
        }
        Facts::Coverage { .. } => format!(
            "{} rescales them; if that is not enough, try another {kernel}.",
            dialect.set("calibrate", true)
        ),
        Facts::Overdispersed { .. } => format!(
            "For counts, {} allows for that; for any family, {} does.",
            dialect.set("family", "negative-binomial"),
            dialect.set("noise", "estimate")
        ),
        Facts::ConstantOutput { .. } => format!("Check {}.", dialect.setting("target")),
        Facts::NotCalibrated { .. } => "Free the noise and the variance.".into(),
        Facts::CopiedRows { .. } => "Remove the copies.".into(),
        Facts::Outliers { .. } => format!(
            "Check their values. {} sets them aside; if they are right, the model does not suit the data there.",
            dialect.set("robust", true)
        ),
        Facts::SetAside { .. } => "Check their values.".into(),
        Facts::FewRows { .. } => {
            format!(
                "{} scores it on rows that it did not see.",
                dialect.action(Action::Compare)
            )
        }
        Facts::RunawayVariance { .. } => format!(
            "{} on it, or {}, avoids that.",
            dialect.setting("bounds"),
            dialect.set("criterion", "reml")
        ),
        Facts::UnseenPeriod { .. } => {
            "If you know the period, give it, as in periodic(period=12).".into()
        }
        Facts::FarOutside { .. } => "Check that the units are the same.".into(),
        Facts::OutputCodes {
            values,
            were_left_out,
            ..
        } => {
            let effect = if *were_left_out {
                "says that this is meant"
            } else {
                "leaves them out"
            };
            format!("{} {effect}.", dialect.without_outputs(values))
        }
        _ => return None,
    })
}

fn at_bound(
    role: Role,
    side: Side,
    cause: BoundCause,
    dialect: &'static dyn Dialect,
) -> Option<String> {
    let bounds = dialect.setting("bounds");
    Some(match (cause, role, side) {
        (BoundCause::User, ..) => format!("Widening {bounds} would let it move."),
        (BoundCause::FirstVariance, ..) => {
            format!("{bounds} on the first variance holds that down.")
        }
        (BoundCause::CopiedRows, ..) => return None,
        (_, Role::Noise, Side::Lower) => {
            format!("If they are, {} says so.", dialect.set("noise", "none"))
        }
        (_, Role::LengthScale, Side::Upper) => {
            format!(
                "If the input has no effect, {}.",
                dialect.action(Action::DropInput)
            )
        }
        (_, Role::Positive | Role::Real, _) => format!("{bounds} moves that bound."),
        _ => format!(
            "Try another {} or {}.",
            dialect.setting("kernel"),
            dialect.setting("trend")
        ),
    })
}
