//! The native part of the Python package. It converts arguments and results, and leaves the rest to krigrad-frontend.
//!
//! | file | job |
//! | --- | --- |
//! | `host`, `pools` | work without the GIL, on threads that survive a fork, and Ctrl-C |
//! | `dialect` | how messages spell keywords |
//! | `table`, `columns` | from Python's arrays to observations |
//! | `study` | fits, evaluations, comparisons and jobs |
//! | `fitted` | a fitted model |
//! | `sampling` | where to measure next |
//! | `traces` | records of functions, and calls of the functions themselves |
//! | `objective` | a criterion that is bound once |
//! | `derivatives` | those of any recorded function |

mod columns;
mod derivatives;
mod dialect;
mod fitted;
mod host;
mod objective;
mod pools;
mod sampling;
mod study;
mod table;
mod traces;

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
    use super::columns::{Levels, identifier_warning, is_built_in_kernel};
    #[pymodule_export]
    use super::derivatives::{hessian, jacobian, value};
    #[pymodule_export]
    use super::fitted::Fitted;
    #[pymodule_export]
    use super::objective::Objective;

    #[pymodule_export]
    use super::sampling::{design, suggest};
    #[pymodule_export]
    use super::study::{Study, rank, run_job};
    #[pymodule_export]
    const MOST_EXACT_ROWS: usize = krigrad_frontend::MOST_EXACT_ROWS;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
