//! The sealed traits that carry ranks through signatures. Users name them in generic code and implement none.

use crate::var::AnyVar;
use crate::{Tape, Tensor, Var};
use ndarray::{
    Array, Array1, Array2, ArrayBase, ArrayD, ArrayView, ArrayViewD, Data, Dimension, Ix0, Ix1,
    Ix2, IxDyn,
};

mod sealed {
    pub trait Sealed {}
}
use sealed::Sealed;

/// The number of axes of a [`Var`]: ndarray's [`Ix0`](type@Ix0), [`Ix1`](type@Ix1) or [`Ix2`](type@Ix2), or [`AnyRank`].
pub trait Rank: Sealed + Dimension + Copy + 'static {
    /// `f64`, `Array1<f64>`, `Array2<f64>` or `ArrayD<f64>`.
    type Owned: Value<Rank = Self> + Clone;
    #[doc(hidden)]
    fn own(tensor: &Tensor) -> Self::Owned;
}

macro_rules! rank {
    ($rank:ty, $owned:ty, $own:expr) => {
        impl Sealed for $rank {}
        impl Rank for $rank {
            type Owned = $owned;
            fn own(tensor: &Tensor) -> $owned {
                $own(tensor)
            }
        }
    };
}
rank!(Ix0, f64, Tensor::scalar);
rank!(Ix1, Array1<f64>, |tensor: &Tensor| tensor
    .vector()
    .to_owned());
rank!(Ix2, Array2<f64>, |tensor: &Tensor| tensor
    .matrix()
    .to_owned());

rank!(AnyRank, ArrayD<f64>, |tensor: &Tensor| tensor
    .array()
    .to_owned());

/// The rank of an [`Array`](crate::Array), which may have any number of axes.
///
/// A rank must be `Copy`, and ndarray's `IxDyn` is not. So its largest fixed dimension stands in for that.
pub type AnyRank = ndarray::Ix6;

/// The rank of a vector or a matrix.
pub trait NonScalar: Rank {}
impl NonScalar for Ix1 {}
impl NonScalar for Ix2 {}

/// The rank of an elementwise result: the larger of two.
pub trait Broadcast<Other: Rank>: Rank {
    /// The larger rank.
    type Output: Rank;
}

impl<R: Rank> Broadcast<R> for R {
    type Output = R;
}

macro_rules! broadcast {
    ($($small:ty => $large:ty),*) => {$(
        impl Broadcast<$small> for $large {
            type Output = $large;
        }
        impl Broadcast<$large> for $small {
            type Output = $large;
        }
    )*};
}
broadcast!(Ix0 => Ix1, Ix0 => Ix2, Ix1 => Ix2, Ix0 => AnyRank, Ix1 => AnyRank, Ix2 => AnyRank);

/// What can be put on a tape: an `f64`, or an array, view or reference with one axis, two, or a dynamic number, in any layout.
pub trait Value: Sealed {
    /// The rank of the variable that it becomes.
    type Rank: Rank;
    #[doc(hidden)]
    fn into_tensor(self) -> Tensor;
}

