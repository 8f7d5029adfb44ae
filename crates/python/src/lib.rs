//! The native part of the Python package. It converts arguments and results, and leaves the numerics to krigrad-gp.
//!
//! | file | job |
//! | --- | --- |
//! | `host`, `pools` | work without the GIL, on threads that survive a fork, and Ctrl-C |
//! | `table`, `settings` | from Python's arrays and JSON to data, a model and a criterion |
//! | `recorded` | rules and criteria that replay a program |
//! | `study`, `ranking` | fits, evaluations, jobs and comparisons |
//! | `fitted`, `describe` | a fitted model, and what it says of itself |
//! | `derivatives` | those of any recorded function |

mod columns;
mod derivatives;
mod describe;
mod fitted;
mod host;
mod pools;
mod ranking;
mod recorded;
mod settings;
mod study;
mod table;

use krigrad_gp::Error;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

fn to_python(error: Error) -> PyErr {
    match error {
        Error::Io(error) => error.into(),
        other => PyValueError::new_err(other.to_string()),
    }
}

fn from_json<T: serde::de::DeserializeOwned>(json: &str) -> PyResult<T> {
    serde_json::from_str(json).map_err(|error| PyValueError::new_err(error.to_string()))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::columns::{Levels, are_identifiers, is_built_in_kernel};
    #[pymodule_export]
    use super::derivatives::{hessian, jacobian, value};
    #[pymodule_export]
    use super::fitted::Fitted;
    #[pymodule_export]
    use super::ranking::rank;
    #[pymodule_export]
    use super::study::Study;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
