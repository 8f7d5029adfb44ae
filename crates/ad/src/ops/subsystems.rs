//! Solves with the blocks Q_II of splits, as one op whose adjoint and tangent are the op itself.

use super::splits::Split;
use super::{product, symmetric_part, tangent_of_solve};
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Tensor};
use krigrad_linalg as linalg;
use ndarray::{Array2, ArrayView2, Axis, s};
use std::sync::Arc;

/// The Cholesky factor of a symmetric `q` on the hidden rows, column-major.
pub(super) fn factor_block(q: ArrayView2<f64>, split: &Split) -> Result<Array2<f64>, Error> {
    let rows = split.hidden();
    let mut block = Array2::from_shape_fn((rows.len(), rows.len()), |(i, j)| q[[rows[i], rows[j]]])
        .reversed_axes();
    linalg::cholesky(block.view_mut())
        .map_err(|_| Error::NotPositiveDefinite { pivot: rows[0] })?;
    Ok(block)
}

/// `b` has a column for each scored row. Each becomes (Q_II)⁻¹b_I on the rows I that its split hides, and 0 elsewhere.
pub(super) fn solve_within<'t>(
    q: Matrix<'t>,
    b: Matrix<'t>,
    splits: &Arc<[Split]>,
) -> Result<Matrix<'t>, Error> {
    q.tape().apply(SolveWithin(splits.clone()), (q, b))
}

struct SolveWithin(Arc<[Split]>);

impl SolveWithin {
    /// The factors are not kept: together they may be far larger than Q.
    fn solve(&self, q: &Tensor, b: &Tensor) -> Result<Tensor, Error> {
        let mut result = Tensor::filled(b.shape(), 0.0);
        let mut out = result.matrix_mut();
        let mut end = 0;
        for split in self.0.iter() {
            let own = end..end + split.scored().len();
            end = own.end;
            let mut x = b
                .matrix()
                .slice(s![.., own.clone()])
                .select(Axis(0), split.hidden());
            linalg::solve_from_factor(factor_block(q.matrix(), split)?.view(), x.view_mut());
            for (&row, solved) in split.hidden().iter().zip(x.outer_iter()) {
                out.slice_mut(s![row, own.clone()]).assign(&solved);
            }
        }
        Ok(result)
    }
}

impl Op for SolveWithin {
    type Saved = ();

    fn name(&self) -> &'static str {
        "held_out"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        pass.output(self.solve(pass.input(0), pass.input(1))?);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let adjoint = self
            .solve(pass.input(0), &pass.adjoint(0))
            .expect("the blocks were factorised before");
        if pass.wants(0) {
            let outer = product(-1.0, adjoint.matrix(), pass.output(0).matrix().t());
            pass.give(0, symmetric_part(outer.matrix()));
        }
        pass.give(1, adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        tangent_of_solve(pass, Self(self.0.clone()), pass.moving(0))
    }
}
