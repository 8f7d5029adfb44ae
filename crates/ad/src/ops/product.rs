//! Matrix products. With C = AB, Ā = C̄Bᵀ and B̄ = AᵀC̄ (Giles 2008).

use super::{product, symmetric, symmetric_part};
use crate::{Backward, Error, Forward, Matrix, NonScalar, Op, Scalar, Tangent, Var, Vector};
use krigrad_linalg::{self as linalg, Update};

/// A vector counts as a row on the left and as a column on the right.
struct Product;

impl Op for Product {
    type Saved = ();

    fn name(&self) -> &'static str {
        "matmul"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let a = pass.input(0);
        let b = pass.input(1);
        pass.require(a.dims()[1] == b.shape()[0], "equal inner lengths");
        let shape = [&a.shape()[..a.shape().len() - 1], &b.shape()[1..]].concat();
        pass.output(product(1.0, a.rows(), b.columns()).reshaped(&shape));
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let a = pass.input(0);
        let b = pass.input(1);
        let adjoint = pass
            .adjoint(0)
            .reshaped(&[a.rows().nrows(), b.columns().ncols()]);
        if pass.wants(0) {
            pass.give(
                0,
                product(1.0, adjoint.matrix(), b.columns().t()).reshaped(a.shape()),
            );
        }
        if pass.wants(1) {
            pass.give(
                1,
                product(1.0, a.rows().t(), adjoint.matrix()).reshaped(b.shape()),
            );
        }
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        if let Some(da) = pass.moving(0) {
            pass.give(0, da.matmul(pass.unranked_input(1)));
        }
        if let Some(db) = pass.moving(1) {
            pass.give(0, pass.unranked_input(0).matmul(db));
        }
        Ok(())
    }
}

/// C = AᵀA, with Ā = A(C̄ + C̄ᵀ).
struct ColumnProducts;

impl Op for ColumnProducts {
    type Saved = ();

    fn name(&self) -> &'static str {
        "column_products"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let a = pass.input(0).matrix();
        pass.output(symmetric(a.ncols(), |lower| {
            linalg::multiply_lower(lower, Update::Replace, 1.0, a.t(), a)
        }));
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let adjoint = symmetric_part(pass.adjoint(0).matrix());
        pass.give(0, product(2.0, pass.input(0).matrix(), adjoint.matrix()));
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let da: Matrix = pass.tangent(0);
        let half: Matrix = da.t().matmul(pass.input(0));
        pass.give(0, half + half.t());
        Ok(())
    }
}

impl<'t> Matrix<'t> {
    /// AᵀA, the inner product of each pair of columns, at half the cost of [`matmul`](Self::matmul).
    pub fn column_products(self) -> Self {
        self.tape().apply_one(ColumnProducts, &[self.any]).typed()
    }

    /// The matrix product with a matrix or a vector.
    #[track_caller]
    pub fn matmul<R: NonScalar>(self, other: Var<'t, R>) -> Var<'t, R> {
        self.tape()
            .apply_one(Product, &[self.any, other.any])
            .typed()
    }
}

impl<'t> Vector<'t> {
    /// The inner product.
    #[track_caller]
    pub fn dot(self, other: Self) -> Scalar<'t> {
        self.tape()
            .apply_one(Product, &[self.any, other.any])
            .typed()
    }

    /// The product of this row vector with a matrix.
    #[track_caller]
    pub fn matmul(self, other: Matrix<'t>) -> Self {
        self.tape()
            .apply_one(Product, &[self.any, other.any])
            .typed()
    }

    /// The outer product: entry (i, j) is `self[i] * other[j]`.
    #[track_caller]
    pub fn outer(self, other: Self) -> Matrix<'t> {
        self.reshape((self.len(), 1)) * other
    }
}
