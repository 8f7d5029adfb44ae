//! The value and the gradient of a criterion at a problem's parameters.

use super::{Criterion, Graph};
use crate::error::{Error, Result};
use crate::model::{Derivatives, Problem};
use krigrad_ad::{Scalar, Tape};
use ndarray::Array1;

/// A criterion's value and gradient.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The value.
    pub value: f64,
    /// The derivative with respect to each of the [`Parameters`](crate::Parameters), in their order and units, fixed
    /// ones included.
    pub gradient: Array1<f64>,
}

impl Problem {
    /// The problem on a tape, with its parameters as a variable and its data as constants.
    pub fn graph<'t>(&self, tape: &'t Tape) -> Graph<'t> {
        Graph {
            process: self.process(tape, Derivatives::Wanted),
        }
    }

    /// The value of a criterion alone, at about a third of the cost of [`Problem::evaluate`].
    pub fn value(&self, criterion: &dyn Criterion) -> Result<f64> {
        self.on_graph(Derivatives::NotWanted, |gp| {
            finite_value(criterion.value(gp)?)
        })
    }

    /// The value and gradient of a criterion. A singular matrix is an error here: no jitter is added.
    pub fn evaluate(&self, criterion: &dyn Criterion) -> Result<Evaluation> {
        self.on_graph(Derivatives::Wanted, |gp| {
            differentiate(gp, criterion.value(gp)?)
        })
    }

    /// Runs `work` on a fresh graph.
    pub(crate) fn on_graph<T: Send>(
        &self,
        derivatives: Derivatives,
        work: impl for<'t> FnOnce(&Graph<'t>) -> T + Send,
    ) -> T {
        self.on_tape(derivatives, |process| work(&Graph { process }))
    }
}

/// The value, or an error that names the op that made it NaN or infinite.
pub(crate) fn finite_value(result: Scalar) -> Result<f64> {
    if !result.value().is_finite() {
        blame(result)?;
    }
    Ok(result.value())
}

/// The value and its gradient in θ, both finite.
pub(crate) fn differentiate<'t>(gp: &Graph<'t>, result: Scalar<'t>) -> Result<Evaluation> {
    let value = finite_value(result)?;
    let gradient = result.backward().wrt(gp.theta());
    if gradient.iter().any(|slope| !slope.is_finite()) {
        blame(result)?;
    }
    Ok(Evaluation { value, gradient })
}

fn blame(result: Scalar) -> Result<()> {
    match result.find_non_finite() {
        Some(cause) => Err(Error::NonFiniteCriterion(cause)),
        None => Ok(()),
    }
}
