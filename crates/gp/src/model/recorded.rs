//! A transform, a noise, a trend and a mean that are recorded programs. A model file holds them whole.
//!
//! Each maps a row to a result of its own, so it serves any number of rows.

use super::trend::Basis;
use super::{Mean, Model, Noise, Problem, Transform, Trend};
use crate::error::{Result, require};
use crate::parameter::Theta;
use crate::program::{MOST_NUMBERS, MOST_STEPS, Machine, Program};
use krigrad_ad::{Array, Matrix, Vector};
use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// An array may have this many entries for each row.
const MOST_ENTRIES_PER_ROW: usize = 2000;

/// The parts of a model that were recorded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordedParts {
    /// From outputs to as many transformed ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transform: Option<Program>,
    /// From rows of inputs to a factor on the noise of each.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub noise: Option<Program>,
    /// From rows of inputs to rows of terms.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trend: Option<Program>,
    /// From rows of inputs to the mean at each.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean: Option<Program>,
}

/// Its result, with `axes` axes of which the first is stretched to the rows of the `argument`.
fn run<'t>(
    program: &Program,
    theta: &Theta<'t>,
    argument: Array<'t>,
    axes: usize,
) -> Result<Array<'t>> {
    let rows = argument.shape()[0];
    let most_entries = MOST_NUMBERS + rows * MOST_ENTRIES_PER_ROW;
    let machine = Machine {
        tape: argument.tape(),
        most_entries,
        most_work: 100 * most_entries + 4 * MOST_STEPS * rows,
    };
    let result = program
        .run(machine, Some(theta), |_| Ok(argument.into()))?
        .array()?;
    let mut shape = result.shape();
    require!(
        shape.len() == axes && [1, rows].contains(&shape[0]),
        "`{}` gives the shape {shape:?} for {rows} rows",
        program.name
    );
    shape[0] = rows;
    Ok(result.broadcast_to(&shape))
}

/// A factorisation may fail at some parameters. The NaNs then make an error of whatever uses them.
fn for_each_row<'t>(program: &Program, theta: &Theta<'t>, argument: Array<'t>) -> Vector<'t> {
    let undefined = |_| {
        argument
            .tape()
            .constant(Array1::from_elem(argument.shape()[0], f64::NAN))
    };
    run(program, theta, argument, 1).map_or_else(undefined, Array::ranked)
}

fn terms<'t>(program: &Program, theta: &Theta<'t>, points: Matrix<'t>) -> Matrix<'t> {
    let undefined = |_| {
        points
            .tape()
            .constant(Array2::from_elem((points.nrows(), 1), f64::NAN))
    };
    run(program, theta, points.array(), 2).map_or_else(undefined, Array::ranked)
}

fn checked(program: &Option<Program>, role: &str) -> Result<Option<Arc<Program>>> {
    let Some(program) = program else {
        return Ok(None);
    };
    program.check_for_file(role)?;
    Ok(Some(Arc::new(program.clone())))
}

impl RecordedParts {
    pub(crate) fn of(problem: &Problem) -> Self {
        let copy = |program: &Option<Arc<Program>>| program.as_deref().cloned();
        let mut parts = Self::default();
        if let Transform::Own(own) = problem.transform() {
            parts.transform = copy(&own.program);
        }
        if let Noise::Own(own) = problem.noise() {
            parts.noise = copy(&own.program);
        }
        if let Trend::Basis(basis) = problem.trend() {
            parts.trend = copy(&basis.program);
        }
        parts.mean = problem.mean().and_then(|mean| copy(&mean.program));
        parts
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The `model` with these in place of its own.
    pub fn put_in(&self, mut model: Model) -> Result<Model> {
        if let Some(program) = checked(&self.transform, "transform")? {
            let own = program.clone();
            let mut transform = Transform::increasing(program.specs(), move |theta, y| {
                for_each_row(&own, theta, y.array())
            });
            if let Transform::Own(own) = &mut transform {
                own.program = Some(program);
            }
            model = model.transform(transform);
        }
        if let Some(program) = checked(&self.noise, "noise")? {
            let own = program.clone();
            let mut noise = Noise::own(program.specs(), move |theta, x| {
                for_each_row(&own, theta, x.array())
            });
            if let Noise::Own(own) = &mut noise {
                own.program = Some(program);
            }
            model = model.noise(noise);
        }
        if let Some(program) = checked(&self.trend, "trend")? {
            let own = program.clone();
            let mut basis = Basis::new(program.specs(), move |theta, x| terms(&own, theta, x));
            basis.program = Some(program);
            model = model.trend(Trend::Basis(basis));
        }
        if let Some(program) = checked(&self.mean, "mean")? {
            let own = program.clone();
            let mut mean = Mean::new(program.specs(), move |theta, x| {
                for_each_row(&own, theta, x.array())
            });
            mean.program = Some(program);
            model = model.mean(mean);
        }
        Ok(model)
    }
}
