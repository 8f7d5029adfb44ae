//! The checker, which holds adjoints against finite differences, and tangents against adjoints.

mod adjoints;
mod tangents;

use crate::transform::erase;
use crate::{Error, Point, Rank, Tape, Var};

/// Holds the gradient of `f` at `point` against finite differences, with the settings of [`Check::new`].
///
/// ```
/// use krigrad_ad::{check, ndarray::array};
///
/// assert!(check(array![0.5, 2.0], |_, x| Ok(x.map(f64::atan, |x| 1.0 / (1.0 + x * x)))).is_ok());
/// assert!(check(array![0.5, 2.0], |_, x| Ok(x.map(f64::atan, |x| 1.0 / (1.0 + x)))).is_err());
/// ```
pub fn check<P: Point, R: Rank>(
    point: P,
    f: impl for<'t> Fn(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error>,
) -> Result<(), CheckError> {
    Check::new().run(point, f)
}

/// The gradient checker.
///
/// It pulls a random cotangent back through the function and compares each input's adjoint with fourth-order central
/// differences. It does so twice: with every input a variable, and with that input alone, on a tape that has already
/// been swept once. An op that skips a wanted adjoint, or spoils what it saved, fails the second.
///
/// If every op has a tangent, forward mode must then agree with those adjoints. [`Check::second_order`] asks for more.
#[derive(Clone, Debug)]
#[must_use]
pub struct Check {
    seed: u64,
    step: f64,
    tolerance: f64,
    order: Order,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Order {
    First,
    Second,
}

/// Why a [`Check`] failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// The function failed at the point or next to it.
    #[error("the function failed: {0}")]
    Failed(#[from] Error),
    /// A derivative is wrong, or not finite.
    #[error(
        "input {input}, {}: the adjoint gives {adjoint:e}, finite differences give {differences:e}",
        entry.map_or("along a random direction".into(), |entry| format!("entry {entry}"))
    )]
    #[non_exhaustive]
    Mismatch {
        /// Which input, from 0.
        input: usize,
        /// Which of its entries, row after row; `None` for a random direction.
        entry: Option<usize>,
        /// The derivative by the backward pass.
        adjoint: f64,
        /// The derivative by finite differences.
        differences: f64,
    },
    /// Forward mode disagrees with the adjoint, which is right.
    #[error(
        "input {input}, along a random direction: the tangent gives {tangent:e}, the adjoint gives {adjoint:e}"
    )]
    #[non_exhaustive]
    TangentMismatch {
        /// Which input, from 0.
        input: usize,
        /// The derivative by forward mode.
        tangent: f64,
        /// The derivative by the backward pass.
        adjoint: f64,
    },
    /// The tangent has the right value but the wrong derivative, as when a part of its graph is a constant.
    #[error(
        "input {input}: a second derivative is {exact:e}, but finite differences of the tangent give {differences:e}"
    )]
    #[non_exhaustive]
    SecondOrderMismatch {
        /// Which input, from 0.
        input: usize,
        /// The derivative of the tangent by the backward pass.
        exact: f64,
        /// The same by finite differences.
        differences: f64,
    },
}

impl Default for Check {
    fn default() -> Self {
        Self {
            seed: 0,
            step: 1e-4,
            tolerance: 1e-6,
            order: Order::First,
        }
    }
}

impl Check {
    /// Seed 0, a relative step of 1e-4 and a relative tolerance of 1e-6.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed of the cotangent and of the random probes.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The step, relative to each entry.
    pub fn step(self, step: f64) -> Self {
        Self { step, ..self }
    }

    /// The largest relative error that passes.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Demands a tangent of every op, and holds Hessian-vector products against finite differences too.
    ///
    /// ```
    /// use krigrad_ad::{Check, ndarray::array};
    ///
    /// let check = Check::new().second_order();
    /// assert!(check.run(array![0.5, 2.0], |_, x| Ok(x.sin() * x.sum())).is_ok());
    /// assert!(check.run(array![0.5, 2.0], |_, x| Ok(x.map(f64::sin, f64::cos))).is_err());
    /// ```
    pub fn second_order(self) -> Self {
        Self {
            order: Order::Second,
            ..self
        }
    }

    /// Checks `f` at `point`.
    pub fn run<P: Point, R: Rank>(
        &self,
        point: P,
        f: impl for<'t> Fn(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error>,
    ) -> Result<(), CheckError> {
        let point = point.into_tensors();
        let f = erase::<P, R>(f);
        let rounding = self.adjoints(&point, &*f, 0.0)?;
        self.tangents(&point, &*f, rounding)?;
        match self.order {
            Order::First => Ok(()),
            Order::Second => self.second_derivatives(&point, &*f, rounding),
        }
    }
}
