//! One kernel that has met data: its columns are indices, and its parameters have places in θ.

use super::expr::{Leaf, Values};
use crate::data::{Data, ScaledInput};
use crate::error::{Result, check_length, require};
use crate::parameter::{
    Extent, Owner, ParameterSpec, Parameters, Role, Scope, Sharing, Slot, Theta,
};
use krigrad_ad::{Matrix, Var, Vector};
use ndarray::Axis;
use std::ops::Range;
use std::sync::Arc;

/// What every kernel takes in text besides its parameters.
pub(super) const OPTIONS: [&str; 3] = ["isotropic", "tensor", "columns"];

#[derive(Clone)]
pub(super) struct BoundLeaf {
    pub source: Leaf,
    /// The inputs that it reads.
    pub inputs: Vec<usize>,
    /// The same inputs, if it reads them scaled.
    scaled_inputs: Option<Vec<ScaledInput>>,
    pub variance: Slot,
    /// Those that the kernel itself declares.
    slots: Arc<[Slot]>,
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
        let specs = leaf.kernel.parameters();
        check_names(leaf, &specs)?;
        let listed = listed_inputs(leaf, data)?;
        let inputs: Vec<usize> = listed
            .iter()
            .copied()
            .filter(|&input| usable[input])
            .collect();
        require!(
            !inputs.is_empty(),
            "`{}` has no input that varies",
            leaf.kernel.name()
        );

        let scope = Scope {
            owner,
            data,
            inputs: &inputs,
            sharing: sharing(leaf, &specs),
        };
        let mut declare = |spec: &ParameterSpec| {
            let slot = parameters.declare(spec, &scope)?;
            set_user_values(leaf, &listed, &slot, parameters)?;
            Ok(slot)
        };
        let variance = declare(&ParameterSpec::scale("variance", Role::Variance))?;
        let slots = specs.iter().map(declare).collect::<Result<_>>()?;
        let bound = Self {
            source: leaf.clone(),
            inputs,
            scaled_inputs: None,
            variance,
            slots,
        };
        if !leaf.scaled {
            return Ok(bound);
        }
        require!(
            !specs.iter().any(ParameterSpec::has_input_units),
            "`{}` cannot be scaled: its length scales or its period are in the inputs' own units",
            leaf.kernel.name()
        );
        Ok(bound.scaled(data))
    }

    /// The same kernel, on its inputs mapped to [−1, 1].
    pub(super) fn scaled(mut self, data: &Data) -> Self {
        let scale = |&input: &usize| ScaledInput::to_unit_interval(input, data);
        self.scaled_inputs = Some(self.inputs.iter().map(scale).collect());
        self.source.scaled = true;
        self
    }

    /// Some of the kernel's inputs, as it sees them.
    fn read<'t>(&self, points: Matrix<'t>, which: Range<usize>) -> Matrix<'t> {
        let Some(scaled_inputs) = &self.scaled_inputs else {
            return select_columns(points, &self.inputs[which]);
        };
        let columns: Vec<_> = scaled_inputs[which]
            .iter()
            .map(|input| input.column(points))
            .collect();
        Var::concatenate(Axis(1), &columns)
    }

    /// The covariances between two blocks of rows.
    pub(super) fn block<'t>(&self, theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let on_inputs = |which: Range<usize>| {
            let a = self.read(a, which.clone());
            let b = self.read(b, which.clone());
            self.source
                .kernel
                .covariance(&Theta::new(theta, self.slots.clone(), which), a, b)
        };
        let count = self.inputs.len();
        let shape = if self.source.tensor {
            (1..count).fold(on_inputs(0..1), |product, j| product * on_inputs(j..j + 1))
        } else {
            on_inputs(0..count)
        };
        shape * theta.at(self.variance.place())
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
        let slots = std::iter::once(&self.variance).chain(self.slots.iter());
        Leaf {
            values: slots.map(entry).collect(),
            isotropic: None,
            ..self.without_values(data)
        }
    }
}

fn select_columns<'t>(points: Matrix<'t>, columns: &[usize]) -> Matrix<'t> {
    match *columns {
        _ if columns.iter().copied().eq(0..points.ncols()) => points,
        [only] => points.slice(.., only..=only),
        _ => points.t().gather(columns).t(),
    }
}

/// The inputs that the kernel names, or else all.
fn listed_inputs(leaf: &Leaf, data: &Data) -> Result<Vec<usize>> {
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

/// Unless the user says, one value where there could be one for each input makes the kernel isotropic.
fn sharing(leaf: &Leaf, specs: &[ParameterSpec]) -> Sharing {
    let has_one_value =
        |spec: &ParameterSpec| matches!(leaf.values_of(spec.name()), Some(Values::One(_)));
    let implied = specs
        .iter()
        .any(|spec| spec.extent == Extent::PerInput && has_one_value(spec));
    if leaf.isotropic.unwrap_or(implied) {
        Sharing::OneForAllInputs
    } else {
        Sharing::OneForEachInput
    }
}

/// A list of values has one for each `listed` input, also for a constant one that a fit leaves out.
fn set_user_values(
    leaf: &Leaf,
    listed: &[usize],
    slot: &Slot,
    parameters: &mut Parameters,
) -> Result<()> {
    let Some(values) = leaf.values_of(&slot.key) else {
        return Ok(());
    };
    if let Values::Each(list) = values {
        let what = format!("value(s) of `{}` in `{}`", slot.key, leaf.kernel.name());
        let expected = if slot.extent == Extent::PerInput {
            listed.len()
        } else {
            slot.places.len()
        };
        check_length(&what, expected, list.len())?;
    }
    for place in slot.places.clone() {
        let parameter = parameters.at_mut(place);
        let value = match values {
            Values::One(value) => *value,
            Values::Each(list) if slot.extent == Extent::PerInput => {
                let position = listed
                    .iter()
                    .position(|&input| parameter.inputs() == [input]);
                list[position.expect("the kernel reads only inputs that it lists")]
            }
            Values::Each(list) => list[place - slot.places.start],
        };
        parameter.set_value(value)?;
    }
    Ok(())
}

/// Names must survive the trip through text.
fn check_names(leaf: &Leaf, specs: &[ParameterSpec]) -> Result<()> {
    let name = leaf.kernel.name();
    require!(
        is_word(name),
        "a kernel cannot be named `{name}`: use letters, digits and `_`"
    );
    let mut declared = vec!["variance"];
    for key in specs.iter().map(ParameterSpec::name) {
        let taken = declared.contains(&key) || OPTIONS.contains(&key) || key == "noise";
        require!(
            is_word(key) && !taken,
            "`{name}` cannot name a parameter `{key}`"
        );
        declared.push(key);
    }
    for (key, _) in &leaf.values {
        require!(
            declared.contains(&key.as_str()),
            "`{name}` has no parameter `{key}`; it has {}",
            declared.join(", ")
        );
    }
    Ok(())
}

fn is_word(name: &str) -> bool {
    name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_')
}
