//! What a search minimises: the criterion, plus the priors of the parameters that have one.

use super::{Criterion, Graph, Unit};
use crate::error::Result;
use crate::parameter::ParameterSpec;
use crate::score::ScoringRule;
use krigrad_ad::Scalar;

/// It is the criterion itself for a model with no such parameters.
#[derive(Clone, Copy)]
pub(crate) struct Regularised<'a>(pub &'a dyn Criterion);

impl Regularised<'_> {
    fn with_penalty<'t>(&self, gp: &Graph<'t>, value: Scalar<'t>) -> Scalar<'t> {
        let Some(penalty) = gp.problem().parameters().penalty(gp.theta()) else {
            return value;
        };
        let nats_per_row = penalty / gp.outputs().len() as f64;
        match self.0.unit() {
            Unit::Nats => value + nats_per_row,
            // Errors that are 1% larger cost a hundredth of a nat.
            _ => value + value.abs() * nats_per_row,
        }
    }
}

impl Criterion for Regularised<'_> {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        Ok(self.with_penalty(gp, self.0.value(gp)?))
    }

    fn name(&self) -> String {
        self.0.name()
    }

    fn unit(&self) -> Unit {
        self.0.unit()
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.0.parameters()
    }

    fn is_likelihood(&self) -> bool {
        self.0.is_likelihood()
    }

    fn concentrated<'t>(&self, gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
        let closed_form = self.0.concentrated(gp)?;
        Some(closed_form.map(|(least, factor)| (self.with_penalty(gp, least), factor)))
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        self.0.held_out_mean(gp, rule)
    }
}
