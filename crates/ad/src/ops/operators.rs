//! Rust's operators and num-traits' `Pow` and `Inv`, all elementwise.

use super::binary;
use crate::{Operand, Rank, Var};
use num_traits::{Inv, Pow};
use std::ops::{Add, Div, Mul, Neg, Sub};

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
