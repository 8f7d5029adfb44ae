//! Least squares as a graph. On columns that were whitened by the covariance, it is generalised least squares.

use krigrad_ad::{Cholesky, Error, Matrix, Vector};

/// Regression on the columns of W, by the normal equations.
pub(crate) struct LeastSquares<'t> {
    columns: Matrix<'t>,
    /// WᵀW plus any prior precision, factorised.
    pub information: Cholesky<'t>,
}

impl<'t> LeastSquares<'t> {
    /// It fails with the first column that is a combination of those before it.
    pub(crate) fn new(columns: Matrix<'t>) -> Result<Self, Error> {
        Self::with_prior(columns, 0.0)
    }

    /// Each coefficient has a normal prior about 0, with this `precision`.
    pub(crate) fn with_prior(columns: Matrix<'t>, precision: f64) -> Result<Self, Error> {
        let information = columns
            .t()
            .matmul(columns)
            .add_diagonal(precision)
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
