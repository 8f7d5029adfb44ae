//! Finds the rows that the others grossly contradict.
//!
//! Outliers inflate the fitted noise, which hides them, so errors are judged against their own median. An outlier
//! also spoils the predictions of the rows near it, so the worst is set aside before the next is judged.

use crate::fit::held_out_errors::{Errors, UsualError, confirmed};
use crate::model::{Outlier, Problem};
use crate::warning::Facts;
use ndarray::{Array1, ArrayView1, Axis};

/// A gross error, in standard deviations of the other rows' errors.
const GROSS: f64 = 10.0;
/// A suspect is set aside by a noise of this many times its error.
const SET_ASIDE: f64 = 100.0;
/// Each one that is named costs an evaluation.
const MOST_NAMED: usize = 10;

/// `standardized` are the leave-one-out errors over their predicted size.
pub(super) fn find(problem: &Problem, standardized: &Array1<f64>) -> Option<Facts> {
    let outputs = problem.data.y();
    let mut suspect = worst_if_gross(standardized, outputs, &[]);
    suspect?;
    let slopes = problem.fitted_transform().slope(&outputs.to_owned());
    let mut held_out = Errors::of(problem).ok()?;
    let mut suspected = problem.clone();
    while let Some(row) = suspect
        && suspected.outliers.len() < MOST_NAMED
    {
        let mut outliers = suspected.outliers.to_vec();
        outliers.push(Outlier {
            row: problem.rows.used[row],
            variance: (SET_ASIDE * held_out.errors[row] / slopes[row]).powi(2),
        });
        outliers.sort_by_key(|outlier| outlier.row);
        suspected = problem.with_outliers(&outliers);
        held_out = Errors::of(&suspected).ok()?;
        suspect = worst_if_gross(
            &held_out.standardized(),
            outputs,
            &suspected.outlier_places(),
        );
    }
    let rows: Vec<usize> = confirmed(&suspected, held_out)
        .ok()?
        .iter()
        .map(|outlier| outlier.row)
        .collect();
    let has_more = suspect.is_some() && rows.len() == MOST_NAMED;
    (!rows.is_empty()).then_some(Facts::Outliers { rows, has_more })
}

/// For a long table, of which only these `rows` were checked. A few outliers hardly inflate its noise, so they are
/// gross by the fit's own standard too.
pub(super) fn among(
    problem: &Problem,
    rows: &[usize],
    standardized: &Array1<f64>,
) -> Option<Facts> {
    worst_if_gross(
        standardized,
        problem.data.y().select(Axis(0), rows).view(),
        &[],
    )?;
    let mut gross: Vec<usize> = (0..rows.len())
        .filter(|&i| standardized[i].abs() > GROSS)
        .collect();
    gross.sort_by(|&a, &b| standardized[b].abs().total_cmp(&standardized[a].abs()));
    let mut named: Vec<usize> = gross
        .iter()
        .take(MOST_NAMED)
        .map(|&i| problem.rows.used[rows[i]])
        .collect();
    named.sort_unstable();
    let has_more = gross.len() > MOST_NAMED || rows.len() < problem.data.rows();
    (!named.is_empty()).then_some(Facts::Outliers {
        rows: named,
        has_more,
    })
}

/// Among the rows that are not `set_aside`.
fn worst_if_gross(
    errors: &Array1<f64>,
    outputs: ArrayView1<f64>,
    set_aside: &[usize],
) -> Option<usize> {
    let others = (0..errors.len()).filter(|row| !set_aside.contains(row));
    let worst = others.max_by(|&a, &b| errors[a].abs().total_cmp(&errors[b].abs()))?;
    (errors[worst].abs() > GROSS * UsualError::of(errors, outputs).size).then_some(worst)
}
