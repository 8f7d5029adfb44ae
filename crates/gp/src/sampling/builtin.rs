//! The built-in criteria. They use only what a user's can.

use super::criterion::SamplingCriterion;
use super::new_points::NewPoints;
use crate::error::Result;
use crate::score::Normal;
use krigrad_ad::Vector;
use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};

/// Below −1 the two terms of an expected improvement cancel, and below this so do those of the form that avoids it.
const ASYMPTOTIC: f64 = -100.0;
/// A measurement leaves at least this share of the variance at a point, which keeps the slope of its root finite.
const LEAST_LEFT: f64 = 1e-10;

/// The logarithm of the expected improvement on the best posterior mean so far (Jones et al., 1998).
///
/// The improvement itself underflows far from the best point, where its logarithm still has a slope (Ament et al., 2023).
#[derive(Clone, Copy, Debug)]
pub struct ExpectedImprovement {
    is_maximum: bool,
}

impl ExpectedImprovement {
    /// For the least output.
    pub fn minimize() -> Self {
        Self { is_maximum: false }
    }

    /// For the greatest output.
    pub fn maximize() -> Self {
        Self { is_maximum: true }
    }
}

/// ln(φ(z) + zΦ(z)).
fn log_improvement(z: Vector) -> Vector {
    let near = z.max(-2.0);
    let direct = (near.normal_pdf() + near * near.normal_cdf()).ln();
    // Φ(z)/φ(z) = √(π/2)·erfcx(−z/√2).
    let far = z.min(-0.5).max(2.0 * ASYMPTOTIC);
    let over_density = (far * FRAC_PI_2.sqrt() * (-far / SQRT_2).erfcx()).ln_1p();
    let small = z.min(-0.5).square().recip();
    let series = small.ln() + (small * (15.0 * small - 3.0)).ln_1p();
    let in_tail = (z - ASYMPTOTIC).select(over_density, series) - 0.5 * (z.square() + TAU.ln());
    (z + 1.0).select(direct, in_tail)
}

impl SamplingCriterion for ExpectedImprovement {
    fn values<'t>(&self, new: &NewPoints<'t>) -> Result<Vector<'t>> {
        let gain = if self.is_maximum {
            new.mean() - new.greatest_mean()
        } else {
            new.least_mean() - new.mean()
        };
        let sd = new.sd();
        Ok(sd.ln() + log_improvement(gain / sd))
    }

    fn name(&self) -> String {
        "log_expected_improvement".into()
    }

    fn is_logarithm(&self) -> bool {
        true
    }
}

/// By how much a measurement would lower the mean variance of the function over the region (Sacks et al., 1989).
#[derive(Clone, Copy, Debug)]
pub struct VarianceReduction;

impl SamplingCriterion for VarianceReduction {
    fn values<'t>(&self, new: &NewPoints<'t>) -> Result<Vector<'t>> {
        let reference = new.reference(|latent| latent.variance())?;
        Ok(reference.reduction.matmul(reference.weights))
    }

    fn name(&self) -> String {
        "variance_reduction".into()
    }
}

/// By how much a measurement is expected to lower the mean of p(1 − p) over the region, where p is the probability that the
/// function is above a threshold (Bect et al., 2012).
///
/// With h = (μ − threshold)/σ at a point, whose variance the measurement lowers by the share r, the expected p(1 − p) there
/// is 2T(h, √((1 − r)/(1 + r))), where T is Owen's function.
#[derive(Clone, Copy, Debug)]
pub struct ThresholdUncertainty(f64);

impl ThresholdUncertainty {
    /// For a `threshold` in the output's units. Under a family it is one of the expected outcome.
    pub fn new(threshold: f64) -> Self {
        Self(threshold)
    }
}

fn uncertainty(latent: Normal, threshold: f64) -> Vector {
    let h = (latent.mean() - threshold) / latent.sd();
    h.normal_cdf() * (-h).normal_cdf()
}

impl SamplingCriterion for ThresholdUncertainty {
    fn values<'t>(&self, new: &NewPoints<'t>) -> Result<Vector<'t>> {
        let threshold = new.on_scale(self.0)?;
        let reference = new.reference(|latent| uncertainty(latent, threshold))?;
        let h = (reference.latent.mean() - threshold) / reference.latent.sd();
        let share = reference.reduction / reference.latent.variance();
        let after = 2.0 * h.owens_t(((1.0 - share).max(LEAST_LEFT) / (1.0 + share)).sqrt());
        Ok((2.0 * h.owens_t(1.0) - after).matmul(reference.weights))
    }

    fn name(&self) -> String {
        "uncertainty_reduction".into()
    }
}
