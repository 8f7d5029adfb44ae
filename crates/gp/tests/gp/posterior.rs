//! Predictions, draws and diagnostics.

use crate::criteria::models;
use crate::{normals, parse, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::{Var, check};
use krigrad_gp::kernel::matern52;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array, concatenate, s};
use krigrad_gp::{Data, Error, Model, Noise, Prediction, Trend, design};
use krigrad_linalg::Lu;

const KERNEL: &str = "matern32(variance=1.3, lengthscale=[0.4, 0.6])";

#[test]
fn predictions_solve_the_saddle_point_system() {
    let data = wavy(20, 2, 0.1);
    let new = design::halton(5, 2, 0);
    let model = Model::new(parse(KERNEL))
        .trend(Trend::Linear)
        .noise(Noise::Fixed(0.05));
    let all = concatenate![Axis(0), data.x(), new];
    let k = model.prior(&all).unwrap().covariance().to_owned();
    let h = concatenate![Axis(1), Array2::ones((25, 1)), all];
    let top = concatenate![
        Axis(1),
        &k.slice(s![..20, ..20]) + Array2::<f64>::eye(20) * 0.05,
        h.slice(s![..20, ..])
    ];
    let system = concatenate![
        Axis(0),
        top,
        concatenate![Axis(1), h.slice(s![..20, ..]).t(), Array2::zeros((3, 3))]
    ];
    let rhs = concatenate![Axis(0), k.slice(s![..20, 20..]), h.slice(s![20.., ..]).t()];
    let weights = Lu::new(system.view()).unwrap().solve(rhs.view());
    let mean = weights.slice(s![..20, ..]).t().dot(&data.y());
    let covariance = &k.slice(s![20.., 20..]) - weights.t().dot(&rhs);

    let posterior = model.posterior(&data).unwrap();
    for (noise, marginal, joint) in [
        (
            0.0,
            posterior.predict_latent(&new).unwrap(),
            posterior.joint_latent(&new).unwrap(),
        ),
        (
            0.05,
            posterior.predict(&new).unwrap(),
            posterior.joint(&new).unwrap(),
        ),
    ] {
        assert_abs_diff_eq!(marginal.mean(), mean, epsilon = 1e-12);
        assert_abs_diff_eq!(
            marginal.variance(),
            &covariance.diag() + noise,
            epsilon = 1e-12
        );
        assert_abs_diff_eq!(
            joint.covariance(),
            &covariance + Array2::<f64>::eye(5) * noise,
            epsilon = 1e-12
        );
    }
}

#[test]
fn a_vague_prior_on_the_trend_is_no_prior_and_a_sharp_one_is_a_known_mean() {
    let (data, new, model) = (
        wavy(20, 2, 0.1),
        design::halton(5, 2, 0) * 3.0,
        Model::new(parse(KERNEL)).noise(Noise::Fixed(0.05)),
    );
    let predict = |model: Model, data: &Data| model.posterior(data).unwrap().predict(&new).unwrap();
    let linear = model.clone().trend(Trend::Linear);
    let vague = predict(
        linear
            .clone()
            .trend_prior(Array1::ones(3), Array2::eye(3) * 1e7),
        &data,
    );
    let none = predict(linear, &data);
    assert_abs_diff_eq!(vague.mean(), none.mean(), epsilon = 1e-4);
    assert_abs_diff_eq!(vague.variance(), none.variance(), epsilon = 1e-4);
    let sharp = predict(model.clone().trend_prior(array![4.0], array![[0.0]]), &data);
    let shifted = predict(
        model.trend(Trend::Zero),
        &Data::new(data.x().to_owned(), &data.y() - 4.0).unwrap(),
    );
    assert_abs_diff_eq!(sharp.mean(), &shifted.mean() + 4.0, epsilon = 1e-12);
}

#[test]
fn the_prior_ignores_what_is_said_of_the_noise() {
    let points = design::halton(3, 2, 0);
    let plain = Model::new(parse(KERNEL));
    let exact = plain.clone().noise(Noise::Fixed(1.0)).set("noise", 0.0);
    assert_eq!(exact.prior(&points).unwrap(), plain.prior(&points).unwrap());
}

/// A new row with a known noise is predicted as it would be if it were held out.
#[test]
fn known_noise_is_added_for_new_rows() {
    let data = wavy(12, 2, 0.1)
        .with_noise(Array1::linspace(0.01, 0.3, 12))
        .unwrap();
    let model = Model::new(parse(KERNEL)).noise(Noise::PerRow);
    let posterior = model
        .posterior(&data.select(&(0..11).collect::<Vec<_>>()))
        .unwrap();
    let last = data.select(&[11]);
    let noise = last.noise().unwrap();
    let held_out = model.posterior(&data).unwrap().loo().unwrap().variance()[11];
    let marginal = posterior
        .predict(&last.x())
        .unwrap()
        .with_noise(&noise)
        .unwrap();
    let joint = posterior
        .joint(&last.x())
        .unwrap()
        .with_noise(&noise)
        .unwrap();
    assert_relative_eq!(marginal.variance()[0], held_out, max_relative = 1e-10);
    assert_relative_eq!(joint.covariance()[[0, 0]], held_out, max_relative = 1e-10);
    assert!(
        marginal.with_noise(&array![-1.0]).is_err() && joint.with_noise(&array![1.0, 1.0]).is_err()
    );
}

