//! Dense `f64` linear algebra on ndarray views: the only krigrad crate that names a back end.
//!
//! The default back end is faer; the cargo feature `mkl` selects Intel MKL. Every routine accepts row-major,
//! column-major and strided views of any size, 0 included. Column-major is the fastest for the factorisations.
//! Results go into buffers that the caller owns. A wrong shape panics; a numerical failure is an [`Error`].
//!
//! ```
//! use krigrad_linalg::{cholesky, solve_from_factor};
//! use ndarray::array;
//!
//! let mut factor = array![[4.0, 2.0], [2.0, 3.0]];
//! cholesky(factor.view_mut())?;
//! let mut x = array![[6.0], [5.0]];
//! solve_from_factor(factor.view(), x.view_mut());
//! assert!((x[[0, 0]] - 1.0).abs() < 1e-14 && (x[[1, 0]] - 1.0).abs() < 1e-14);
//! # Ok::<(), krigrad_linalg::Error>(())
//! ```

mod backend;
mod cholesky;
mod eigen;
mod extremes;
mod lu;
mod product;
mod transpose;
mod triangular;

pub use cholesky::{cholesky, inverse_from_factor, solve_from_factor};
pub use eigen::symmetric_eigen;
pub use extremes::Extremes;
pub use lu::Lu;
pub use product::{Update, multiply, multiply_lower};
pub use transpose::{add_transpose, mirror_lower, symmetric_part_lower};
pub use triangular::{Triangle, invert_lower, solve_triangular};

/// The name of the back end in this build: `"faer"` or `"mkl"`.
pub const BACKEND: &str = backend::NAME;

/// A numerical failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A Cholesky pivot was negative, not finite, or lost in rounding.
    #[error("the matrix is not positive definite to working precision (pivot {pivot})")]
    NotPositiveDefinite {
        /// The first such row, counted from 0.
        pivot: usize,
    },
    /// A pivot of a triangular or general matrix was zero, not finite, or lost in rounding.
    #[error("the matrix is singular to working precision (pivot {pivot})")]
    Singular {
        /// The first such row, counted from 0.
        pivot: usize,
    },
    /// The eigenvalue iteration failed, as it does on a matrix that is not finite.
    #[error("the eigendecomposition did not converge; check that the matrix is finite")]
    NoConvergence,
}

/// The order of a square matrix.
#[track_caller]
fn order((rows, columns): (usize, usize)) -> usize {
    assert!(
        rows == columns,
        "expected a square matrix, got [{rows}, {columns}]"
    );
    rows
}
