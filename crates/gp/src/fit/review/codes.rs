//! Names a value of the output that looks like a code for a failed run, if it has spoilt the fit. The rows with the largest
//! errors are then its innocent neighbours.

use crate::model::Problem;
use crate::posterior::SpotCheck;
use crate::warning::Facts;
use ndarray::{Array1, Axis};

pub(super) fn find(problem: &Problem, check: &SpotCheck) -> Option<Facts> {
    let data = &problem.data;
    let mut values = data.output_codes();
    if values.is_empty() {
        values.push(data.output_apart()?);
    }
    // A level that always has that value is no failure, and the fit then has no trouble with the other rows.
    let others: Vec<usize> = (0..check.rows.len())
        .filter(|&place| !values.contains(&check.observed[place]))
        .collect();
    let observed = check.observed.select(Axis(0), &others);
    let errors: Array1<f64> = &observed - check.prediction.mean().select(Axis(0), &others);
    let is_spoilt = errors.pow2().mean()? > observed.var(0.0);
    let rows = data
        .rows_with(&values)
        .into_iter()
        .map(|row| problem.rows.used[row])
        .collect();
    is_spoilt.then_some(Facts::OutputCodes {
        values,
        rows,
        were_left_out: false,
    })
}
