//! Transforms of the output.

use crate::oracle::{assert_derivatives, assert_reloads, krige, matern32};
use crate::{normals, parse, waves};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::special::{normal_cdf, normal_quantile};
use krigrad_gp::criterion::{Criterion, Loo, Ml, Reml};
use krigrad_gp::kernel::{ParameterSpec, matern52};
use krigrad_gp::ndarray::{Array1, Array2, Axis, array};
use krigrad_gp::score::{Crps, Mse, Nlpd, ThresholdCrps};
use krigrad_gp::{Data, Error, Loader, Model, Noise, Posterior, Transform, Trend, design};

fn skewed(rows: usize) -> Data {
    let x = design::latin_hypercube(rows, 2, 1);
    let y = (waves(&x) + 0.2 * normals(rows, 2)).exp();
    Data::new(x, y).unwrap()
}

fn with_outputs(data: &Data, change: impl Fn(f64) -> f64) -> Data {
    Data::new(data.x().to_owned(), data.y().mapv(change)).unwrap()
}

fn shifted_log() -> Transform {
    Transform::own(
        [ParameterSpec::positive("shift", 1.0, 1e-3, 1e3)],
        |theta, y| (y + theta.scalar("shift")).ln(),
        |theta, z| z.exp() - theta.scalar("shift"),
    )
}

fn fixed_model() -> Model {
    Model::new(parse("matern32(variance=0.8, lengthscale=0.4)")).noise(Noise::Fixed(0.05))
}

fn points() -> Array2<f64> {
    array![[0.3, 0.6], [0.35, 0.6], [1.4, -0.2]]
}

/// The normal distribution of g(y) for a new observation at [`points`].
fn by_hand(data: &Data, g: impl Fn(f64) -> f64) -> (Array1<f64>, Array1<f64>) {
    let noise = Array1::from_elem(data.rows(), 0.05);
    let moments = krige(
        &data.x().to_owned(),
        &data.y().mapv(g),
        &noise,
        &points(),
        |p, q| 0.8 * matern32((&p - &q).pow2().sum().sqrt() / 0.4),
    );
    (moments.mean, (moments.variance + 0.05).sqrt())
}

#[test]
fn derivatives_agree_with_differences() {
    let data = skewed(14);
    let base = Model::new(matern52());
    for transform in [
        Transform::Log,
        Transform::Sqrt,
        Transform::BoxCox,
        shifted_log(),
    ] {
        assert_derivatives(&base.clone().transform(transform).bind(&data).unwrap());
    }
    let box_cox = base.transform(Transform::BoxCox);
    let known = data.clone().with_noise(Array1::from_elem(14, 0.1)).unwrap();
    assert_derivatives(
        &box_cox
            .clone()
            .set("lambda", 0.0)
            .noise(Noise::PerRow)
            .bind(&known)
            .unwrap(),
    );
    let with_prior = box_cox.trend_prior(array![0.5], array![[2.0]]);
    assert_derivatives(&with_prior.bind(&data).unwrap());
}

#[test]
fn criteria_are_those_of_the_transformed_output_in_the_outputs_units() {
    let data = skewed(20);
    let mean_log = data.y().ln().mean().unwrap();
    let transformed = fixed_model().transform(Transform::Log).bind(&data).unwrap();
    let of_logs = fixed_model().bind(&with_outputs(&data, f64::ln)).unwrap();
    let both = |criterion: &dyn Criterion| {
        [&transformed, &of_logs].map(|problem| problem.value(criterion).unwrap())
    };
    for criterion in [&Ml as &dyn Criterion, &Reml, &Loo::new(Nlpd)] {
        let [ours, plain] = both(criterion);
        assert_abs_diff_eq!(ours, plain + mean_log, epsilon = 1e-12);
    }
    let [ours, plain] = both(&Loo::new(Crps));
    assert_relative_eq!(ours, plain * mean_log.exp(), max_relative = 1e-12);

    let weights = Array1::linspace(0.0, 0.1, 20);
    let [ours, plain] = both(&Loo::new(Nlpd).weights(weights.to_vec()));
    assert_abs_diff_eq!(ours, plain + weights.dot(&data.y().ln()), epsilon = 1e-12);

    let above = |threshold: f64| Loo::new(ThresholdCrps::above(threshold));
    let expected = of_logs.value(&above(3f64.ln())).unwrap() * mean_log.exp();
    assert_relative_eq!(
        transformed.value(&above(3.0)).unwrap(),
        expected,
        max_relative = 1e-12
    );
}

