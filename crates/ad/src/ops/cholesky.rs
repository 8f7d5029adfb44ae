//! A = LLᵀ, and what the factor gives without factoring again. Those ops send their adjoints straight to A.

use super::{keep_lower, product, symmetric, symmetric_part, system_order};
use crate::{Backward, Error, Forward, Matrix, NonScalar, Op, Scalar, Tangent, Tensor, Var};
use krigrad_linalg::{self as linalg, Triangle, Update};
use ndarray::{ArrayView2, ArrayViewMut2, s};

/// Up to this order the adjoint uses its closed form; above it, recursion does a third of the flops.
const CLOSED_FORM_ORDER: usize = 32;

/// A factorised symmetric positive definite matrix.
///
/// ```
/// use krigrad_ad::{Tape, ndarray::array};
///
/// let tape = Tape::new();
/// let a = tape.var(array![[4.0, 0.0], [0.0, 16.0]]);
/// let log_det = a.cholesky()?.log_det();
/// assert_eq!(log_det.backward().wrt(a), array![[0.25, 0.0], [0.0, 0.0625]]);
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Cholesky<'t> {
    matrix: Matrix<'t>,
    factor: Matrix<'t>,
}

impl<'t> Matrix<'t> {
    /// Factorises the symmetric part of this matrix.
    #[track_caller]
    pub fn cholesky(self) -> Result<Cholesky<'t>, Error> {
        Ok(Cholesky {
            matrix: self,
            factor: self.tape().apply(Factor, self)?,
        })
    }
}

impl<'t> Cholesky<'t> {
    fn known(self) -> Known {
        Known {
            matrix: self.matrix.tensor(),
            factor: self.factor.tensor(),
        }
    }

    /// The lower triangular L.
    pub fn factor(self) -> Matrix<'t> {
        self.factor
    }

    /// A⁻¹B. With X the result, B̄ = A⁻¹X̄ and Ā = −sym(B̄Xᵀ).
    #[track_caller]
    pub fn solve<R: NonScalar>(self, b: Var<'t, R>) -> Var<'t, R> {
        b.tape()
            .apply_one(Solve(self.known()), &[self.matrix.any, b.any])
            .typed()
    }

    /// ln det A, whose gradient is A⁻¹.
    pub fn log_det(self) -> Scalar<'t> {
        self.matrix
            .tape()
            .apply_one(LogDet(self.known()), &[self.matrix.any])
            .typed()
    }

    /// B = A⁻¹, with Ā = −B sym(B̄) B.
    pub fn inverse(self) -> Matrix<'t> {
        self.matrix
            .tape()
            .apply_one(Inverse(self.known()), &[self.matrix.any])
            .typed()
    }
}

/// Factorises sym(A) into the lower triangle of the result's transpose: column-major is the fast layout.
pub(super) fn factorise(a: ArrayView2<f64>) -> Result<Tensor, Error> {
    let mut transposed = Tensor::scratch(a.shape());
    linalg::symmetric_part_lower(transposed.matrix_mut().reversed_axes(), a);
    linalg::cholesky(transposed.matrix_mut().reversed_axes())?;
    Ok(transposed)
}

pub(super) fn log_det(factor: &Tensor) -> f64 {
    2.0 * factor
        .matrix()
        .diag()
        .iter()
        .map(|pivot| pivot.ln())
        .sum::<f64>()
}

fn inverse(l: &Tensor) -> Tensor {
    let mut inverse = l.clone();
    linalg::inverse_from_factor(
        inverse.matrix_mut(),
        Tensor::scratch(l.shape()).matrix_mut(),
    );
    linalg::mirror_lower(inverse.matrix_mut());
    inverse
}

fn lower_factor(a: &Tensor) -> Result<Tensor, Error> {
    let mut l = factorise(a.matrix())?;
    linalg::mirror_lower(l.matrix_mut().reversed_axes());
    keep_lower(l.matrix_mut());
    Ok(l)
}

/// A matrix whose factor is at hand.
#[derive(Clone)]
struct Known {
    matrix: Tensor,
    factor: Tensor,
}

impl Known {
    /// The factor of `a`, which is another matrix only when a tape is run again at another point.
    fn factor_of(&self, a: &Tensor) -> Result<Tensor, Error> {
        if std::ptr::eq(a.as_slice(), self.matrix.as_slice()) {
            return Ok(self.factor.clone());
        }
        lower_factor(a)
    }
}

struct Factor;

impl Op for Factor {
    type Saved = ();

    fn name(&self) -> &'static str {
        "cholesky"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        system_order(pass);
        pass.output(lower_factor(pass.input(0))?);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let mut adjoint = pass.adjoint(0);
        reverse(pass.output(0).matrix(), adjoint.matrix_mut());
        pass.give(0, adjoint);
    }

    /// dL = L Φ(L⁻¹ dA L⁻ᵀ).
    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let l: Matrix = pass.output(0);
        let da: Matrix = pass.tangent(0);
        let whitened = l.solve_lower(l.solve_lower(da.symmetrised())?.t())?;
        let halved = whitened
            .lower_triangle()
            .add_diagonal(-0.5 * whitened.diag());
        pass.give(0, l.matmul(halved));
        Ok(())
    }
}

