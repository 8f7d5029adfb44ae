//! The settings that would probably give a better model.

use crate::dialect::{Action, Dialect};
use crate::observations::Origin;
use crate::solver;
use krigrad_gp::internal::has_family;
use krigrad_gp::select::{Hint, hints};
use krigrad_gp::{Data, Family, Fit, Noise};

/// Counts are small if some are 0, and half are at most this.
const SMALL_COUNT: f64 = 10.0;
/// Fewer outputs may be so by chance.
const FEWEST_ROWS: usize = 10;
/// A Poisson or binomial count's own variance is at most its mean. Beyond so many times that, the process has nearly all.
const MUCH_SCATTER: f64 = 5.0;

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
    sentences.extend(about_family(fit, dialect));
    sentences.extend(about_scatter(fit, dialect));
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

/// If outputs that are taken for normal are two values, or small counts.
fn about_family(fit: &Fit, dialect: &'static dyn Dialect) -> Option<String> {
    let y = fit.problem().data().y();
    let other = y.iter().find(|&&value| value != y[0])?;
    if has_family(fit.problem()) || y.len() < FEWEST_ROWS {
        return None;
    }
    if y.iter().all(|value| *value == y[0] || value == other) {
        let family = dialect.set("family", "bernoulli");
        return Some(format!(
            "The output has only two values: {family} predicts the probability of each."
        ));
    }
    let are_counts = y.iter().all(|&value| value >= 0.0 && value.fract() == 0.0);
    let small = y.iter().filter(|&&value| value <= SMALL_COUNT).count();
    let family = dialect.set("family", "negative-binomial");
    let sentence = format!(
        "The output looks like small counts: {family} predicts whole numbers, and none below 0."
    );
    (are_counts && y.iter().any(|&value| value == 0.0) && 2 * small >= y.len()).then_some(sentence)
}

/// With large counts and no other way to scatter, a short length scale stands in for noise, and the intervals still cover.
fn about_scatter(fit: &Fit, dialect: &'static dyn Dialect) -> Option<String> {
    let problem = fit.problem();
    let is_rigid = matches!(problem.family(), Family::Poisson | Family::Binomial)
        && matches!(problem.noise(), Noise::None);
    if !is_rigid || !fit.members().is_empty() {
        return None;
    }
    let held_out = &fit.posterior().spot_check().ok()?.prediction;
    let sentence = format!(
        "The family explains little of the held-out errors, so the function may be following noise: try {}.",
        dialect.set("noise", "estimate")
    );
    (held_out.variance().sum() > MUCH_SCATTER * held_out.mean().sum()).then_some(sentence)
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
