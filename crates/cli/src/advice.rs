//! What the user of the command can do about each of the library's warnings.

use crate::dataset::Dataset;
use krigrad_gp::warning::{Facts, Side};
use krigrad_gp::{Role, Warning};

/// The reader's warnings, then the model's with their advice.
pub fn warnings(dataset: &Dataset, warnings: &[Warning]) -> Vec<String> {
    let mut sentences = dataset.warnings.clone();
    for warning in warnings {
        sentences.push(match warning.facts().and_then(advice) {
            Some(advice) => format!("{warning} {advice}"),
            None => warning.to_string(),
        });
    }
    sentences
}

fn advice(facts: &Facts) -> Option<&'static str> {
    Some(match facts {
        Facts::AtBound { role, side, .. } => match (role, side) {
            (Role::Noise, Side::Lower) => "If they are, --noise none says so.",
            (Role::LengthScale, Side::Upper) => {
                "If the input has no effect, --ignore leaves it out."
            }
            _ => "Try another --kernel or --trend.",
        },
        Facts::Jitter { .. } => "A rougher --kernel, or --noise estimate, avoids that.",
        Facts::NotConverged { .. } => "--restarts 5 shows whether a better optimum is near.",
        Facts::Coverage { .. } => {
            "--calibrate rescales them; if that is not enough, try another --kernel."
        }
        Facts::ConstantOutput { .. } => "Check --target.",
        Facts::NotCalibrated => "Free the noise and the variance.",
        _ => return None,
    })
}
