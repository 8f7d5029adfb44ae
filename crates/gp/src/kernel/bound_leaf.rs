//! One kernel that has met data: its columns are indices, and its parameters have places in θ.

use super::expr::{Leaf, Values};
use super::geometry::{self, Geometry, select_columns};
use super::levels::{Categories, Detail};
use super::own_columns;
use super::preparation::Preparation;
use super::recorded::Recorded;
use super::values;
use crate::data::Data;
use crate::error::{Result, require};
use crate::parameter::{Extent, Owner, ParameterSpec, Parameters, Role, Scope, Slot, Theta};
use krigrad_ad::{Matrix, Tape, Vector};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct BoundLeaf {
    pub source: Leaf,
    /// The inputs that it reads.
    pub inputs: Vec<usize>,
    pub variance: Slot,
    /// Those that the kernel itself declares.
    pub slots: Arc<[Slot]>,
    pub geometry: Geometry,
    pub categories: Categories,
    /// Where its [features](Self::features) start among the columns of the points.
    pub first_feature: usize,
    /// How far before the end of θ its categories' tables start.
    pub tables_from_end: usize,
}

impl BoundLeaf {
    /// Declares the kernel's parameters, on those of its columns that are `usable`.
    pub(super) fn new(
        leaf: &Leaf,
        owner: Owner,
        data: &Data,
        usable: &[bool],
        parameters: &mut Parameters,
    ) -> Result<Self> {
        let listed = listed_inputs(leaf, data)?;
        let inputs = own_columns::to_read(leaf, &listed, usable, data);
        let dimensions = geometry::dimensions(leaf, &inputs, &inputs, data);
        // On categories alone, a kernel is only how it relates their levels.
        let specs = if dimensions.is_empty() {
            Vec::new()
        } else {
            leaf.kernel.parameters()
        };
        check_options(leaf, &inputs, &specs)?;

        let preparation = Preparation::new(leaf, &inputs, data)?;
        let prepared = preparation.as_ref().map(|steps| steps.prepared(data));
        let data = prepared.as_ref().unwrap_or(data);
        let scope = Scope {
            owner,
            data: &geometry::seen_by(leaf, &inputs, data),
            inputs: &dimensions,
            sharing: values::sharing(leaf, &specs),
        };
        let mut declare = |spec: &ParameterSpec| parameters.declare(spec, &scope);
        let bound = Self {
            variance: declare(&ParameterSpec::scale("variance", Role::Variance))?,
            slots: specs.iter().map(declare).collect::<Result<_>>()?,
            geometry: Geometry::new(leaf, &inputs, owner, data, parameters)?.after(preparation),
            categories: Categories::new(&inputs, detail(leaf), owner, data, parameters)?,
            source: leaf.clone(),
            inputs,
            first_feature: 0,
            tables_from_end: 0,
        };

        values::check_names(leaf, bound.all_slots())?;
        let listed_dimensions = geometry::dimensions(leaf, &listed, &bound.inputs, data);
        for slot in bound.all_slots() {
            values::set(leaf, &listed_dimensions, slot, parameters)?;
        }
        bound.try_out_program(parameters)?;
        Ok(bound)
    }

    /// A recorded kernel cannot report a wrong shape once it is in use.
    fn try_out_program(&self, parameters: &Parameters) -> Result<()> {
        let count = self.geometry.dimensions.len();
        let Some(program) = self.source.program.clone().filter(|_| count > 0) else {
            return Ok(());
        };
        let recorded = Recorded(program);
        let tape = Tape::new();
        let theta = tape.constant(parameters.values());
        let step = if self.source.tensor || self.source.additive {
            1
        } else {
            count
        };
        for first in (0..count).step_by(step) {
            let dimensions = first..first + step;
            let own = Theta::new(theta, self.slots.clone(), dimensions.clone())
                .with_sphere(self.geometry.sphere_place());
            recorded.try_out(&own, &tape, self.geometry.columns_of(dimensions).len())?;
        }
        Ok(())
    }

    fn all_slots(&self) -> impl Iterator<Item = &Slot> {
        std::iter::once(&self.variance)
            .chain(self.slots.iter())
            .chain(self.geometry.slots())
            .chain(self.categories.slots())
    }

    /// The same kernel, on its inputs mapped to [−1, 1].
    pub(super) fn scaled(mut self) -> Self {
        self.geometry.scaled = true;
        self.source.scaled = true;
        self
    }

