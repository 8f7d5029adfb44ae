//! How the owner of some parameters finds them on a tape.

use krigrad_ad::{Scalar, Vector};
use std::ops::Range;
use std::sync::Arc;

/// The entries of θ that one [`ParameterSpec`](super::ParameterSpec) became.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub key: &'static str,
    pub places: Range<usize>,
    pub per_input: bool,
}

impl Slot {
    /// The place of a parameter that is one number.
    pub(crate) fn place(&self) -> usize {
        self.places.start
    }
}

/// A kernel's parameters on the tape, by name.
pub struct Theta<'t> {
    all: Vector<'t>,
    slots: Arc<[Slot]>,
    /// Which of the kernel's inputs the blocks hold: all, or one at a time when it is tensorised.
    inputs: Range<usize>,
}

impl<'t> Theta<'t> {
    pub(crate) fn new(all: Vector<'t>, slots: Arc<[Slot]>, inputs: Range<usize>) -> Self {
        Self { all, slots, inputs }
    }

    #[track_caller]
    fn slot(&self, name: &str) -> &Slot {
        match self.slots.iter().find(|slot| slot.key == name) {
            Some(slot) => slot,
            None => panic!("the kernel's `parameters` declares no `{name}`"),
        }
    }

    /// A parameter that is one number. Panics if the kernel declares no such one.
    #[track_caller]
    pub fn scalar(&self, name: &str) -> Scalar<'t> {
        let slot = self.slot(name);
        assert!(
            !slot.per_input,
            "`{name}` has a value for each input; use `vector`"
        );
        self.all.at(slot.place())
    }

    /// A parameter's value for each column of the blocks, repeated if they share one.
    #[track_caller]
    pub fn vector(&self, name: &str) -> Vector<'t> {
        let slot = self.slot(name);
        let first = slot.places.start;
        if slot.per_input {
            self.all
                .slice(first + self.inputs.start..first + self.inputs.end)
        } else {
            self.all.gather(&vec![first; self.inputs.len()])
        }
    }
}
