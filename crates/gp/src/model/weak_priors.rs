//! The priors of a model with a family. A class or a small count says little, and classes that separate or a level with no
//! events would send an estimate off to infinity.

use super::Problem;
use crate::family::LatentScale;
use crate::parameter::{Bounds, Parameters, Prior, Role};

/// The standard deviation of each of the trend's coefficients, in those of the latent scale.
const TREND_WIDTH: f64 = 5.0;
/// That of the logarithm of a variance, about the one that the outputs suggest. Over 26 tables of classes the log
/// loss is the same at 1.4, and 0.3% more at 2.
const VARIANCE_WIDTH: f64 = 1.0;
/// Relative to that. Beyond these, the sites are lost in rounding beside the kernel, or the kernel beside the sites.
const VARIANCE_BOUNDS: Bounds = Bounds::new(1e-6, 1e6);

/// The priors of the levels of a category get this share of their widths. With the whole, the log loss on a table of 13
/// categories is 44% more, and 0.5% more over 26 tables.
const LEVEL_SHRINKAGE: f64 = 0.3;

impl Problem {
    /// With the latent `scale` that a fit has found in its rows. It sets the prior of the trend.
    pub(crate) fn set_latent_scale(&mut self, scale: LatentScale) {
        if let Some(family) = &mut self.family {
            family.scale = scale;
            self.trend
                .set_weak_prior(scale.centre, TREND_WIDTH * scale.variance.sqrt());
        }
    }
}

/// For the kernels' variances, length scales and levels.
pub(super) fn put_on(parameters: &mut Parameters) {
    for parameter in parameters
        .iter_mut()
        .filter(|parameter| parameter.is_of_kernel())
    {
        let is_of_levels = parameter.key().starts_with("level_");
        parameter.is_pooled = parameter.role == Role::LengthScale;
        if let Some(prior) = parameter.prior.as_mut().filter(|_| is_of_levels) {
            prior.width *= LEVEL_SHRINKAGE;
        }
        if parameter.role == Role::Variance {
            parameter.rescale(parameter.reference, VARIANCE_BOUNDS);
            parameter.prior = Some(Prior {
                centre: parameter.reference,
                width: VARIANCE_WIDTH,
            });
        }
    }
}