#[test]
fn blocks_do_not_change_predictions() {
    let posterior = Model::new(matern52()).posterior(&wavy(30, 2, 0.1)).unwrap();
    let many = design::halton(1000, 2, 0);
    let all = posterior.predict(&many).unwrap();
    let tail = posterior.predict(&many.slice(s![997.., ..])).unwrap();
    assert_abs_diff_eq!(all.mean().slice(s![997..]), tail.mean(), epsilon = 1e-13);
    assert_abs_diff_eq!(
        all.variance().slice(s![997..]),
        tail.variance(),
        epsilon = 1e-13
    );
    assert!(
        posterior
            .predict(&Array2::zeros((0, 2)))
            .unwrap()
            .mean()
            .is_empty()
    );
    assert!(matches!(
        posterior.predict(&array![[1.0]]),
        Err(Error::LengthMismatch { .. })
    ));
    assert!(matches!(
        posterior.predict(&array![[1.0, f64::NAN]]),
        Err(Error::NotFinite { row: 0, .. })
    ));
}

#[test]
fn the_posterior_is_differentiable_in_everything() {
    for (model, data) in models(KERNEL) {
        let posterior = model.posterior(&data).unwrap();
        let new = design::halton(3, 2, 0);
        check(new.clone(), |_, new| {
            Ok(posterior
                .latent_graph(new)
                .map(|p| p.mean() * p.sd())
                .unwrap())
        })
        .unwrap();
        let point = (
            posterior.problem().parameters().values(),
            data.x().to_owned(),
            data.y().to_owned(),
            new,
        );
        let outcome = check(point, |tape, (theta, x, y, new)| {
            let graph = posterior
                .problem()
                .graph(tape)
                .with_theta(theta)
                .with_inputs(x)
                .with_outputs(y);
            let p = graph.predict_latent(new).unwrap();
            let covariance = graph.posterior_covariance(new).unwrap();
            Ok(Var::concatenate(
                Axis(0),
                &[p.mean(), p.variance(), covariance.reshape(9)],
            ))
        });
        assert!(outcome.is_ok(), "{posterior:?}: {outcome:?}");
    }
}

#[test]
fn adding_observations_equals_conditioning_on_all() {
    for (model, data) in models(KERNEL) {
        let whole = model.posterior(&data).unwrap();
        let new = design::halton(4, 2, 0);
        let model = whole
            .problem()
            .parameters()
            .get("noise")
            .into_iter()
            .fold(model, |model, noise| model.set("noise", noise));
        let mut grown = model
            .posterior(&data.select(&(0..10).collect::<Vec<_>>()))
            .unwrap();
        grown.loo().unwrap();
        assert!(
            grown
                .observe(&data.select(&[10]).with_names(["x2", "x1"], "y").unwrap())
                .is_err()
        );
        grown.observe(&data.select(&[10])).unwrap();
        grown.observe(&data.select(&[11, 12, 13])).unwrap();
        let got = grown.predict(&new).unwrap();
        let want = whole.predict(&new).unwrap();
        assert_abs_diff_eq!(got.mean(), want.mean(), epsilon = 1e-10);
        assert_abs_diff_eq!(got.variance(), want.variance(), epsilon = 1e-10);
        assert_abs_diff_eq!(
            grown.loo().unwrap().mean(),
            whole.loo().unwrap().mean(),
            epsilon = 1e-10
        );
        if grown.problem().noise() == &Noise::None {
            assert!(matches!(
                grown.observe(&data.select(&[0])),
                Err(Error::NotPositiveDefinite { row: 14, .. })
            ));
            assert_eq!(grown.predict(&new).unwrap(), got);
        }
    }
}

#[test]
fn draws_are_seeded_and_have_the_right_moments_even_when_singular() {
    let data = wavy(6, 2, 0.0);
    let posterior = Model::new(parse(KERNEL))
        .noise(Noise::None)
        .posterior(&data)
        .unwrap();
    for new in [
        design::halton(3, 2, 0),
        concatenate![
            Axis(0),
            data.x(),
            design::halton(2, 2, 0),
            design::halton(1, 2, 0)
        ],
    ] {
        let joint = posterior.joint_latent(&new).unwrap();
        let centred = joint.draws(40_000, 1).unwrap() - joint.mean();
        assert_abs_diff_eq!(
            centred.mean_axis(Axis(0)).unwrap(),
            Array1::zeros(new.nrows()),
            epsilon = 0.02
        );
        assert_abs_diff_eq!(
            centred.t().dot(&centred) / 4e4,
            joint.covariance(),
            epsilon = 0.02
        );
        assert_eq!(joint.draws(2, 1).unwrap(), joint.draws(2, 1).unwrap());
        assert_ne!(joint.draws(2, 1).unwrap(), joint.draws(2, 2).unwrap());
    }
}

#[test]
fn diagnostics_of_a_known_distribution() {
    let n = 100_000;
    let truth = 3.0 + 2.0 * normals(100_000, 0);
    let predict = |variance| {
        Prediction::new(Array1::from_elem(n, 3.0), Array1::from_elem(n, variance)).unwrap()
    };
    let right = predict(4.0).diagnostics(&truth).unwrap();
    // E CRPS = σ/√π, and E NLPD is the entropy.
    let want = array![
        2.0,
        0.0,
        std::f64::consts::FRAC_2_SQRT_PI,
        2.112_086,
        0.0,
        0.95,
        0.5
    ];
    let got = array![
        right.rmse,
        right.q2.unwrap(),
        right.crps,
        right.nlpd,
        right.pva,
        right.coverage(0.95),
        right.pit().mean().unwrap()
    ];
    assert_abs_diff_eq!(got, want, epsilon = 0.012);
    assert_abs_diff_eq!(
        predict(1.0).diagnostics(&truth).unwrap().pva,
        4f64.ln(),
        epsilon = 0.012
    );
    assert_relative_eq!(
        predict(4.0).interval(0.9).unwrap().1[0],
        3.0 + 2.0 * 1.644_853_626_951_472,
        max_relative = 1e-14
    );
}
