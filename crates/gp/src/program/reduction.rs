//! Sums and their like, scans and sorts, along axes.

use super::elementwise::joining;
use super::value::{axes, place};
use super::{Machine, Step};
use crate::error::{Error, Result, require};
use krigrad_ad::Array;

impl<'t> Machine<'t> {
    /// None if the op is not one of these.
    pub(super) fn reduction(
        self,
        step: &Step,
        operands: &[Array<'t>],
    ) -> Result<Option<Array<'t>>> {
        let &[array] = operands else {
            return Ok(None);
        };
        let axis = || place(step.integer()?, array.ndim());
        Ok(Some(match step.op.as_str() {
            "sum" => array.sum_axes(&reduced_axes(step, array)?),
            "mean" => array.mean_axes(&filled_axes(step, array)?),
            "prod" => array.product_axes(&filled_axes(step, array)?),
            "amax" => array.max_axes(&filled_axes(step, array)?),
            "amin" => array.min_axes(&filled_axes(step, array)?),
            "log_sum_exp" => array.log_sum_exp_axes(&filled_axes(step, array)?),
            "cumsum" => array.cumulative_sum(axis()?),
            "scan" => {
                let unknown = || Error::Invalid(format!("`{}` cannot join two arrays", step.name));
                let join = joining(&step.name).ok_or_else(unknown)?;
                array.scan(axis()?, |a, b| join([a, b]))
            }
            "sort" => array.sort(axis()?),
            "argsort" => self
                .tape
                .constant(array.sort_order(axis()?).mapv(|place| place as f64)),
            _ => return Ok(None),
        }))
    }
}

/// Those that the step names, or else all.
fn reduced_axes(step: &Step, array: Array) -> Result<Vec<usize>> {
    if step.integers.is_empty() {
        return Ok((0..array.ndim()).collect());
    }
    axes(array, &step.integers)
}

/// The same, for an op that needs an entry.
fn filled_axes(step: &Step, array: Array) -> Result<Vec<usize>> {
    let axes = reduced_axes(step, array)?;
    let shape = array.shape();
    require!(
        axes.iter().all(|&axis| shape[axis] > 0),
        "the array is empty"
    );
    Ok(axes)
}
