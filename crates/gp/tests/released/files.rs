//! Model files that the release wrote, each with what it then predicted. They are never written again.

use crate::own_code::{Tilted, cosines};
use approx::assert_abs_diff_eq;
use krigrad_gp::ndarray::{Array1, Array2, array};
use krigrad_gp::{Fit, Loader, Noise, Trend, WarningKind};
use serde_json::Value;
use std::path::{Path, PathBuf};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/v1")
}

fn read_json(name: &str) -> Value {
    let text = std::fs::read_to_string(folder().join(format!("{name}.json"))).unwrap();
    serde_json::from_str(&text).unwrap()
}

fn points() -> Array2<f64> {
    array![[0.1, 0.8], [0.55, 0.3], [0.95, 0.5]]
}

/// Opens a file, and holds it against its own text and its recorded predictions.
fn open_whole(name: &str, loader: Loader, tolerance: f64) -> Fit {
    let fit = loader.load(folder().join(format!("{name}.json"))).unwrap();
    let recorded = &read_json("predictions")[name];
    let column = |key: &str| -> Array1<f64> {
        let values: Vec<f64> = serde_json::from_value(recorded[key].clone()).unwrap();
        values.into()
    };
    let noisy = fit.posterior().predict(&points()).unwrap();
    let latent = fit.posterior().predict_latent(&points()).unwrap();
    assert_abs_diff_eq!(noisy.mean(), column("mean"), epsilon = tolerance);
    assert_abs_diff_eq!(noisy.sd(), column("sd"), epsilon = tolerance);
    assert_abs_diff_eq!(latent.sd(), column("latent_sd"), epsilon = tolerance);

    let saved = read_json(name);
    let again: Value = serde_json::from_str(&fit.to_json()).unwrap();
    for (key, value) in saved.as_object().unwrap() {
        // The checksums are computed again, and may round differently.
        if key != "version" && key != "own_code" {
            assert_eq!(&again[key], value, "{name}: {key}");
        }
    }
    fit
}

#[test]
fn jitter() {
    // The matrix is singular but for the jitter, so few digits survive a change of processor.
    let fit = open_whole("jitter", Loader::new(), 1e-5);
    assert!(fit.problem().jitter() > 0.0);
    assert_eq!(fit.warnings()[0].kind(), WarningKind::Jitter);
}

#[test]
fn a_prior_on_the_trend() {
    let fit = open_whole("trend-prior", Loader::new(), 1e-6);
    assert!(matches!(fit.problem().trend(), Trend::Quadratic));
}

#[test]
fn noise_for_each_row() {
    let fit = open_whole("per-row", Loader::new(), 1e-6);
    assert_eq!(fit.problem().noise(), &Noise::PerRow);
}

#[test]
fn a_product_with_bounds_and_a_fixed_parameter() {
    let fit = open_whole("product", Loader::new(), 1e-6);
    assert_eq!(fit.metadata()["run"], "7");
}

#[test]
fn a_users_kernel() {
    open_whole("own-kernel", Loader::new().kernel(Tilted), 1e-6);
}

#[test]
fn a_users_basis() {
    open_whole("own-basis", Loader::new().basis(cosines()), 1e-6);
}