/// Turns L̄, in the lower triangle, into the symmetric Ā = sym(L⁻ᵀ Φ(LᵀL̄) L⁻¹), where Φ keeps the lower triangle and
/// halves the diagonal (Murray 2016). Large matrices undo the steps of a recursive factorisation instead.
fn reverse(l: ArrayView2<f64>, mut adjoint: ArrayViewMut2<f64>) {
    let n = l.nrows();
    if n <= CLOSED_FORM_ORDER {
        keep_lower(adjoint.view_mut());
        let mut inner = product(0.5, l.t(), adjoint.view());
        linalg::mirror_lower(inner.matrix_mut());
        linalg::solve_triangular(l.t(), Triangle::Upper, inner.matrix_mut());
        linalg::solve_triangular(l.t(), Triangle::Upper, inner.matrix_mut().reversed_axes());
        adjoint.assign(&symmetric_part(inner.matrix()).matrix());
        return;
    }
    let h = n / 2;
    let l11 = l.slice(s![..h, ..h]);
    let l21 = l.slice(s![h.., ..h]);
    let l22 = l.slice(s![h.., h..]);
    let (mut a11, mut a12, mut a21, mut a22) =
        adjoint.multi_slice_mut((s![..h, ..h], s![..h, h..], s![h.., ..h], s![h.., h..]));
    reverse(l22, a22.view_mut());
    linalg::multiply(a21.view_mut(), Update::Add, -2.0, a22.view(), l21);
    linalg::solve_triangular(l11.t(), Triangle::Upper, a21.view_mut().reversed_axes());
    linalg::multiply_lower(a11.view_mut(), Update::Add, -1.0, a21.t(), l21);
    reverse(l11, a11);
    a21 *= 0.5;
    a12.assign(&a21.t());
}

/// A⁻¹B from A's `factor`. Tangents use it: through the inverse, their adjoints would lose twice the digits.
fn solve_with<'t>(known: &Known, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
    a.tape()
        .apply_one(Solve(known.clone()), &[a.any, b.any])
        .typed()
}

struct Solve(Known);

impl Op for Solve {
    /// The factor.
    type Saved = Tensor;

    fn name(&self) -> &'static str {
        "cholesky.solve"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Tensor, Error> {
        let factor = self.0.factor_of(pass.input(0))?;
        system_order(pass);
        let mut x = pass.input(1).clone();
        linalg::solve_from_factor(factor.matrix(), x.columns_mut());
        pass.output(x);
        Ok(factor)
    }

    fn backward(&self, factor: &Tensor, pass: &mut Backward) {
        let mut adjoint = pass.adjoint(0);
        linalg::solve_from_factor(factor.matrix(), adjoint.columns_mut());
        if pass.wants(0) {
            let outer = product(-1.0, adjoint.columns(), pass.output(0).columns().t());
            pass.give(0, symmetric_part(outer.matrix()));
        }
        pass.give(1, adjoint);
    }

    fn tangent(&self, _: &Tensor, pass: &mut Tangent) -> Result<(), Error> {
        let da = pass.moving(0).map(Matrix::symmetrised);
        super::tangent_of_solve(pass, Self(self.0.clone()), da)
    }
}

struct LogDet(Known);

impl Op for LogDet {
    /// The factor.
    type Saved = Tensor;

    fn name(&self) -> &'static str {
        "cholesky.log_det"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Tensor, Error> {
        let factor = self.0.factor_of(pass.input(0))?;
        pass.output(log_det(&factor));
        Ok(factor)
    }

    fn backward(&self, factor: &Tensor, pass: &mut Backward) {
        let scale = pass.adjoint(0).scalar();
        let mut adjoint = inverse(factor);
        adjoint.matrix_mut().mapv_inplace(|entry| entry * scale);
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &Tensor, pass: &mut Tangent) -> Result<(), Error> {
        let da: Matrix = pass.tangent(0);
        pass.give(0, solve_with(&self.0, pass.input(0), da).trace());
        Ok(())
    }
}

struct Inverse(Known);

impl Op for Inverse {
    /// The factor.
    type Saved = Tensor;

    fn name(&self) -> &'static str {
        "cholesky.inverse"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Tensor, Error> {
        let factor = self.0.factor_of(pass.input(0))?;
        pass.output(inverse(&factor));
        Ok(factor)
    }

    fn backward(&self, _: &Tensor, pass: &mut Backward) {
        let b = pass.output(0).matrix();
        let left = product(-1.0, b, symmetric_part(pass.adjoint(0).matrix()).matrix());
        let adjoint = symmetric(b.nrows(), |out| {
            linalg::multiply_lower(out, Update::Replace, 1.0, left.matrix(), b)
        });
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &Tensor, pass: &mut Tangent) -> Result<(), Error> {
        let a: Matrix = pass.input(0);
        let da: Matrix = pass.tangent(0);
        let left = solve_with(&self.0, a, da.symmetrised());
        pass.give(0, -solve_with(&self.0, a, left.t()));
        Ok(())
    }
}
