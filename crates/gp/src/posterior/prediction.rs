//! The distribution of the output at each of several points.

use super::Diagnostics;
use super::diagnostics::RowScores;
use super::outcomes::Outcomes;
use super::quantiles::{Moments, QuantileFunction};
use crate::error::{Error, Result, check_finite, check_length, check_noise, require};
use crate::warning::{Facts, Warning};
use krigrad_ad::special::normal_quantile;
use ndarray::{Array1, ArrayRef1, ArrayView1};

/// A distribution for each of several points, in the output's own units. It is normal unless there is a
/// [`Transform`](crate::Transform) or another [`Family`](crate::Family).
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    mean: Array1<f64>,
    variance: Array1<f64>,
    pub(super) shape: Shape,
}

/// What the mean and the variance do not say.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shape {
    Normal,
    Quantiles(QuantileFunction),
    /// Of rows whose observations are censored on these sides.
    Censored(QuantileFunction, Array1<f64>),
    Outcomes(Outcomes),
}

impl Prediction {
    /// Normal distributions, from finite means and variances of zero or more, as for scoring another model's predictions.
    pub fn new(mean: Array1<f64>, variance: Array1<f64>) -> Result<Self> {
        check_length("variances, one for each mean", mean.len(), variance.len())?;
        check_finite("the predicted mean", mean.view())?;
        check_finite("the predicted variance", variance.view())?;
        require!(
            variance.iter().all(|&variance| variance >= 0.0),
            "a predicted variance is negative"
        );
        Ok(Self {
            mean,
            variance,
            shape: Shape::Normal,
        })
    }

    pub(super) fn from_quantiles(quantiles: QuantileFunction) -> Result<Self> {
        let Moments {
            mut mean,
            mut variance,
        } = quantiles.moments();
        if quantiles.is_normal() {
            return Self::new(mean, variance);
        }
        if variance.iter().any(|variance| !variance.is_finite()) {
            // One point far away must not cost the others their predictions.
            for (point, &overflows) in quantiles.overflows().iter().enumerate() {
                if overflows && !variance[point].is_finite() {
                    mean[point] = f64::INFINITY;
                    variance[point] = f64::INFINITY;
                }
            }
            let others = variance.mapv(|variance| {
                if variance == f64::INFINITY {
                    0.0
                } else {
                    variance
                }
            });
            check_finite(
                "the predicted variance, once the transform is undone,",
                others.view(),
            )?;
        }
        Ok(Self {
            mean,
            variance,
            shape: Shape::Quantiles(quantiles),
        })
    }

    pub(super) fn of_censored_rows(
        quantiles: QuantileFunction,
        sides: Array1<f64>,
    ) -> Result<Self> {
        Ok(Self {
            shape: Shape::Censored(quantiles.clone(), sides),
            ..Self::from_quantiles(quantiles)?
        })
    }

    pub(super) fn from_outcomes(outcomes: Outcomes) -> Result<Self> {
        let Moments { mean, variance } = outcomes.moments()?;
        Ok(Self {
            shape: Shape::Outcomes(outcomes),
            ..Self::new(mean, variance)?
        })
    }

    fn quantile_function(&self) -> Option<&QuantileFunction> {
        match &self.shape {
            Shape::Quantiles(quantiles) | Shape::Censored(quantiles, _) => Some(quantiles),
            Shape::Normal | Shape::Outcomes(_) => None,
        }
    }

    /// Which points have no mean and no variance once a transform is undone. Their quantiles are still right.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut found = Vec::new();
        let cut_off = self
            .quantile_function()
            .map_or(Vec::new(), QuantileFunction::without_mean);
        if let Some(&row) = cut_off.first() {
            let count = cut_off.len();
            found.push(Facts::NoMean { count, row });
        }
        let mut infinite = (0..self.mean.len()).filter(|&point| self.variance[point].is_infinite());
        if let Some(row) = infinite.next() {
            let count = 1 + infinite.count();
            found.push(Facts::Overflow { count, row });
        }
        found.into_iter().map(Warning::new).collect()
    }

    /// The same with independent noise of these known `variances` added, one for each point.
    pub fn with_noise(mut self, variances: &ArrayRef1<f64>) -> Result<Self> {
        check_noise(variances.view(), self.mean.len())?;
        match self.shape {
            Shape::Normal => {
                self.variance += &variances.view();
                Ok(self)
            }
            Shape::Quantiles(quantiles) => {
                Self::from_quantiles(quantiles.with_noise(variances.view()))
            }
            Shape::Censored(quantiles, sides) => {
                Self::of_censored_rows(quantiles.with_noise(variances.view()), sides)
            }
            Shape::Outcomes(_) => Err(Error::Invalid(
                "known noise variances are for the normal family".into(),
            )),
        }
    }

    /// The same for points with these numbers of trials, or these exposures. Without this, each has 1.
    pub fn with_sizes(self, sizes: &ArrayRef1<f64>) -> Result<Self> {
        match self.shape {
            Shape::Outcomes(outcomes) => Self::from_outcomes(outcomes.with_sizes(sizes.view())?),
            _ => Err(Error::Invalid(
                "trials and exposures are for the outcomes of a family that counts".into(),
            )),
        }
    }

    /// The means. Under a transform some may not exist; see [`warnings`](Self::warnings).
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
        check_level(level)?;
        if let Shape::Outcomes(outcomes) = &self.shape {
            return Ok((
                outcomes.quantile((1.0 - level) / 2.0)?,
                outcomes.quantile(f64::midpoint(1.0, level))?,
            ));
        }
        let reach = -normal_quantile((1.0 - level) / 2.0);
        Ok((self.at_standardized(-reach), self.at_standardized(reach)))
    }

    /// The value that each output is below with this probability. A `level` of 0.5 gives the medians.
    ///
    /// For a class or a count it is the least one that is not exceeded with at least that probability.
    pub fn quantile(&self, level: f64) -> Result<Array1<f64>> {
        check_level(level)?;
        match &self.shape {
            Shape::Outcomes(outcomes) => outcomes.quantile(level),
            _ => Ok(self.at_standardized(normal_quantile(level))),
        }
    }

    fn at_standardized(&self, z: f64) -> Array1<f64> {
        match self.quantile_function() {
            Some(quantiles) => quantiles.all_at(z),
            None => &self.mean + z * self.sd(),
        }
    }

    /// Scores these predictions against what was `observed`.
    pub fn diagnostics(&self, observed: &ArrayRef1<f64>) -> Result<Diagnostics> {
        Ok(self.row_scores(observed)?.diagnostics(observed.view()))
    }

    pub(crate) fn row_scores(&self, observed: &ArrayRef1<f64>) -> Result<RowScores> {
        check_length(
            "observations, one for each prediction",
            self.mean.len(),
            observed.len(),
        )?;
        check_finite("the observation", observed.view())?;
        check_finite(
            "the predicted variance, once the transform is undone,",
            self.variance(),
        )?;
        require!(!observed.is_empty(), "there are no predictions to score");
        RowScores::new(self, observed.view())
    }
}

fn check_level(level: f64) -> Result<()> {
    require!(
        level > 0.0 && level < 1.0,
        "the level must be between 0 and 1, not {level}"
    );
    Ok(())
}
