//! Scores of predictions against what was observed.

use super::outcomes::Outcomes;
use super::prediction::Shape;
use super::{Prediction, QuantileFunction};
use crate::error::Result;
use crate::score::{Crps, Nlpd, Normal, ScoringRule};
use krigrad_ad::Tape;
use krigrad_ad::special::{normal_cdf, normal_log_cdf, normal_quantile};
use ndarray::{Array1, ArrayView1};

/// How well predictions match observations. Below, z = (y − μ)/σ, or for a prediction that is not normal the standard
/// normal quantile of the probability of a value below y.
///
/// A class, a count or a censored output stands for a range of such probabilities. Its z is from a point of that range that
/// is spread evenly over the rows, so z is still standard normal under a true model. The error and the CRPS of a censored
/// output count only what contradicts its limit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The root mean squared error.
    pub rmse: f64,
    /// Q² = 1 − MSE/var(y), the share of the variance that is predicted. `None` if the observations are all equal.
    pub q2: Option<f64>,
    /// The mean [`Crps`].
    pub crps: f64,
    /// The mean [`Nlpd`]. It is huge if the transform rules out an observation.
    pub nlpd: f64,
    /// Bachoc's predictive variance adequation |ln mean(z²)|; 0 is ideal.
    pub pva: f64,
    /// z for each row.
    pub standardized: Array1<f64>,
}

/// What the diagnostics are means of.
#[derive(Clone, Debug)]
pub(crate) struct RowScores {
    errors: Array1<f64>,
    pub crps: Array1<f64>,
    pub nlpd: Array1<f64>,
    pub standardized: Array1<f64>,
}

impl RowScores {
    pub(super) fn new(prediction: &Prediction, y: ArrayView1<f64>) -> Result<Self> {
        let errors = &y - &prediction.mean();
        Ok(match &prediction.shape {
            Shape::Normal => Self::of_normal(prediction, y, errors),
            Shape::Quantiles(quantiles) => Self::of_quantiles(quantiles, y, errors),
            Shape::Censored(quantiles, sides) => Self::of_censored(quantiles, sides, y, errors),
            Shape::Outcomes(outcomes) => Self::of_outcomes(outcomes, y, errors)?,
        })
    }

    fn of_quantiles(quantiles: &QuantileFunction, y: ArrayView1<f64>, errors: Array1<f64>) -> Self {
        let z = quantiles.standardize(y);
        Self {
            errors,
            crps: quantiles.crps(y, &z),
            nlpd: quantiles.log_score(y, &z),
            standardized: quantiles.least_extreme(y, &z),
        }
    }

    fn of_censored(
        quantiles: &QuantileFunction,
        sides: &Array1<f64>,
        y: ArrayView1<f64>,
        errors: Array1<f64>,
    ) -> Self {
        let mut scores = Self::of_quantiles(quantiles, y, errors);
        let [below, above] =
            [-1.0, 1.0].map(|side| quantiles.crps_on_side(y, &scores.standardized, side));
        for (row, &side) in sides.iter().enumerate().filter(|(_, side)| **side != 0.0) {
            let z = scores.standardized[row];
            scores.errors[row] = side * (side * scores.errors[row]).max(0.0);
            scores.crps[row] = if side < 0.0 { above[row] } else { below[row] };
            scores.nlpd[row] = -normal_log_cdf(-side * z);
            scores.standardized[row] = -side * normal_score(share_for(row) * normal_cdf(-side * z));
        }
        scores
    }

    fn of_outcomes(outcomes: &Outcomes, y: ArrayView1<f64>, errors: Array1<f64>) -> Result<Self> {
        outcomes.check(y)?;
        let tables = outcomes.tables()?;
        let z = |row: usize| {
            let before = tables[row].cdf_before(y[row]);
            normal_score(before + share_for(row) * (tables[row].cdf(y[row]) - before))
        };
        Ok(Self {
            errors,
            crps: Array1::from_shape_fn(y.len(), |row| tables[row].crps(y[row])),
            nlpd: -outcomes.log_probability(y)?,
            standardized: Array1::from_shape_fn(y.len(), z),
        })
    }

    fn of_normal(prediction: &Prediction, y: ArrayView1<f64>, errors: Array1<f64>) -> Self {
        let tape = Tape::new();
        // A variance of zero is scored as its limit.
        let variance = tape.constant(prediction.variance()).max(f64::MIN_POSITIVE);
        let p = Normal::new(tape.constant(prediction.mean()), variance);
        let y = tape.constant(y);
        Self {
            errors,
            crps: Crps.score(p, y).value(),
            nlpd: Nlpd.score(p, y).value(),
            standardized: p.standardize(y).value(),
        }
    }

    pub(crate) fn zeros(rows: usize) -> Self {
        let [errors, crps, nlpd, standardized] = [(); 4].map(|()| Array1::zeros(rows));
        Self {
            errors,
            crps,
            nlpd,
            standardized,
        }
    }

    /// Takes the scores of some `rows` from `part`, which has only those.
    pub(crate) fn assign(&mut self, rows: &[usize], part: &Self) {
        for (i, &row) in rows.iter().enumerate() {
            self.errors[row] = part.errors[i];
            self.crps[row] = part.crps[i];
            self.nlpd[row] = part.nlpd[i];
            self.standardized[row] = part.standardized[i];
        }
    }

    pub(crate) fn diagnostics(&self, y: ArrayView1<f64>) -> Diagnostics {
        let mean = |values: &Array1<f64>| values.sum() / values.len() as f64;
        let mse = mean(&self.errors.pow2());
        let spread = y.var(0.0);
        Diagnostics {
            rmse: mse.sqrt(),
            q2: (spread > 0.0).then(|| 1.0 - mse / spread),
            crps: mean(&self.crps),
            nlpd: mean(&self.nlpd),
            pva: mean(&self.standardized.pow2()).ln().abs(),
            standardized: self.standardized.clone(),
        }
    }
}

/// Between 0 and 1, and evenly spread over any run of rows: the multiples of the golden ratio.
fn share_for(row: usize) -> f64 {
    ((row + 1) as f64 * std::f64::consts::GOLDEN_RATIO).fract()
}

/// A table's probabilities mean nothing beyond about 1e-10.
fn normal_score(probability: f64) -> f64 {
    normal_quantile(probability.clamp(1e-10, 1.0 - 1e-10))
}

impl Diagnostics {
    /// The share of observations inside their central intervals with this probability, such as 0.95.
    #[track_caller]
    pub fn coverage(&self, level: f64) -> f64 {
        assert!(
            (0.0..=1.0).contains(&level),
            "the level must be between 0 and 1, not {level}"
        );
        let limit = -normal_quantile((1.0 - level) / 2.0);
        let inside = self.standardized.iter().filter(|z| z.abs() <= limit);
        inside.count() as f64 / self.standardized.len() as f64
    }

    /// The probability integral transform Φ(z) of each row: uniform when the predictions are calibrated.
    pub fn pit(&self) -> Array1<f64> {
        self.standardized.mapv(normal_cdf)
    }
}
