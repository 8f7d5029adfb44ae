//! The value and the derivatives of a recorded function of one vector.

use crate::host::Host;
use crate::traces;
use krigrad_frontend::Trace;
use krigrad_gp::ad::{self, Tape, Vector};
use krigrad_gp::internal::Value;
use krigrad_gp::ndarray::{Array1, ArrayD};
use krigrad_gp::{Error, Result};
use numpy::{IntoPyArray, PyArray2, PyArrayDyn, PyReadonlyArray1};
use pyo3::prelude::*;

fn run<'t>(trace: &Trace, point: Vector<'t>) -> Result<Value<'t>> {
    trace.run(point.tape(), None, |_| Ok(point.into()))
}

fn as_op_error(error: Error) -> ad::Error {
    ad::Error::Other(error.to_string())
}

fn shaped(result: &Value) -> Result<ArrayD<f64>> {
    Ok(result.array()?.value())
}

/// Names the op that first made a value or a derivative NaN or infinite.
fn blame(trace: &Trace, point: &Array1<f64>) -> Error {
    let tape = Tape::new();
    let culprit = run(trace, tape.var(point))
        .and_then(|result| result.flat())
        .ok()
        .and_then(Vector::find_non_finite);
    let reason = culprit.map_or("a second derivative is not finite".into(), |culprit| {
        culprit.to_string()
    });
    Error::Invalid(format!("in `{}`, {reason}", trace.program.name))
}

#[pyfunction]
pub fn value<'py>(
    py: Python<'py>,
    host: Host,
    trace: traces::Trace,
) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
    let trace = trace.read()?;
    let result = host.run(py, move |_| {
        shaped(&run(&trace, Tape::new().constant(Array1::zeros(0)))?)
    })?;
    Ok(result.into_pyarray(py))
}

type ValueAndJacobian<'py> = (Bound<'py, PyArrayDyn<f64>>, Bound<'py, PyArray2<f64>>);

/// The Jacobian has a row for each entry of the value.
#[pyfunction]
pub fn jacobian<'py>(
    py: Python<'py>,
    host: Host,
    trace: traces::Trace,
    point: PyReadonlyArray1<f64>,
) -> PyResult<ValueAndJacobian<'py>> {
    let trace = trace.read()?;
    let point = point.as_array().to_owned();
    let (value, jacobian) = host.run(py, move |_| {
        let mut value = ArrayD::zeros(Vec::new());
        let jacobian = ad::jacobian(point.clone(), |_, point| {
            let result = run(&trace, point).map_err(as_op_error)?;
            value = shaped(&result).map_err(as_op_error)?;
            result.flat().map_err(as_op_error)
        })?;
        if !value.iter().chain(&jacobian).all(|entry| entry.is_finite()) {
            return Err(blame(&trace, &point));
        }
        Ok((value, jacobian))
    })?;
    Ok((value.into_pyarray(py), jacobian.into_pyarray(py)))
}

#[pyfunction]
pub fn hessian<'py>(
    py: Python<'py>,
    host: Host,
    trace: traces::Trace,
    point: PyReadonlyArray1<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let trace = trace.read()?;
    let point = point.as_array().to_owned();
    let hessian = host.run(py, move |_| {
        let hessian = ad::hessian(point.clone(), |_, point| {
            run(&trace, point)
                .and_then(|result| result.scalar())
                .map_err(as_op_error)
        })?;
        if !hessian.iter().all(|entry| entry.is_finite()) {
            return Err(blame(&trace, &point));
        }
        Ok(hessian)
    })?;
    Ok(hessian.into_pyarray(py))
}
