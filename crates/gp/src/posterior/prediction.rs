//! Means and variances at several points.

use super::Diagnostics;
use crate::error::{Result, check_finite, check_length, check_noise, require};
use crate::score::Normal;
use krigrad_ad::Tape;
use krigrad_ad::special::normal_quantile;
use ndarray::{Array1, ArrayRef1, ArrayView1};

/// A normal distribution for each of several points.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    mean: Array1<f64>,
    variance: Array1<f64>,
}

impl Prediction {
    /// From finite means and variances of zero or more, as for scoring another model's predictions.
    pub fn new(mean: Array1<f64>, variance: Array1<f64>) -> Result<Self> {
        check_length("variances, one for each mean", mean.len(), variance.len())?;
        check_finite("the predicted mean", mean.view())?;
        check_finite("the predicted variance", variance.view())?;
        require!(
            variance.iter().all(|&variance| variance >= 0.0),
            "a predicted variance is negative"
        );
        Ok(Self { mean, variance })
    }

    pub(crate) fn from_tape(normal: Normal) -> Result<Self> {
        Self::new(normal.mean().value(), normal.variance().value())
    }

    /// For a rule to score. A variance of zero is scored as its limit.
    pub(crate) fn to_score<'t>(&self, tape: &'t Tape) -> Normal<'t> {
        let variance = tape.constant(&self.variance).max(f64::MIN_POSITIVE);
        Normal::new(tape.constant(&self.mean), variance)
    }

    /// The same with independent noise of these known `variances` added, one for each point.
    pub fn with_noise(mut self, variances: &ArrayRef1<f64>) -> Result<Self> {
        check_noise(variances.view(), self.mean.len())?;
        self.variance += &variances.view();
        Ok(self)
    }

    /// The means.
    pub fn mean(&self) -> ArrayView1<'_, f64> {
        self.mean.view()
    }

    /// The variances.
    pub fn variance(&self) -> ArrayView1<'_, f64> {
        self.variance.view()
    }

    /// The standard deviations.
    pub fn sd(&self) -> Array1<f64> {
        self.variance.sqrt()
    }

    /// The lower and the upper ends of the central intervals with this probability, such as 0.95.
    pub fn interval(&self, level: f64) -> Result<(Array1<f64>, Array1<f64>)> {
        require!(
            level > 0.0 && level < 1.0,
            "the level must be between 0 and 1, not {level}"
        );
        let half_width = -normal_quantile((1.0 - level) / 2.0) * self.sd();
        Ok((&self.mean - &half_width, &self.mean + &half_width))
    }

    /// Scores these predictions against what was `observed`.
    pub fn diagnostics(&self, observed: &ArrayRef1<f64>) -> Result<Diagnostics> {
        check_length(
            "observations, one for each prediction",
            self.mean.len(),
            observed.len(),
        )?;
        check_finite("the observation", observed.view())?;
        require!(!observed.is_empty(), "there are no predictions to score");
        Ok(Diagnostics::new(self, observed.view()))
    }
}
