//! Triangular solves. With X = T⁻¹B, B̄ = T⁻ᵀX̄, and T̄ = −B̄Xᵀ on T's triangle, with zeros on the other.
//! The tangent is dX = T⁻¹(dB − dT X).

use super::system_order;
use crate::{Backward, Error, Forward, Matrix, NonScalar, Op, Tangent, Tensor, Var};
use krigrad_linalg::{self as linalg, Triangle, Update};
use ndarray::ArrayView2;

struct SolveTriangular(Triangle);

impl Op for SolveTriangular {
    type Saved = ();

    fn name(&self) -> &'static str {
        "solve_triangular"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        system_order(pass);
        let t = pass.input(0).matrix();
        let mut x = pass.input(1).clone();
        check_diagonal(t)?;
        linalg::solve_triangular(t, self.0, x.columns_mut());
        pass.output(x);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let t = pass.input(0);
        let x = pass.output(0).columns();
        let mut b_adjoint = pass.adjoint(0);
        linalg::solve_triangular(t.matrix().t(), self.0.transposed(), b_adjoint.columns_mut());
        if pass.wants(0) {
            let mut t_adjoint = Tensor::filled(t.shape(), 0.0);
            let out = t_adjoint.matrix_mut();
            let b = b_adjoint.columns();
            match self.0 {
                Triangle::Lower => linalg::multiply_lower(out, Update::Replace, -1.0, b, x.t()),
                Triangle::Upper => {
                    linalg::multiply_lower(out.reversed_axes(), Update::Replace, -1.0, x, b.t())
                }
            }
            pass.give(0, t_adjoint);
        }
        pass.give(1, b_adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let dt = pass.moving(0).map(|dt| match self.0 {
            Triangle::Lower => dt.lower_triangle(),
            Triangle::Upper => dt.upper_triangle(),
        });
        super::tangent_of_solve(pass, Self(self.0), dt)
    }
}

/// X = BL⁻ᵀ: the same on the transposes, which are not copied.
struct SolveRows;

impl Op for SolveRows {
    type Saved = ();

    fn name(&self) -> &'static str {
        "solve_lower_rows"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let l = pass.input(0).matrix();
        let mut x = pass.input(1).clone();
        pass.require(
            l.is_square() && x.dims()[1] == l.nrows(),
            "a square matrix, and rows of its order",
        );
        check_diagonal(l)?;
        linalg::solve_triangular(l, Triangle::Lower, x.matrix_mut().reversed_axes());
        pass.output(x);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let l = pass.input(0);
        let mut b_adjoint = pass.adjoint(0);
        linalg::solve_triangular(
            l.matrix().t(),
            Triangle::Upper,
            b_adjoint.matrix_mut().reversed_axes(),
        );
        if pass.wants(0) {
            let mut l_adjoint = Tensor::filled(l.shape(), 0.0);
            let x = pass.output(0).matrix();
            linalg::multiply_lower(
                l_adjoint.matrix_mut(),
                Update::Replace,
                -1.0,
                b_adjoint.matrix().t(),
                x,
            );
            pass.give(0, l_adjoint);
        }
        pass.give(1, b_adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let [l, x]: [Matrix; 2] = [pass.input(0), pass.output(0)];
        let mut right: Matrix = pass.tangent(1);
        if pass.moves(0) {
            let dl: Matrix = pass.tangent(0);
            right -= x.matmul(dl.lower_triangle().t());
        }
        pass.give(0, l.solve_lower_rows(right)?);
        Ok(())
    }
}

fn check_diagonal(t: ArrayView2<f64>) -> Result<(), Error> {
    let is_unusable = |&entry: &f64| entry == 0.0 || !entry.is_finite();
    match t.diag().iter().position(is_unusable) {
        Some(pivot) => Err(Error::Singular { pivot }),
        None => Ok(()),
    }
}

impl<'t> Matrix<'t> {
    /// [`solve_lower`](Self::solve_lower) for each row of `b`, which gives BL⁻ᵀ.
    #[track_caller]
    pub fn solve_lower_rows(self, b: Self) -> Result<Self, Error> {
        self.tape().apply(SolveRows, (self, b))
    }

    /// L⁻¹B, where L is this matrix's lower triangle. The rest is not read.
    #[track_caller]
    pub fn solve_lower<R: NonScalar>(self, b: Var<'t, R>) -> Result<Var<'t, R>, Error> {
        self.tape()
            .apply(SolveTriangular(Triangle::Lower), (self, b))
    }

    /// U⁻¹B, where U is this matrix's upper triangle. The rest is not read.
    #[track_caller]
    pub fn solve_upper<R: NonScalar>(self, b: Var<'t, R>) -> Result<Var<'t, R>, Error> {
        self.tape()
            .apply(SolveTriangular(Triangle::Upper), (self, b))
    }
}
