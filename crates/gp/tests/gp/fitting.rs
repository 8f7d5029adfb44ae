//! The search: where it ends, and what it says.

use crate::criteria::models;
use crate::kernels::KERNELS;
use crate::rules::RULES;
use crate::{bounds_hit, normals, parse, warned, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::criterion::*;
use krigrad_gp::kernel::{gaussian, matern, matern52};
use krigrad_gp::ndarray::{Array1, Axis};
use krigrad_gp::score::{Crps, Formula, Mse, Nlpd, named};
use krigrad_gp::warning::Side;
use krigrad_gp::{Data, Fit, FitOptions, Model, Noise, Trend, WarningKind, design};
use std::ops::ControlFlow;
use std::sync::Arc;

fn mean_z2(fit: &Fit) -> f64 {
    fit.posterior()
        .diagnostics()
        .unwrap()
        .standardized
        .pow2()
        .mean()
        .unwrap()
}

#[test]
fn the_scale_estimate_of_the_lecture() {
    let x = Array1::linspace(0.0, std::f64::consts::TAU, 8);
    let model = Model::new(gaussian().with("lengthscale", 0.5f64.sqrt()))
        .fix("lengthscale")
        .trend(Trend::Zero)
        .noise(Noise::None);
    let fit = model
        .fit(
            &Data::new(x.clone().insert_axis(Axis(1)), 5.0 * x.sin()).unwrap(),
            Ml,
        )
        .unwrap();
    assert_abs_diff_eq!(
        2.0 * fit.parameters()["variance"].sqrt(),
        5.486648,
        epsilon = 5e-7
    );
}

#[test]
fn the_parameters_of_a_simulated_process_are_recovered() {
    let x = design::latin_hypercube(400, 2, 0);
    let truth = Model::new(
        matern()
            .with("nu", 1.5)
            .with("variance", 4.0)
            .with_each("lengthscale", [0.1, 0.3]),
    );
    let y = &truth.prior(&x).unwrap().draws(1, 0).unwrap().row(0) + 0.5 * normals(400, 1);
    let fit = Model::new(matern())
        .fit(&Data::new(x, y).unwrap(), Reml)
        .unwrap();
    for (got, want) in fit
        .parameters()
        .values()
        .into_iter()
        .zip([4.0, 0.1, 0.3, 1.5, 0.25])
    {
        assert!(
            (got / want).ln().abs() < 0.5,
            "{:?}",
            fit.parameters().values()
        );
    }
}

#[test]
fn every_smooth_rule_ends_where_its_gradient_vanishes() {
    for rule in RULES
        .into_iter()
        .filter(|rule| !rule.starts_with("interval") && !rule.starts_with("quantile"))
    {
        let criterion = Loo::new(named(rule).unwrap());
        let fit = Model::new(matern52().isotropic())
            .fit(&wavy(60, 2, 0.3), criterion.clone())
            .unwrap();
        let slopes =
            fit.problem().evaluate(&criterion).unwrap().gradient * fit.parameters().values();
        // A bound excuses only its own parameter, and only a slope that pushes against it.
        let hits = bounds_hit(&fit);
        // With the noise at its floor the matrix is nearly singular, and rounding ends the descent sooner.
        let is_rough = hits.contains(&("noise".into(), Side::Lower));
        let tolerance = if is_rough { 1e-2 } else { 1e-3 };
        for (parameter, &slope) in fit.parameters().iter().zip(&slopes) {
            let downhill = if slope > 0.0 {
                Side::Lower
            } else {
                Side::Upper
            };
            let is_held = hits.contains(&(parameter.name().into(), downhill));
            assert!(
                is_held || slope.abs() < tolerance * fit.value().abs(),
                "{rule}: {slopes} {hits:?}"
            );
        }
        assert!(
            fit.trace().is_sorted_by(|a, b| a.value >= b.value)
                && !warned(&fit, WarningKind::NotConverged),
            "{rule}"
        );
    }
}

#[test]
fn every_kernel_fits_with_every_trend_and_noise() {
    let criteria: [Arc<dyn Criterion>; 5] = [
        Arc::new(Reml),
        Arc::new(Loo::new(Crps)),
        Arc::new(Ml),
        Arc::new(KFold::new(Nlpd, 7, 0)),
        Arc::new(Gcv),
    ];
    for (k, kernel) in KERNELS.into_iter().enumerate() {
        for (m, (model, data)) in models(kernel).into_iter().enumerate() {
            let criterion = criteria[(k + m) % 5].clone();
            let fit = model.fit_with(
                &data,
                criterion.clone(),
                &FitOptions::new().max_iterations(30),
            );
            let fit = fit.unwrap_or_else(|error| panic!("{model:?}: {error}"));
            let start = model.at(&data, criterion).unwrap();
            let comparable = fit.problem().jitter() == start.problem().jitter();
            assert!(
                !comparable || fit.value() <= start.value() + 1e-9,
                "{model:?}: {} {}",
                fit.value(),
                start.value()
            );
        }
    }
}

#[test]
fn a_rule_of_unknown_unit_fits_the_same_in_any_units() {
    let data = wavy(40, 1, 0.1);
    for text in [
        "((y - mu)^2 / var - 2) / var",
        "(y - mu)^2 / var + ln(var)",
        "(y - mu)^2",
    ] {
        let [small, large] = [1e-7, 1e7].map(|scale: f64| {
            let scaled = Data::new(data.x().to_owned(), &data.y() * scale).unwrap();
            let fit = Model::new(matern52())
                .fit(&scaled, Loo::new(text.parse::<Formula>().unwrap()))
                .unwrap();
            fit.posterior().predict(&data.x()).unwrap().sd() / scale
        });
        assert_relative_eq!(small, large, max_relative = 1e-3);
    }
}

#[test]
fn calibration_makes_the_mean_squared_z_one() {
    let data = wavy(50, 2, 0.1);
    let model = Model::new(matern52());
    let calibrate = FitOptions::new().calibrate(true);
    let blind: [Arc<dyn Criterion>; 4] = [
        Arc::new(TwoStep),
        Arc::new(Gcv),
        Arc::new(Loo::new(Mse)),
        Arc::new(Loo::new("abs(y - mu)^3".parse::<Formula>().unwrap())),
    ];
    for criterion in blind {
        assert_abs_diff_eq!(
            mean_z2(&model.fit(&data, criterion).unwrap()),
            1.0,
            epsilon = 1e-6
        );
    }
    assert_abs_diff_eq!(
        mean_z2(&model.fit_with(&data, Loo::new(Crps), &calibrate).unwrap()),
        1.0,
        epsilon = 1e-6
    );
    let fixed = model
        .noise(Noise::Fixed(1e-6))
        .fit_with(&wavy(50, 2, 0.0), Loo::new(Crps), &calibrate)
        .unwrap();
    assert_abs_diff_eq!(mean_z2(&fixed), 1.0, epsilon = 1e-5);
    assert_eq!(fixed.parameters()["noise"], 1e-6);
    let too_noisy = Model::new(matern52()).noise(Noise::Fixed(0.2));
    let refused = too_noisy.fit_with(&data, Reml, &calibrate).unwrap();
    assert!(
        warned(&refused, WarningKind::NotCalibrated)
            && refused.value() == too_noisy.fit(&data, Reml).unwrap().value()
    );
    let pinned = Model::new(matern52())
        .fix("variance")
        .fix("noise")
        .fit_with(&data, Reml, &calibrate)
        .unwrap();
    assert!(warned(&pinned, WarningKind::NotCalibrated));
}

#[test]
fn calibration_follows_the_weights_and_ignores_a_token_noise() {
    let data = wavy(40, 1, 0.0);
    let weights = (0..40).map(|row| f64::from(row != 7));
    let z2 = |fit: Fit| fit.posterior().diagnostics().unwrap().standardized.pow2();
    let weighted = z2(Model::new(matern52())
        .fit(&wavy(40, 1, 0.1), Loo::new(Mse).weights(weights))
        .unwrap());
    assert_abs_diff_eq!((weighted.sum() - weighted[7]) / 39.0, 1.0, epsilon = 1e-6);
    let token = Model::new(parse("matern12(lengthscale=1)"))
        .fix("lengthscale")
        .noise(Noise::Fixed(1e-12));
    assert_abs_diff_eq!(
        mean_z2(&token.fit(&data, TwoStep).unwrap()),
        1.0,
        epsilon = 1e-5
    );
}

#[test]
fn a_start_far_from_the_variance_of_the_data_does_no_harm() {
    let data = wavy(40, 2, 0.1);
    let model = Model::new(matern52());
    for variance in [1e-12, 1e12] {
        let far = model
            .clone()
            .set("variance", variance)
            .fit(&data, Reml)
            .unwrap();
        assert_abs_diff_eq!(
            far.value(),
            model.fit(&data, Reml).unwrap().value(),
            epsilon = 1e-6
        );
    }
}

#[test]
fn draws_from_a_singular_covariance_are_the_same_on_any_number_of_threads() {
    let posterior = Model::new(parse("gaussian"))
        .bind(&wavy(9, 1, 0.1))
        .unwrap()
        .posterior()
        .unwrap();
    let points = design::latin_hypercube(400, 1, 0);
    let draw = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            posterior
                .joint_latent(&points)
                .unwrap()
                .draws(2, 0)
                .unwrap()
        })
    };
    assert!(draw(1) == draw(4));
}

