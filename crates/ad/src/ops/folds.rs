//! Cross-validation by folds. For a fold I and C = (Q_II)⁻¹, the residuals are e = Cα_I and their variances diag C
//! (Ginsbourger and Schärer). Then ᾱ_I = −Cμ̄_I, and Q's adjoint has the blocks D_II = −sym(ᾱ_I eᵀ) − C diag(σ̄²_I) C.

use super::precision::{Kriging, PANEL_ROWS, Y, column, no_trend, times};
use super::{product, symmetric_part};
use crate::{Backward, Error, Forward, Matrix, Op, Tensor, Vector};
use krigrad_linalg::{self as linalg, Update};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};
use std::collections::BTreeMap;

impl<'t> Matrix<'t> {
    /// The mean and variance of each `y[i]` given the rows outside its fold, when y ~ N(0, `self`).
    ///
    /// Rows with equal `labels` form a fold.
    #[track_caller]
    pub fn k_fold(
        self,
        y: Vector<'t>,
        labels: &[usize],
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        self.k_fold_with_trend(y, no_trend(self), labels)
    }

    /// [`k_fold`](Self::k_fold) with a trend on an n×p `basis`, estimated again without each fold.
    #[track_caller]
    pub fn k_fold_with_trend(
        self,
        y: Vector<'t>,
        basis: Self,
        labels: &[usize],
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        assert!(
            labels.len() == self.nrows(),
            "k_fold needs a label for each of {} rows, got {}",
            self.nrows(),
            labels.len()
        );
        let mut folds = BTreeMap::<usize, Vec<usize>>::new();
        for (row, &label) in labels.iter().enumerate() {
            folds.entry(label).or_default().push(row);
        }
        self.tape()
            .apply(Folds(folds.into_values().collect()), (self, y, basis))
    }
}

/// The rows of each fold.
struct Folds(Vec<Vec<usize>>);

struct Saved {
    kriging: Kriging,
    q: Tensor,
    held_out: Vec<HeldOut>,
}

/// One fold, given the others.
struct HeldOut {
    /// C.
    covariance: Array2<f64>,
    /// e.
    residuals: Array1<f64>,
}

impl HeldOut {
    fn new(fold: &[usize], q: ArrayView2<f64>, alpha: &Array1<f64>) -> Result<Self, Error> {
        let size = (fold.len(), fold.len());
        let mut c = Array2::from_shape_fn(size, |(i, j)| q[[fold[i], fold[j]]]).reversed_axes();
        linalg::cholesky(c.view_mut())
            .map_err(|_| Error::NotPositiveDefinite { pivot: fold[0] })?;
        linalg::inverse_from_factor(c.view_mut(), Array2::zeros(size).view_mut().reversed_axes());
        linalg::mirror_lower(c.view_mut());
        let residuals = times(c.view(), alpha.select(Axis(0), fold).view());
        Ok(Self {
            covariance: c,
            residuals,
        })
    }

    /// D_II, from ᾱ_I and σ̄²_I.
    fn precision_adjoint(
        &self,
        alpha_adjoint: &Array1<f64>,
        variance_adjoint: &Array1<f64>,
    ) -> Tensor {
        let c = &self.covariance;
        let mut d = product(-1.0, (c * variance_adjoint).view(), c.view());
        let residuals = column(self.residuals.view());
        linalg::multiply(
            d.matrix_mut(),
            Update::Add,
            -1.0,
            column(alpha_adjoint.view()),
            residuals.t(),
        );
        symmetric_part(d.matrix())
    }
}

impl Op for Folds {
    type Saved = Saved;

    fn name(&self) -> &'static str {
        "k_fold"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Saved, Error> {
        let (kriging, factor) = Kriging::solve(pass, &self.0)?;
        let q = kriging.precision(factor);
        let mut mean = pass.input(Y).vector().to_owned();
        let mut variance = Array1::zeros(mean.len());
        let mut held_out = Vec::new();
        for fold in &self.0 {
            let block = HeldOut::new(fold, q.matrix(), &kriging.alpha)?;
            for (i, &row) in fold.iter().enumerate() {
                mean[row] -= block.residuals[i];
                variance[row] = block.covariance[[i, i]];
            }
            held_out.push(block);
        }
        pass.output(mean);
        pass.output(variance);
        Ok(Saved {
            kriging,
            q,
            held_out,
        })
    }

    fn backward(&self, saved: &Saved, pass: &mut Backward) {
        let mean_adjoint = pass.adjoint(0);
        let variance_adjoint = pass.adjoint(1);
        let q = saved.q.matrix();
        let mut alpha_adjoint = Array1::zeros(q.nrows());
        let mut d = Vec::new();
        for (fold, block) in self.0.iter().zip(&saved.held_out) {
            let in_fold = |adjoint: &Tensor| adjoint.vector().select(Axis(0), fold);
            let alpha_block = -times(block.covariance.view(), in_fold(&mean_adjoint).view());
            for (&row, &adjoint) in fold.iter().zip(&alpha_block) {
                alpha_adjoint[row] = adjoint;
            }
            d.push(block.precision_adjoint(&alpha_block, &in_fold(&variance_adjoint)));
        }
        let times_d = |g: ArrayView2<f64>| {
            let mut result = Array2::zeros(g.dim());
            for (fold, block) in self.0.iter().zip(&d) {
                let rows = product(1.0, block.matrix(), g.select(Axis(0), fold).view());
                for (&i, row) in fold.iter().zip(rows.matrix().outer_iter()) {
                    result.row_mut(i).assign(&row);
                }
            }
            result
        };
        let subtract = |lower: ArrayViewMut2<f64>| subtract_qdq(lower, q, &self.0, &d);
        saved.kriging.pull_back(
            pass,
            q,
            [mean_adjoint.vector(), alpha_adjoint.view()],
            subtract,
            times_d,
        );
    }
}

/// QDQ = Σ (D_II Q_I)ᵀ Q_I over the folds' rows Q_I, several folds to a product.
fn subtract_qdq(
    mut lower: ArrayViewMut2<f64>,
    q: ArrayView2<f64>,
    folds: &[Vec<usize>],
    d: &[Tensor],
) {
    let height = folds
        .iter()
        .map(Vec::len)
        .fold(PANEL_ROWS.min(q.nrows()), usize::max);
    let mut rows = Tensor::scratch(&[height, q.ncols()]);
    let mut rows = rows.matrix_mut();
    let mut scaled = Tensor::scratch(&[height, q.ncols()]);
    let mut scaled = scaled.matrix_mut();
    let mut filled = 0;
    for (index, (fold, block)) in folds.iter().zip(d).enumerate() {
        for (i, &row) in fold.iter().enumerate() {
            rows.row_mut(filled + i).assign(&q.row(row));
        }
        let part = s![filled..filled + fold.len(), ..];
        linalg::multiply(
            scaled.slice_mut(part),
            Update::Replace,
            1.0,
            block.matrix(),
            rows.slice(part),
        );
        filled += fold.len();
        if folds
            .get(index + 1)
            .is_none_or(|next| filled + next.len() > height)
        {
            let panel = s![..filled, ..];
            linalg::multiply_lower(
                lower.view_mut(),
                Update::Add,
                -1.0,
                scaled.slice(panel).t(),
                rows.slice(panel),
            );
            filled = 0;
        }
    }
}
