//! The built-in ops. Each file adds methods to `Var`, and gives the adjoint and the tangent beside the forward pass.

mod axes;
mod binary;
mod block;
mod block_sum;
mod broadcast;
mod checkpoint;
mod cholesky;
mod conditionals;
mod distance;
mod eigen;
mod fixed_point;
mod general;
mod gram;
mod held_out;
mod kriging;
mod likelihood;
mod loo;
mod loo_noise;
mod operators;
mod pairs;
mod precision;
mod product;
mod profile;
mod reduce;
mod shape;
mod smoother;
mod special_functions;
mod splits;
mod subsystems;
mod tiles;
mod triangular;
mod unary;

pub use cholesky::Cholesky;
pub use conditionals::{Conditionals, Neighborhoods, Regressions};
pub use likelihood::LikelihoodTerms;
pub use precision::Precision;
pub use splits::Split;

use crate::{Error, Forward, Matrix, Op, Tangent, Tensor};
use krigrad_linalg::{self as linalg, Update};
use ndarray::{ArrayView2, ArrayViewMut2, s};

/// αAB.
fn product(alpha: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) -> Tensor {
    let mut c = Tensor::scratch(&[a.nrows(), b.ncols()]);
    linalg::multiply(c.matrix_mut(), Update::Replace, alpha, a, b);
    c
}

/// A symmetric matrix, from a function that writes the lower triangle of a column-major view.
fn symmetric(n: usize, write_lower: impl FnOnce(ArrayViewMut2<f64>)) -> Tensor {
    let mut matrix = Tensor::scratch(&[n, n]);
    write_lower(matrix.matrix_mut().reversed_axes());
    linalg::mirror_lower(matrix.matrix_mut().reversed_axes());
    matrix
}

/// (A + Aᵀ)/2.
fn symmetric_part(a: ArrayView2<f64>) -> Tensor {
    symmetric(a.nrows(), |lower| linalg::symmetric_part_lower(lower, a))
}

/// Zeroes what lies above the diagonal.
fn keep_lower(mut a: ArrayViewMut2<f64>) {
    for i in 0..a.nrows().min(a.ncols()) {
        a.slice_mut(s![i, i + 1..]).fill(0.0);
    }
}

/// The order of input 0, which must be square and have as many rows as every other input.
#[track_caller]
fn system_order(pass: &Forward) -> usize {
    let [n, columns] = pass.input(0).dims();
    pass.require(n == columns, "a square matrix");
    pass.require(
        (1..pass.inputs()).all(|i| pass.input(i).shape()[0] == n),
        "the same number of rows in each input",
    );
    n
}

/// dX = A⁻¹(dB − dA X) for an op that solves AX = B. `da` is the tangent of what it reads of A.
fn tangent_of_solve<'t>(
    pass: &mut Tangent<'t>,
    solve: impl Op,
    da: Option<Matrix<'t>>,
) -> Result<(), Error> {
    let mut right = pass.unranked_tangent(1);
    if let Some(da) = da {
        right -= da.matmul(pass.unranked_output(0));
    }
    let inputs = [pass.unranked_input(0).any, right.any];
    pass.give(0, pass.tape().try_apply_one(solve, &inputs)?.unranked());
    Ok(())
}
