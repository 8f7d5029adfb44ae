//! Triangular solves. With X = T⁻¹B, B̄ = T⁻ᵀX̄, and T̄ = −B̄Xᵀ on T's triangle, with zeros on the other.
//! The tangent is dX = T⁻¹(dB − dT X).

use super::system_order;
use crate::{Backward, Error, Forward, Matrix, NonScalar, Op, Tangent, Tensor, Var};
use krigrad_linalg::{self as linalg, Triangle, Update};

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
        if let Some(pivot) = t
            .diag()
            .iter()
            .position(|&entry| entry == 0.0 || !entry.is_finite())
        {
            return Err(Error::Singular { pivot });
        }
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

impl<'t> Matrix<'t> {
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
