//! A parameter as a program declares it.

use super::{Machine, Value};
use crate::error::Result;
use crate::parameter::{Extent, ParameterSpec, Role, Theta};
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Size {
    One,
    PerInput,
    Vector(u8),
    /// With a start for each entry, the last axis fastest.
    Array {
        shape: Vec<u16>,
        starts: Vec<f64>,
    },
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
        spec.extent = Extent::One;
        match &self.size {
            Size::One => spec,
            Size::PerInput => spec.per_input(),
            Size::Vector(len) => spec.vector((*len).into()),
            Size::Array { starts, .. } => spec.starting_at(starts),
        }
    }

    /// How many numbers it holds.
    pub(crate) fn size(&self) -> usize {
        match &self.size {
            Size::Array { shape, starts } => shape.len() + starts.len(),
            _ => 0,
        }
    }

    pub(super) fn read<'t>(&self, machine: Machine<'t>, theta: &Theta<'t>) -> Result<Value<'t>> {
        Ok(match &self.size {
            Size::One => theta.scalar(&self.name).into(),
            Size::PerInput | Size::Vector(_) => theta.vector(&self.name).into(),
            Size::Array { shape, .. } => {
                let lengths = Vec::from_iter(shape.iter().map(|&len| len.into()));
                machine
                    .reshape(theta.vector(&self.name).array(), &lengths)?
                    .into()
            }
        })
    }
}
