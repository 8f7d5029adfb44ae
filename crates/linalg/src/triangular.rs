//! Solves with a triangular matrix, and its inverse.

use crate::{backend, order};
use ndarray::{ArrayView2, ArrayViewMut2};

/// One triangle of a square matrix, with the diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Triangle {
    /// On and below the diagonal.
    Lower,
    /// On and above the diagonal.
    Upper,
}

impl Triangle {
    /// The triangle that this one becomes in the transpose.
    pub fn transposed(self) -> Self {
        match self {
            Self::Lower => Self::Upper,
            Self::Upper => Self::Lower,
        }
    }
}

/// Overwrites `b` with T⁻¹B, where T is the given triangle of `t`.
#[track_caller]
pub fn solve_triangular(t: ArrayView2<f64>, triangle: Triangle, b: ArrayViewMut2<f64>) {
    assert!(
        order(t.dim()) == b.nrows(),
        "cannot solve {:?} against {:?}",
        t.shape(),
        b.shape()
    );
    if !b.is_empty() {
        backend::solve_triangular(t, triangle, b);
    }
}

/// Writes L⁻¹ into the lower triangle of `out`, in n³/3 flops. The upper triangle is left unspecified.
#[track_caller]
pub fn invert_lower(out: ArrayViewMut2<f64>, l: ArrayView2<f64>) {
    assert!(
        out.dim() == l.dim(),
        "cannot invert {:?} into {:?}",
        l.shape(),
        out.shape()
    );
    if order(l.dim()) > 0 {
        backend::invert_lower(out, l);
    }
}
