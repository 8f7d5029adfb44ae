//! The description of a parameter, and how the data turn it into a start and bounds.

use super::{Bounds, Identity, Owner, Parameter, Role};
use crate::data::Data;
use crate::error::{Result, require};
use std::sync::Arc;

/// A length scale that nobody chose is this share of its reference.
const LENGTH_START: f64 = 0.3;

/// How a [`Kernel`](crate::kernel::Kernel) declares a parameter.
#[derive(Clone, Debug)]
#[must_use]
pub struct ParameterSpec {
    pub(crate) key: &'static str,
    role: Role,
    pub(crate) per_input: bool,
    start: f64,
    /// For a length scale or a period, in ranges of the input.
    bounds: Bounds,
    domain: Bounds,
}

/// Who declares a parameter, and on which data.
pub(crate) struct Scope<'a> {
    pub owner: Owner,
    pub data: &'a Data,
    /// The inputs that the owner reads.
    pub inputs: &'a [usize],
    pub sharing: Sharing,
}

/// What becomes of a parameter that is described [`per_input`](ParameterSpec::per_input).
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sharing {
    OneForEachInput,
    OneForAllInputs,
}

impl ParameterSpec {
    /// `lengthscale`: one for each input, in its units, with starts and bounds from the data.
    pub fn lengthscale() -> Self {
        Self::positive("lengthscale", 1.0, 0.01, 1e3)
            .per_input()
            .with_role(Role::LengthScale)
    }

    /// `period`: one number in the inputs' units, with starts from the data's periodogram.
    pub fn period() -> Self {
        Self::positive("period", 1.0, 0.01, 1e2).with_role(Role::Period)
    }

    /// A positive number without units, searched on a log scale from `start`, between `lower` and `upper`.
    pub fn positive(name: &'static str, start: f64, lower: f64, upper: f64) -> Self {
        Self {
            key: name,
            role: Role::Positive,
            per_input: false,
            start,
            bounds: Bounds::new(lower, upper),
            domain: Bounds::POSITIVE,
        }
    }

    /// A number of either sign without units, searched from `start`, between `lower` and `upper`.
    pub fn real(name: &'static str, start: f64, lower: f64, upper: f64) -> Self {
        Self {
            role: Role::Real,
            domain: Bounds::FINITE,
            ..Self::positive(name, start, lower, upper)
        }
    }

    /// One for each input, unless the kernel is isotropic.
    pub fn per_input(self) -> Self {
        Self {
            per_input: true,
            ..self
        }
    }

    /// Refuses values outside this range. Without it, a user may set values beyond the bounds of the search.
    pub fn valid_within(self, lowest: f64, highest: f64) -> Self {
        let domain = Bounds::new(lowest.max(self.domain.lower), highest);
        Self { domain, ..self }
    }

    /// A variance of the output or of its noise. It is 1 until its owner [rescales](Parameter::rescale) it.
    pub(crate) fn scale(key: &'static str, role: Role) -> Self {
        Self::positive(key, 1.0, 1.0, 1.0).with_role(role)
    }

    fn with_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(super) fn is_per_input_in(&self, scope: &Scope) -> bool {
        self.per_input && scope.sharing == Sharing::OneForEachInput
    }

    /// One parameter, or one for each input.
    pub(super) fn instances(&self, scope: &Scope) -> Result<Vec<Parameter>> {
        if !self.is_per_input_in(scope) {
            let identity = Identity::new(scope.owner, self.key, scope.inputs, None);
            return Ok(vec![self.instance(identity, scope)?]);
        }
        let for_input = |&input: &usize| {
            let column = &scope.data.input_names()[input];
            self.instance(
                Identity::new(scope.owner, self.key, &[input], Some(column)),
                scope,
            )
        };
        scope.inputs.iter().map(for_input).collect()
    }

    fn instance(&self, identity: Identity, scope: &Scope) -> Result<Parameter> {
        let Bounds { lower, upper } = self.bounds;
        require!(
            self.bounds.contains(self.start)
                && self.domain.contains(lower)
                && self.domain.contains(upper),
            "`{}` needs a start within its bounds, and bounds within its valid range",
            identity.name
        );
        let mut parameter = Parameter {
            identity: Arc::new(identity),
            role: self.role,
            value: self.start,
            reference: self.start,
            bounds: self.bounds,
            domain: self.domain,
            fixed: false,
            value_from_user: false,
            bounds_from_user: false,
        };
        if matches!(self.role, Role::LengthScale | Role::Period) {
            to_input_units(&mut parameter, scope);
        }
        Ok(parameter)
    }
}

/// Turns a length scale or a period from ranges of its inputs into their units.
fn to_input_units(parameter: &mut Parameter, scope: &Scope) {
    let range = typical_range(scope.data, parameter.inputs());
    let dimensions = scope.inputs.len();
    if dimensions == 1 {
        // A long series on one axis has detail far below a hundredth of its range.
        parameter.bounds = parameter.bounds.including(0.5 / scope.data.rows() as f64);
    }
    parameter.bounds = parameter.bounds.map(|bound| bound * range);
    if parameter.role == Role::LengthScale {
        // Distances grow with the root of the dimension.
        parameter.reference = range * (dimensions as f64).sqrt();
        parameter.value = LENGTH_START * parameter.reference;
    } else {
        parameter.reference = range;
        parameter.value = range;
    }
}

/// The root mean square of the ranges, or 1 if no input varies.
fn typical_range(data: &Data, inputs: &[usize]) -> f64 {
    let squares = inputs
        .iter()
        .map(|&input| data.extremes(input).range().powi(2));
    let range = (squares.sum::<f64>() / inputs.len() as f64).sqrt();
    if range > 0.0 { range } else { 1.0 }
}
