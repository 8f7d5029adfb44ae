//! Criteria against their definitions, and their gradients against differences.

use crate::kernels::KERNELS;
use crate::rules::RULES;
use crate::{normals, parse, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::ad::{Tape, value_and_grad};
use krigrad_gp::criterion::*;
use krigrad_gp::kernel::matern32;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array};
use krigrad_gp::score::{Crps, Mse, named};
use krigrad_gp::{Data, Model, Noise, Trend};
use krigrad_linalg::{Extremes, Lu, symmetric_eigen};
use std::f64::consts::TAU;

const N: usize = 14;

/// Each kind of trend with each kind of noise.
pub fn models(kernel: &str) -> Vec<(Model, Data)> {
    let base = Model::new(parse(kernel));
    let own = Trend::basis(|x| x.slice(.., ..2).cos());
    let trends = [
        Trend::Zero,
        Trend::Constant,
        Trend::Linear,
        Trend::Quadratic,
        own,
    ]
    .map(|trend| base.clone().trend(trend));
    let with_prior = base
        .trend(Trend::Linear)
        .trend_prior(array![1.0, -1.0, 0.5], Array2::eye(3) + 0.3);
    let noises = |model: Model| {
        let data = wavy(N, 2, 0.2);
        let known = Array1::linspace(0.02, 0.2, N);
        let common = [Noise::None, Noise::Fixed(0.1), Noise::Estimate]
            .map(|noise| (model.clone().noise(noise), data.clone()));
        common
            .into_iter()
            .chain([(model.noise(Noise::PerRow), data.with_noise(known).unwrap())])
    };
    trends
        .into_iter()
        .chain([with_prior])
        .flat_map(noises)
        .collect()
}

fn criteria() -> Vec<Box<dyn Criterion>> {
    let mut all: Vec<Box<dyn Criterion>> = vec![
        Box::new(Ml),
        Box::new(Reml),
        Box::new(Concentrated(Ml)),
        Box::new(Concentrated(Reml)),
        Box::new(Gcv),
        Box::new(TwoStep),
        Box::new(KFold::new(Crps, 4, 0).weights((0..N).map(|i| i as f64))),
        Box::new(KFold::groups(Mse, (0..N).map(|i| i / 3))),
        Box::new(Penalized::new(Reml, |gp| {
            Ok(gp.theta().ln().square().mean())
        })),
    ];
    all.extend(RULES.map(|rule| Box::new(Loo::new(named(rule).unwrap())) as _));
    all
}

/// Holds the derivative along `direction` against differences, and returns whether they could tell it from zero.
///
/// The error that is allowed is that of the differences alone, judged by how much they change with the step.
fn check_slope(value_at: impl Fn(f64) -> f64, slope: f64, context: &str) -> bool {
    let differences = |step: f64| {
        let near = value_at(step) - value_at(-step);
        let far = value_at(2.0 * step) - value_at(-2.0 * step);
        (8.0 * near - far) / (12.0 * step)
    };
    let estimates = [1e-4, 3e-5, 1e-5].map(differences);
    let uncertainty = 4.0 * Extremes::of(estimates).range() + 1e-10 * value_at(0.0).abs();
    let error = (slope - estimates[1]).abs();
    assert!(
        error <= uncertainty + 1e-7 * slope.abs(),
        "{context}: {slope} against {estimates:?}"
    );
    uncertainty < 1e-4 * slope.abs()
}

