//! Scores of predictions against what was observed.

use super::Prediction;
use crate::score::{Crps, Nlpd, Normal, ScoringRule};
use krigrad_ad::Tape;
use krigrad_ad::special::{normal_cdf, normal_quantile};
use ndarray::{Array1, ArrayView1};

/// How well predictions match observations. Below, z = (y − μ)/σ, or for a prediction that is not normal the standard
/// normal quantile of the probability of a value below y.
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
    pub(super) fn new(prediction: &Prediction, y: ArrayView1<f64>) -> Self {
        let errors = &y - &prediction.mean();
        if let Some(quantiles) = &prediction.quantiles {
            let z = quantiles.standardize(y);
            return Self {
                errors,
                crps: quantiles.crps(y, &z),
                nlpd: quantiles.log_score(y, &z),
                standardized: quantiles.least_extreme(y, &z),
            };
        }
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
