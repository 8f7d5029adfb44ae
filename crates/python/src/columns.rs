//! What the command and Python must agree on in a column of labels or of identifiers.

use crate::dialect::Keywords;
use krigrad_frontend::identifiers;
use krigrad_frontend::levels::Category;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// A category, for Python to read.
#[pyclass(frozen, get_all, module = "krigrad._native")]
pub struct Levels {
    levels: Vec<String>,
    codes: Vec<f64>,
    warnings: Vec<String>,
}

#[pymethods]
impl Levels {
    /// With the levels that a fit has `known`, the labels are those of new rows.
    #[new]
    fn new(name: &str, labels: Vec<String>, known: Option<Vec<String>>) -> Self {
        let category = match known {
            Some(known) => Category::as_fitted(&labels, &known),
            None => Category::new(&labels),
        };
        Self {
            warnings: category.warnings(name, &Keywords),
            levels: category.levels,
            codes: category.codes,
        }
    }
}

#[pyfunction]
pub fn identifier_warning(name: &str, values: PyReadonlyArray1<f64>) -> Option<String> {
    identifiers::warning(name, &values.as_array().to_vec(), &Keywords)
}

#[pyfunction]
pub fn is_built_in_kernel(name: &str) -> bool {
    name.parse::<krigrad_gp::kernel::KernelExpr>().is_ok()
}
