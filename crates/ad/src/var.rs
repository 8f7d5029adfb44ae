//! The handles on a tape's values.

use crate::tape::Role;
use crate::{AnyRank, Rank, Tape, Tensor, Variables};
use ndarray::{Ix0, Ix1, Ix2};
use std::marker::PhantomData;

/// A value on a [`Tape`]. Every op is one of its methods or operators.
///
/// ```
/// use krigrad_ad::{Tape, ndarray::array};
///
/// let tape = Tape::new();
/// let x = tape.var(array![1.0, 2.0]);
/// let loss = (3.0 * x.square()).sum();
/// assert_eq!(loss.value(), 15.0);
/// assert_eq!(loss.backward().wrt(x), array![6.0, 12.0]);
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Var<'t, R> {
    pub(crate) any: AnyVar<'t>,
    rank: PhantomData<R>,
}

/// A number on a tape.
pub type Scalar<'t> = Var<'t, Ix0>;
/// A vector on a tape.
pub type Vector<'t> = Var<'t, Ix1>;
/// A matrix on a tape.
pub type Matrix<'t> = Var<'t, Ix2>;

/// An array with any number of axes on a tape. Shapes broadcast as in NumPy.
///
/// ```
/// use krigrad_ad::{Tape, ndarray::array};
///
/// let tape = Tape::new();
/// let members = tape.var(array![[0.0, 1.0, 3.0], [2.0, 2.5, 4.0]]);
/// let [down, across] = [[2, 3, 1], [2, 1, 3]].map(|shape| members.with_shape(&shape));
/// let spread = (down - across).abs().mean_axes(&[1, 2]);
/// assert_eq!(spread.value().as_slice().unwrap(), [12.0 / 9.0, 8.0 / 9.0]);
/// assert_eq!(spread.sum().backward().wrt(members).row(0), array![-4.0, 0.0, 4.0] / 9.0);
/// ```
pub type Array<'t> = Var<'t, AnyRank>;

/// A variable without its rank. Ops work on these, so that each is compiled once.
#[derive(Clone, Copy)]
pub struct AnyVar<'t> {
    pub(crate) tape: &'t Tape,
    pub(crate) id: usize,
}

/// A variable of any rank, in the ops that do not ask for one, as the elementwise ones do not.
pub(crate) type Unranked<'t> = Var<'t, Ix2>;

impl<'t> AnyVar<'t> {
    pub(crate) fn unranked(self) -> Unranked<'t> {
        self.typed()
    }

    pub(crate) fn role(self) -> Role {
        self.tape.record.borrow().entries[self.id].role
    }

    /// A constant of the same shape.
    pub(crate) fn zeros(self) -> Self {
        self.tape
            .leaf(Tensor::filled(self.tensor().shape(), 0.0), false)
    }
    pub(crate) fn typed<R>(self) -> Var<'t, R> {
        Var {
            any: self,
            rank: PhantomData,
        }
    }

    pub(crate) fn tensor(self) -> Tensor {
        self.tape.record.borrow().entries[self.id].value.clone()
    }

    pub(crate) fn dims(self) -> [usize; 2] {
        self.tape.record.borrow().entries[self.id].value.dims()
    }
}

impl<'t, R: Rank> Var<'t, R> {
    /// A copy of the value: an `f64`, `Array1`, `Array2` or `ArrayD`.
    pub fn value(self) -> R::Owned {
        R::own(&self.any.tensor())
    }

    /// The value, shared with the tape instead of copied.
    pub fn tensor(self) -> Tensor {
        self.any.tensor()
    }

    /// The tape that holds this variable.
    pub fn tape(self) -> &'t Tape {
        self.any.tape
    }

    /// The number of entries.
    pub fn len(self) -> usize {
        self.any.dims().iter().product()
    }

    /// The length of each axis.
    pub fn shape(self) -> Vec<usize> {
        self.any.tensor().shape().to_vec()
    }

    /// The same variable, for the ops that take any number of axes.
    pub fn array(self) -> Array<'t> {
        self.any.typed()
    }

    /// Whether there are no entries.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The same value as a constant: no gradient flows back through it.
    pub fn stop_gradient(self) -> Self {
        self.tape().push(self.tensor(), Role::Constant).typed()
    }
}

impl<'t> Array<'t> {
    /// The number of axes.
    pub fn ndim(self) -> usize {
        self.any.tensor().shape().len()
    }

    /// The same variable as a [`Scalar`], a [`Vector`] or a [`Matrix`]. Panics if it has another number of axes.
    #[track_caller]
    pub fn ranked<R: Rank>(self) -> Var<'t, R> {
        Variables::restore(&mut std::iter::once(self.any))
    }
}

impl Matrix<'_> {
    /// The number of rows.
    pub fn nrows(self) -> usize {
        self.any.dims()[0]
    }

    /// The number of columns.
    pub fn ncols(self) -> usize {
        self.any.dims()[1]
    }
}

impl<R: Rank> std::fmt::Debug for Var<'_, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Var({:?})", self.tensor())
    }
}
