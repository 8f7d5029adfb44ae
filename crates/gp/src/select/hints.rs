//! Signs, in a fit's leave-one-out errors, that a transform or a varying noise would do better; and in its size.

use crate::fit::Fit;
use crate::model::Noise;
use crate::statistics::skewness;
use ndarray::{Array1, ArrayView1};

/// The rows are cut into this many parts along an input, each of at least so many rows.
const PARTS: usize = 4;
const FEWEST_ROWS: usize = 8;
/// Chance exceeds this Kruskal-Wallis statistic, on three degrees of freedom, once in 10,000 times.
const BEYOND_CHANCE: f64 = 21.1;
const MANY_ROWS: usize = 3000;
const SKEWED: f64 = 0.8;
/// The noise's share of the held-out variance.
const NOISY: f64 = 0.2;

/// What [`hints`] saw.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Hint {
    /// The output has a long upper tail and no negative value, and the errors change with it.
    #[non_exhaustive]
    Skew {
        /// Whether some outputs are 0, which only a square root takes.
        has_zeros: bool,
    },
    /// The model is exact, and has so many rows that [neighbours](crate::Model::neighbors) would be far faster.
    ManyRows,
    /// The errors are larger, for their predicted size, in some parts of an input's range than in others.
    #[non_exhaustive]
    UnevenNoise {
        /// Its name.
        input: String,
    },
}

/// What a single model lacks, by the look of its leave-one-out errors.
pub fn hints(fit: &Fit) -> Vec<Hint> {
    let problem = fit.problem();
    if problem.family.is_some() {
        let is_slow = problem.solver.setting().matrix_side(problem.data.rows()) >= MANY_ROWS
            && fit.members().is_empty();
        return Vec::from_iter(is_slow.then_some(Hint::ManyRows));
    }
    let posterior = fit.posterior();
    let (Ok(check), Ok(diagnostics)) = (posterior.spot_check(), posterior.diagnostics()) else {
        return Vec::new();
    };
    let data = problem.data().select(&check.rows);
    let loo = &check.prediction;
    if data.rows() < PARTS * FEWEST_ROWS || !fit.members().is_empty() {
        return Vec::new();
    }
    let sizes = ranks(diagnostics.standardized.abs().view());
    let mut hints = Vec::new();
    if problem.solver.setting().matrix_side(data.rows()) >= MANY_ROWS {
        hints.push(Hint::ManyRows);
    }

    let y = data.y();
    let may_transform =
        problem.transform.is_identity() && problem.data().y().iter().all(|&y| y >= 0.0);
    if may_transform && skewness(y) > SKEWED && unevenness(&sizes, loo.mean()) > BEYOND_CHANCE / 2.0
    {
        hints.push(Hint::Skew {
            has_zeros: problem.data().y().iter().any(|&y| y == 0.0),
        });
    }

    let along = |input: usize| (input, unevenness(&sizes, data.x().column(input)));
    let most_uneven = (0..data.x().ncols())
        .map(along)
        .max_by(|a, b| a.1.total_cmp(&b.1));
    if let Some((input, statistic)) = most_uneven
        && statistic > BEYOND_CHANCE
        && matches!(problem.noise(), Noise::Estimate | Noise::PerRowAndEstimate)
        // A simulator's errors are uneven too, but they are not noise.
        && posterior.noise_sd(&data.x()).is_ok_and(|sd| sd.pow2().sum() > NOISY * loo.variance().sum())
    {
        hints.push(Hint::UnevenNoise {
            input: data.input_names()[input].clone(),
        });
    }
    hints
}

/// From 0 to 1. Equal values have their mean rank.
fn ranks(values: ArrayView1<f64>) -> Array1<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    values.mapv(|value| {
        let below = sorted.partition_point(|&other| other < value);
        let up_to = sorted.partition_point(|&other| other <= value);
        (below + up_to) as f64 / (2 * sorted.len()) as f64
    })
}

/// The Kruskal-Wallis statistic of the ranks `sizes`, among the quarters of the rows by `key`.
fn unevenness(sizes: &Array1<f64>, key: ArrayView1<f64>) -> f64 {
    let mut sums = [0.0; PARTS];
    let mut counts = [0.0; PARTS];
    for (rank, size) in ranks(key).iter().zip(sizes) {
        let part = (rank * PARTS as f64) as usize;
        sums[part] += size - 0.5;
        counts[part] += 1.0;
    }
    let terms = sums.iter().zip(counts).filter(|(_, count)| *count > 0.0);
    terms.map(|(sum, count)| 12.0 * sum * sum / count).sum()
}
