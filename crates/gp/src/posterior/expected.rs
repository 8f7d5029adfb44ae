//! How uncertain the expected outcome is, such as a probability or a rate.

use super::{Part, Posterior};
use crate::error::Result;
use crate::family::Cavities;
use ndarray::{Array1, ArrayRef2, Zip};

/// A quadrature needs some variance. This share of the latent scale's changes no mean.
const NO_VARIANCE: f64 = 1e-12;

impl Posterior {
    /// The ends of the central intervals, with this probability, of the expected outcome at each row of `points`: a
    /// probability, or a count for an exposure of 1. For the normal family they are those of the function itself.
    pub fn expected_interval(
        &self,
        points: &ArrayRef2<f64>,
        level: f64,
    ) -> Result<(Array1<f64>, Array1<f64>)> {
        let (lower, upper) = self.predict_latent(points)?.interval(level)?;
        if self.problem().family().is_normal() {
            return Ok((lower, upper));
        }
        let first = self.parts[0].expected_outcomes(&lower, points)?;
        let second = self.parts[0].expected_outcomes(&upper, points)?;
        // A user's mean may fall as f rises.
        let ends = |choose: fn(f64, f64) -> f64| {
            Zip::from(&first)
                .and(&second)
                .map_collect(|&a, &b| choose(a, b))
        };
        Ok((ends(f64::min), ends(f64::max)))
    }
}

impl Part {
    /// The means of its family at these values of the `latent` function, with any noise that it has at `points`.
    pub(crate) fn expected_outcomes(
        &self,
        latent: &Array1<f64>,
        points: &ArrayRef2<f64>,
    ) -> Result<Array1<f64>> {
        let family = self.problem.fitted_family().expect("it has a family");
        family.support()?;
        let noise = self.problem.noise_at(points)? + NO_VARIANCE * family.bound.scale.variance;
        let sizes = Array1::ones(points.nrows());
        let [means, _] = family.moments(Cavities {
            mean: latent.view(),
            variance: noise.view(),
            details: sizes.view(),
        })?;
        Ok(means)
    }
}
