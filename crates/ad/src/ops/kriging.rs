//! What the kriging ops share: Q = B − BH(HᵀBH)⁻¹HᵀB with B = K⁻¹, α = Qy, and the adjoint through them.
//!
//! With K = LLᵀ and L⁻¹H = UR for an orthonormal U, Q = B − VVᵀ where V = L⁻ᵀU.

use super::cholesky::{factorise, log_det};
use super::{product, symmetric, system_order};
use crate::{Backward, Error, Forward, Matrix, Tensor};
use krigrad_linalg::{self as linalg, Triangle, Update};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s, stack};

/// The inputs of every kriging op.
pub(super) const K: usize = 0;
pub(super) const Y: usize = 1;
pub(super) const H: usize = 2;

/// A trend term, or a fold's complement, that adds less than this share of anything new adds nothing.
const RANK_TOLERANCE: f64 = 1e-10;
/// Rows of DQ that exist at one time: deep enough for a fast product, and no third n×n matrix.
pub(super) const PANEL_ROWS: usize = 512;

/// The basis of a zero trend.
pub(super) fn no_trend(k: Matrix) -> Matrix {
    k.tape().constant(Array2::zeros((k.nrows(), 0)))
}

pub(super) fn column(vector: ArrayView1<f64>) -> ArrayView2<f64> {
    vector.insert_axis(Axis(1))
}

pub(super) fn times(a: ArrayView2<f64>, x: ArrayView1<f64>) -> Array1<f64> {
    product(1.0, a, column(x)).matrix().column(0).to_owned()
}

/// T⁻¹x.
fn solve_vector(t: ArrayView2<f64>, triangle: Triangle, mut x: Array1<f64>) -> Array1<f64> {
    linalg::solve_triangular(t, triangle, x.view_mut().insert_axis(Axis(1)));
    x
}

/// T⁻¹x for each row x.
fn solve_rows(t: ArrayView2<f64>, triangle: Triangle, mut rows: Array2<f64>) -> Array2<f64> {
    linalg::solve_triangular(t, triangle, rows.view_mut().reversed_axes());
    rows
}

/// Gram-Schmidt, twice for each term. The rows of `terms` become those of Uᵀ; the result is R.
fn orthonormalise(terms: &mut Array2<f64>, tolerance: f64) -> Result<Array2<f64>, Error> {
    let mut r = Array2::zeros((terms.nrows(), terms.nrows()));
    for j in 0..terms.nrows() {
        let (done, mut term) = terms.multi_slice_mut((s![..j, ..], s![j, ..]));
        let before = term.dot(&term).sqrt();
        for _ in 0..2 {
            let overlap = times(done.view(), term.view());
            term -= &times(done.t(), overlap.view());
            r.slice_mut(s![..j, j]).scaled_add(1.0, &overlap);
        }
        r[[j, j]] = term.dot(&term).sqrt();
        if !(r[[j, j]] > tolerance * before) {
            return Err(Error::CollinearTrend { column: j });
        }
        term /= r[[j, j]];
    }
    Ok(r)
}

/// Everything but the n×n part.
#[derive(Clone)]
pub(super) struct Kriging {
    pub alpha: Array1<f64>,
    /// yᵀQy.
    pub quadratic: f64,
    pub log_det: f64,
    /// ln det HᵀBH.
    pub trend_log_det: f64,
    /// Vᵀ, p×n.
    pub vt: Array2<f64>,
    /// Gᵀ = (HᵀBH)⁻¹HᵀB, p×n, which maps y to the trend's coefficients.
    pub gt: Array2<f64>,
}

impl Kriging {
    /// Solves the system, having checked that the trend survives the loss of each fold. Also returns Lᵀ.
    #[track_caller]
    pub(super) fn solve<F: AsRef<[usize]>>(
        pass: &Forward,
        folds: impl IntoIterator<Item = F>,
    ) -> Result<(Self, Tensor), Error> {
        system_order(pass);
        let ht = pass.input(H).matrix().t().as_standard_layout().into_owned();
        check_trend(ht.clone(), folds)?;
        let factor = factorise(pass.input(K).matrix())?;
        let upper = factor.matrix();
        let lower = upper.t();

        let mut ut = solve_rows(lower, Triangle::Lower, ht);
        let r = orthonormalise(&mut ut, 0.0)?;
        let whitened_y = solve_vector(lower, Triangle::Lower, pass.input(Y).vector().to_owned());
        let whitened_trend = times(ut.t(), times(ut.view(), whitened_y.view()).view());
        let whitened_residuals = whitened_y - whitened_trend;
        let quadratic = whitened_residuals.dot(&whitened_residuals);
        let alpha = solve_vector(upper, Triangle::Upper, whitened_residuals);

        let vt = solve_rows(upper, Triangle::Upper, ut);
        let mut gt = vt.clone();
        linalg::solve_triangular(r.view(), Triangle::Upper, gt.view_mut());
        let trend_log_det = log_det(&r.into());
        let log_det = log_det(&factor);
        Ok((
            Self {
                alpha,
                quadratic,
                log_det,
                trend_log_det,
                vt,
                gt,
            },
            factor,
        ))
    }

