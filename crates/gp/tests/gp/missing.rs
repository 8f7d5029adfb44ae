//! Rows that lack an input.

use crate::oracle::{assert_derivatives, assert_reloads, krige, matern32};
use crate::{normals, parse, wavy};
use approx::{assert_abs_diff_eq, assert_relative_eq};
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, Array2, array};
use krigrad_gp::select::Auto;
use krigrad_gp::{Data, Error, Loader, Model, Noise, Transform, design};

fn every_third_lacks(input: usize, data: Data) -> Data {
    let marks = Array2::from_shape_fn(data.x().dim(), |(row, column)| {
        column == input && row % 3 == 0
    });
    data.with_missing(marks).unwrap()
}

#[test]
fn a_row_with_a_gap_has_a_further_noise() {
    let data = every_third_lacks(1, wavy(15, 2, 0.1));
    let model = Model::new(parse("matern32(variance=2, lengthscale=0.5)")).noise(Noise::Fixed(0.1));
    let points = array![[0.3, 0.6], [0.9, 0.1]];
    let found = model
        .set("gap_noise", 0.7)
        .posterior(&data)
        .unwrap()
        .predict_latent(&points)
        .unwrap();
    let noise = Array1::from_shape_fn(15, |row| if row % 3 == 0 { 0.8 } else { 0.1 });
    let expected = krige(
        &data.x().to_owned(),
        &data.y().to_owned(),
        &noise,
        &points,
        |p, q| 2.0 * matern32((&p - &q).pow2().sum().sqrt() / 0.5),
    );
    assert_abs_diff_eq!(found.mean(), expected.mean, epsilon = 1e-11);
    assert_abs_diff_eq!(found.variance(), expected.variance, epsilon = 1e-11);
}

#[test]
fn derivatives_agree_with_differences() {
    let few = wavy(14, 2, 0.1);
    let positive = Data::new(few.x().to_owned(), few.y().exp()).unwrap();
    let model = Model::new(parse("matern52")).transform(Transform::BoxCox);
    assert_derivatives(&model.bind(&every_third_lacks(0, positive)).unwrap());
}

#[test]
fn gaps_are_filled_from_the_inputs_that_tell_of_them_whatever_they_held() {
    let mut x = design::latin_hypercube(600, 6, 0);
    let truth = (x.column(0).to_owned() - 0.5).pow2();
    x.column_mut(1).assign(&truth);
    let levels = x.column(0).mapv(|u| f64::from(u > 0.5));
    x.column_mut(2).assign(&levels);
    let marks = Array2::from_shape_fn(x.dim(), |(row, input)| {
        [1, 2].contains(&input) && row % 5 == input
    });
    let fill = |held: f64| {
        let x = Array2::from_shape_fn(x.dim(), |cell| if marks[cell] { held } else { x[cell] });
        let data = Data::new(x, Array1::zeros(600))
            .unwrap()
            .with_levels("x3", ["low", "high"])
            .unwrap();
        data.with_missing(marks.clone()).unwrap()
    };
    let filled = fill(0.0);
    assert_eq!(filled, fill(1.0));
    assert!(
        (&filled.x().column(1) - &truth)
            .abs()
            .iter()
            .all(|&gap| gap < 0.05)
    );
    assert!((&filled.x().column(2) - &levels).abs().sum() < 5.0);
}

#[test]
fn an_unknown_input_is_integrated_out_on_both_solvers() {
    let x = design::latin_hypercube(240, 2, 0);
    let y = (3.0 * &x.column(0)).sin() + 2.0 * &x.column(1) + 0.02 * normals(240, 0);
    let data = every_third_lacks(1, Data::new(x, y).unwrap());
    let mut points = design::latin_hypercube(30, 2, 1);
    points.column_mut(1).fill(f64::NAN);
    let plain = Model::new(parse("matern52"));
    for model in [plain.clone(), plain.neighbors(15)] {
        let fit = model.fit(&data, Reml).unwrap();
        // Twice a uniform input has the mean 1 and the variance 1/3.
        assert_relative_eq!(
            fit.parameters()["gap_noise[x2]"],
            1.0 / 3.0,
            max_relative = 0.3
        );
        assert_relative_eq!(fit.parameters()["noise"], 4e-4, max_relative = 0.4);
        let prediction = fit.posterior().predict(&points).unwrap();
        assert_abs_diff_eq!(
            prediction.mean(),
            (3.0 * &points.column(0)).sin() + 1.0,
            epsilon = 0.35
        );
        assert_relative_eq!(
            prediction.variance().mean().unwrap(),
            1.0 / 3.0,
            max_relative = 0.2
        );
        assert!(fit.posterior().warnings_at(&points).unwrap().is_empty());
        assert_reloads(&fit, &Loader::new(), &points);
    }
}

#[test]
fn pooled_rows_keep_their_own_noise() {
    let settings = wavy(8, 2, 0.0).select(&Vec::from_iter((0..120).map(|row| row % 8)));
    let data = Data::new(
        settings.x().to_owned(),
        &settings.y() + 0.1 * normals(120, 0),
    )
    .unwrap();
    let data = every_third_lacks(1, data);
    let noise = Array1::from_shape_fn(120, |row| if row % 3 == 0 { 0.8 } else { 0.1 });
    let known = Data::new(data.x().to_owned(), data.y().to_owned())
        .unwrap()
        .with_noise(noise)
        .unwrap();
    let model = Model::new(parse("matern32(variance=2, lengthscale=0.5)"));
    let by_gaps = model
        .clone()
        .noise(Noise::Fixed(0.1))
        .set("gap_noise", 0.7)
        .at(&data, Reml)
        .unwrap();
    assert_relative_eq!(
        by_gaps.value(),
        model.noise(Noise::PerRow).at(&known, Reml).unwrap().value(),
        max_relative = 1e-10
    );
}

#[test]
fn auto_takes_them_and_other_models_still_refuse_nan() {
    let point = array![[0.5, f64::NAN]];
    let choice = Auto::new()
        .fit(&every_third_lacks(0, wavy(45, 2, 0.1)))
        .unwrap();
    assert_reloads(&choice.fit, &Loader::new(), &point);
    let without = Model::new(parse("matern52"))
        .posterior(&wavy(10, 2, 0.1))
        .unwrap();
    assert!(without.predict(&point).is_err());

    let all =
        wavy(10, 2, 0.1).with_missing(Array2::from_shape_fn((10, 2), |(_, input)| input == 1));
    assert!(
        all.unwrap_err()
            .to_string()
            .contains("`x2` is missing in every row")
    );
    let mut file: serde_json::Value = serde_json::from_str(&choice.fit.to_json()).unwrap();
    file["data"]["missing"][0] = serde_json::json!([45, 0]);
    assert!(matches!(
        Loader::new().parse(&file.to_string()),
        Err(Error::BadFile(_))
    ));
}
