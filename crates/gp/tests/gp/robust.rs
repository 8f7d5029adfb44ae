//! Fits that set outliers aside.

use crate::oracle::{assert_derivatives, assert_reloads, every_criterion};
use crate::{normals, warned, waves};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::criterion::{Loo, Reml};
use krigrad_gp::kernel::matern52;
use krigrad_gp::ndarray::Array1;
use krigrad_gp::score::Mse;
use krigrad_gp::{Data, Loader, Model, Transform, WarningKind, design};

/// Waves with a noise of 0.05, and these errors added to the first rows.
fn spoilt(rows: usize, seed: u64, errors: &[f64]) -> Data {
    let x = design::latin_hypercube(rows, 2, seed);
    let mut y = waves(&x) + 0.05 * normals(rows, seed);
    for (y, error) in y.iter_mut().zip(errors) {
        *y += error;
    }
    Data::new(x, y).unwrap()
}

fn robust() -> Model {
    Model::new(matern52()).robust(true)
}

#[test]
fn the_fit_is_that_without_the_outliers_whatever_their_sizes() {
    let points = design::halton(30, 2, 0);
    let many = Vec::from_iter((0..12).map(|k| 3.0 + f64::from(k % 3)));
    for errors in [&[1.0][..], &[-9999.0, 2.0, 1e6, -0.8], &many] {
        let data = spoilt(100, 1, errors);
        let fit = robust().fit(&data, Reml).unwrap();
        assert_eq!(fit.problem().outliers(), Vec::from_iter(0..errors.len()));
        assert_eq!(fit.warnings().len(), 1, "{:?}", fit.warnings());
        assert!(warned(&fit, WarningKind::SetAside));

        let clean = data.select(&Vec::from_iter(errors.len()..100));
        let without = Model::new(matern52()).fit(&clean, Reml).unwrap();
        let [found, expected] =
            [&fit, &without].map(|fit| fit.posterior().predict(&points).unwrap());
        assert_abs_diff_eq!(found.mean(), expected.mean(), epsilon = 0.01);
        assert_relative_eq!(found.sd(), expected.sd(), max_relative = 0.03);
        assert_reloads(&fit, &Loader::new(), &points);
    }
}

#[test]
fn normal_noise_seldom_has_outliers() {
    let count = |seed| {
        robust()
            .fit(&spoilt(60, seed, &[]), Reml)
            .unwrap()
            .problem()
            .outliers()
            .len()
    };
    assert!((0..20).map(count).sum::<usize>() <= 1);
}

#[test]
fn every_criterion_is_spared_them() {
    let data = spoilt(70, 2, &[8.0, -12.0]);
    let points = design::halton(100, 2, 0);
    let mut criteria = every_criterion(70);
    criteria.push(Box::new(Loo::new(Mse)));
    for criterion in criteria {
        let fit = robust().fit(&data, &*criterion).unwrap();
        assert_eq!(fit.problem().outliers(), [0, 1]);
        // Four forecasts, or the few rows above a threshold, determine little.
        if !criterion.name().contains("ahead") && !criterion.name().contains("twcrps") {
            let observed = waves(&points) + 0.05 * normals(100, 9);
            let scores = fit
                .posterior()
                .predict(&points)
                .unwrap()
                .diagnostics(&observed)
                .unwrap();
            assert!(
                scores.rmse < 0.1 && scores.pva < 1.0,
                "{}: {scores:?}",
                criterion.name()
            );
        }
    }
}

#[test]
fn held_out_errors_show_the_outliers_in_full() {
    let fit = robust().fit(&spoilt(70, 2, &[8.0]), Reml).unwrap();
    let z: Array1<f64> = fit.posterior().diagnostics().unwrap().standardized;
    assert!(z[0] > 50.0, "{z}");
}

#[test]
fn derivatives_with_outliers_and_a_transform_agree_with_differences() {
    let clean = spoilt(60, 2, &[3.0]);
    let data = Data::new(clean.x().to_owned(), clean.y().exp()).unwrap();
    let model = robust().transform(Transform::BoxCox);
    let fit = model.fit(&data, Reml).unwrap();
    assert_eq!(fit.problem().outliers(), [0]);
    let starts = model.bind(&data).unwrap().parameters().values();
    assert_derivatives(&fit.problem().with_values(&starts).unwrap());
}

#[test]
fn a_noise_that_varies_does_not_hide_outliers() {
    for seed in 0..4 {
        let x = krigrad_gp::design::latin_hypercube(60, 1, seed);
        let mut y = crate::waves(&x) + 0.05 * crate::normals(60, seed);
        y[5] += 3.0;
        y[20] -= 2.0;
        let model = Model::new(matern52())
            .noise(krigrad_gp::Noise::Varying)
            .robust(true);
        let fit = model.fit(&Data::new(x, y).unwrap(), Reml).unwrap();
        assert_eq!(fit.problem().outliers(), [5, 20]);
    }
}

#[test]
fn a_gross_error_is_found_though_the_first_fit_passes_through_it() {
    for seed in 0..6 {
        let mut x = design::latin_hypercube(100, 2, seed);
        // A lone row at the edge, which a fit without noise can reach at little cost.
        x[[0, 0]] = -0.1;
        let waves = (6.0 * &x.column(0)).sin() * (4.0 * &x.column(1)).cos();
        let mut y = waves + 0.05 * normals(100, seed);
        y[0] += [3.0, 12.0][seed as usize % 2];
        let model = Model::new(matern52()).robust(true);
        let fit = model.fit(&Data::new(x, y).unwrap(), Reml).unwrap();
        assert_eq!(fit.problem().outliers(), [0], "{seed}");
    }
}