#[test]
fn a_logarithm_predicts_and_is_scored_as_a_log_normal() {
    let data = skewed(20);
    let posterior = fixed_model()
        .transform(Transform::Log)
        .posterior(&data)
        .unwrap();
    let prediction = posterior.predict(&points()).unwrap();
    let (mu, sigma) = by_hand(&data, f64::ln);
    let mean = (&mu + sigma.pow2() / 2.0).exp();
    assert_relative_eq!(prediction.mean(), mean, max_relative = 1e-11);
    assert_relative_eq!(
        prediction.variance(),
        mean.pow2() * (sigma.pow2().exp() - 1.0),
        max_relative = 1e-11
    );

    let y = array![2.0, 9.0, 0.4];
    let z = (y.ln() - &mu) / &sigma;
    let scores = prediction.diagnostics(&y).unwrap();
    assert_abs_diff_eq!(scores.standardized, z, epsilon = 1e-10);
    let nlpd = z.pow2() / 2.0 + (&sigma * &y * std::f64::consts::TAU.sqrt()).ln();
    assert_abs_diff_eq!(scores.nlpd, nlpd.mean().unwrap(), epsilon = 1e-10);
    // Baran and Lerch (2015).
    let cdf = |x: Array1<f64>| x.mapv(normal_cdf);
    let crps = &y * (2.0 * cdf(z.clone()) - 1.0)
        - 2.0 * mean * (cdf(&z - &sigma) + cdf(&sigma / 2f64.sqrt()) - 1.0);
    assert_relative_eq!(scores.crps, crps.mean().unwrap(), max_relative = 1e-4);
}

#[test]
fn quantiles_are_the_inverse_of_the_normal_ones() {
    let data = skewed(20);
    type Map = fn(f64) -> f64;
    let box_cox = |lambda: f64| {
        fixed_model()
            .transform(Transform::BoxCox)
            .set("lambda", lambda)
    };
    let cases: [(Model, Map, Map); 4] = [
        (fixed_model().transform(Transform::Sqrt), f64::sqrt, |z| {
            z.max(0.0).powi(2)
        }),
        (
            box_cox(0.5),
            |y| 2.0 * (y.sqrt() - 1.0),
            |z| (z / 2.0 + 1.0).max(0.0).powi(2),
        ),
        (
            box_cox(-0.2),
            |y| 5.0 - 5.0 * y.powf(-0.2),
            |z| (1.0 - z / 5.0).powi(-5),
        ),
        (
            fixed_model().transform(shifted_log()),
            f64::ln_1p,
            f64::exp_m1,
        ),
    ];
    for (model, forward, inverse) in cases {
        let posterior = model.posterior(&data).unwrap();
        let prediction = posterior.predict(&points()).unwrap();
        let (mu, sigma) = by_hand(&data, forward);
        for level in [0.01, 0.5, 0.9] {
            let expected = (&mu + normal_quantile(level) * &sigma).mapv(inverse);
            assert_abs_diff_eq!(
                prediction.quantile(level).unwrap(),
                expected,
                epsilon = 1e-9
            );
        }
        let plain = fixed_model()
            .posterior(&with_outputs(&data, forward))
            .unwrap();
        let constant = |posterior: &Posterior| posterior.trend_coefficients().unwrap()[0].value;
        assert_abs_diff_eq!(constant(&posterior), constant(&plain), epsilon = 1e-11);
    }
}

#[test]
fn joint_moments_and_draws_are_those_of_the_exponential() {
    let data = skewed(20);
    let joint = fixed_model()
        .transform(Transform::Log)
        .posterior(&data)
        .unwrap()
        .joint(&points())
        .unwrap();
    let of_logs = fixed_model()
        .posterior(&with_outputs(&data, f64::ln))
        .unwrap()
        .joint(&points())
        .unwrap();
    let products = &joint.mean() * &joint.mean().insert_axis(Axis(1));
    assert_relative_eq!(
        joint.covariance(),
        products * (of_logs.covariance().exp() - 1.0),
        max_relative = 1e-9
    );
    assert_relative_eq!(
        joint.draws(5, 3).unwrap(),
        of_logs.draws(5, 3).unwrap().exp(),
        max_relative = 1e-10
    );
}

#[test]
fn known_variances_are_in_the_outputs_units() {
    let data = skewed(20);
    let relative = data.clone().with_noise(0.05 * data.y().pow2()).unwrap();
    let model = fixed_model().transform(Transform::Log);
    let latent = model
        .clone()
        .noise(Noise::PerRow)
        .posterior(&relative)
        .unwrap()
        .predict(&points())
        .unwrap();
    let noisy = latent
        .clone()
        .with_noise(&(0.05 * latent.quantile(0.5).unwrap().pow2()))
        .unwrap();
    let expected = model.posterior(&data).unwrap().predict(&points()).unwrap();
    assert_relative_eq!(noisy.sd(), expected.sd(), max_relative = 1e-10);
}

