//! The eigendecomposition of a symmetric matrix.

use crate::{Error, backend, order};
use ndarray::{Array1, Array2, ArrayView2, s};

/// The eigenvalues, ascending, and the eigenvectors, in columns, of the symmetric matrix in the lower triangle of `a`.
///
/// The entry of largest magnitude in each eigenvector is positive, so that the back ends agree.
#[track_caller]
pub fn symmetric_eigen(a: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), Error> {
    let n = order(a.dim());
    if n == 0 {
        return Ok((Array1::zeros(0), Array2::zeros((0, 0))));
    }
    if !(0..n).all(|i| a.slice(s![i, ..=i]).iter().all(|v| v.is_finite())) {
        return Err(Error::NoConvergence);
    }
    let (values, mut vectors) = backend::symmetric_eigen(a).ok_or(Error::NoConvergence)?;
    for mut vector in vectors.columns_mut() {
        let largest = vector.fold(
            0.0,
            |best: f64, &v| if v.abs() > best.abs() { v } else { best },
        );
        vector *= largest.signum();
    }
    Ok((values, vectors))
}
