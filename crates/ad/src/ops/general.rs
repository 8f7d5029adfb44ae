//! General square matrices, through LU with partial pivoting. The adjoints are those of Giles (2008).

use super::{product, system_order};
use crate::{Backward, Error, Forward, Matrix, NonScalar, Op, Scalar, Tangent, Tensor, Var};
use krigrad_linalg::Lu;
use ndarray::Array2;

impl<'t> Matrix<'t> {
    /// A⁻¹B for any invertible A. With X the result, B̄ = A⁻ᵀX̄ and Ā = −B̄Xᵀ.
    #[track_caller]
    pub fn solve<R: NonScalar>(self, b: Var<'t, R>) -> Result<Var<'t, R>, Error> {
        self.tape().apply(Solve, (self, b))
    }

    /// The inverse B of any invertible A, with Ā = −BᵀB̄Bᵀ.
    #[track_caller]
    pub fn inverse(self) -> Result<Self, Error> {
        self.solve(self.tape().constant(Array2::eye(self.nrows())))
    }

    /// ln |det A| for any invertible A, whose gradient is A⁻ᵀ.
    #[track_caller]
    pub fn log_abs_det(self) -> Result<Scalar<'t>, Error> {
        self.tape().apply(LogAbsDet, self)
    }
}

struct Solve;

impl Op for Solve {
    type Saved = Lu;

    fn name(&self) -> &'static str {
        "solve"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Lu, Error> {
        system_order(pass);
        let lu = Lu::new(pass.input(0).matrix())?;
        let b = pass.input(1);
        pass.output(Tensor::from(lu.solve(b.columns())).reshaped(b.shape()));
        Ok(lu)
    }

    fn backward(&self, lu: &Lu, pass: &mut Backward) {
        let adjoint = lu.solve_transposed(pass.adjoint(0).columns());
        let x = pass.output(0);
        if pass.wants(0) {
            pass.give(0, product(-1.0, adjoint.view(), x.columns().t()));
        }
        pass.give(1, Tensor::from(adjoint).reshaped(x.shape()));
    }

    fn tangent(&self, _: &Lu, pass: &mut Tangent) -> Result<(), Error> {
        super::tangent_of_solve(pass, Self, pass.moving(0))
    }
}

struct LogAbsDet;

impl Op for LogAbsDet {
    type Saved = Lu;

    fn name(&self) -> &'static str {
        "log_abs_det"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Lu, Error> {
        system_order(pass);
        let lu = Lu::new(pass.input(0).matrix())?;
        pass.output(lu.log_abs_det());
        Ok(lu)
    }

    fn backward(&self, lu: &Lu, pass: &mut Backward) {
        let scaled_identity =
            Array2::from_diag_elem(pass.input(0).shape()[0], pass.adjoint(0).scalar());
        pass.give(0, lu.solve_transposed(scaled_identity.view()));
    }

    fn tangent(&self, _: &Lu, pass: &mut Tangent) -> Result<(), Error> {
        let a: Matrix = pass.input(0);
        let da: Matrix = pass.tangent(0);
        pass.give(0, a.solve(da)?.trace());
        Ok(())
    }
}
