//! How uncertain the expected outcome is, such as a probability or a rate.

use super::Posterior;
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
        let Some(family) = self
            .problem()
            .fitted_family()
            .filter(|family| !family.bound.is_censored())
        else {
            return Ok((lower, upper));
        };
        family.support()?;
        let noise = self.problem().noise_at(points)? + NO_VARIANCE * family.bound.scale.variance;
        let sizes = Array1::ones(points.nrows());
        let expected = |latent: &Array1<f64>| {
            let cavities = Cavities {
                mean: latent.view(),
                variance: noise.view(),
                details: sizes.view(),
            };
            family.moments(cavities).map(|[mean, _]| mean)
        };
        // A user's mean may fall as f rises.
        let [first, second] = [expected(&lower)?, expected(&upper)?];
        let ends = |choose: fn(f64, f64) -> f64| {
            Zip::from(&first)
                .and(&second)
                .map_collect(|&a, &b| choose(a, b))
        };
        Ok((ends(f64::min), ends(f64::max)))
    }
}
