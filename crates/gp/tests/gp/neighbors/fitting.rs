use crate::{normals, parse, waves, wavy};
use approx::assert_relative_eq;
use krigrad_gp::criterion::{Criterion, Loo, Reml};
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::score::{Crps, Mse};
use krigrad_gp::select::Auto;
use krigrad_gp::{Data, FitOptions, Model, Noise, Trend, design};
use std::ops::ControlFlow;
use std::sync::Mutex;

/// An Ornstein-Uhlenbeck process of variance 2 and length 20, at whole times, with noise of variance 0.25.
fn series(rows: usize) -> Data {
    let correlation = (-1.0 / 20f64).exp();
    let step = |level: &mut f64, shock: f64| {
        *level = correlation * *level + (2.0 * (1.0 - correlation.powi(2))).sqrt() * shock;
        Some(*level)
    };
    let path: Array1<f64> = normals(rows, 0).into_iter().scan(0.0, step).collect();
    let times = Array2::from_shape_fn((rows, 1), |(row, _)| row as f64);
    Data::new(times, path + 0.5 * normals(rows, 1)).unwrap()
}

#[test]
fn batches_recover_the_parameters_of_a_long_series() {
    let data = series(30_000);
    let shares = Mutex::new(Vec::new());
    let options = FitOptions::new().on_step(|step| {
        shares.lock().unwrap().push(step.share_done.unwrap());
        ControlFlow::Continue(())
    });
    let model = Model::new(parse("matern12")).neighbors(8);
    let fit = model.fit_with(&data, Reml, &options).unwrap();
    for (name, truth) in [("variance", 2.0), ("noise", 0.25)] {
        assert_relative_eq!(
            fit.parameters().get(name).unwrap(),
            truth,
            max_relative = 0.15
        );
    }
    assert_relative_eq!(fit.parameters().values()[1], 20.0, max_relative = 0.15);
    assert_eq!(fit.warnings(), []);
    assert_eq!(
        fit.value(),
        fit.model().bind(&data).unwrap().value(&Reml).unwrap()
    );
    assert_eq!(fit.posterior().spot_check().unwrap().rows.len(), 5000);
    let shares = shares.lock().unwrap();
    assert!(
        shares[0] < 0.3 && (0.6..1.0).contains(&shares[shares.len() - 1]),
        "{shares:?}"
    );
}

/// A row's neighbours are then all but copies of it, and tell only of the noise.
#[test]
fn dense_rows_give_about_the_parameters_of_an_exact_fit_to_a_few() {
    let model = Model::new(parse("matern52"));
    let exact = model.fit(&wavy(300, 1, 0.3), Reml).unwrap();
    let data = wavy(40_000, 1, 0.3);
    for criterion in [&Reml as &dyn Criterion, &Loo::new(Crps)] {
        for seed in 0..2 {
            let options = FitOptions::new().seed(seed);
            let near = model.clone().neighbors(10);
            let fit = near.fit_with(&data, criterion, &options).unwrap();
            let ratios = fit.parameters().values() / exact.parameters().values();
            let is_near = |ratio: &f64| (0.1..10.0).contains(ratio);
            assert!(ratios.iter().all(is_near), "{}: {ratios}", criterion.name());
        }
    }
}

/// With the neighbours held still, one length could grow at no cost. Without that input the error is 0.7.
#[test]
fn a_weak_signal_keeps_both_of_its_inputs() {
    let data = wavy(3000, 2, 2.0);
    let points = design::latin_hypercube(300, 2, 7);
    let model = Model::new(parse("matern52")).neighbors(10);
    for criterion in [&Reml as &dyn Criterion, &Loo::new(Crps)] {
        for seed in 0..6 {
            let options = FitOptions::new().seed(seed);
            let fit = model.fit_with(&data, criterion, &options).unwrap();
            let found = fit.posterior().predict(&points).unwrap();
            let error = found.diagnostics(&waves(&points)).unwrap().rmse;
            assert!(error < 0.55, "{} {seed}: {error}", criterion.name());
            let parameters = fit.parameters();
            assert!(parameters.iter().all(|parameter| !parameter.is_fixed()));
        }
    }
}

