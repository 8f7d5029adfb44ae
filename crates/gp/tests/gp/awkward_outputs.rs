//! Outputs that spike, that are mostly equal, or whose predictions have no mean.

use crate::{normals, rmse, warned};
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, array, s};
use krigrad_gp::select::Auto;
use krigrad_gp::warning::Facts;
use krigrad_gp::{Data, Model, Transform, Trend, WarningKind, design, kernel};

/// About 20 + 3x₁, and 60 more in a tenth of the rows.
fn spiking(seed: u64) -> Data {
    let x = design::latin_hypercube(200, 2, seed);
    let mut y = 20.0 + 3.0 * &x.column(0) + 2.0 * normals(200, seed);
    y.slice_mut(s![..20]).mapv_inplace(|y| y + 60.0);
    Data::new(x, y).unwrap()
}

#[test]
fn auto_chooses_no_model_without_a_mean() {
    for seed in 0..3 {
        let fit = Auto::new().fit(&spiking(seed)).unwrap().fit;
        let new = design::halton(50, 2, 0);
        assert!(rmse(&fit, &new, &(26.0 + 3.0 * &new.column(0))) < 10.0);
        let powers = fit
            .members()
            .iter()
            .filter_map(|member| member.fit.parameters().get("lambda"));
        assert!(powers.fold(1.0, f64::min) > 0.0);
    }
}

#[test]
fn a_negative_power_says_that_there_is_no_mean() {
    let model = Model::new(kernel::matern52()).transform(Transform::BoxCox);
    let fit = model.fit(&spiking(0), Reml).unwrap();
    assert!(fit.parameters()["lambda"] < -0.5 && warned(&fit, WarningKind::NoMean));
    let prediction = fit.posterior().predict(&array![[0.5, 0.5]]).unwrap();
    assert!(matches!(
        prediction.warnings()[0].facts(),
        Some(Facts::NoMean { count: 1, .. })
    ));
    assert!((prediction.quantile(0.5).unwrap()[0] - 22.0).abs() < 3.0);
}

#[test]
fn an_overflow_at_one_point_leaves_the_others_their_predictions() {
    let x = design::latin_hypercube(30, 1, 0);
    let log_mean = x.column(0).mapv(|x| 5.0 * x + 0.5 * (15.0 * x).sin());
    let y = (log_mean + 0.1 * normals(30, 0)).exp();
    let model = Model::new(kernel::matern52())
        .transform(Transform::Log)
        .trend(Trend::Linear);
    let fit = model.fit(&Data::new(x, y).unwrap(), Reml).unwrap();
    let prediction = fit.posterior().predict(&array![[0.4], [1000.0]]).unwrap();
    let alone = fit.posterior().predict(&array![[0.4]]).unwrap();
    assert!((prediction.mean()[0] / alone.mean()[0] - 1.0).abs() < 1e-8);
    assert_eq!(prediction.mean()[1], f64::INFINITY);
    assert!(matches!(
        prediction.warnings()[0].facts(),
        Some(Facts::Overflow { row: 1, .. })
    ));
}

#[test]
fn rare_events_are_no_outliers_and_a_gross_error_among_them_is() {
    let x = design::latin_hypercube(300, 2, 0);
    let chance = design::latin_hypercube(300, 1, 9);
    let is_event = |row: usize| f64::from(chance[[row, 0]] < 0.2 * x[[row, 0]]);
    let mut y = Array1::from_shape_fn(300, is_event);
    let fit = Auto::new()
        .fit(&Data::new(x.clone(), y.clone()).unwrap())
        .unwrap()
        .fit;
    assert!(rmse(&fit, &x, &(0.2 * &x.column(0))) < 0.07);
    assert!(!warned(&fit, WarningKind::SetAside) && !warned(&fit, WarningKind::Outliers));

    y[7] = 60.0;
    let robust = Model::new(kernel::matern52()).robust(true);
    assert_eq!(
        robust
            .fit(&Data::new(x, y).unwrap(), Reml)
            .unwrap()
            .problem()
            .outliers(),
        [7]
    );
}
