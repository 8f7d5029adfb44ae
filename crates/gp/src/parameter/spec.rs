//! The description of a parameter, from which its instances are made.

use super::{Bounds, Identity, Owner, Parameter, Prior, Role, units};
use crate::data::Data;
use crate::error::{Result, require};
use std::sync::Arc;

/// How a [`Kernel`](crate::kernel::Kernel), a [rule](crate::score::with_parameters) or a
/// [criterion](crate::criterion::with_parameters) declares a parameter.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ParameterSpec {
    pub(crate) key: Arc<str>,
    pub(crate) role: Role,
    pub(crate) extent: Extent,
    pub(crate) start: f64,
    /// For a length scale or a period, in ranges of the input.
    pub(crate) bounds: Bounds,
    domain: Bounds,
    prior: Option<Prior>,
    /// One for each entry of a list, if they differ.
    starts: Option<Arc<[f64]>>,
}

/// One of the numbers that go by one name.
pub(crate) struct Entry {
    /// What follows that name, in brackets.
    pub name: String,
    pub second_start: Option<f64>,
}

impl Entry {
    pub(crate) fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            second_start: None,
        }
    }
}

/// How many numbers go by one name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Extent {
    One,
    PerInput,
    List(usize),
}

/// Who declares a parameter, and on which data.
pub(crate) struct Scope<'a> {
    pub owner: Owner,
    pub data: &'a Data,
    /// The dimensions that the owner measures: inputs, where a longitude stands for its pair.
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
    /// A [`vector`](Self::vector) with an entry for each of these `starts`.
    pub(crate) fn starting_at(self, starts: &[f64]) -> Self {
        Self {
            starts: Some(starts.into()),
            ..self.vector(starts.len())
        }
    }

    /// The start of one entry, from 0.
    pub(super) fn start_of(&self, entry: usize) -> f64 {
        self.starts
            .as_ref()
            .map_or(self.start, |starts| starts[entry])
    }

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
    pub fn positive(name: &str, start: f64, lower: f64, upper: f64) -> Self {
        Self {
            key: name.into(),
            role: Role::Positive,
            extent: Extent::One,
            start,
            bounds: Bounds::new(lower, upper),
            domain: Bounds::POSITIVE,
            prior: None,
            starts: None,
        }
    }

    /// A number of either sign without units, searched from `start`, between `lower` and `upper`.
    pub fn real(name: &str, start: f64, lower: f64, upper: f64) -> Self {
        Self {
            role: Role::Real,
            domain: Bounds::FINITE,
            ..Self::positive(name, start, lower, upper)
        }
    }

    /// One for each input, unless the kernel is isotropic.
    pub fn per_input(self) -> Self {
        Self {
            extent: Extent::PerInput,
            ..self
        }
    }

    /// A vector of this length, whose entries are named `NAME[1]`, `NAME[2]`, ….
    pub fn vector(self, len: usize) -> Self {
        Self {
            extent: Extent::List(len),
            ..self
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.key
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

    /// Gives it a prior of this width around its start.
    pub(crate) fn shrunk(self, width: f64) -> Self {
        let centre = self.start;
        Self {
            prior: Some(Prior { centre, width }),
            ..self
        }
    }

    pub(super) fn has_input_units(&self) -> bool {
        matches!(self.role, Role::LengthScale | Role::Period)
    }

    fn with_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(super) fn extent_in(&self, scope: &Scope) -> Extent {
        match (self.extent, scope.sharing) {
            (Extent::PerInput, Sharing::OneForAllInputs) => Extent::One,
            (extent, _) => extent,
        }
    }

    /// One parameter, or one for each input or entry.
    pub(super) fn instances(&self, scope: &Scope) -> Result<Vec<Parameter>> {
        let instance = |inputs: &[usize], entry: Option<&str>| {
            self.instance(Identity::new(scope.owner, &self.key, inputs, entry))
        };
        let mut parameters: Vec<Parameter> = match self.extent_in(scope) {
            Extent::One => vec![instance(scope.inputs, None)?],
            Extent::PerInput => {
                let of_input =
                    |&input: &usize| instance(&[input], Some(&scope.data.dimension_name(input)));
                scope.inputs.iter().map(of_input).collect::<Result<_>>()?
            }
            Extent::List(len) => {
                require!(len > 0, "`{}` needs at least one entry", self.key);
                let entry = |entry: usize| {
                    let number = (entry + 1).to_string();
                    let spec = Self {
                        start: self.start_of(entry),
                        ..self.clone()
                    };
                    spec.instance(Identity::new(
                        scope.owner,
                        &self.key,
                        scope.inputs,
                        Some(&number),
                    ))
                };
                (0..len).map(entry).collect::<Result<_>>()?
            }
        };
        match self.role {
            Role::LengthScale => units::fit_length_scales(&mut parameters, scope),
            Role::Period => units::fit_periods(&mut parameters, scope),
            _ => {}
        }
        Ok(parameters)
    }

    pub(super) fn instance(&self, identity: Identity) -> Result<Parameter> {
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
            second_start: None,
            prior: self.prior,
            is_pooled: false,
            bounds: self.bounds,
            domain: self.domain,
            fixed: false,
            value_from_user: false,
            bounds_from_user: false,
        })
    }
}
