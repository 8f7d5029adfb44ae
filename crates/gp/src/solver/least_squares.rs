//! Least squares as a graph. On columns that were whitened by the covariance, it is generalised least squares.

use krigrad_ad::{Cholesky, Error, Matrix, Vector};

/// Regression on the columns of W, by the normal equations.
pub(crate) struct LeastSquares<'t> {
    columns: Matrix<'t>,
    /// WᵀW, factorised.
    pub information: Cholesky<'t>,
}

impl<'t> LeastSquares<'t> {
    /// It fails with the first column that is a combination of those before it.
    pub(crate) fn new(columns: Matrix<'t>) -> Result<Self, Error> {
        let information = columns
            .t()
            .matmul(columns)
            .cholesky()
            .map_err(|error| match error {
                Error::NotPositiveDefinite { pivot } => Error::CollinearTrend { column: pivot },
                other => other,
            })?;
        Ok(Self {
            columns,
            information,
        })
    }

    /// β = (WᵀW)⁻¹Wᵀy.
    pub(crate) fn coefficients(&self, y: Vector<'t>) -> Vector<'t> {
        self.information.solve(y.matmul(self.columns))
    }

    /// y − Wβ.
    pub(crate) fn residuals(&self, y: Vector<'t>) -> Vector<'t> {
        y - self.columns.matmul(self.coefficients(y))
    }
}
