//! A transform, a noise, a trend, a mean and a family that are recorded programs. A model file holds them whole.
//!
//! Each maps a row to a result of its own, so it serves any number of rows.

use super::trend::Basis;
use super::{Mean, Model, Noise, Problem, Transform, Trend};
use crate::error::{Result, require};
use crate::family::Family;
use crate::parameter::{ParameterSpec, Theta};
use crate::program::formula::{self, Variables};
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
    /// From outputs `y` and as many latent values `f` to their log densities.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<Program>,
}

/// Its result, with `axes` axes of which the first is stretched to the rows of the `argument`.
fn run<'t>(
    program: &Program,
    theta: &Theta<'t>,
    argument: Array<'t>,
    axes: usize,
) -> Result<Array<'t>> {
    run_with(program, theta, argument, axes, |_| argument)
}

/// The same for a program with several arguments like that one, which it asks for by name.
fn run_with<'t>(
    program: &Program,
    theta: &Theta<'t>,
    argument: Array<'t>,
    axes: usize,
    by_name: impl Fn(&str) -> Array<'t>,
) -> Result<Array<'t>> {
    let rows = argument.shape()[0];
    let most_entries = MOST_NUMBERS + rows * MOST_ENTRIES_PER_ROW;
    let machine = Machine {
        tape: argument.tape(),
        most_entries,
        most_work: 100 * most_entries + 4 * MOST_STEPS * rows,
    };
    let result = program
        .run(machine, Some(theta), |question| {
            Ok(by_name(question.name).into())
        })?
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

/// The program gets two flat arrays.
fn log_densities<'t>(
    program: &Program,
    theta: &Theta<'t>,
    y: Matrix<'t>,
    f: Matrix<'t>,
) -> Matrix<'t> {
    let [flat_y, flat_f] =
        [y.array().broadcast_to(&f.shape()), f.array()].map(|array| array.with_shape(&[f.len()]));
    let densities = run_with(program, theta, flat_f, 1, |name| {
        if name == "y" { flat_y } else { flat_f }
    });
    densities.map_or_else(
        |_| f * f64::NAN,
        |densities| densities.with_shape(&f.shape()).ranked(),
    )
}

impl Family {
    /// [`own`](Self::own) from a formula in `y` and `f`, written as a [rule's](crate::score::Formula) is. The `parameters`
    /// that it uses are fitted. A model file holds it whole.
    ///
    /// ```
    /// let logistic = krigrad_gp::Family::formula("y*f - log1p(exp(f))", [])?;
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn formula(
        text: &str,
        parameters: impl IntoIterator<Item = ParameterSpec>,
    ) -> Result<Self> {
        let program = formula::compile(text, Variables::OfDensity, parameters)?.program;
        require!(
            program.uses_latent(),
            "the log density `{}` must depend on f",
            program.name
        );
        Self::of_program(&program)
    }

    pub(crate) fn of_program(program: &Program) -> Result<Self> {
        // A formula is named by its text, so the name is not checked.
        program.check_limits("family")?;
        let program = Arc::new(program.clone());
        let own = program.clone();
        let mut family = Self::own(program.specs(), move |theta, y, f| {
            log_densities(&own, theta, y, f)
        });
        if let Self::Own(own) = &mut family {
            own.program = Some(program);
        }
        Ok(family)
    }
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
        if let Family::Own(own) = problem.family() {
            parts.family = copy(&own.program);
        }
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
        if let Some(program) = &self.family {
            model = model.family(Family::of_program(program)?);
        }
        Ok(model)
    }
}
