//! The eigendecomposition of a symmetric matrix.
//!
//! A = UΛUᵀ: Ā = U (diag λ̄ + S) Uᵀ, with Sᵢⱼ = (Mᵢⱼ − Mⱼᵢ) / 2(λⱼ − λᵢ) and M = UᵀŪ (Giles 2008).
//! With P = UᵀdA U, dλ = diag P and dU = UW, where Wᵢⱼ = Pᵢⱼ/(λⱼ − λᵢ) off the diagonal.
//!
//! For a result such as U f(Λ) Uᵀ, Sᵢⱼ is a divided difference of f, and 0/0 where eigenvalues repeat. So the forward
//! pass moves those a little apart. It then decomposes a matrix next to A, at which the formula holds.

use super::{product, symmetric, symmetric_part, system_order};
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Vector};
use krigrad_linalg::{self as linalg, Extremes, Update};
use ndarray::{Array1, Array2, ArrayView1, Axis};

impl<'t> Matrix<'t> {
    /// The eigenvalues of the symmetric part, ascending, and its eigenvectors, in columns.
    ///
    /// The entry of largest magnitude in each eigenvector is positive.
    ///
    /// Repeated eigenvalues of a variable are moved apart by a relative 1e-11. A matrix function, such as a square root,
    /// then has its gradient to about five digits among them. A result that depends on which eigenvectors were chosen
    /// for them has no derivative, and gets NaN. So does a second derivative that uses them.
    #[track_caller]
    pub fn symmetric_eigen(self) -> Result<(Vector<'t>, Self), Error> {
        self.tape().apply(Eigen, self)
    }
}

/// Relative to an eigenvalue. It balances the change of the values against the rounding error of a divided difference.
const LEAST_GAP: f64 = 1e-11;
/// A result depends on the choice of eigenvectors if Mᵢⱼ − Mⱼᵢ is above this share of the largest entry of M.
const ASYMMETRY: f64 = 1e-5;

/// How far each eigenvalue is kept from the next. Those that are zero move, all together, by no more than rounding.
fn least_gaps(values: ArrayView1<f64>) -> Array1<f64> {
    let rounding = f64::EPSILON * Extremes::of(values).magnitude() / values.len() as f64;
    values.mapv(|value| (LEAST_GAP * value.abs()).max(rounding))
}

/// The mean of pushing them upwards and downwards, which leaves a cluster's centre where it was.
fn moved_apart(values: &Array1<f64>) -> Array1<f64> {
    let gaps = least_gaps(values.view());
    let mut raised = values.clone();
    let mut lowered = values.clone();
    for place in 1..values.len() {
        raised[place] = raised[place].max(raised[place - 1] + gaps[place]);
    }
    for place in (1..values.len()).rev() {
        lowered[place - 1] = lowered[place - 1].min(lowered[place] - gaps[place]);
    }
    (raised + lowered) / 2.0
}

/// Whether eigenvalues i and j are so close that they were, or might have been, moved apart.
fn are_repeated(values: ArrayView1<f64>, least_gaps: &Array1<f64>, (i, j): (usize, usize)) -> bool {
    (values[j] - values[i]).abs() <= 2.0 * i.abs_diff(j) as f64 * least_gaps[j]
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
        pass.output(if pass.wants(0) {
            moved_apart(&values)
        } else {
            values
        });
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
        let least_gaps = least_gaps(values);
        let m = product(1.0, u.t(), u_adjoint.matrix());
        let m = m.matrix();
        let most_asymmetry = ASYMMETRY * Extremes::of(m).magnitude();
        let inner = Array2::from_shape_fn((n, n), |(i, j)| match m[[i, j]] - m[[j, i]] {
            _ if i == j => values_adjoint.as_slice()[i],
            _ if !used[i] && !used[j] => 0.0,
            asymmetry
                if asymmetry.abs() > most_asymmetry
                    && are_repeated(values, &least_gaps, (i, j)) =>
            {
                f64::NAN
            }
            asymmetry => 0.5 * asymmetry / (values[j] - values[i]),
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
        let plain = values.value();
        let least_gaps = least_gaps(plain.view());
        let spoiler = |pair| match are_repeated(plain.view(), &least_gaps, pair) {
            true => f64::NAN,
            false => 0.0,
        };
        let mut spoilers = Array2::from_shape_fn((plain.len(), plain.len()), spoiler);
        spoilers.diag_mut().fill(f64::INFINITY);
        pass.give(1, u.matmul(rotated / (gaps + u.tape().constant(spoilers))));
        Ok(())
    }
}
