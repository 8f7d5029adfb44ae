//! Numbers that tell whether a user's own code still computes what it did when a file was saved.

use crate::family::Family;
use crate::model::{Derivatives, Noise, Problem, Transform};
use krigrad_ad::Scalar;
use ndarray::Array2;

const ROWS: usize = 16;

/// Whether the model has a user's transform or noise.
pub(super) fn has_own_output_code(problem: &Problem) -> bool {
    matches!(problem.transform(), Transform::Own(_)) || matches!(problem.noise(), Noise::Own(_))
}

/// Sums of squares, at the first rows, of the prior covariances and of the trend's terms. If the transform or the
/// noise is a user's, those of the transformed outputs and of the noise variances follow. Those of a user's mean and density are last.
pub(super) fn compute(problem: &Problem) -> Vec<f64> {
    problem.on_tape(Derivatives::NotWanted, |process| {
        let count = problem.data.rows().min(ROWS);
        let rows = process.inputs().slice(..count, ..);
        let mut sums = vec![
            process.cross_covariance(rows, rows).square().sum(),
            problem.trend.terms(process.theta(), rows).square().sum(),
        ];
        if has_own_output_code(problem) {
            sums.push(process.outputs().slice(..count).square().sum());
            sums.push(process.noise(rows).square().sum());
        }
        sums.extend(
            problem
                .mean
                .as_ref()
                .map(|mean| mean.at(process.theta(), rows).square().sum()),
        );
        if let Some(family) = process
            .family()
            .filter(|family| matches!(family.kind, Family::Own(_)))
        {
            let outputs = process.family_outputs().gather(&Vec::from_iter(0..count));
            let latent = rows
                .tape()
                .constant(Array2::from_elem((count, 1), family.scale.centre));
            sums.push(
                family
                    .log_density(process.theta(), outputs, latent)
                    .square()
                    .sum(),
            );
        }
        // JSON has no infinity.
        let finite = |sum: Scalar| sum.value().min(f64::MAX);
        sums.into_iter().map(finite).collect()
    })
}

pub(super) fn agree(saved: &[f64], problem: &Problem) -> bool {
    let now = compute(problem);
    let is_close = |(saved, now): (&f64, &f64)| (saved - now).abs() <= 1e-9 * now;
    saved.len() == now.len() && saved.iter().zip(&now).all(is_close)
}