#[test]
fn fits_predict_as_well_as_exact_ones_and_are_calibrated() {
    let data = wavy(400, 2, 0.2);
    let points = design::latin_hypercube(1000, 2, 7);
    let truth = waves(&points) + 0.2 * normals(1000, 8);
    for criterion in [&Reml as &dyn Criterion, &Loo::new(Crps), &Loo::new(Mse)] {
        let scores = |model: Model| {
            let fit = model.fit(&data, criterion).unwrap();
            fit.posterior()
                .predict(&points)
                .unwrap()
                .diagnostics(&truth)
                .unwrap()
        };
        let model = Model::new(parse("matern52"));
        let found = scores(model.clone().neighbors(25));
        assert!(
            found.crps < 1.03 * scores(model).crps,
            "{}",
            criterion.name()
        );
        assert!((0.92..0.98).contains(&found.coverage(0.95)));
    }
}

#[test]
fn a_robust_fit_finds_outliers_outside_its_batches_too() {
    let data = wavy(3000, 2, 0.05);
    let spoilt = [5, 1234, 2222, 2999];
    let mut y = data.y().to_owned();
    for row in spoilt {
        y[row] += 3.0;
    }
    let model = Model::new(parse("matern52")).robust(true).neighbors(8);
    let fit = model
        .fit(&Data::new(data.x().to_owned(), y).unwrap(), Reml)
        .unwrap();
    assert_eq!(fit.problem().outliers(), spoilt);
}

#[test]
fn auto_finds_a_transform_on_a_batch() {
    let data = wavy(1500, 1, 0.2);
    let data = Data::new(data.x().to_owned(), (2.0 * &data.y()).exp()).unwrap();
    let choice = Auto::new().neighbors(Some(8)).fit(&data).unwrap();
    assert_eq!(choice.rows_tried, 1000);
    assert!(
        choice.chosen[0].description.contains("scale"),
        "{:?}",
        choice.chosen
    );
    assert!(
        choice
            .fit
            .members()
            .iter()
            .all(|member| member.fit.problem().neighbors() == Some(8))
    );
    assert!((0.93..0.97).contains(&choice.fit.posterior().diagnostics().unwrap().coverage(0.95)));
}

/// The default bound, a hundredth of the range, would smooth over six days.
#[test]
fn each_value_that_many_rows_share_can_have_an_effect_of_its_own() {
    let (days, rows) = (600, 3000);
    let mut x = design::halton(rows, 2, 0);
    x.column_mut(0)
        .assign(&Array1::from_shape_fn(rows, |row| (row % days) as f64));
    let effects = normals(days, 1);
    let of_day = x.column(0).mapv(|day| effects[day as usize]);
    let y = of_day + x.column(1) + 0.1 * normals(rows, 2);

    let model = Model::new(parse("matern52")).neighbors(10);
    let fit = model.fit(&Data::new(x, y).unwrap(), Reml).unwrap();
    assert!(fit.parameters()["lengthscale[x1]"] < 1.0);
    assert!(fit.posterior().diagnostics().unwrap().rmse < 0.15);
}

/// With the correlation known, the logarithm of a variance from n rows has the variance 2/n.
#[test]
fn a_standard_error_counts_the_rows_of_the_last_batch() {
    let model = Model::new(parse("matern12(lengthscale=0.01)"))
        .fix("lengthscale")
        .trend(Trend::Zero)
        .noise(Noise::None)
        .neighbors(1);
    let fit = model.fit(&wavy(25_000, 1, 0.1), Reml).unwrap();
    let error = fit
        .uncertainty(&Reml, 0)
        .unwrap()
        .standard_error("variance")
        .unwrap();
    assert_relative_eq!(
        error / fit.parameters()["variance"],
        (2.0f64 / 20_000.0).sqrt(),
        max_relative = 1e-3
    );
}
