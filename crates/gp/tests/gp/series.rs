//! The automatic choice for a series of dates.

use crate::normals;
use krigrad_gp::ndarray::{Array1, Axis};
use krigrad_gp::select::{Auto, Choice, Chosen};
use krigrad_gp::{Data, Role};
use std::f64::consts::TAU;

/// The choice on the first `rows`, and its error in forecasting the `truth` at the others.
fn forecast(days: &Array1<f64>, truth: &Array1<f64>, noise: f64, rows: usize) -> (Choice, f64) {
    let x = days.view().insert_axis(Axis(1)).to_owned();
    let y = truth + noise * normals(days.len(), 0);
    let data = Data::new(x.clone(), y)
        .unwrap()
        .select(&Vec::from_iter(0..rows));
    let choice = Auto::new().dates("x1").fit(&data).unwrap();
    let errors = truth - &choice.fit.posterior().predict(&x).unwrap().mean();
    let ahead = errors
        .slice(krigrad_gp::ndarray::s![rows..])
        .pow2()
        .mean()
        .unwrap();
    (choice, ahead.sqrt())
}

fn periods(choice: &Choice) -> Vec<f64> {
    let parameters = choice.fit.parameters().iter();
    parameters
        .filter(|parameter| parameter.role() == Role::Period)
        .map(|period| period.value())
        .collect()
}

#[test]
fn a_day_and_a_week_are_found_together_and_by_name() {
    let days: Array1<f64> = 19_000.0 + Array1::range(0.0, 35.0, 0.125);
    let truth = days.mapv(|day| 10.0 * (TAU * day).sin() - 12.0 * f64::from(day % 7.0 >= 5.0));
    let (choice, error) = forecast(&days, &truth, 1.5, 224);
    assert_eq!(periods(&choice), [1.0, 7.0]);
    assert!(
        choice.chosen[0]
            .description
            .contains("a daily season; a weekly season")
    );
    assert!(error < 1.2, "{error}");
}

#[test]
fn a_sharp_peak_is_found_in_four_years() {
    let months = Array1::range(0.0, 60.0, 1.0);
    let truth = months.mapv(|month| 0.3 * month + 60.0 * f64::from(month % 12.0 == 11.0));
    let (choice, error) = forecast(&(months * 365.25 / 12.0).round(), &truth, 2.0, 48);
    assert_eq!(periods(&choice), [365.25]);
    assert!(error < 3.0, "{error}");
}

#[test]
fn a_period_that_no_calendar_has_is_still_searched_for() {
    let days = Array1::range(0.0, 180.0, 1.0);
    let (choice, error) = forecast(&days, &(TAU / 29.5 * &days).sin(), 0.2, 150);
    assert!(matches!(periods(&choice)[..], [period] if (period - 29.5).abs() < 0.5));
    assert!(error < 0.2, "{error}");
}

/// Box and Jenkins's airline passengers, for each month from 1949 to 1960.
const PASSENGERS: [u16; 144] = [
    112, 118, 132, 129, 121, 135, 148, 148, 136, 119, 104, 118, 115, 126, 141, 135, 125, 149, 170,
    170, 158, 133, 114, 140, 145, 150, 178, 163, 172, 178, 199, 199, 184, 162, 146, 166, 171, 180,
    193, 181, 183, 218, 230, 242, 209, 191, 172, 194, 196, 196, 236, 235, 229, 243, 264, 272, 237,
    211, 180, 201, 204, 188, 235, 227, 234, 264, 302, 293, 259, 229, 203, 229, 242, 233, 267, 269,
    270, 315, 364, 347, 312, 274, 237, 278, 284, 277, 317, 313, 318, 374, 413, 405, 355, 306, 271,
    306, 315, 301, 356, 348, 355, 422, 465, 467, 404, 347, 305, 336, 340, 318, 362, 348, 363, 435,
    491, 505, 404, 359, 310, 337, 360, 342, 406, 396, 420, 472, 548, 559, 463, 407, 362, 405, 417,
    391, 419, 461, 472, 535, 622, 606, 508, 461, 390, 432,
];

/// Without the line, a smooth curve forecasts the first ten years better, and the last two four times worse.
#[test]
fn a_trend_is_carried_into_the_future() {
    let days = (Array1::range(0.0, 144.0, 1.0) * 365.25 / 12.0).round();
    let (choice, error) = forecast(
        &days,
        &PASSENGERS.into_iter().map(f64::from).collect(),
        0.0,
        120,
    );
    let has_line = |chosen: &Chosen| chosen.description.contains("straight");
    assert!(choice.chosen.iter().all(has_line));
    assert!(error < 25.0, "{error}");
}
