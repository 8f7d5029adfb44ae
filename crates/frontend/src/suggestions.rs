//! The settings that would probably give a better model.

use crate::dialect::{Action, Dialect};
use crate::observations::Origin;
use crate::solver;
use krigrad_gp::select::{Hint, hints};
use krigrad_gp::{Data, Fit};

pub(crate) fn for_fit(fit: &Fit, origin: &Origin) -> Vec<String> {
    let dialect = origin.wording.dialect;
    let hints = hints(fit);
    let mut sentences = Vec::new();
    if !origin.possible_categories.is_empty() && fit.members().is_empty() {
        let categorical = dialect.set("categorical", &origin.possible_categories[..]);
        sentences.push(format!("Text may matter too: {categorical} uses it."));
    }
    sentences.extend(hints.iter().filter_map(|hint| about_model(hint, dialect)));
    if !sentences.is_empty() {
        let auto = dialect.action(Action::Auto);
        sentences.push(format!("{auto} tries this and more, and keeps what helps."));
    }
    sentences.extend(about_places(fit.problem().data(), dialect));
    if hints.contains(&Hint::ManyRows) {
        sentences.push(solver::suggestion(dialect));
    }
    sentences
}

fn about_model(hint: &Hint, dialect: &'static dyn Dialect) -> Option<String> {
    match hint {
        Hint::Skew { has_zeros, .. } => Some(format!(
            "The output is skewed, and the errors change with it: try {}.",
            dialect.set("transform", if *has_zeros { "sqrt" } else { "boxcox" })
        )),
        Hint::UnevenNoise { input, .. } => Some(format!(
            "The noise looks uneven along `{input}`: try {}.",
            dialect.set("noise", "varying")
        )),
        _ => None,
    }
}

/// If two inputs are named like a longitude and a latitude, and are used as plain numbers.
fn about_places(data: &Data, dialect: &'static dyn Dialect) -> Option<String> {
    let named = |known: &[&str]| {
        let is_known = |name: &&String| known.contains(&name.to_lowercase().as_str());
        data.input_names().iter().find(is_known).cloned()
    };
    let pair = [
        named(&["lon", "long", "lng", "longitude"])?,
        named(&["lat", "latitude"])?,
    ];
    let sentence = format!(
        "{} measures distances on the globe, in km.",
        dialect.set("lonlat", pair)
    );
    data.lonlat().is_none().then_some(sentence)
}
