//! The eigendecomposition of a symmetric matrix.
//!
//! A = UΛUᵀ: Ā = U (diag λ̄ + S) Uᵀ, with Sᵢⱼ = (Mᵢⱼ − Mⱼᵢ) / 2(λⱼ − λᵢ) and M = UᵀŪ (Giles 2008).
//! With P = UᵀdA U, dλ = diag P and dU = UW, where Wᵢⱼ = Pᵢⱼ/(λⱼ − λᵢ) off the diagonal.

use super::{product, symmetric, symmetric_part, system_order};
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Vector};
use krigrad_linalg::{self as linalg, Extremes, Update};
use ndarray::{Array2, ArrayView1, Axis};

impl<'t> Matrix<'t> {
    /// The eigenvalues of the symmetric part, ascending, and its eigenvectors, in columns.
    ///
    /// Repeated eigenvalues leave the gradient finite, and right for any symmetric function of them. Their
    /// eigenvectors have no derivative: a result that uses one gets a NaN gradient, never a wrong number. Second
    /// derivatives use them, and are NaN there too. The entry of
    /// largest magnitude in each eigenvector is positive.
    #[track_caller]
    pub fn symmetric_eigen(self) -> Result<(Vector<'t>, Self), Error> {
        self.tape().apply(Eigen, self)
    }
}

/// Eigenvalues that are no further apart than this count as repeated.
fn resolution(values: ArrayView1<f64>) -> f64 {
    8.0 * f64::EPSILON * Extremes::of(values).magnitude()
}

struct Eigen;

impl Op for Eigen {
    type Saved = ();

    fn name(&self) -> &'static str {
        "symmetric_eigen"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        system_order(pass);
        let (values, vectors) =
            linalg::symmetric_eigen(symmetric_part(pass.input(0).matrix()).matrix())?;
        pass.output(values);
        pass.output(vectors);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let values = pass.output(0).vector();
        let u = pass.output(1).matrix();
        let values_adjoint = pass.adjoint(0);
        let u_adjoint = pass.adjoint(1);
        let n = values.len();
        let is_used = |column: ArrayView1<f64>| column.iter().any(|&entry| entry != 0.0);
        let used = u_adjoint.matrix().map_axis(Axis(0), is_used);
        let resolution = resolution(values);
        let m = product(1.0, u.t(), u_adjoint.matrix());
        let m = m.matrix();
        let inner = Array2::from_shape_fn((n, n), |(i, j)| match values[j] - values[i] {
            _ if i == j => values_adjoint.as_slice()[i],
            _ if !used[i] && !used[j] => 0.0,
            gap if gap.abs() <= resolution => f64::NAN,
            gap => 0.5 * (m[[i, j]] - m[[j, i]]) / gap,
        });
        let left = product(1.0, u, inner.view());
        let adjoint = symmetric(n, |out| {
            linalg::multiply_lower(out, Update::Replace, 1.0, left.matrix(), u.t())
        });
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let values: Vector = pass.output(0);
        let u: Matrix = pass.output(1);
        let da: Matrix = pass.tangent(0);
        let rotated = u.t().matmul(da.symmetrised()).matmul(u);
        pass.give(0, rotated.diag());

        let gaps = values - values.reshape((values.len(), 1));
        let resolution = resolution(values.value().view());
        let mut spoilers = gaps.value().mapv(|gap| {
            if gap.abs() <= resolution {
                f64::NAN
            } else {
                0.0
            }
        });
        spoilers.diag_mut().fill(f64::INFINITY);
        pass.give(1, u.matmul(rotated / (gaps + u.tape().constant(spoilers))));
        Ok(())
    }
}
