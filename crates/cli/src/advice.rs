//! What the user of the command can do about each of the library's warnings and hints.

use crate::dataset::Dataset;
use krigrad_gp::select::{Hint, hints};
use krigrad_gp::warning::{BoundCause, Facts, Side};
use krigrad_gp::{Fit, Role, Warning};

/// The reader's warnings, then the model's with their advice.
pub fn warnings(dataset: &Dataset, warnings: &[Warning]) -> Vec<String> {
    let mut sentences = dataset.warnings.clone();
    sentences.extend(
        warnings
            .iter()
            .map(|warning| with_advice(warning, &dataset.lines)),
    );
    sentences
}

/// The sentence, with its rows given as the `lines` of the file that they came from.
pub fn at_lines(warning: &Warning, lines: &[usize]) -> String {
    warning.naming_rows(|row| format!("line {}", lines[row]))
}

pub fn with_advice(warning: &Warning, lines: &[usize]) -> String {
    let sentence = at_lines(warning, lines);
    if let Some(Facts::OutputCodes {
        values,
        were_left_out,
        ..
    }) = warning.facts()
    {
        let flags: Vec<String> = values
            .iter()
            .map(|value| format!("--missing {value:e}"))
            .collect();
        let effect = if *were_left_out {
            "says that this is meant"
        } else {
            "leaves them out"
        };
        return format!("{sentence} {} {effect}.", flags.join(" "));
    }
    match warning.facts().and_then(advice) {
        Some(advice) => format!("{sentence} {advice}"),
        None => sentence,
    }
}

fn advice(facts: &Facts) -> Option<&'static str> {
    Some(match facts {
        Facts::AtBound {
            role, side, cause, ..
        } => match (cause, role, side) {
            (BoundCause::User, ..) => "A wider --bound would let it move.",
            (BoundCause::FirstVariance, ..) => "--bound on the first variance holds that down.",
            (BoundCause::CopiedRows, ..) => return None,
            (_, Role::Noise, Side::Lower) => "If they are, --noise none says so.",
            (_, Role::LengthScale, Side::Upper) => {
                "If the input has no effect, --ignore leaves it out."
            }
            (_, Role::Positive | Role::Real, _) => "--bound moves that bound.",
            _ => "Try another --kernel or --trend.",
        },
        Facts::Jitter { .. } => "A rougher --kernel, or --noise estimate, avoids that.",
        Facts::NotConverged { .. } => "--restarts 5 shows whether a better optimum is near.",
        Facts::Coverage { .. } => {
            "--calibrate rescales them; if that is not enough, try another --kernel."
        }
        Facts::ConstantOutput { .. } => "Check --target.",
        Facts::NotCalibrated { .. } => "Free the noise and the variance.",
        Facts::CopiedRows { .. } => "Remove the copies.",
        Facts::Outliers { .. } => {
            "Check their values. --robust sets them aside; if they are right, the model does not suit the data there."
        }
        Facts::SetAside { .. } => "Check their values.",
        Facts::FewRows { .. } => "`krigrad compare` scores it on rows that it did not see.",
        Facts::RunawayVariance { .. } => "--bound on it, or --criterion reml, avoids that.",
        Facts::UnseenPeriod { .. } => "If you know the period, give it, as in periodic(period=12).",
        Facts::FarOutside { .. } => "Check that the units are the same.",
        _ => return None,
    })
}

/// The flags that would probably give a better model than `fit`'s.
pub fn suggestions(dataset: &Dataset, fit: &Fit) -> Vec<String> {
    let mut sentences = Vec::new();
    let text = dataset.possible_categories();
    if !text.is_empty() {
        sentences.push(format!(
            "Text may matter too: --categorical {} uses it.",
            text.join(",")
        ));
    }
    let hints = hints(fit);
    for hint in &hints {
        sentences.extend(match hint {
            Hint::Skew { has_zeros, .. } => Some(format!(
                "The output is skewed, and the errors change with it: try --transform {}.",
                if *has_zeros { "sqrt" } else { "boxcox" }
            )),
            Hint::UnevenNoise { input, .. } => Some(format!(
                "The noise looks uneven along `{input}`: try --noise varying."
            )),
            _ => None,
        });
    }
    if !sentences.is_empty() {
        sentences.push("`krigrad auto` tries this and more, and keeps what helps.".into());
    }
    sentences.extend(about_places(dataset));
    if hints.contains(&Hint::ManyRows) {
        sentences.push(
            "With this many rows, --neighbors 30 is far faster, and on noisy data about as good."
                .into(),
        );
    }
    sentences
}

/// If two inputs are named like a longitude and a latitude, and are used as plain numbers.
pub fn about_places(dataset: &Dataset) -> Option<String> {
    let names = dataset.data.input_names();
    let named = |known: &[&str]| {
        names
            .iter()
            .find(|name| known.contains(&name.to_lowercase().as_str()))
    };
    let longitude = named(&["lon", "long", "lng", "longitude"])?;
    let latitude = named(&["lat", "latitude"])?;
    let sentence =
        format!("--lonlat {longitude},{latitude} measures distances on the globe, in km.");
    dataset.data.lonlat().is_none().then_some(sentence)
}
