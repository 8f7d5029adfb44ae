//! The part of the process that its values at a few inducing points Z explain.
//!
//! With LLᵀ = k(Z, Z) and h(x) = L⁻¹k(Z, x), the process is h(x)ᵀγ with γ ~ N(0, I), plus an independent residual whose
//! kernel is k − hᵀh. That holds for any Z, which only decides how little the neighbours are left with.

use crate::kernel::BoundKernel;
use krigrad_ad::{Error, Matrix, Vector};
use ndarray::{Array1, Array2};
use std::sync::Arc;

/// The values at Z are taken to have this share of their variance as noise, so that L exists at any parameters. The
/// residual takes up the difference, so the model is the same.
const NOISE_AT_POINTS: f64 = 1e-10;

#[derive(Clone)]
pub(super) struct LowRank {
    pub kernel: BoundKernel,
    /// One to a row. There may be none.
    pub points: Arc<Array2<f64>>,
}

impl LowRank {
    pub(super) fn rank(&self) -> usize {
        self.points.nrows()
    }

    /// L.
    pub(super) fn factor<'t>(&self, theta: Vector<'t>) -> Result<Matrix<'t>, Error> {
        let tape = theta.tape();
        let no_noise = tape.constant(Array1::zeros(self.rank()));
        let covariance = self
            .kernel
            .gram(theta, tape.constant(&*self.points), no_noise);
        let noise = NOISE_AT_POINTS * covariance.diag() + f64::MIN_POSITIVE;
        // A pivot among the points would be taken for a row.
        let blame_first_row = |error| match error {
            Error::NotPositiveDefinite { .. } => Error::NotPositiveDefinite { pivot: 0 },
            other => other,
        };
        let cholesky = covariance.add_diagonal(noise).cholesky();
        Ok(cholesky.map_err(blame_first_row)?.factor())
    }

    /// H, whose rows are h at those of `x`.
    pub(super) fn features<'t>(
        &self,
        theta: Vector<'t>,
        factor: Matrix<'t>,
        x: Matrix<'t>,
    ) -> Result<Matrix<'t>, Error> {
        let points = theta.tape().constant(&*self.points);
        factor.solve_lower_rows(self.kernel.cross(theta, x, points))
    }
}
