//! Sums and their like, over all entries or along one axis.

use super::Value;
use super::value::{place, three_axes};
use crate::error::{Result, require};
use krigrad_ad::{Matrix, Var};
use ndarray::Axis;

fn join<'t>(op: &str, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
    match op {
        "prod" => a * b,
        "amax" => a.max(b),
        "amin" => a.min(b),
        // Each branch is the whole function, so every derivative is right at a tie too.
        "log_sum_exp" => (a - b).select(a + (b - a).softplus(), b + (a - b).softplus()),
        _ => a + b,
    }
}

/// Joins the rows in pairs, until one is left.
fn fold<'t>(op: &str, mut rows: Matrix<'t>) -> Matrix<'t> {
    while rows.nrows() > 1 {
        let half = rows.nrows() / 2;
        let pairs = join(op, rows.slice(..half, ..), rows.slice(half..2 * half, ..));
        rows = Var::concatenate(Axis(0), &[pairs, rows.slice(2 * half.., ..)]);
    }
    rows
}

/// One row, with an entry for each place along the other axis.
fn along<'t>(op: &str, entries: Matrix<'t>, axis: Axis) -> Matrix<'t> {
    let result = match op {
        "sum" => entries.sum_axis(axis),
        "mean" => entries.mean_axis(axis),
        "log_sum_exp" => entries.log_sum_exp_axis(axis),
        _ => {
            return fold(
                op,
                if axis == Axis(0) {
                    entries
                } else {
                    entries.t()
                },
            );
        }
    };
    result.reshape((1, result.len()))
}

pub(super) fn reduce<'t>(op: &str, array: &Value<'t>, axis: Option<i64>) -> Result<Value<'t>> {
    let shape = array.shape()?;
    require!(op == "sum" || !shape.contains(&0), "the array is empty");
    let axis = axis.map(|axis| place(axis, shape.len())).transpose()?;
    match (array, axis) {
        (&Value::Plain { rank: 2, entries }, Some(axis)) => Ok(Value::Plain {
            rank: 1,
            entries: along(op, entries, Axis(axis)),
        }),
        (Value::Plain { entries, .. }, _) => {
            let entries = along(op, entries.reshape((1, entries.len())), Axis(1));
            Ok(Value::Plain { rank: 0, entries })
        }
        (Value::Layers(layers), Some(2) | None) => {
            let mut joined = layers[1..]
                .iter()
                .fold(layers[0], |joined, &layer| join(op, joined, layer));
            if op == "mean" {
                joined /= layers.len() as f64;
            }
            match axis {
                Some(_) => Ok(joined.into()),
                None => reduce(op, &joined.into(), None),
            }
        }
        _ => Err(three_axes()),
    }
}
