//! Automatic differentiation for [`ndarray`], with hand-written adjoints for matrix ops.
//!
//! Put values on a [`Tape`], compute with the [`Var`]s that it returns, and call [`Var::backward`] on the result.
//!
//! ```
//! use krigrad_ad::{Tape, ndarray::array};
//!
//! let tape = Tape::new();
//! let k = tape.var(array![[2.0, 0.5], [0.5, 1.0]]);
//! let y = tape.constant(array![1.0, -1.0]);
//! let (mean, variance) = k.loo(y)?;
//! let loss = ((y - mean).square() / variance + variance.ln()).mean();
//! let gradient = loss.backward().wrt(k);
//! assert_eq!(gradient, gradient.t());
//! # Ok::<(), krigrad_ad::Error>(())
//! ```
//!
//! - Every op is a method of [`Var`]. A new one implements [`Op`], as the built-in ones do, and [`check`] tests it.
//! - [`jvp`] is forward mode, and [`hvp`] and [`hessian`] give exact second derivatives.
//! - `*` is elementwise, and shapes broadcast as in ndarray. An [`Array`] has any number of axes.
//! - A wrong shape, or variables of two tapes, panics at the caller. A numerical failure is an [`Error`].
//! - An op that takes a symmetric matrix reads (A + Aᵀ)/2, so its adjoint is symmetric.
//! - In elementwise ops, zero times anything is zero in the chain rule: a branch that is not taken leaks no NaN.

mod anderson;
mod backward;
mod buffer;
mod cache;
mod check;
mod error;
mod kink;
mod op;
mod ops;
mod simd;
pub mod special;
mod strided;
mod tangent;
mod tape;
mod tensor;
mod transform;
mod types;
mod var;

pub use anderson::Anderson;
pub use backward::{Gradients, NonFinite};
pub use check::{Check, CheckError, check};
pub use error::Error;
pub use ndarray;
pub use op::{Backward, Forward, Op};
pub use ops::{
    Cholesky, Conditionals, LikelihoodTerms, Neighborhoods, Precision, Regressions, Split,
};
pub use tangent::Tangent;
pub use tape::Tape;
pub use tensor::Tensor;
pub use transform::{hessian, hvp, jacobian, jvp, value_and_grad};
pub use types::{AnyRank, Broadcast, NonScalar, Operand, Point, Rank, Value, Variables};
pub use var::{Array, Matrix, Scalar, Var, Vector};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
