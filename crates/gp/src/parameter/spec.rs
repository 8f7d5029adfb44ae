//! The description of a parameter, from which its instances are made.

use super::{Bounds, Identity, Owner, Parameter, Role, units};
use crate::data::Data;
use crate::error::{Result, require};
use std::sync::Arc;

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

    pub(crate) fn has_input_units(&self) -> bool {
        matches!(self.role, Role::LengthScale | Role::Period)
    }

    fn with_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(super) fn is_per_input_in(&self, scope: &Scope) -> bool {
        self.per_input && scope.sharing == Sharing::OneForEachInput
    }

    /// One parameter, or one for each input.
    pub(super) fn instances(&self, scope: &Scope) -> Result<Vec<Parameter>> {
        let mut parameters = Vec::new();
        if self.is_per_input_in(scope) {
            for &input in scope.inputs {
                let column = &scope.data.input_names()[input];
                parameters.push(self.instance(Identity::new(
                    scope.owner,
                    self.key,
                    &[input],
                    Some(column),
                ))?);
            }
        } else {
            parameters.push(self.instance(Identity::new(
                scope.owner,
                self.key,
                scope.inputs,
                None,
            ))?);
        }
        match self.role {
            Role::LengthScale => units::fit_length_scales(&mut parameters, scope),
            Role::Period => units::fit_periods(&mut parameters, scope),
            _ => {}
        }
        Ok(parameters)
    }

    fn instance(&self, identity: Identity) -> Result<Parameter> {
        let Bounds { lower, upper } = self.bounds;
        require!(
            self.bounds.contains(self.start)
                && self.domain.contains(lower)
                && self.domain.contains(upper),
            "`{}` needs a start within its bounds, and bounds within its valid range",
            identity.name
        );
        Ok(Parameter {
            identity: Arc::new(identity),
            role: self.role,
            value: self.start,
            reference: self.start,
            spacing: None,
            bounds: self.bounds,
            domain: self.domain,
            fixed: false,
            value_from_user: false,
            bounds_from_user: false,
        })
    }
}
