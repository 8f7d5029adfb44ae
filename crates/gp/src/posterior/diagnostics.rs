//! Scores of predictions against what was observed.

use super::Prediction;
use crate::score::{Crps, Mse, Nlpd, ScoringRule};
use krigrad_ad::Tape;
use krigrad_ad::special::{normal_cdf, normal_quantile};
use ndarray::{Array1, ArrayView1};

/// How well predictions match observations. Below, z = (y − μ)/σ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The root mean squared error.
    pub rmse: f64,
    /// Q² = 1 − MSE/var(y), the share of the variance that is predicted. `None` if the observations are all equal.
    pub q2: Option<f64>,
    /// The mean [`Crps`].
    pub crps: f64,
    /// The mean [`Nlpd`].
    pub nlpd: f64,
    /// Bachoc's predictive variance adequation |ln mean(z²)|; 0 is ideal.
    pub pva: f64,
    /// z for each row.
    pub standardized: Array1<f64>,
}

impl Diagnostics {
    pub(super) fn new(prediction: &Prediction, y: ArrayView1<f64>) -> Self {
        let tape = Tape::new();
        let p = prediction.to_score(&tape);
        let observed = tape.constant(y);
        let mean = |rule: &dyn ScoringRule| rule.score(p, observed).mean().value();
        let mse = mean(&Mse);
        let spread = y.var(0.0);
        let z = p.standardize(observed);
        Self {
            rmse: mse.sqrt(),
            q2: (spread > 0.0).then(|| 1.0 - mse / spread),
            crps: mean(&Crps),
            nlpd: mean(&Nlpd),
            pva: z.square().mean().value().ln().abs(),
            standardized: z.value(),
        }
    }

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