    /// What it computes once for each point: its coordinates, unless they are the inputs.
    pub(super) fn features<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Option<Matrix<'t>> {
        (!self.geometry.is_plain()).then(|| self.geometry.coordinates(theta, points))
    }

    pub(super) fn feature_count(&self) -> usize {
        if self.geometry.is_plain() {
            0
        } else {
            self.geometry.width()
        }
    }

    /// The coordinates of some of its dimensions.
    fn read<'t>(&self, points: Matrix<'t>, dimensions: Range<usize>) -> Matrix<'t> {
        if self.geometry.is_plain() {
            return select_columns(points, &self.geometry.dimensions[dimensions]);
        }
        let Range { start, end } = self.geometry.columns_of(dimensions);
        points.slice(.., self.first_feature + start..self.first_feature + end)
    }

    /// The covariances between two blocks of rows, which have their features. θ has the tables after it.
    pub(super) fn block<'t>(&self, theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let sphere = self.geometry.sphere_place();
        let on = |dimensions: Range<usize>| {
            let a = self.read(a, dimensions.clone());
            let b = self.read(b, dimensions.clone());
            let own = Theta::new(theta, self.slots.clone(), dimensions).with_sphere(sphere);
            self.source.kernel.covariance(&own, a, b)
        };
        let count = self.geometry.dimensions.len();
        let each = (0..count).map(|j| on(j..j + 1));
        let shape = if self.source.tensor {
            each.reduce(|product, factor| product * factor)
        } else if self.source.additive {
            each.reduce(|sum, term| sum + term)
        } else {
            (count > 0).then(|| on(0..count))
        };
        let first_table = theta.len() - self.tables_from_end;
        let shape = self.categories.join(shape, theta, [a, b], first_table);
        shape.expect("the kernel has an input") * theta.at(self.variance.place())
    }

    /// The kernel with the options that bind it in the same way, and no values.
    pub(super) fn without_values(&self, data: &Data) -> Leaf {
        let names: Vec<_> = self
            .inputs
            .iter()
            .map(|&input| data.input_names()[input].clone())
            .collect();
        let specs = self.source.kernel.parameters();
        let is_shared = |(spec, slot): (&ParameterSpec, &Slot)| spec.extent != slot.extent;
        Leaf {
            values: Vec::new(),
            isotropic: specs
                .iter()
                .zip(self.slots.iter())
                .any(is_shared)
                .then_some(true),
            columns: (names != data.input_names()).then_some(names),
            ..self.source.clone()
        }
    }

    /// The kernel with its values, which also say whether it is isotropic.
    pub(super) fn with_values(&self, data: &Data, parameters: &Parameters) -> Leaf {
        let value_at = |place| parameters.at(place).value;
        let entry = |slot: &Slot| {
            let values = if slot.extent != Extent::One {
                Values::Each(slot.places.clone().map(value_at).collect())
            } else {
                Values::One(value_at(slot.place()))
            };
            (slot.key.to_string(), values)
        };
        Leaf {
            values: self.all_slots().map(entry).collect(),
            isotropic: None,
            ..self.without_values(data)
        }
    }
}

/// The inputs that the kernel names, or else all.
pub(super) fn listed_inputs(leaf: &Leaf, data: &Data) -> Result<Vec<usize>> {
    let Some(names) = &leaf.columns else {
        return Ok((0..data.x().ncols()).collect());
    };
    let mut inputs = Vec::new();
    for name in names {
        let input = data.input(name)?;
        require!(
            !inputs.contains(&input),
            "`{}` lists a column twice",
            leaf.kernel.name()
        );
        inputs.push(input);
    }
    Ok(inputs)
}

fn detail(leaf: &Leaf) -> Detail {
    if leaf.additive {
        Detail::Offsets
    } else if leaf.dummies {
        Detail::Dummies
    } else if leaf.exchangeable {
        Detail::Exchangeable
    } else {
        Detail::Linked
    }
}

fn check_options(leaf: &Leaf, inputs: &[usize], specs: &[ParameterSpec]) -> Result<()> {
    let name = leaf.kernel.name();
    require!(!inputs.is_empty(), "`{name}` has no input that varies");
    require!(
        !(leaf.tensor && leaf.additive),
        "`{name}` cannot be both `tensor` and `additive`"
    );
    let has_period = specs.iter().any(|spec| spec.role == Role::Period);
    require!(
        !(leaf.scaled && has_period),
        "`{name}` cannot be scaled: its period is in the inputs' own units"
    );
    require!(
        !(leaf.is_prepared() && has_period),
        "`{name}` cannot take `unskewed`, `ranks` or `whitened`: its period is in the inputs' own units"
    );
    require!(
        !(leaf.dummies && has_period),
        "`{name}` cannot take dummies, as it has a period"
    );
    Ok(())
}
