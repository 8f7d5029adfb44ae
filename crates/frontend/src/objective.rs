//! A criterion that is bound to its rows once, as a function of the free parameters, for other optimisers and samplers.

use crate::recorded::{self, Fault};
use crate::wording::Wording;
use krigrad_gp::criterion::Criterion;
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1, Axis};
use krigrad_gp::{Error, Parameter, Problem, Result};
use std::sync::Arc;

/// What [`Study::objective`](crate::Study::objective) gives.
pub struct Objective {
    pub(crate) problem: Problem,
    pub(crate) criterion: Arc<dyn Criterion>,
    pub(crate) fault: Fault,
    pub(crate) wording: Wording,
    /// Those of the study and of binding it.
    pub warnings: Vec<String>,
}

impl Objective {
    /// Those that are not fixed, in order.
    pub fn free_parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.problem
            .parameters()
            .iter()
            .filter(|parameter| !parameter.is_fixed())
    }

    /// How many rows it is of.
    pub fn rows(&self) -> usize {
        self.problem.data().rows()
    }

    fn free_places(&self) -> Vec<usize> {
        let parameters = self.problem.parameters().iter().enumerate();
        parameters
            .filter(|(_, parameter)| !parameter.is_fixed())
            .map(|(place, _)| place)
            .collect()
    }

    fn at(&self, values: ArrayView1<f64>, places: &[usize]) -> Result<Problem> {
        if values.len() != places.len() {
            refuse!(
                "the objective takes {} values, one for each of its names, not {}",
                places.len(),
                values.len()
            );
        }
        let mut all = self.problem.parameters().values();
        for (&place, &value) in places.iter().zip(values) {
            all[place] = value;
        }
        self.problem.with_values(&all)
    }

    fn explain(&self, error: Error) -> Error {
        recorded::explain(error, &self.fault, &self.wording)
    }

    /// The criterion at these `values`, and its gradient in them.
    pub fn evaluate(&self, values: ArrayView1<f64>) -> Result<(f64, Array1<f64>)> {
        let places = self.free_places();
        let evaluation = self.at(values, &places)?.evaluate(&self.criterion);
        let evaluation = evaluation.map_err(|error| self.explain(error))?;
        Ok((
            evaluation.value,
            evaluation.gradient.select(Axis(0), &places),
        ))
    }

    /// Its second derivatives there.
    pub fn hessian(&self, values: ArrayView1<f64>) -> Result<Array2<f64>> {
        let places = self.free_places();
        let hessian = self.at(values, &places)?.hessian(&self.criterion);
        let hessian = hessian.map_err(|error| self.explain(error))?;
        Ok(hessian.select(Axis(0), &places).select(Axis(1), &places))
    }
}
