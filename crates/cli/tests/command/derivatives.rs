//! Gradients, Hessians, standard errors and held-out rows.

use crate::{Desk, cells, number};

#[test]
fn a_printed_kernel_pastes_back_and_the_gradient_matches_differences() {
    let desk = Desk::new();
    let fit = desk.json(
        "fit data.csv --kernel matern32(columns=a)+linear(columns=b) --criterion nlpd --folds 5",
    );
    let kernel = fit["kernel"].as_str().unwrap().replace(' ', "_");
    let noise = fit["parameters"]["noise"].as_f64().unwrap();
    let at = |noise: f64| {
        desk.json(&format!(
            "eval data.csv --kernel {kernel} --noise {noise} --criterion nlpd --folds 5 --repeat 2"
        ))
    };
    assert_eq!(at(noise)["value"], fit["value"]);
    let slope = (at(0.010_001)["value"].as_f64().unwrap()
        - at(0.009_999)["value"].as_f64().unwrap())
        / 2e-6;
    assert!((at(0.01)["gradient"]["noise"].as_f64().unwrap() / slope - 1.0).abs() < 1e-6);
}

#[test]
fn the_hessian_matches_differences_of_the_gradient() {
    let desk = Desk::new();
    let at = |b: f64| {
        desk.json(&format!(
            "eval data.csv --score abs(y-mu)^k --parameter k={b}:1:4 --buffer 0.1 --hessian"
        ))
    };
    let slope = |b: f64| at(b)["gradient"]["noise"].as_f64().unwrap();
    let exact = at(2.5)["hessian"]["k"]["noise"].as_f64().unwrap();
    assert!(((slope(2.501) - slope(2.499)) / 0.002 / exact - 1.0).abs() < 1e-4);
    desk.refuses(
        "fit data.csv --score sd --parameter k=1:0:2",
        &["no --score uses `k`"],
    );
    desk.refuses(
        "fit data.csv --score k --parameter k=5:0:2",
        &["NAME=START:LOW:HIGH"],
    );
    desk.refuses(
        "fit data.csv --buffer 0.1",
        &["--buffer", "need a scoring rule"],
    );
}

#[test]
fn errors_cover_the_trends_slope_and_are_null_at_a_bound() {
    let fit = Desk::new().json("fit data.csv --trend linear --bound lengthscale[b]=1:2 --errors");
    let slope = &fit["coefficients"]["b"];
    assert!(
        (slope["value"].as_f64().unwrap() - 1.0).abs() < 2.0 * slope["error"].as_f64().unwrap()
    );
    assert!(
        fit["intervals"]["noise"][0].as_f64() < Some(0.00045)
            && Some(0.00045) < fit["intervals"]["noise"][1].as_f64()
    );
    assert!(fit["errors"]["lengthscale[b]"].is_null());
    assert!(
        fit["warnings"]
            .to_string()
            .contains("no standard error for `lengthscale[b]`")
    );
}

#[test]
fn held_out_rows_give_the_criterions_value_and_keep_their_places() {
    let desk = Desk::new();
    desk.write(
        "gap.csv",
        &desk.read("data.csv").replacen('\n', "\n0.5,,1\n", 1),
    );
    let fit = desk.json("fit gap.csv --criterion nlpd --folds 5 --held-out rows.csv");
    let written = desk.read("rows.csv");
    let rows = cells(&written);
    assert_eq!(
        rows[..2],
        [
            ["a", "b", "y", "mean", "sd", "z"],
            ["0.5", "", "1", "", "", ""]
        ]
    );
    let score = |row: &Vec<&str>| {
        0.5 * (number(row[5]).powi(2) + std::f64::consts::TAU.ln()) + number(row[4]).ln()
    };
    assert!(
        (rows[2..].iter().map(score).sum::<f64>() / 40.0 - fit["value"].as_f64().unwrap()).abs()
            < 1e-9
    );
}