#[test]
fn restarts_give_the_same_result_on_any_number_of_threads() {
    let fit = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let options = FitOptions::new().restarts(3).seed(5);
        pool.install(|| {
            Model::new(matern52())
                .fit_with(&wavy(260, 2, 0.1), Loo::new(Crps), &options)
                .unwrap()
                .to_json()
        })
    };
    let first = fit(2);
    assert!(first == fit(2) && first == fit(1) && first == fit(3));
}

#[test]
fn bounds_hold_and_are_reported() {
    let model = Model::new(matern52())
        .bound("lengthscale", 0.01, 0.05)
        .bound("noise", 0.5, 2.0);
    let fit = model.fit(&wavy(40, 1, 0.05), Reml).unwrap();
    assert_relative_eq!(
        fit.parameters()["lengthscale[x1]"],
        0.05,
        max_relative = 1e-12
    );
    assert_relative_eq!(fit.parameters()["noise"], 0.5, max_relative = 1e-12);
    assert_eq!(
        fit.warnings()
            .iter()
            .filter(|warning| warning.kind() == WarningKind::AtBound)
            .count(),
        2
    );
    for mistake in [
        model.clone().set("noise", 9.0),
        model.clone().fix("nu"),
        model.bound("variance", 2.0, 1.0),
    ] {
        assert!(mistake.fit(&wavy(9, 1, 0.1), Reml).is_err());
    }
}

