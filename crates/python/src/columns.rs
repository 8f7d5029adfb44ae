//! What the command and Python must agree on in a column of labels or of identifiers.

use krigrad_frontend::identifiers;
use krigrad_frontend::levels::Category;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// A category, for Python to read.
#[pyclass(frozen, get_all, module = "krigrad._native")]
pub struct Levels {
    levels: Vec<String>,
    codes: Vec<f64>,
    twins: Option<[String; 2]>,
}

#[pymethods]
impl Levels {
    /// With the levels that a fit has `known`, the labels are those of new rows.
    #[new]
    fn new(labels: Vec<String>, known: Option<Vec<String>>) -> Self {
        let category = match known {
            Some(known) => Category::as_fitted(&labels, &known),
            None => Category::new(&labels),
        };
        Self {
            twins: category.twins().map(|pair| pair.map(String::clone)),
            levels: category.levels,
            codes: category.codes,
        }
    }
}

#[pyfunction]
pub fn are_identifiers(name: &str, values: PyReadonlyArray1<f64>) -> bool {
    identifiers::are_identifiers(name, &values.as_array().to_vec())
}

#[pyfunction]
pub fn is_built_in_kernel(name: &str) -> bool {
    name.parse::<krigrad_gp::kernel::KernelExpr>().is_ok()
}
