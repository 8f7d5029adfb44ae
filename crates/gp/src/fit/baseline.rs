//! The log loss of a family whose latent function is one number for all rows, which a model should beat.

use super::optimizer::minimum::minimize;
use crate::error::Result;
use crate::family::BoundFamily;
use crate::model::{Derivatives, Problem};
use crate::parameter::Owner;
use crate::score::Normal;
use krigrad_ad::{Scalar, Var, Vector};
use ndarray::{Array1, Array2, Axis};

impl Problem {
    /// With that number and the family's own parameters at their best. None for normal outputs that are not censored.
    pub(crate) fn baseline_log_loss(&self) -> Option<Result<f64>> {
        let family = self.family.as_ref()?;
        let is_free = |&place: &usize| {
            self.parameters.at(place).owner() == Owner::Family && !self.parameters.at(place).fixed
        };
        let own = Vec::from_iter((0..self.parameters.len()).filter(is_free));
        // The constant, the logarithm of a censored output's standard deviation, and then the family's own.
        let mut start = vec![0.0; 2];
        let mut bounds = vec![-20.0..=20.0; 2];
        for parameter in own.iter().map(|&place| self.parameters.at(place)) {
            start.push(parameter.bounds.clamp(parameter.value));
            bounds.push(parameter.bounds());
        }
        let minimum = minimize(&Array1::from(start), &bounds, |point| {
            self.log_loss_at(family, &own, point)
        });
        Some(minimum.map(|minimum| minimum.value))
    }

    fn log_loss_at<'t>(
        &self,
        family: &BoundFamily,
        own: &[usize],
        point: Vector<'t>,
    ) -> Result<Scalar<'t>> {
        let tape = point.tape();
        let process = self.process(tape, Derivatives::NotWanted);
        let outputs = process.family_outputs();
        let zeros = tape.constant(Array1::zeros(self.data.rows()));
        if family.is_censored() {
            let sd = outputs.y.value().std(0.0).max(f64::MIN_POSITIVE);
            let latent = Normal::new(
                zeros + outputs.y.mean() + sd * point.at(0),
                zeros + (sd * point.at(1).exp()).square(),
            );
            let tilted = family.tilt(process.theta(), outputs, latent, None)?;
            return Ok(-(tilted.log_probability
                + (1.0 - outputs.details.abs()) * process.log_jacobian())
            .mean());
        }
        let count = self.parameters.len();
        let source = |place: usize| {
            own.iter()
                .position(|&free| free == place)
                .map_or(place, |index| count + 2 + index)
        };
        let theta = Var::concatenate(Axis(0), &[process.theta(), point])
            .gather(&Vec::from_iter((0..count).map(source)));
        let constant = family.scale.centre + family.scale.variance.sqrt() * point.at(0);
        Ok(-family
            .log_density(
                theta,
                outputs,
                constant + &Array2::zeros((self.data.rows(), 1)),
            )
            .mean())
    }
}
