//! Each row's influence on an estimate, dθ̂/dy, without a refit. It points to a row that was entered wrongly.

use krigrad_examples::{Outcome, claim, normals};
use krigrad_gp::criterion::Reml;
use krigrad_gp::{Data, FitOptions, Model, design, kernel};

const ROWS: usize = 100;
const WRONG: usize = 37;

fn main() -> Outcome {
    let x = design::latin_hypercube(ROWS, 1, 0);
    let fit_with_error = |error: f64| {
        let mut y = (9.0 * &x.column(0)).sin() + 0.1 * normals(ROWS, 0);
        y[WRONG] += error;
        Model::new(kernel::matern52()).fit_with(
            &Data::new(x.clone(), y)?,
            Reml,
            &FitOptions::new().tolerance(1e-12),
        )
    };

    let influence = fit_with_error(0.7)?.influence(&Reml)?;
    let slopes = influence.on("noise").ok_or("the noise has no influence")?;
    let is_largest = slopes.iter().all(|slope| slope.abs() <= slopes[WRONG]);
    claim(
        is_largest,
        format!("row {WRONG} pulls hardest on the noise"),
    )?;

    let by_refits = (fit_with_error(0.71)?.parameters()["noise"]
        - fit_with_error(0.69)?.parameters()["noise"])
        / 0.02;
    claim(
        (slopes[WRONG] / by_refits - 1.0).abs() < 0.01,
        format!(
            "its slope is {:.5}, and two refits give {by_refits:.5}",
            slopes[WRONG]
        ),
    )
}
