//! The value, the gradient and the Hessian of a criterion at a problem's parameters.

use super::{Criterion, Graph};
use crate::data::Data;
use crate::error::{Error, Result, require};
use crate::model::{Derivatives, Model, Problem, Purpose};
use krigrad_ad::{self as ad, Scalar, Tape, Vector};
use ndarray::{Array1, Array2};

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

impl Model {
    /// [`bind`](Self::bind), for a criterion that has parameters of its own. They follow the model's.
    pub fn bind_with(&self, data: &Data, criterion: &dyn Criterion) -> Result<Problem> {
        self.bind_for(data, Purpose::Evaluation, &criterion.parameters())
    }
}

impl Problem {
    /// The problem on a tape, with its parameters as a variable and its data as constants.
    pub fn graph<'t>(&self, tape: &'t Tape) -> Graph<'t> {
        Graph {
            process: self.process(tape, Derivatives::OfAnyOrder).in_unit(None),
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
            differentiate(gp.theta(), criterion.value(gp)?)
        })
    }

    /// The exact second derivatives of a criterion, in the order and units of [`Evaluation::gradient`].
    ///
    /// Each parameter costs a few gradients, and all share O(n²) memory.
    pub fn hessian(&self, criterion: &dyn Criterion) -> Result<Array2<f64>> {
        // On the tape below, an error would lose its type.
        self.value(criterion)?;
        let hessian = ad::hessian(self.parameters.values(), |tape, theta| {
            Ok(criterion.value(&self.graph(tape).with_theta(theta))?)
        })?;
        check_second_derivatives(&hessian)?;
        Ok(hessian)
    }

    /// Runs `work` on a fresh graph.
    pub(crate) fn on_graph<T: Send>(
        &self,
        derivatives: Derivatives,
        work: impl for<'t> FnOnce(&Graph<'t>) -> T + Send,
    ) -> T {
        self.on_tape(derivatives, |process| {
            work(&Graph {
                process: process.in_unit(None),
            })
        })
    }
}

/// The value, or an error that names the op that made it NaN or infinite.
pub(crate) fn finite_value(result: Scalar) -> Result<f64> {
    if !result.value().is_finite() {
        blame(result)?;
    }
    Ok(result.value())
}

/// The value and its gradient in `variable`, both finite.
pub(crate) fn differentiate<'t>(variable: Vector<'t>, result: Scalar<'t>) -> Result<Evaluation> {
    let value = finite_value(result)?;
    let gradient = result.backward().wrt(variable);
    if gradient.iter().any(|slope| !slope.is_finite()) {
        blame(result)?;
    }
    Ok(Evaluation { value, gradient })
}

pub(crate) fn check_second_derivatives(derivatives: &Array2<f64>) -> Result<()> {
    require!(
        derivatives.iter().all(|entry| entry.is_finite()),
        "the criterion has no finite second derivatives at these parameters"
    );
    Ok(())
}

/// An error that names the op that made the value or its gradient NaN or infinite, if one did.
fn blame(result: Scalar) -> Result<()> {
    match result.find_non_finite() {
        Some(cause) => Err(Error::NonFiniteCriterion(cause)),
        None => Ok(()),
    }
}
