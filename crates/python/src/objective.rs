//! A criterion that is bound once, and called many times.

use crate::host::Host;
use krigrad_frontend as frontend;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use std::sync::Arc;

#[pyclass(frozen, module = "krigrad._native")]
pub struct Objective(pub Arc<frontend::Objective>);

#[pymethods]
impl Objective {
    /// The name, the value and the bounds of each free parameter.
    fn parameters(&self) -> Vec<(String, f64, (f64, f64))> {
        let describe = |parameter: &krigrad_gp::Parameter| {
            (
                parameter.name().into(),
                parameter.value(),
                parameter.bounds().into_inner(),
            )
        };
        self.0.free_parameters().map(describe).collect()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings.clone()
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        host: Host,
        values: PyReadonlyArray1<f64>,
    ) -> PyResult<(f64, Bound<'py, PyArray1<f64>>)> {
        let values = values.as_array().to_owned();
        let objective = self.0.clone();
        let (value, gradient) = host.run(py, move |_| objective.evaluate(values.view()))?;
        Ok((value, gradient.into_pyarray(py)))
    }

    fn hessian<'py>(
        &self,
        py: Python<'py>,
        host: Host,
        values: PyReadonlyArray1<f64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let values = values.as_array().to_owned();
        let objective = self.0.clone();
        Ok(host
            .run(py, move |_| objective.hessian(values.view()))?
            .into_pyarray(py))
    }
}