    /// Q, in the storage of the factor.
    pub(super) fn precision(&self, mut factor: Tensor) -> Tensor {
        let mut work = Tensor::scratch(factor.shape());
        let mut q = factor.matrix_mut().reversed_axes();
        linalg::inverse_from_factor(q.view_mut(), work.matrix_mut().reversed_axes());
        linalg::multiply_lower(q.view_mut(), Update::Add, -1.0, self.vt.t(), self.vt.view());
        linalg::mirror_lower(q);
        factor
    }

    /// κ = diag Q alone, at half the cost.
    pub(super) fn precision_diagonal(&self, factor: &Tensor) -> Array1<f64> {
        let mut inverse = Tensor::scratch(factor.shape());
        linalg::invert_lower(inverse.matrix_mut().reversed_axes(), factor.matrix().t());
        let columns = inverse.matrix();
        let square = |x: ArrayView1<f64>| x.dot(&x);
        Array1::from_shape_fn(self.alpha.len(), |i| {
            square(columns.slice(s![i, i..])) - square(self.vt.column(i))
        })
    }

    /// Pulls back ᾱ, and the symmetric adjoint D of Q itself, through dQ = −Q dK Q − Q dH Gᵀ − G dHᵀ Q:
    ///
    /// K̄ = −sym(Qᾱ αᵀ) − QDQ, ȳ = μ̄ + Qᾱ, H̄ = −Qᾱ (Gᵀy)ᵀ − α (Gᵀᾱ)ᵀ − 2QDG.
    ///
    /// `subtract_qdq` subtracts the lower triangle of QDQ, and `times_d` multiplies a matrix by D.
    pub(super) fn pull_back(
        &self,
        pass: &mut Backward,
        q: ArrayView2<f64>,
        [mean_adjoint, alpha_adjoint]: [ArrayView1<f64>; 2],
        subtract_qdq: impl FnOnce(ArrayViewMut2<f64>),
        times_d: impl FnOnce(ArrayView2<f64>) -> Array2<f64>,
    ) {
        let q_alpha = times(q, alpha_adjoint);
        let pair = stack![Axis(0), q_alpha, self.alpha];
        if pass.wants(K) {
            let swapped = stack![Axis(0), self.alpha, q_alpha];
            let adjoint = symmetric(q.nrows(), |mut lower| {
                linalg::multiply_lower(
                    lower.view_mut(),
                    Update::Replace,
                    -0.5,
                    pair.t(),
                    swapped.view(),
                );
                subtract_qdq(lower);
            });
            pass.give(K, adjoint);
        }
        if pass.wants(H) {
            let gt = self.gt.view();
            let coefficients = stack![
                Axis(0),
                times(gt, pass.input(Y).vector()),
                times(gt, alpha_adjoint)
            ];
            let mut adjoint = product(-2.0, q, times_d(gt.t()).view());
            linalg::multiply(
                adjoint.matrix_mut(),
                Update::Add,
                -1.0,
                pair.t(),
                coefficients.view(),
            );
            pass.give(H, adjoint);
        }
        pass.give(Y, q_alpha + mean_adjoint);
    }
}

/// Rank is judged on H alone: an ill-conditioned K would blur it.
fn check_trend<F: AsRef<[usize]>>(
    mut ut: Array2<f64>,
    folds: impl IntoIterator<Item = F>,
) -> Result<(), Error> {
    if ut.nrows() == 0 {
        return Ok(());
    }
    orthonormalise(&mut ut, RANK_TOLERANCE)?;
    let leverage = ut.map_axis(Axis(0), |row| row.dot(&row));
    for fold in folds {
        let fold = fold.as_ref();
        if fold.iter().map(|&i| leverage[i]).sum::<f64>() > 0.99 {
            let held_out = ut.select(Axis(1), fold);
            let mut left = Array2::from_diag_elem(ut.nrows(), 1.0 - RANK_TOLERANCE);
            linalg::multiply(
                left.view_mut(),
                Update::Add,
                -1.0,
                held_out.view(),
                held_out.t(),
            );
            linalg::cholesky(left.view_mut()).map_err(|_| Error::TrendNeedsRow { row: fold[0] })?;
        }
    }
    Ok(())
}
