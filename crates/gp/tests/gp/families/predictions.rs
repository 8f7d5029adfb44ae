//! The outcome's distribution, its draws, and the model file.

use super::{counts, each_kind, given};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::criterion::Ml;
use krigrad_gp::ndarray::{Axis, array};
use krigrad_gp::select::Auto;
use krigrad_gp::{Family, Loader};

#[test]
fn a_counts_moments_follow_from_the_latent_function() {
    let posterior = given(Family::Poisson).posterior(&counts(30)).unwrap();
    let points = array![[0.3, 0.5], [2.0, 2.0]];
    let exposure = array![2.5, 1e6];
    let latent = posterior.predict_latent(&points).unwrap();
    let mean = &exposure * (0.5 * &latent.variance() + latent.mean()).exp();
    let variance = &mean + mean.pow2() * (latent.variance().exp() - 1.0);

    let outcome = posterior.predict(&points).unwrap();
    let outcome = outcome.with_sizes(&exposure).unwrap();
    assert_relative_eq!(outcome.mean(), mean, max_relative = 1e-8);
    assert_relative_eq!(outcome.variance(), variance, max_relative = 1e-8);
    // So large a count is as good as its own mean.
    let of_rate = 1e6 * latent.quantile(0.9).unwrap()[1].exp();
    let quantile = outcome.quantile(0.9).unwrap()[1];
    assert_relative_eq!(quantile, of_rate, max_relative = 1e-2);
}

#[test]
fn draws_have_the_predicted_mean_and_quantiles() {
    let point = array![[0.3, 0.5]];
    for (model, data) in each_kind(30) {
        let posterior = model.posterior(&data).unwrap();
        let prediction = posterior.predict(&point).unwrap();
        let draws = posterior.draws(&point, None, 4000, 0).unwrap();
        let error = prediction.sd()[0] / 4000f64.sqrt();
        let mean = draws.mean_axis(Axis(0)).unwrap();
        assert_abs_diff_eq!(mean, prediction.mean(), epsilon = 4.0 * error);

        let quantile = prediction.quantile(0.8).unwrap()[0];
        let below = draws.mapv(|y| f64::from(y < quantile)).mean().unwrap();
        let at_most = draws.mapv(|y| f64::from(y <= quantile)).mean().unwrap();
        assert!(below < 0.83 && at_most > 0.77, "{below} and {at_most}");
    }
}

#[test]
fn saved_models_predict_the_same() {
    let points = array![[0.3, 0.5], [0.9, 0.1]];
    let mut fits = Vec::from_iter(each_kind(25).map(|(model, data)| model.fit(&data, Ml).unwrap()));
    let near = given(Family::Poisson).neighbors(8);
    fits.push(near.at(&counts(60), Ml).unwrap());
    let average = Auto::new().family(Family::Poisson).fit(&counts(30));
    fits.push(average.unwrap().fit);
    for fit in fits {
        let loaded = Loader::new().parse(&fit.to_json()).unwrap();
        assert_eq!(loaded.to_json(), fit.to_json());
        let [before, after] = [fit, loaded].map(|fit| fit.posterior().predict(&points).unwrap());
        assert_eq!(before.mean(), after.mean());
        assert_eq!(before.quantile(0.9).unwrap(), after.quantile(0.9).unwrap());
    }
}

#[test]
fn a_density_in_rust_must_be_given_to_the_loader() {
    let logistic = || Family::own([], |_, y, f| y * f - f.softplus());
    let steeper = Family::own([], |_, y, f| 2.0 * y * f - (2.0 * f).softplus());
    let fit = given(logistic()).at(&super::classes(20), Ml).unwrap();
    let text = fit.to_json();
    assert!(Loader::new().parse(&text).is_err());
    assert!(Loader::new().family(steeper).parse(&text).is_err());
    let loaded = Loader::new().family(logistic()).parse(&text).unwrap();
    assert_eq!(loaded.to_json(), text);
}

#[test]
fn observing_more_rows_is_conditioning_on_all() {
    let data = counts(30);
    let model = given(Family::Poisson);
    let part = |rows: std::ops::Range<usize>| data.select(&Vec::from_iter(rows));
    let mut grown = model.posterior(&part(0..20)).unwrap();
    grown.observe(&part(20..30)).unwrap();
    let point = array![[0.3, 0.5]];
    let whole = model.posterior(&data).unwrap().predict(&point).unwrap();
    let grown = grown.predict(&point).unwrap();
    assert_relative_eq!(grown.mean(), whole.mean(), max_relative = 1e-6);
}
