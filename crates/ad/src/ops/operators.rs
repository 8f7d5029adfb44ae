//! Rust's operators and num-traits' `Pow` and `Inv`, all elementwise.

use super::binary;
use crate::{Broadcast, NonScalar, Operand, Rank, Var};
use ndarray::{ArrayBase, Data};
use num_traits::{Inv, Pow};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

macro_rules! operator {
    ($($trait:ident $method:ident),*) => {$(
        impl<'t, R: Rank, B: Operand<'t, R>> $trait<B> for Var<'t, R> {
            type Output = Var<'t, B::Output>;

            #[track_caller]
            fn $method(self, other: B) -> Self::Output {
                binary::$method(self.any, other.on(self.tape())).typed()
            }
        }

        impl<'t, R: Rank> $trait<Var<'t, R>> for f64 {
            type Output = Var<'t, R>;

            fn $method(self, other: Var<'t, R>) -> Self::Output {
                binary::$method(other.tape().constant(self).any, other.any).typed()
            }
        }
    )*};
}
operator!(Add add, Sub sub, Mul mul, Div div, Pow pow);

/// `variable += other`, and `&array + variable`.
macro_rules! arithmetic {
    ($($trait:ident $method:ident $assign_trait:ident $assign:ident),*) => {$(
        impl<'t, R: Rank, B: Operand<'t, R, Output = R>> $assign_trait<B> for Var<'t, R> {
            #[track_caller]
            fn $assign(&mut self, other: B) {
                *self = $trait::$method(*self, other);
            }
        }

        impl<'t, R: Rank, A: NonScalar + Broadcast<R>, S: Data<Elem = f64>> $trait<Var<'t, R>> for &ArrayBase<S, A> {
            type Output = Var<'t, <A as Broadcast<R>>::Output>;

            #[track_caller]
            fn $method(self, other: Var<'t, R>) -> Self::Output {
                binary::$method(other.tape().constant(self).any, other.any).typed()
            }
        }
    )*};
}
arithmetic!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign, Div div DivAssign div_assign);

impl<R: Rank> Neg for Var<'_, R> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<R: Rank> Inv for Var<'_, R> {
    type Output = Self;

    /// The reciprocal of each entry. The inverse of a matrix is [`Var::inverse`].
    fn inv(self) -> Self {
        self.recip()
    }
}
