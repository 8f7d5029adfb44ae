//! A simulator's history: steep edges, runs that close in on an optimum, and runs that failed.

use crate::{normals, rmse, warned, waves};
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, Array2, Axis, array, concatenate};
use krigrad_gp::select::Auto;
use krigrad_gp::warning::Facts;
use krigrad_gp::{Data, Fit, Loader, Model, Transform, WarningKind, design, kernel};

fn rosenbrock(u: &Array2<f64>) -> Array1<f64> {
    let a = 4.0 * &u.column(0) - 2.0;
    let b = 4.0 * &u.column(1) - 2.0;
    100.0 * (b - a.pow2()).pow2() + (1.0 - a).pow2()
}

fn exact(x: Array2<f64>, f: fn(&Array2<f64>) -> Array1<f64>) -> Data {
    Data::new(x.clone(), f(&x)).unwrap()
}

/// A design of 30 rows, and then 40 that close in on Rosenbrock's minimum.
fn history(seed: u64) -> Array2<f64> {
    let steps = Array1::logspace(10.0, -2.0, -7.0, 40).insert_axis(Axis(1));
    let pile = 0.75 + normals(80, seed).into_shape_with_order((40, 2)).unwrap() * steps;
    concatenate![Axis(0), design::latin_hypercube(30, 2, seed), pile]
}

#[test]
fn runs_that_pile_up_do_not_spoil_the_rest() {
    let ways: [fn(&Data) -> Fit; 2] = [
        |data| Model::new(kernel::matern52()).fit(data, Reml).unwrap(),
        |data| Auto::new().fit(data).unwrap().fit,
    ];
    let new = design::halton(200, 2, 0);
    for fit in ways {
        let mut log_ratios = 0.0;
        for seed in 0..3 {
            let all = exact(history(seed), rosenbrock);
            let [with_pile, without] = [&all, &all.select(&Vec::from_iter(0..31))].map(fit);
            assert!(warned(&with_pile, WarningKind::PiledRows));
            assert_eq!(with_pile.problem().data().rows(), 70);
            let [with_pile, without] =
                [with_pile, without].map(|fit| rmse(&fit, &new, &rosenbrock(&new)));
            log_ratios += (with_pile / without).ln();
        }
        assert!(log_ratios / 3.0 < 1.5f64.ln(), "{log_ratios}");
    }
}

#[test]
fn a_pile_that_shows_noise_is_fitted_like_any_rows() {
    let x = history(0);
    let data = Data::new(x.clone(), waves(&x) + 0.1 * normals(70, 5)).unwrap();
    let fit = Model::new(kernel::matern52()).fit(&data, Reml).unwrap();
    assert!(!warned(&fit, WarningKind::PiledRows));
}

#[test]
fn piled_rows_have_no_influence_on_the_estimate() {
    let fit = Model::new(kernel::matern32())
        .fit(&exact(history(0), waves), Reml)
        .unwrap();
    let influence = fit.influence(&Reml).unwrap();
    let slopes = influence.on("lengthscale[x1]").unwrap();
    assert_eq!(slopes.len(), 70);
    assert!(slopes.iter().filter(|&&slope| slope == 0.0).count() > 30 && slopes[0] != 0.0);
}

#[test]
fn a_steep_edge_has_no_outliers_and_a_gross_error_inside_is_one() {
    let steep = |x: &Array2<f64>| (5.0 * x.sum_axis(Axis(1))).exp();
    for seed in 0..4 {
        let data = exact(design::latin_hypercube(80, 2, seed), steep);
        let model = Model::new(kernel::matern52());
        assert!(
            !warned(&model.fit(&data, Reml).unwrap(), WarningKind::Outliers),
            "{seed}"
        );

        let x = concatenate![Axis(0), array![[0.5, 0.5]], data.x()];
        let mut y = steep(&x);
        y[0] += 2000.0;
        let robust = model
            .robust(true)
            .fit(&Data::new(x, y).unwrap(), Reml)
            .unwrap();
        let set_aside = robust.problem().outliers();
        assert!(set_aside.contains(&0), "{seed}: {set_aside:?}");
    }
}

/// The runs fail where the first input is above 0.7.
fn with_failures(code: f64) -> Data {
    let x = design::latin_hypercube(80, 2, 0);
    let mut y = waves(&x) + 3.0;
    y.zip_mut_with(&x.column(0), |y, &x| *y = if x > 0.7 { code } else { *y });
    Data::new(x, y).unwrap()
}

#[test]
fn a_plain_fit_names_the_code_and_blames_no_other_row() {
    for code in [1e10, -9999.0, 50.0] {
        let fit = Model::new(kernel::matern52())
            .fit(&with_failures(code), Reml)
            .unwrap();
        let is_named = |facts: &Facts| matches!(facts, Facts::OutputCodes { values, rows, were_left_out: false, .. } if values == &[code] && rows.len() == 24);
        assert!(
            fit.warnings()
                .iter()
                .filter_map(|warning| warning.facts())
                .any(is_named),
            "{code}"
        );
        assert!(!warned(&fit, WarningKind::Outliers));
    }
}

#[test]
fn auto_and_a_robust_fit_do_without_failed_runs() {
    let new = design::halton(100, 2, 0) * array![0.65, 1.0];
    let robust = Model::new(kernel::matern52().warp())
        .transform(Transform::Log)
        .robust(true);
    for code in [1e10, -9999.0, f64::MAX] {
        let data = with_failures(code);
        for fit in [
            Auto::new().fit(&data).unwrap().fit,
            robust.fit(&data, Reml).unwrap(),
        ] {
            assert!(warned(&fit, WarningKind::OutputCodes));
            assert_eq!(fit.problem().source_rows().len(), 56);
            let error = rmse(&fit, &new, &(waves(&new) + 3.0));
            assert!(error < 0.05, "{error}");
            let loaded = Loader::new().parse(&fit.to_json()).unwrap();
            assert_eq!(rmse(&loaded, &new, &(waves(&new) + 3.0)), error);
        }
    }
}