macro_rules! value {
    ([$($generics:tt)*] $type:ty, $rank:ty, |$this:ident| $convertible:expr) => {
        impl<$($generics)*> Sealed for $type {}
        impl<$($generics)*> Value for $type {
            type Rank = $rank;
            #[inline]
            fn into_tensor(self) -> Tensor {
                let $this = self;
                $convertible.into()
            }
        }
    };
}
value!([] f64, Ix0, |number| number);
value!([R: NonScalar] Array<f64, R>, R, |array| array);
value!([R: NonScalar] ArrayView<'_, f64, R>, R, |view| view);
value!([R: NonScalar, S: Data<Elem = f64>] &ArrayBase<S, R>, R, |array| array.view());
value!([] ArrayD<f64>, AnyRank, |array| array);
value!([] ArrayViewD<'_, f64>, AnyRank, |view| view);
value!([S: Data<Elem = f64>] &ArrayBase<S, IxDyn>, AnyRank, |array| array.view());

/// The other side of an elementwise op on a variable of rank `R`: a variable, an `f64` or a reference to an array.
pub trait Operand<'t, R: Rank>: Sealed + Copy {
    /// The rank of the result.
    type Output: Rank;
    #[doc(hidden)]
    fn on(self, tape: &'t Tape) -> AnyVar<'t>;
}

impl<'t, R: Rank> Operand<'t, R> for f64 {
    type Output = R;
    fn on(self, tape: &'t Tape) -> AnyVar<'t> {
        tape.constant(self).any
    }
}

impl<'t, R: Broadcast<A>, A: NonScalar, S: Data<Elem = f64>> Operand<'t, R> for &ArrayBase<S, A> {
    type Output = <R as Broadcast<A>>::Output;
    fn on(self, tape: &'t Tape) -> AnyVar<'t> {
        tape.constant(self).any
    }
}

impl<'t, R: Broadcast<AnyRank>, S: Data<Elem = f64>> Operand<'t, R> for &ArrayBase<S, IxDyn> {
    type Output = <R as Broadcast<AnyRank>>::Output;
    fn on(self, tape: &'t Tape) -> AnyVar<'t> {
        tape.constant(self).any
    }
}

impl<R: Rank> Sealed for Var<'_, R> {}
impl<'t, R: Broadcast<S>, S: Rank> Operand<'t, R> for Var<'t, S> {
    type Output = <R as Broadcast<S>>::Output;
    fn on(self, _: &'t Tape) -> AnyVar<'t> {
        self.any
    }
}

/// The inputs or outputs of an op: one [`Var`], a tuple of up to six, or a `Vec` of one rank.
pub trait Variables<'t>: Sealed {
    /// Their values, in the same arrangement.
    type Point: Point;
    #[doc(hidden)]
    fn erase(self) -> Vec<AnyVar<'t>>;
    #[doc(hidden)]
    #[track_caller]
    fn restore(erased: &mut dyn Iterator<Item = AnyVar<'t>>) -> Self;
}

/// The argument of a function to differentiate: an `f64` or an owned array, a tuple of up to six, or a `Vec`.
pub trait Point: Sealed + Sized {
    /// The variables that stand for it on a tape.
    type Vars<'t>: Variables<'t>;
    #[doc(hidden)]
    fn into_tensors(self) -> Vec<Tensor>;
    #[doc(hidden)]
    fn from_tensors(tensors: &mut dyn Iterator<Item = Tensor>) -> Self;
}

#[track_caller]
fn next_var<'t, R: Rank>(erased: &mut dyn Iterator<Item = AnyVar<'t>>) -> Var<'t, R> {
    let any = erased
        .next()
        .expect("the op has fewer outputs than were asked for");
    let found = any.tensor();
    assert!(
        Some(found.shape().len()) == R::NDIM || R::NDIM == AnyRank::NDIM,
        "asked for {} axes, got shape {:?}",
        R::default().ndim(),
        found.shape()
    );
    any.typed()
}

fn next_value<V: Value<Rank: Rank<Owned = V>>>(tensors: &mut dyn Iterator<Item = Tensor>) -> V {
    V::Rank::own(&tensors.next().expect("one tensor for each value"))
}

impl<'t, R: Rank> Variables<'t> for Var<'t, R> {
    type Point = R::Owned;
    fn erase(self) -> Vec<AnyVar<'t>> {
        vec![self.any]
    }
    fn restore(erased: &mut dyn Iterator<Item = AnyVar<'t>>) -> Self {
        next_var(erased)
    }
}

impl<V: Value<Rank: Rank<Owned = V>>> Point for V {
    type Vars<'t> = Var<'t, V::Rank>;
    fn into_tensors(self) -> Vec<Tensor> {
        vec![self.into_tensor()]
    }
    fn from_tensors(tensors: &mut dyn Iterator<Item = Tensor>) -> Self {
        next_value(tensors)
    }
}

impl<T> Sealed for Vec<T> {}
impl<'t, R: Rank> Variables<'t> for Vec<Var<'t, R>> {
    type Point = Vec<R::Owned>;
    fn erase(self) -> Vec<AnyVar<'t>> {
        self.into_iter().map(|var| var.any).collect()
    }
    fn restore(erased: &mut dyn Iterator<Item = AnyVar<'t>>) -> Self {
        erased
            .map(|any| next_var(&mut std::iter::once(any)))
            .collect()
    }
}

impl<V: Value<Rank: Rank<Owned = V>>> Point for Vec<V> {
    type Vars<'t> = Vec<Var<'t, V::Rank>>;
    fn into_tensors(self) -> Vec<Tensor> {
        self.into_iter().map(Value::into_tensor).collect()
    }
    fn from_tensors(tensors: &mut dyn Iterator<Item = Tensor>) -> Self {
        tensors.map(|tensor| V::Rank::own(&tensor)).collect()
    }
}

macro_rules! tuple {
    ($($name:ident $index:tt),*) => {
        impl<$($name),*> Sealed for ($($name,)*) {}
        impl<'t, $($name: Rank),*> Variables<'t> for ($(Var<'t, $name>,)*) {
            type Point = ($($name::Owned,)*);
            fn erase(self) -> Vec<AnyVar<'t>> {
                vec![$(self.$index.any),*]
            }
            fn restore(erased: &mut dyn Iterator<Item = AnyVar<'t>>) -> Self {
                ($(next_var::<$name>(erased),)*)
            }
        }
        impl<$($name: Value<Rank: Rank<Owned = $name>>),*> Point for ($($name,)*) {
            type Vars<'t> = ($(Var<'t, $name::Rank>,)*);
            fn into_tensors(self) -> Vec<Tensor> {
                vec![$(self.$index.into_tensor()),*]
            }
            fn from_tensors(tensors: &mut dyn Iterator<Item = Tensor>) -> Self {
                ($(next_value::<$name>(tensors),)*)
            }
        }
    };
}
tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);
tuple!(A 0, B 1, C 2, D 3, E 4);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5);