#[test]
fn an_unfinished_search_says_so() {
    let data = wavy(40, 2, 0.1);
    let model = Model::new(matern52());
    let stop = FitOptions::new().on_step(|step| {
        if step.iteration == 2 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    for options in [stop, FitOptions::new().max_iterations(2)] {
        let fit = model.fit_with(&data, Ml, &options).unwrap();
        assert!(warned(&fit, WarningKind::NotConverged) && fit.trace().len() <= 2);
        assert!(fit.value() > model.fit(&data, Ml).unwrap().value());
    }
}

#[test]
fn poor_coverage_is_reported() {
    let data = wavy(100, 1, 0.3);
    assert!(warned(
        &Model::new(gaussian().with("lengthscale", 0.4))
            .fix("lengthscale")
            .noise(Noise::Fixed(0.01))
            .fit(&data, Reml)
            .unwrap(),
        WarningKind::Coverage
    ));
    assert_eq!(
        Model::new(gaussian()).fit(&data, Reml).unwrap().warnings(),
        []
    );
}

#[test]
fn a_period_is_found_without_a_start() {
    let x = design::latin_hypercube(150, 1, 0) * 20.0;
    let y = x
        .column(0)
        .mapv(|t| 0.3 * t + (std::f64::consts::TAU * t / 1.3).sin())
        + 0.1 * normals(150, 0);
    let fit = Model::new(parse("gaussian + periodic"))
        .fit(&Data::new(x, y).unwrap(), Reml)
        .unwrap();
    assert_abs_diff_eq!(fit.parameters()["k2.period"], 1.3, epsilon = 0.01);
}

#[test]
fn a_season_whose_second_harmonic_is_the_strongest_is_found() {
    let x = design::latin_hypercube(150, 1, 0) * 20.0;
    let phase = &x.column(0) * (std::f64::consts::TAU / 2.6);
    let y = 0.4 * phase.sin() + (2.0 * phase).sin() + 0.1 * normals(150, 0);
    let fit = Model::new(parse("periodic"))
        .fit(&Data::new(x, y).unwrap(), Reml)
        .unwrap();
    assert_abs_diff_eq!(fit.parameters()["period"], 2.6, epsilon = 0.01);
}

#[test]
fn two_periodic_kernels_find_two_periods() {
    let x = design::latin_hypercube(150, 1, 0) * 40.0;
    let y = x.column(0).mapv(|t| {
        [7.0, 2.3]
            .map(|period| (std::f64::consts::TAU * t / period).sin())
            .iter()
            .sum::<f64>()
    });
    let fit = Model::new(parse("periodic + periodic"))
        .fit(&Data::new(x, y + 0.1 * normals(150, 0)).unwrap(), Reml)
        .unwrap();
    let [first, second] = ["k1.period", "k2.period"].map(|name| fit.parameters()[name]);
    assert!(
        (first.max(second) - 7.0).abs() < 0.05 && (first.min(second) - 2.3).abs() < 0.01,
        "{first} {second}"
    );
}

#[test]
fn a_region_without_a_value_does_not_end_the_search() {
    let fenced = Penalized::new(Ml, |gp| {
        Ok(0.0 * (0.5 - gp.parameter("lengthscale[x1]")?).ln())
    });
    let model = Model::new(matern52()).set("lengthscale", 0.02);
    let data = wavy(40, 1, 0.02);
    assert!(model.fit(&data, Ml).unwrap().parameters()["lengthscale[x1]"] > 0.6);
    let scale = model.fit(&data, fenced).unwrap().parameters()["lengthscale[x1]"];
    assert!((0.3..0.5).contains(&scale), "{scale}");
}
