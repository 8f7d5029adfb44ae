//! Which columns a user's kernel gets. A built-in one is spared the constant inputs and the categories. A user's may count
//! its columns, or use one that is constant among the rows, so it is tried with them and without.

use super::bound_leaf::listed_inputs;
use super::expr::{Author, Leaf};
use super::recorded::Recorded;
use crate::data::Data;
use crate::error::{Result, require};
use crate::parameter::{Owner, Parameters, Role, Scope, Sharing, Theta};
use krigrad_ad::Tape;
use krigrad_linalg::Extremes;
use ndarray::{Array2, Axis};
use std::panic::{AssertUnwindSafe, catch_unwind};

const ROWS: usize = 8;
/// A length scale that makes its input count for nothing.
const ENDLESS: f64 = 1e100;
const TOLERANCE: f64 = 1e-10;

/// With `tensor` or `additive` a kernel gets one input at a time.
fn sees_positions(leaf: &Leaf) -> bool {
    leaf.author == Author::User && !leaf.tensor && !leaf.additive
}

/// The `listed` inputs that the kernel is to read: the `usable` ones, and the constant ones too unless a length scale
/// without end would make it ignore them.
pub(super) fn to_read(leaf: &Leaf, listed: &[usize], usable: &[bool], data: &Data) -> Vec<usize> {
    let mut numbers = listed.to_vec();
    numbers.retain(|&input| !data.is_category(input));
    let is_constant = |input: usize| !usable[input];
    let needs_constants = sees_positions(leaf)
        && numbers.iter().any(|&input| is_constant(input))
        && is_changed_by(leaf, &numbers, is_constant, data, |row| 1.0 + row as f64);
    let is_read = |&input: &usize| usable[input] || (needs_constants && !data.is_category(input));
    listed.iter().copied().filter(is_read).collect()
}

/// Refuses a kernel that would take another column for the one that it means, as the categories are not among its own.
pub(super) fn check_categories(leaf: &Leaf, read: &[usize], data: &Data) -> Result<()> {
    let mut inputs = listed_inputs(leaf, data)?;
    inputs.retain(|input| read.contains(input) || data.is_category(*input));
    let is_category = |input: usize| data.is_category(input);
    let Some(&first) = inputs.iter().find(|&&input| is_category(input)) else {
        return Ok(());
    };
    let has_numbers = !inputs.iter().all(|&input| is_category(input));
    require!(
        !(sees_positions(leaf)
            && has_numbers
            && is_changed_by(leaf, &inputs, is_category, data, |_| 0.0)),
        "the kernel `{name}` picks its columns by their places, and it does not get the category `{category}`, so those \
         places move. Give it columns=[...] with the numeric inputs alone, and multiply it by \
         constant(columns=[{category}]) for the levels; or pass the codes as plain numbers",
        name = leaf.kernel.name(),
        category = data.input_names()[first]
    );
    Ok(())
}

/// Whether the covariances on `inputs` differ from those without the extra ones, which hold `filling` in each row.
/// They do not if the kernel takes only the narrower points.
fn is_changed_by(
    leaf: &Leaf,
    inputs: &[usize],
    is_extra: impl Fn(usize) -> bool,
    data: &Data,
    filling: fn(usize) -> f64,
) -> bool {
    let rows = Vec::from_iter((0..data.rows()).step_by(data.rows().div_ceil(ROWS)));
    let sample = data.select(&rows);
    let mut points = sample.x().to_owned();
    for &input in inputs.iter().filter(|&&input| is_extra(input)) {
        for (row, value) in points.column_mut(input).iter_mut().enumerate() {
            *value = filling(row);
        }
    }
    let trial = Trial {
        leaf,
        sample,
        points,
        is_extra: &is_extra,
    };
    let narrow: Vec<usize> = inputs
        .iter()
        .copied()
        .filter(|&input| !is_extra(input))
        .collect();
    let Some(with) = trial.covariances(inputs) else {
        return false;
    };
    trial.covariances(&narrow).is_none_or(|without| {
        let tolerance = TOLERANCE * Extremes::of(&with).magnitude();
        with.iter()
            .zip(&without)
            .any(|(a, b)| (a - b).abs() > tolerance || a.is_nan() != b.is_nan())
    })
}

struct Trial<'a> {
    leaf: &'a Leaf,
    sample: Data,
    points: Array2<f64>,
    is_extra: &'a dyn Fn(usize) -> bool,
}

impl Trial<'_> {
    /// None if the kernel does not take so many columns.
    fn covariances(&self, inputs: &[usize]) -> Option<Array2<f64>> {
        inputs.first()?;
        let specs = self.leaf.kernel.parameters();
        let scope = Scope {
            owner: Owner::Kernel(None),
            data: &self.sample,
            inputs,
            sharing: Sharing::OneForEachInput,
        };
        let mut parameters = Parameters::none();
        let slots = specs.iter().map(|spec| parameters.declare(spec, &scope));
        let slots = slots.collect::<Result<Vec<_>>>().ok()?;
        for parameter in parameters.iter_mut() {
            if matches!(parameter.role, Role::LengthScale | Role::Period) {
                parameter.value = self.length_of(parameter.inputs());
            }
        }

        let tape = Tape::new();
        let theta = Theta::new(
            tape.constant(parameters.values()),
            slots.into(),
            0..inputs.len(),
        );
        let points = tape.constant(self.points.select(Axis(1), inputs));
        match &self.leaf.program {
            Some(program) => Some(
                Recorded(program.clone())
                    .run(&theta, points, points)
                    .ok()?
                    .value(),
            ),
            // A kernel in Rust has no other way to refuse a shape.
            None => catch_unwind(AssertUnwindSafe(|| {
                self.leaf.kernel.covariance(&theta, points, points).value()
            }))
            .ok(),
        }
    }

    /// It is the same with the extra inputs as without.
    fn length_of(&self, inputs: &[usize]) -> f64 {
        let own = inputs.iter().filter(|&&input| !(self.is_extra)(input));
        let spans = own.map(|&input| self.sample.extremes(input).range());
        match spans.reduce(f64::max) {
            None => ENDLESS,
            Some(0.0) => 1.0,
            // No gap between the rows is then a whole period.
            Some(span) => 2.0 * span,
        }
    }
}
