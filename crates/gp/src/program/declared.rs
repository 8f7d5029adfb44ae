//! A parameter as a program declares it.

use super::Value;
use crate::parameter::{ParameterSpec, Role, Theta};
use serde::{Deserialize, Serialize};

/// A [`ParameterSpec`] as data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Declared {
    pub(crate) name: String,
    kind: Kind,
    pub(crate) size: Size,
}

/// The numbers are the start, the lower bound and the upper.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Lengthscale,
    Period,
    Positive([f64; 3]),
    Real([f64; 3]),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Size {
    One,
    PerInput,
    Vector(u8),
}

impl Declared {
    /// Of a `spec` that is one number.
    pub fn number(spec: &ParameterSpec) -> Self {
        let numbers = [spec.start, spec.bounds.lower, spec.bounds.upper];
        let kind = match spec.role {
            Role::Real => Kind::Real(numbers),
            _ => Kind::Positive(numbers),
        };
        Self {
            name: spec.name().into(),
            kind,
            size: Size::One,
        }
    }

    /// What it describes.
    pub fn spec(&self) -> ParameterSpec {
        let mut spec = match self.kind {
            Kind::Lengthscale => ParameterSpec::lengthscale(),
            Kind::Period => ParameterSpec::period(),
            Kind::Positive([start, lower, upper]) => {
                ParameterSpec::positive(&self.name, start, lower, upper)
            }
            Kind::Real([start, lower, upper]) => {
                ParameterSpec::real(&self.name, start, lower, upper)
            }
        };
        spec.key = self.name.as_str().into();
        spec.extent = match self.size {
            Size::One => crate::parameter::Extent::One,
            Size::PerInput => crate::parameter::Extent::PerInput,
            Size::Vector(len) => crate::parameter::Extent::List(len.into()),
        };
        spec
    }

    pub(super) fn read<'t>(&self, theta: &Theta<'t>) -> Value<'t> {
        match self.size {
            Size::One => theta.scalar(&self.name).into(),
            _ => theta.vector(&self.name).into(),
        }
    }
}