/// Each kernel with each trend and noise, the criteria taking turns; in each entry of θ, and along X and y.
#[test]
fn gradients_agree_with_finite_differences_across_models() {
    let criteria = criteria();
    let along_x = 0.1 * normals(2 * N, 3).into_shape_with_order((N, 2)).unwrap();
    let along_y = normals(N, 4);
    let mut resolved = Vec::new();
    for (k, kernel) in KERNELS.into_iter().enumerate() {
        for (m, (model, data)) in models(kernel).into_iter().enumerate() {
            let problem = model.bind(&data).unwrap();
            let criterion = &criteria[(k + m) % criteria.len()];
            // Without noise these are singular, or too nearly so for finite differences.
            let is_smooth = ["linear", "constant", "gaussian"]
                .iter()
                .any(|name| kernel.starts_with(name));
            if is_smooth && problem.noise() == &Noise::None {
                continue;
            }
            let evaluate = |theta: Array1<f64>, x: Array2<f64>, y: Array1<f64>| {
                let at_point = value_and_grad((theta, x, y), |tape, (theta, x, y)| {
                    let gp = problem
                        .graph(tape)
                        .with_theta(theta)
                        .with_inputs(x)
                        .with_outputs(y);
                    Ok(criterion.value(&gp).unwrap())
                });
                at_point.unwrap()
            };
            let theta = problem.parameters().values();
            let x = data.x().to_owned();
            let y = data.y().to_owned();
            let (_, (in_theta, in_x, in_y)) = evaluate(theta.clone(), x.clone(), y.clone());
            let context = format!("{problem:?} by {}", criterion.name());
            for j in 0..theta.len() {
                let value_at = |step: f64| {
                    let mut moved = theta.clone();
                    moved[j] *= 1.0 + step;
                    problem
                        .with_values(&moved)
                        .unwrap()
                        .value(criterion.as_ref())
                        .unwrap()
                };
                resolved.push(check_slope(value_at, in_theta[j] * theta[j], &context));
            }
            let moving_x = |step| evaluate(theta.clone(), &x + step * &along_x, y.clone()).0;
            resolved.push(check_slope(moving_x, (in_x * &along_x).sum(), &context));
            let moving_y = |step| evaluate(theta.clone(), x.clone(), &y + step * &along_y).0;
            resolved.push(check_slope(moving_y, in_y.dot(&along_y), &context));
        }
    }
    // The others are zero, as when a trend absorbs a kernel or a criterion ignores the scale.
    let sharp = resolved.iter().filter(|&&resolved| resolved).count();
    assert!(
        sharp > 2000 && 10 * sharp > 9 * resolved.len(),
        "{sharp} of {}",
        resolved.len()
    );
}

#[test]
fn held_out_predictions_equal_refits() {
    for (model, data) in models("matern32(variance=1.3, lengthscale=[0.4, 0.6])") {
        let posterior = model.posterior(&data).unwrap();
        let noise = posterior.problem().parameters().get("noise");
        let model = noise
            .into_iter()
            .fold(model, |model, noise| model.set("noise", noise));
        let (singles, folds): (Vec<_>, Vec<_>) = (0..N).map(|i| (i, i % 4)).unzip();
        for (labels, got) in [
            (&singles, posterior.loo().unwrap()),
            (&folds, &posterior.k_fold(&folds).unwrap()),
        ] {
            for row in 0..N {
                let kept: Vec<_> = (0..N)
                    .filter(|&other| labels[other] != labels[row])
                    .collect();
                let want = model
                    .posterior(&data.select(&kept))
                    .unwrap()
                    .predict(&data.select(&[row]).x())
                    .unwrap();
                assert_abs_diff_eq!(got.mean()[row], want.mean()[0], epsilon = 1e-9);
                let known = data.noise().map_or(0.0, |noise| noise[row]);
                assert_relative_eq!(
                    got.variance()[row],
                    want.variance()[0] + known,
                    max_relative = 1e-9
                );
            }
        }
    }
}

fn negative_log_density(y: &Array1<f64>, covariance: &Array2<f64>) -> f64 {
    let lu = Lu::new(covariance.view()).unwrap();
    (y.dot(&lu.solve(y.view().insert_axis(Axis(1))).column(0))
        + lu.log_abs_det()
        + y.len() as f64 * TAU.ln())
        / 2.0
}

