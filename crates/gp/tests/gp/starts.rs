//! Optima that a grid over the range of the data does not reach.

use crate::{normals, parse};
use krigrad_gp::criterion::Reml;
use krigrad_gp::ndarray::{Array1, Array2, Axis, concatenate};
use krigrad_gp::{Data, Fit, Model, design};
use std::f64::consts::TAU;

fn fit(kernel: &str, x: &Array2<f64>, y: Array1<f64>) -> Fit {
    let data = Data::new(x.clone(), y).unwrap();
    Model::new(parse(kernel)).fit(&data, Reml).unwrap()
}

/// 120 points in 8 clusters, each 0.3 wide in a range of 1000.
fn clusters(inputs: usize) -> Array2<f64> {
    let centres = design::latin_hypercube(8, inputs, 1) * 1000.0;
    let offsets = design::latin_hypercube(120, inputs, 2) * 0.3;
    Array2::from_shape_fn((120, inputs), |(i, j)| {
        centres[[i % 8, j]] + offsets[[i, j]]
    })
}

#[test]
fn clustered_data_reach_their_length_scale() {
    let beside_an_even_input = concatenate![Axis(1), clusters(1), design::halton(120, 1, 0)];
    let cases = [
        (clusters(1), "matern52(lengthscale=0.08)"),
        (clusters(2), "matern52(lengthscale=0.15)"),
        (beside_an_even_input, "matern52(lengthscale=[0.1, 2])"),
    ];
    for (x, truth) in cases {
        let truth = Model::new(parse(truth));
        let y = &truth.prior(&x).unwrap().draws(1, 0).unwrap().row(0) + 0.05 * normals(120, 1);
        let found = fit("matern52", &x, y.clone());
        let at_truth = truth
            .set("variance", 1.0)
            .set("noise", 0.0025)
            .at(&Data::new(x, y).unwrap(), Reml);
        assert!(found.value() <= at_truth.unwrap().value(), "{found:?}");
        assert!(
            found.parameters()["variance"] < 3.0 && found.warnings().is_empty(),
            "{found:?}"
        );
    }
}

#[track_caller]
fn assert_period(fit: &Fit, name: &str, truth: f64) {
    let found = fit.parameters()[name];
    assert!((found / truth - 1.0).abs() < 0.01, "{found}");
}

#[test]
fn a_weak_wave_beside_a_strong_one_in_random_times() {
    for seed in 0..4 {
        let t = normals(100, seed).mapv(|z| 100.0 * krigrad_gp::ad::special::normal_cdf(z));
        let wave = |period: f64| (TAU / period * &t).sin();
        let x = t.clone().insert_axis(Axis(1));
        let noise = 0.1 * normals(100, 9);
        assert_period(
            &fit("periodic", &x, 0.4 * wave(10.0) + wave(5.0) + &noise),
            "period",
            10.0,
        );
        let both = fit("periodic + periodic", &x, wave(7.0) + wave(30.0) + noise);
        let [first, second] = ["k1.period", "k2.period"].map(|name| both.parameters()[name]);
        assert!(
            (first.min(second) - 7.0).abs() < 0.1 && (first.max(second) - 30.0).abs() < 1.0,
            "{first} {second}"
        );
    }
}

#[test]
fn a_season_under_a_curved_trend() {
    let t = Array1::linspace(0.0, 143.0, 144);
    let trend = 0.01 * t.pow2() + 8.0 * (&t / 20.0).sin();
    // Its second harmonic is the stronger.
    let season = (TAU / 12.0 * &t).sin() + 2.0 * (TAU / 6.0 * &t).cos();
    let y = trend + season + 0.3 * normals(144, 0);
    assert_period(
        &fit("gaussian + periodic", &t.insert_axis(Axis(1)), y),
        "k2.period",
        12.0,
    );
}

#[test]
fn a_period_below_the_mean_spacing_of_uneven_times() {
    let x =
        design::latin_hypercube(300, 1, 0).slice_move(krigrad_gp::ndarray::s![..80, ..]) * 160.0;
    let y = (TAU / 0.57 * &x.column(0)).sin() + 0.1 * normals(80, 0);
    assert_period(&fit("periodic", &x, y), "period", 0.57);
}

#[test]
fn a_period_with_several_inputs() {
    let x = design::latin_hypercube(100, 2, 0) * 10.0;
    let wave = |input: usize| (TAU / 1.3 * &x.column(input)).sin();
    let noise = 0.1 * normals(100, 0);
    assert_period(
        &fit("periodic", &x, wave(0) * wave(1) + &noise),
        "period",
        1.3,
    );
    let beside_a_strong_input = wave(1) + 20.0 * (0.4 * &x.column(0)).sin() + noise;
    let found = fit(
        "matern52(columns=x1) + periodic(columns=x2)",
        &x,
        beside_a_strong_input,
    );
    assert_period(&found, "k2.period", 1.3);
}
