//! The two halves of a sweep: from sites to cavities, and from tilted cavities to new sites.

use crate::error::Result;
use crate::family::{Outputs, Tilted};
use crate::model::{Hiding, Process};
use crate::score::Normal;
use krigrad_ad::Vector;
use ndarray::Array1;

/// A site's precision is at least this share of its cavity's. The cavity's variance is a difference of two that are as
/// much larger, and so keeps ten digits.
pub(super) const LEAST_PRECISION: f64 = 1e-6;

/// Sites on a tape, in their natural parameters.
#[derive(Clone, Copy)]
pub(super) struct Natural<'t> {
    pub precision: Vector<'t>,
    /// The precision times the site's distance from a centre.
    pub pull: Vector<'t>,
}

/// A process whose outputs have been replaced by sites.
#[derive(Clone)]
pub(super) struct WithSites<'t> {
    pub process: Process<'t>,
    /// What the sites add to its noise.
    pub variances: Vector<'t>,
}

impl<'t> Process<'t> {
    /// Its outputs, as its family takes them.
    pub(crate) fn family_outputs(&self) -> Outputs<'t> {
        Outputs {
            y: self.outputs(),
            details: self
                .theta()
                .tape()
                .constant(self.problem.data.detail_values()),
        }
    }

    /// 1 for each row that has a site, and 0 for one that is exact among censored ones.
    pub(super) fn has_site(&self) -> Array1<f64> {
        match self.family() {
            Some(family) if family.is_censored() => self.problem.data.detail_values().abs(),
            _ => Array1::ones(self.problem.data.rows()),
        }
    }

    pub(super) fn with_sites(&self, means: Vector<'t>, variances: Vector<'t>) -> WithSites<'t> {
        let has_site = means.tape().constant(self.has_site());
        let variances = has_site * variances;
        let outputs = has_site.select(means, self.outputs());
        WithSites {
            process: self.clone().observing(outputs, self.nugget() + variances),
            variances,
        }
    }
}

impl<'t> WithSites<'t> {
    /// Each site's distribution given the others.
    pub(super) fn leave_one_out(&self) -> Result<Normal<'t>> {
        self.process
            .problem
            .solver
            .held_out(&self.process, &Hiding::default())
    }

    pub(super) fn cavities(&self) -> Result<Normal<'t>> {
        Ok(without_noise(self.leave_one_out()?, self.variances))
    }
}

/// From the distributions of sites with these `variances`, those of the latent values.
pub(super) fn without_noise<'t>(of_sites: Normal<'t>, variances: Vector<'t>) -> Normal<'t> {
    let rounding = 4.0 * f64::EPSILON * of_sites.variance();
    of_sites.with_variance((of_sites.variance() - variances).max(rounding))
}

/// The sites that give the `cavities` their `tilted` moments. One that is held at the least precision still gives the mean.
pub(super) fn matching<'t>(
    cavities: Normal<'t>,
    tilted: &Tilted<Vector<'t>>,
    centre: Vector<'t>,
    has_site: Vector<'t>,
) -> Natural<'t> {
    let of_cavity = cavities.variance().recip();
    let precision = (tilted.variance.recip() - of_cavity).max(LEAST_PRECISION * of_cavity);
    let pull = precision * (tilted.shift - cavities.error(centre)) + tilted.shift * of_cavity;
    Natural {
        precision: has_site.select(precision, 1.0),
        pull: has_site * pull,
    }
}
