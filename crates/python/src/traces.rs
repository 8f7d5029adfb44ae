//! From Python's records of a function, and from the function itself, to what the library replays.

use crate::fitted::Fitted;
use crate::from_json;
use krigrad_frontend::{self as frontend, Object, Primitive, Recorded};
use krigrad_gp::Error;
use krigrad_gp::ad::Tensor;
use numpy::{PyReadonlyArrayDyn, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use std::sync::Arc;

#[derive(FromPyObject)]
pub struct Trace<'py> {
    /// JSON.
    program: String,
    objects: Vec<Bound<'py, PyAny>>,
}

impl Trace<'_> {
    pub fn read(self) -> PyResult<frontend::Trace> {
        Ok(frontend::Trace {
            program: from_json(&self.program)?,
            objects: self.objects.into_iter().map(object).collect(),
        })
    }
}

fn object(given: Bound<PyAny>) -> Object {
    if let Ok(array) = given.extract::<PyReadonlyArrayDyn<f64>>() {
        return Object::Array(array.as_array().into());
    }
    match given.cast::<Fitted>() {
        Ok(fitted) => Object::Posterior(fitted.get().0.clone()),
        Err(_) => Object::Function(Arc::new(Function(given.unbind()))),
    }
}

/// Runs the user's code from one of our threads, while the caller's waits without the GIL.
fn in_python<T>(work: impl FnOnce(Python) -> PyResult<T>) -> Result<T, String> {
    let outcome = Python::try_attach(|py| work(py).map_err(|error| error.value(py).to_string()));
    outcome.unwrap_or_else(|| Err("Python has ended".into()))
}

/// An instance of `Primitive` in Python.
struct Function(Py<PyAny>);

impl Primitive for Function {
    fn call(&self, arguments: &[Tensor]) -> Result<Tensor, String> {
        in_python(|py| {
            let arrays = PyTuple::new(
                py,
                arguments
                    .iter()
                    .map(|argument| argument.array().to_pyarray(py)),
            )?;
            let result = self.0.bind(py).call_method1("_on_arrays", arrays)?;
            Ok(result
                .extract::<PyReadonlyArrayDyn<f64>>()?
                .as_array()
                .into())
        })
    }

    fn partial(&self, argument: usize) -> Result<Arc<dyn Primitive>, String> {
        in_python(|py| Ok(Arc::new(Self(self.0.call_method1(py, "_partial", (argument,))?)) as _))
    }
}

/// From an object whose `heading` is JSON, and whose method `trace` takes a number of rows.
pub fn recorded(function: Bound<PyAny>) -> PyResult<Recorded> {
    let heading = from_json(&function.getattr("heading")?.extract::<String>()?)?;
    let function = function.unbind();
    let tracer = move |rows: usize| {
        let trace = in_python(|py| {
            function
                .bind(py)
                .call_method1("trace", (rows,))?
                .extract::<Trace>()?
                .read()
        });
        trace.map_err(Error::Invalid)
    };
    Ok(Recorded::new(heading, tracer))
}
