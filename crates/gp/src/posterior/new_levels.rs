//! How far a level that no row has may lie from those that were seen.
//!
//! The kernel has a variance for that, but it is a point estimate from a handful of levels, and learnt correlations,
//! dummies and a trend's terms explain the known levels without it. So the fitted functions of the known levels are taken
//! as a sample of L from all levels, and a new one gets the width of Student's prediction interval for one more. What the
//! kernel lacks of that is the variance of an offset, which is independent of the data.

use super::Posterior;
use super::part::{Part, Quantity};
use crate::data::level_of;
use crate::error::Result;
use crate::model::Problem;
use krigrad_ad::special::normal_quantile;
use ndarray::{Array1, Array2, ArrayRef2, Axis};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use std::collections::HashMap;
use std::sync::Arc;

/// The levels' functions are compared at so many rows, for at most so many levels.
const ROWS: usize = 16;
const MOST_LEVELS: usize = 64;
/// A transform turns a wider interval into a mean that is far from all the data.
const LEAST_FREEDOM_UNDER_TRANSFORM: f64 = 3.0;

impl Posterior {
    /// Of a single model whose parameters were estimated.
    pub(crate) fn allow_for_new_levels(&mut self) -> Result<()> {
        let part = &mut self.parts[0];
        let mut variances = Vec::new();
        for input in 0..part.problem.data.x().ncols() {
            if part.problem.data.is_category(input) && part.problem.reads(input) {
                let lacking = part.variance_lacking(input)?;
                variances.extend((lacking > 0.0).then_some((input, lacking)));
            }
        }
        part.problem.new_level_variances = Arc::from(variances);
        Ok(())
    }
}

impl Part {
    fn variance_lacking(&self, input: usize) -> Result<f64> {
        let data = &self.problem.data;
        let counts = data.level_counts(input);
        let known: Vec<usize> = (0..counts.len())
            .filter(|&level| counts[level] > 0)
            .collect();
        if known.len() < 2 {
            return Ok(0.0);
        }
        let mut points = data.typical_inputs(ROWS).to_owned();
        let mut at_level = |level: usize| {
            points.column_mut(input).fill(level as f64);
            self.marginals(&points, Quantity::Latent)
        };
        let new = at_level(counts.len())?;
        let mut means = Array2::zeros((0, new.mean.len()));
        let mut unsure = Vec::new();
        for &level in known.iter().step_by(known.len().div_ceil(MOST_LEVELS)) {
            let fitted = at_level(level)?;
            means
                .push_row(fitted.mean.view())
                .expect("the points are the same");
            unsure.extend(fitted.variance);
        }

        let mean = |values: Array1<f64>| values.sum() / values.len() as f64;
        let levels = known.len() as f64;
        let freedom = if self.problem.transform.is_identity() {
            levels - 1.0
        } else {
            f64::max(levels - 1.0, LEAST_FREEDOM_UNDER_TRANSFORM)
        };
        let between = mean(means.var_axis(Axis(0), 1.0));
        let wanted = between * (1.0 + 1.0 / levels) * student_over_normal(freedom).powi(2)
            + mean(unsure.into());
        Ok(wanted - mean(new.variance))
    }
}

/// The ratio of their 97.5% quantiles, by Fisher's expansion. It is within 1% from 3 degrees of freedom on, and less for fewer.
fn student_over_normal(freedom: f64) -> f64 {
    let z2 = normal_quantile(0.975).powi(2);
    let first = (z2 + 1.0) / 4.0;
    let second = (5.0 * z2 * z2 + 16.0 * z2 + 3.0) / 96.0;
    let third = (3.0 * z2.powi(3) + 19.0 * z2 * z2 + 17.0 * z2 - 15.0) / 384.0;
    1.0 + (first + (second + third / freedom) / freedom) / freedom
}

/// The points that share one new level, and the variance of its offset.
struct Offset {
    points: Vec<usize>,
    variance: f64,
}

impl Problem {
    /// One for each new level among `points`.
    fn new_level_offsets(&self, points: &ArrayRef2<f64>) -> Vec<Offset> {
        let mut offsets: Vec<Offset> = Vec::new();
        for &(input, variance) in self.new_level_variances.iter() {
            let counts = self.data.level_counts(input);
            let mut places = HashMap::new();
            for (point, &code) in points.column(input).iter().enumerate() {
                if level_of(code, counts.len()).is_some_and(|level| counts[level] > 0) {
                    continue;
                }
                let place = *places.entry(code.round() as i64).or_insert(offsets.len());
                if place == offsets.len() {
                    let points = Vec::new();
                    offsets.push(Offset { points, variance });
                }
                offsets[place].points.push(point);
            }
        }
        offsets
    }

    /// What those offsets add to the variance at each of `points`.
    pub(super) fn new_level_variance_at(&self, points: &ArrayRef2<f64>) -> Array1<f64> {
        let mut variances = Array1::zeros(points.nrows());
        for offset in self.new_level_offsets(points) {
            for &point in &offset.points {
                variances[point] += offset.variance;
            }
        }
        variances
    }

    pub(super) fn add_new_levels_to_covariance(
        &self,
        points: &ArrayRef2<f64>,
        covariance: &mut Array2<f64>,
    ) {
        for offset in self.new_level_offsets(points) {
            for &first in &offset.points {
                for &second in &offset.points {
                    covariance[[first, second]] += offset.variance;
                }
            }
        }
    }

    /// `draws` has a row for each draw.
    pub(super) fn add_new_levels_to_draws(
        &self,
        points: &ArrayRef2<f64>,
        draws: &mut Array2<f64>,
        seed: u64,
    ) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        // The process has the first stream, and the noise the second.
        rng.set_stream(2);
        for offset in self.new_level_offsets(points) {
            for mut draw in draws.outer_iter_mut() {
                let shift = offset.variance.sqrt() * rng.sample::<f64, _>(StandardNormal);
                for &point in &offset.points {
                    draw[point] += shift;
                }
            }
        }
    }
}
