//! The trait that every op implements, and what it sees in each pass.

use crate::tape::{Entry, Role};
use crate::{Error, Tangent, Tensor};
use std::ops::Range;

/// An operation with a hand-written adjoint. [`Tape::apply`](crate::Tape::apply) puts it on a tape.
///
/// For an elementwise function, [`Var::map`](crate::Var::map) is shorter.
///
/// ```
/// use krigrad_ad::{Backward, Error, Forward, Op, Scalar, check, ndarray::array};
///
/// struct Norm;
///
/// impl Op for Norm {
///     type Saved = ();
///
///     fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
///         let x = pass.input(0).vector();
///         pass.output(x.dot(&x).sqrt());
///         Ok(())
///     }
///
///     fn backward(&self, _: &(), pass: &mut Backward) {
///         let slope = pass.adjoint(0).scalar() / pass.output(0).scalar();
///         pass.give(0, &pass.input(0).vector() * slope);
///     }
/// }
///
/// check(array![3.0, -4.0], |tape, x| tape.apply::<_, Scalar>(Norm, x)).unwrap();
/// ```
pub trait Op: 'static {
    /// What the forward pass keeps for the backward pass. Inputs and outputs are kept anyway.
    type Saved: 'static;

    /// Reads the inputs and passes each result to [`Forward::output`].
    #[track_caller]
    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error>;

    /// Turns the adjoints of the outputs into those of the inputs, and passes them to [`Backward::give`].
    ///
    /// It runs only if some input is wanted and some output has an adjoint, and may run more than once.
    fn backward(&self, saved: &Self::Saved, pass: &mut Backward);

    /// Builds the tangents of the outputs from those of the inputs, as a graph of other ops, and passes them to
    /// [`Tangent::give`]. This one method gives forward mode and every higher derivative.
    ///
    /// The graph must be made from the pass's variables. A number that is read from them, or from `saved`, is a
    /// constant to the next derivative. Without this method those derivatives are [`Error::NoTangent`].
    fn tangent(&self, _saved: &Self::Saved, _pass: &mut Tangent) -> Result<(), Error> {
        Err(Error::NoTangent { op: self.name() })
    }

    /// The name that messages use. By default it is the type's.
    fn name(&self) -> &'static str {
        std::any::type_name::<Self>()
    }
}

/// What an [`Op`] sees in the forward pass.
pub struct Forward<'a> {
    pub(crate) name: &'static str,
    pub(crate) entries: &'a [Entry],
    pub(crate) inputs: &'a [usize],
    pub(crate) outputs: &'a mut Vec<Tensor>,
}

impl<'a> Forward<'a> {
    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs.len()
    }

    /// The value of an input.
    #[inline]
    pub fn input(&self, index: usize) -> &'a Tensor {
        &self.entries[self.inputs[index]].value
    }

    /// Whether a backward pass would want this input's adjoint. If none would, there is nothing to save.
    pub fn wants(&self, index: usize) -> bool {
        self.entries[self.inputs[index]].role != Role::Constant
    }

    /// Appends an output.
    #[inline]
    pub fn output(&mut self, value: impl Into<Tensor>) {
        self.outputs.push(value.into());
    }

    /// Unless `condition` holds, panics at the op's caller with what was `expected` and the shape of every input.
    #[track_caller]
    #[inline]
    pub fn require(&self, condition: bool, expected: &str) {
        if !condition {
            let shapes: Vec<_> = (0..self.inputs())
                .map(|i| format!("{:?}", self.input(i).shape()))
                .collect();
            panic!(
                "{} needs {expected}, got {}",
                self.name,
                shapes.join(" and ")
            );
        }
    }
}

/// What an [`Op`] sees in the backward pass.
pub struct Backward<'a> {
    pub(crate) name: &'static str,
    pub(crate) entries: &'a [Entry],
    pub(crate) inputs: &'a [usize],
    pub(crate) outputs: Range<usize>,
    pub(crate) adjoints: &'a mut [Option<Tensor>],
}

impl<'a> Backward<'a> {
    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs.len()
    }

    /// The value of an input.
    #[inline]
    pub fn input(&self, index: usize) -> &'a Tensor {
        &self.entries[self.inputs[index]].value
    }

    /// The value of an output.
    #[inline]
    pub fn output(&self, index: usize) -> &'a Tensor {
        &self.entries[self.outputs.clone()][index].value
    }

    /// Whether this input's adjoint is wanted. Computing one that is not is wasted, but harmless.
    #[inline]
    pub fn wants(&self, index: usize) -> bool {
        self.entries[self.inputs[index]].role != Role::Constant
    }

    /// Takes an output's adjoint, which may then be changed in place. It is zero if the output was not used.
    ///
    /// Call it once for each output.
    #[inline]
    pub fn adjoint(&mut self, index: usize) -> Tensor {
        let taken = self.adjoints[self.outputs.clone()][index].take();
        taken.unwrap_or_else(|| Tensor::filled(self.output(index).shape(), 0.0))
    }

    /// Hands over a term of an input's adjoint. The tape adds it to the others.
    #[track_caller]
    #[inline]
    pub fn give(&mut self, index: usize, adjoint: impl Into<Tensor>) {
        let adjoint = adjoint.into();
        let shape = self.input(index).shape();
        let fits = adjoint.has_shape_of(self.input(index));
        assert!(
            fits,
            "{} gave an adjoint {:?} for its input {index}, which is {shape:?}",
            self.name,
            adjoint.shape()
        );
        if self.wants(index) {
            Tensor::accumulate(&mut self.adjoints[self.inputs[index]], adjoint);
        }
    }
}