#[test]
fn lambda_is_found_by_every_kind_of_criterion_and_in_any_units() {
    let x = design::latin_hypercube(150, 1, 0);
    let z = 2.0 * (7.0 * &x.column(0)).sin() + 1.0 + 0.15 * normals(150, 0);
    let data = Data::new(x, (1.0 + 0.3 * z).powf(1.0 / 0.3)).unwrap();
    let model = Model::new(matern52())
        .transform(Transform::BoxCox)
        .trend(Trend::Linear);
    for criterion in [&Reml as &dyn Criterion, &Loo::new(Crps), &Loo::new(Mse)] {
        let fits = [1.0, 1e12, 1e-12].map(|unit| {
            model
                .fit(&with_outputs(&data, |y| unit * y), criterion)
                .unwrap()
        });
        let lambda = fits[0].parameters()["lambda"];
        assert_abs_diff_eq!(lambda, 0.3, epsilon = 0.08);
        for fit in &fits {
            assert_abs_diff_eq!(fit.parameters()["lambda"], lambda, epsilon = 2e-3);
            assert!(fit.warnings().is_empty(), "{:?}", fit.warnings());
        }
        let error = fits[0]
            .uncertainty(criterion, 0)
            .unwrap()
            .standard_error("lambda")
            .unwrap();
        // By a rule, refits to new noise spread by about 0.055.
        assert!((0.015..0.15).contains(&error), "{error}");
        assert_reloads(&fits[1], &Loader::new(), &array![[0.4]]);
    }
}

#[test]
fn counts_with_zeros_take_a_square_root() {
    let data = with_outputs(&skewed(60), |y| (y - 0.5).max(0.0).round());
    let fit = Model::new(matern52())
        .transform(Transform::Sqrt)
        .fit(&data, Reml)
        .unwrap();
    let scores = fit.posterior().diagnostics().unwrap();
    assert!(
        scores.nlpd.abs() < 2.0 && scores.coverage(0.95) > 0.85,
        "{scores:?}"
    );
    assert_eq!(
        fit.posterior()
            .loo()
            .unwrap()
            .quantile(0.01)
            .unwrap()
            .fold(1.0, |a, &b| f64::min(a, b)),
        0.0
    );
}

#[test]
fn an_output_outside_the_domain_is_an_error_with_its_row() {
    let data = Data::new(array![[0.0], [1.0], [2.0]], array![1.0, 0.0, -2.0]).unwrap();
    for (transform, bad_row) in [
        (Transform::Log, 1),
        (Transform::BoxCox, 1),
        (Transform::Sqrt, 2),
        (shifted_log(), 2),
    ] {
        let model = fixed_model().transform(transform);
        let error = model.bind(&data).unwrap_err();
        assert!(
            matches!(error, Error::OutOfDomain { row, .. } if row == bad_row),
            "{error}"
        );
        let mut posterior = model.posterior(&data.select(&[0])).unwrap();
        assert!(matches!(
            posterior.observe(&data),
            Err(Error::OutOfDomain { .. })
        ));
    }
}

#[test]
fn a_users_transform_is_checked_and_needs_the_loader() {
    let data = skewed(25);
    let wrong_inverse = Transform::own([], |_, y| y.ln(), |_, z| z.exp_m1());
    let decreasing = Transform::own([], |_, y| y.recip(), |_, z| z.recip());
    for (transform, reason) in [(wrong_inverse, "inverse"), (decreasing, "increasing")] {
        let error = fixed_model().transform(transform).bind(&data).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
    let fit = Model::new(matern52())
        .transform(shifted_log())
        .fit(&data, Reml)
        .unwrap();
    assert_reloads(&fit, &Loader::new().transform(shifted_log()), &points());
    assert!(
        Loader::new()
            .parse(&fit.to_json())
            .unwrap_err()
            .to_string()
            .contains("Loader::transform")
    );
}

#[test]
fn observing_rows_is_conditioning_on_them() {
    let data = skewed(20);
    let model = fixed_model().transform(Transform::BoxCox);
    let mut grown = model
        .posterior(&data.select(&Vec::from_iter(0..12)))
        .unwrap();
    grown
        .observe(&data.select(&Vec::from_iter(12..20)))
        .unwrap();
    let [grown, whole] = [grown, model.posterior(&data).unwrap()]
        .map(|posterior| posterior.predict(&points()).unwrap());
    assert_relative_eq!(grown.mean(), whole.mean(), max_relative = 1e-9);
}
