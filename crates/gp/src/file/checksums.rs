//! Numbers that tell whether a user's kernel and basis still compute what they did when a file was saved.

use crate::model::{Derivatives, Problem};

const ROWS: usize = 16;

/// Sums of squares of the prior covariances and of the trend's terms, at the first rows.
pub(super) fn compute(problem: &Problem) -> [f64; 2] {
    problem.on_tape(Derivatives::NotWanted, |process| {
        let rows = process.inputs().slice(..problem.data.rows().min(ROWS), ..);
        let matrices = [
            process.cross_covariance(rows, rows),
            problem.trend.terms(rows),
        ];
        // JSON has no infinity.
        matrices.map(|matrix| matrix.square().sum().value().min(f64::MAX))
    })
}

pub(super) fn agree(saved: [f64; 2], problem: &Problem) -> bool {
    let is_close = |(saved, now): (f64, f64)| (saved - now).abs() <= 1e-9 * now;
    saved.into_iter().zip(compute(problem)).all(is_close)
}
