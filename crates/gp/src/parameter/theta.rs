//! How the owner of some parameters finds them on a tape.

use super::{Extent, ParameterSpec};
use krigrad_ad::{Scalar, Tape, Vector};
use ndarray::Array1;
use std::ops::Range;
use std::sync::Arc;

/// The entries of θ that one [`ParameterSpec`](super::ParameterSpec) became.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub key: Arc<str>,
    pub places: Range<usize>,
    pub extent: Extent,
}

impl Slot {
    /// The place of a parameter that is one number.
    pub(crate) fn place(&self) -> usize {
        self.places.start
    }

    /// Its entries of θ.
    pub(crate) fn read<'t>(&self, theta: Vector<'t>) -> Vector<'t> {
        theta.slice(self.places.clone())
    }
}

/// The map from the output's own units to those that a rule sees under a transform: g(y), given all of θ, over a unit.
pub(crate) struct OutputScale<'t> {
    pub transform: Arc<dyn for<'s> Fn(Vector<'s>, Vector<'s>) -> Vector<'s>>,
    pub unit: Scalar<'t>,
}

/// The own parameters of a kernel, a rule, a transform or a noise on the tape, by name.
pub struct Theta<'t> {
    all: Vector<'t>,
    slots: Arc<[Slot]>,
    /// Which of the kernel's inputs the blocks hold: all, or one at a time when it is tensorised.
    inputs: Range<usize>,
    /// Which of the inputs is a place on the globe, and has three columns.
    sphere: Option<usize>,
    output_scale: Option<OutputScale<'t>>,
}

impl<'t> Theta<'t> {
    pub(crate) fn new(all: Vector<'t>, slots: Arc<[Slot]>, inputs: Range<usize>) -> Self {
        Self {
            all,
            slots,
            inputs,
            sphere: None,
            output_scale: None,
        }
    }

    pub(crate) fn with_sphere(self, sphere: Option<usize>) -> Self {
        Self { sphere, ..self }
    }

    pub(crate) fn with_output_scale(self, output_scale: Option<OutputScale<'t>>) -> Self {
        Self {
            output_scale,
            ..self
        }
    }

    /// A `value` of the output, such as a threshold, on the scale of the outcomes that a rule is given. Those differ
    /// from the data under a [`Transform`](crate::Transform).
    pub fn as_outcome(&self, value: f64) -> Scalar<'t> {
        let value = self.all.tape().constant(Array1::from_elem(1, value));
        match &self.output_scale {
            Some(scale) => (scale.transform)(self.all, value).at(0) / scale.unit,
            None => value.at(0),
        }
    }

    /// The input that each column belongs to.
    fn columns(&self) -> impl Iterator<Item = usize> {
        self.inputs.clone().flat_map(|input| {
            let width = if self.sphere == Some(input) { 3 } else { 1 };
            std::iter::repeat_n(input, width)
        })
    }

    /// As constants at their starts, for a rule that is used outside a fit.
    pub(crate) fn at_starts(tape: &'t Tape, specs: &[ParameterSpec]) -> Self {
        let mut starts = Vec::new();
        let mut slots = Vec::new();
        for spec in specs {
            let first = starts.len();
            let len = if let Extent::List(len) = spec.extent {
                len
            } else {
                1
            };
            starts.extend((0..len).map(|entry| spec.start_of(entry)));
            slots.push(Slot {
                key: spec.key.clone(),
                places: first..starts.len(),
                extent: spec.extent,
            });
        }
        Self::new(tape.constant(Array1::from(starts)), slots.into(), 0..1)
    }

    #[track_caller]
    fn slot(&self, name: &str) -> &Slot {
        match self.slots.iter().find(|slot| *slot.key == *name) {
            Some(slot) => slot,
            None => panic!("its owner's `parameters` declares no `{name}`"),
        }
    }

    /// A parameter that is one number. Panics if its owner declares no such one.
    #[track_caller]
    pub fn scalar(&self, name: &str) -> Scalar<'t> {
        let slot = self.slot(name);
        assert!(
            slot.extent == Extent::One,
            "`{name}` has a value for each input or entry; use `vector`"
        );
        self.all.at(slot.place())
    }

    /// The entries of a [vector](ParameterSpec::vector); or else a parameter's value for each column of the blocks,
    /// repeated if they share one.
    #[track_caller]
    pub fn vector(&self, name: &str) -> Vector<'t> {
        let slot = self.slot(name);
        let first = slot.places.start;
        match slot.extent {
            Extent::One => self.all.gather(&vec![first; self.columns().count()]),
            Extent::PerInput if self.sphere.is_some() => {
                let places: Vec<usize> = self.columns().map(|input| first + input).collect();
                self.all.gather(&places)
            }
            Extent::PerInput => self
                .all
                .slice(first + self.inputs.start..first + self.inputs.end),
            Extent::List(_) => slot.read(self.all),
        }
    }
}
