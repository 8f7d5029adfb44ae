//! Tables on which a naive fit runs off to infinity, and requests that make no sense.

use super::{classes, counts, given, inputs, latent, poisson};
use crate::{normals, warned};
use approx::assert_relative_eq;
use krigrad_gp::criterion::{Loo, Ml};
use krigrad_gp::ndarray::{Array1, Array2, array};
use krigrad_gp::select::Auto;
use krigrad_gp::{Data, Error, Family, Fit, Model, Trend, WarningKind, kernel, score};

fn fit(family: Family, data: &Data) -> krigrad_gp::Result<Fit> {
    Model::new(kernel::matern52()).family(family).fit(data, Ml)
}

#[test]
fn a_value_outside_the_family_names_its_row() {
    let cases = [
        (Family::Bernoulli, 2.0),
        (Family::Poisson, -1.0),
        (Family::NegativeBinomial, 0.5),
    ];
    for (family, wrong) in cases {
        let mut y = classes(12).y().to_owned();
        y[7] = wrong;
        let error = fit(family, &Data::new(inputs(12), y).unwrap()).unwrap_err();
        assert!(
            matches!(error, Error::OutOfDomain { row: 7, .. }),
            "{error}"
        );
    }
}

#[test]
fn one_class_and_no_events_are_refused() {
    let zeros = Data::new(inputs(12), Array1::zeros(12)).unwrap();
    for family in [Family::Bernoulli, Family::Poisson] {
        let message = fit(family, &zeros).unwrap_err().to_string();
        assert!(message.contains("nothing to fit"), "{message}");
    }
}

#[test]
fn a_rule_for_normal_predictions_is_refused() {
    let error = given(Family::Poisson).fit(&counts(12), Loo::new(score::Crps));
    assert!(error.unwrap_err().to_string().contains("normal"));
}

#[test]
fn classes_that_separate_get_probabilities_short_of_certainty() {
    let x = Array2::from_shape_fn((30, 1), |(row, _)| (row + 10 * (row / 15)) as f64);
    let data = Data::new(x, Array1::from_shape_fn(30, |row| (row / 15) as f64)).unwrap();
    let model = Model::new(kernel::matern52()).family(Family::Bernoulli);
    let fit = model.trend(Trend::Linear).fit(&data, Ml).unwrap();
    assert!(warned(&fit, WarningKind::Family));
    let chances = fit.posterior().predict(&array![[3.0], [19.5]]).unwrap();
    assert!((1e-9..0.02).contains(&chances.mean()[0]));
    assert!((0.4..0.6).contains(&chances.mean()[1]));
}

#[test]
fn a_level_with_no_events_gets_a_small_rate() {
    let mut x = inputs(60);
    let levels = Array1::from_shape_fn(60, |row| (row % 3) as f64);
    x.column_mut(1).assign(&levels);
    let y = poisson(&levels.mapv(|level| 4.0 * f64::from(level > 0.0)), 0);
    let data = Data::new(x, y).unwrap().with_levels("x2", ["a", "b", "c"]);
    let fit = fit(Family::Poisson, &data.unwrap()).unwrap();
    let rates = fit.posterior().predict(&array![[0.5, 0.0], [0.5, 1.0]]);
    let rates = rates.unwrap().mean().to_owned();
    assert!((1e-3..0.3).contains(&rates[0]) && (3.0..5.0).contains(&rates[1]));
}

#[test]
fn counts_in_the_millions_are_predicted_to_a_thousandth() {
    let x = inputs(80);
    let means = 5e6 * latent(&x).exp();
    let fit = fit(Family::Poisson, &Data::new(x, poisson(&means, 0)).unwrap()).unwrap();
    let point = array![[0.4, 0.5]];
    let prediction = fit.posterior().predict(&point).unwrap();
    let truth = 5e6 * latent(&point).exp();
    assert_relative_eq!(prediction.mean(), truth, max_relative = 1e-3);
}

/// A line without the extra scatter has a log loss of thousands here, which a mixture hides.
#[test]
fn auto_gives_no_weight_to_a_hopeless_candidate() {
    let x = inputs(60);
    let means = 5e6 * (latent(&x) + 0.3 * normals(60, 4)).exp();
    let data = Data::new(x, poisson(&means, 0)).unwrap();
    let average = Auto::new().family(Family::Poisson).fit(&data).unwrap().fit;
    let single = fit(Family::NegativeBinomial, &data).unwrap();
    let [average, single] = [average, single].map(|fit| fit.posterior().diagnostics().unwrap());
    assert!(average.nlpd < single.nlpd + 0.1);
}

#[test]
fn a_density_without_its_constant_predicts_only_the_latent_function() {
    let family = Family::formula("y*f - exp(f)", []).unwrap();
    let fit = fit(family, &counts(20)).unwrap();
    assert!(warned(&fit, WarningKind::Family));
    let point = array![[0.4, 0.5]];
    assert!(fit.posterior().predict(&point).is_err());
    assert!(fit.posterior().predict_latent(&point).is_ok());
}

#[test]
fn a_density_that_is_not_a_number_says_where() {
    let family = Family::formula("y*ln(f) - f", []).unwrap();
    let error = fit(family, &counts(20)).unwrap_err();
    assert!(error.to_string().contains("log density is NaN"), "{error}");
}

/// The rate falls as f rises, the tails are heavy, or the output is positive.
#[test]
fn densities_of_other_shapes_give_intervals_that_cover() {
    let x = inputs(80);
    let f = latent(&x);
    let ratios = normals(80, 2) / normals(80, 3);
    let exponential = (normals(80, 2).pow2() + normals(80, 3).pow2()) / 2.0;
    let cases = [
        ("-y*f - exp(-f) - lgamma(y + 1)", poisson(&f.exp(), 0)),
        (
            "-ln(0.2 * pi) - log1p(((y - f) / 0.2)^2)",
            &f + 0.2 * ratios,
        ),
        ("-f - y * exp(-f)", f.exp() * exponential),
    ];
    for (formula, y) in cases {
        let family = Family::formula(formula, []).unwrap();
        let fit = fit(family, &Data::new(x.clone(), y).unwrap()).unwrap();
        let coverage = fit.posterior().diagnostics().unwrap().coverage(0.8);
        assert!((0.68..0.92).contains(&coverage), "{formula}: {coverage}");
    }
}
