//! Matrix products, whole or for one triangle.

use crate::{backend, order};
use ndarray::{ArrayView2, ArrayViewMut2, s};

/// What a product does with the old contents of its destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// They are not read, so they may be anything.
    Replace,
    /// The product is added to them.
    Add,
}

/// C = αAB, or C += αAB.
#[track_caller]
pub fn multiply(
    mut c: ArrayViewMut2<f64>,
    update: Update,
    alpha: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    check_shapes(c.view(), a, b);
    if !a.is_empty() && !b.is_empty() {
        backend::multiply(c, update, alpha, a, b);
    } else if update == Update::Replace {
        c.fill(0.0);
    }
}

/// [`multiply`] for the lower triangle of a square C alone, at half the cost. The upper triangle is untouched.
#[track_caller]
pub fn multiply_lower(
    mut c: ArrayViewMut2<f64>,
    update: Update,
    alpha: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    check_shapes(c.view(), a, b);
    let n = order(c.dim());
    if !a.is_empty() {
        backend::multiply_lower(c, update, alpha, a, b);
    } else if update == Update::Replace {
        for j in 0..n {
            c.slice_mut(s![j.., j]).fill(0.0);
        }
    }
}

#[track_caller]
fn check_shapes(c: ArrayView2<f64>, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    let fits = a.ncols() == b.nrows() && c.dim() == (a.nrows(), b.ncols());
    assert!(
        fits,
        "cannot multiply {:?} by {:?} into {:?}",
        a.shape(),
        b.shape(),
        c.shape()
    );
}
