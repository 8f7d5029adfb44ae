//! The Cholesky factorisation, and the solves and the inverse that it gives.

use crate::{Error, Triangle, backend, invert_lower, order, solve_triangular};
use ndarray::{ArrayView2, ArrayViewMut2};

/// A squared pivot below this share of its diagonal entry is rounding error, whatever its sign.
const LOST_PIVOT: f64 = 4.0 * f64::EPSILON;

/// Overwrites the lower triangle of `a` with L, where A = LLᵀ, in n³/3 flops.
///
/// Only the lower triangle is read. The upper one is left unspecified.
#[track_caller]
pub fn cholesky(mut a: ArrayViewMut2<f64>) -> Result<(), Error> {
    if order(a.dim()) == 0 {
        return Ok(());
    }
    let diagonal = a.diag().to_vec();
    backend::cholesky(a.view_mut()).map_err(|pivot| Error::NotPositiveDefinite { pivot })?;
    let is_lost = |(root, entry): (&f64, &f64)| !(root * root > LOST_PIVOT * entry);
    match a.diag().iter().zip(&diagonal).position(is_lost) {
        Some(pivot) => Err(Error::NotPositiveDefinite { pivot }),
        None => Ok(()),
    }
}

/// Overwrites `b` with A⁻¹B, given the Cholesky factor of A in the lower triangle of `l`.
#[track_caller]
pub fn solve_from_factor(l: ArrayView2<f64>, mut b: ArrayViewMut2<f64>) {
    solve_triangular(l, Triangle::Lower, b.view_mut());
    solve_triangular(l.t(), Triangle::Upper, b);
}

/// Overwrites the Cholesky factor of A, in the lower triangle of `l`, with that triangle of A⁻¹, in 2n³/3 flops.
///
/// `work` has the shape of `l`. Its contents, and the upper triangle of `l`, are left unspecified.
#[track_caller]
pub fn inverse_from_factor(l: ArrayViewMut2<f64>, mut work: ArrayViewMut2<f64>) {
    invert_lower(work.view_mut(), l.view());
    if !l.is_empty() {
        backend::lower_gram(l, work.view());
    }
}