#[test]
fn likelihoods_and_gcv_follow_their_definitions() {
    let data = wavy(N, 2, 0.2);
    let problem = Model::new(matern32())
        .trend(Trend::Linear)
        .bind(&data)
        .unwrap();
    let k = problem.graph(&Tape::new()).covariance().value();
    let y = data.y().to_owned();
    let n = N as f64;
    let h = krigrad_gp::ndarray::concatenate![Axis(1), Array2::ones((N, 1)), data.x()];

    let bh = Lu::new(k.view()).unwrap().solve(h.view());
    let beta = Lu::new(h.t().dot(&bh).view())
        .unwrap()
        .solve(bh.t())
        .dot(&y);
    assert_abs_diff_eq!(
        problem.value(&Ml).unwrap(),
        negative_log_density(&(&y - h.dot(&beta)), &k) / n,
        epsilon = 1e-12
    );

    let contrasts = symmetric_eigen(h.dot(&h.t()).view())
        .unwrap()
        .1
        .slice_move(krigrad_gp::ndarray::s![.., ..N - 3]);
    let reduced = contrasts.t().dot(&k).dot(&contrasts);
    assert_abs_diff_eq!(
        problem.value(&Reml).unwrap(),
        negative_log_density(&contrasts.t().dot(&y), &reduced) / n,
        epsilon = 1e-12
    );

    let q = contrasts.dot(&Lu::new(reduced.view()).unwrap().solve(contrasts.t()));
    assert_relative_eq!(
        problem.value(&Gcv).unwrap(),
        q.dot(&y).pow2().sum() * n / q.diag().sum().powi(2),
        max_relative = 1e-11
    );
}

#[test]
fn a_concentrated_likelihood_is_the_least_over_the_scale() {
    let problem = Model::new(matern32()).bind(&wavy(N, 1, 0.2)).unwrap();
    let scaled = |k: i32| {
        problem.with_values(
            &(problem.parameters().values() * array![1.003f64.powi(k), 1.0, 1.003f64.powi(k)]),
        )
    };
    let pairs: [(&dyn Criterion, &dyn Criterion); 2] =
        [(&Ml, &Concentrated(Ml)), (&Reml, &Concentrated(Reml))];
    for (plain, concentrated) in pairs {
        let least = (-800..800)
            .map(|k| scaled(k).unwrap().value(plain).unwrap())
            .fold(f64::INFINITY, f64::min);
        assert_abs_diff_eq!(problem.value(concentrated).unwrap(), least, epsilon = 1e-6);
    }
}

#[test]
fn weights_and_groups_follow_their_rows_past_a_dropped_repeat() {
    let data = wavy(6, 1, 0.2).select(&[0, 1, 0, 2, 3, 4, 5]);
    let posterior = Model::new(matern32())
        .noise(Noise::None)
        .posterior(&data)
        .unwrap();
    let problem = posterior.problem();
    let only_row_3 = [0.0, 0.0, 0.0, 5.0, 0.0, 0.0, 0.0];
    let error = |prediction: &krigrad_gp::Prediction| (prediction.mean()[2] - data.y()[3]).powi(2);
    assert_relative_eq!(
        problem.value(&Loo::new(Mse).weights(only_row_3)).unwrap(),
        error(posterior.loo().unwrap()),
        max_relative = 1e-12
    );
    let grouped = KFold::groups(Mse, "aaabbcc".chars()).weights(only_row_3);
    assert_relative_eq!(
        problem.value(&grouped).unwrap(),
        error(&posterior.k_fold(&[0, 0, 1, 1, 2, 2]).unwrap()),
        max_relative = 1e-12
    );
    let mistakes: [&dyn Criterion; 5] = [
        &Loo::new(Mse).weights([1.0]),
        &Loo::new(Mse).weights([-1.0; 7]),
        &KFold::new(Mse, 1, 0),
        &KFold::groups(Mse, [0; 7]),
        &Concentrated(Gcv),
    ];
    assert!(
        mistakes
            .iter()
            .all(|criterion| problem.value(*criterion).is_err())
    );
}
