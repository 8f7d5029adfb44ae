//! Fixed points, and leave-one-out as a function of the noise.

use crate::kriging::{both, refits};
use crate::{assert_derivatives, definite, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array1, Array2, array};
use krigrad_ad::{Error, Matrix, Tape, Vector};

/// x = tanh(Ax) + b.
fn network<'t>(a: Matrix<'t>, b: Vector<'t>) -> Result<Vector<'t>, Error> {
    a.tape()
        .fixed_point(Array1::zeros(b.len()), 1e-14, (a, b), |_, x, (a, b)| {
            Ok(a.matmul(x).tanh() + b)
        })
}

#[test]
fn a_fixed_point_has_first_and_second_derivatives() {
    assert_derivatives!((0.3 * matrix(4, 4, 0), vector(4, 1)), |(a, b)| network(
        a, b
    )? * b);
}

#[test]
fn a_linear_fixed_point_is_the_solution_even_if_the_plain_iteration_diverges() {
    let tape = Tape::new();
    let a = tape.constant(3.0 * definite(6));
    let b = tape.var(vector(6, 1));
    let x = tape
        .fixed_point(Array1::zeros(6), 1e-12, (a, b), |_, x, (a, b)| {
            Ok(x + b - a.matmul(x))
        })
        .unwrap();
    let solved = a.cholesky().unwrap().solve(b);
    assert_abs_diff_eq!(x.value(), solved.value(), epsilon = 1e-10);
    assert_abs_diff_eq!(
        x.square().sum().backward().wrt(b),
        solved.square().sum().backward().wrt(b),
        epsilon = 1e-9
    );
}

#[test]
fn a_map_without_a_fixed_point_is_an_error() {
    let tape = Tape::new();
    let outcome = tape.fixed_point(array![0.0], 1e-12, tape.var(1.0), |_, x, c| {
        Ok(x.square() + c)
    });
    assert_eq!(outcome.unwrap_err(), Error::NoFixedPoint);
}

#[test]
fn leave_one_out_in_the_noise_agrees_with_refits_and_differences() {
    let noise = vector(6, 2) + 1.5;
    for basis in [matrix(6, 0, 3), matrix(6, 2, 3)] {
        let tape = Tape::new();
        let kernel = tape.constant(definite(6));
        let moments = kernel.loo_with_noise(
            tape.var(&noise),
            tape.var(vector(6, 1)),
            tape.constant(&basis),
        );
        let covariance = definite(6) + Array2::from_diag(&noise);
        let expected = refits(&covariance, &vector(6, 1), &basis, &[0, 1, 2, 3, 4, 5]);
        assert_abs_diff_eq!(both(moments.unwrap()).value(), expected, epsilon = 1e-11);

        assert_derivatives!((noise.clone(), vector(6, 1)), |(noise, y)| {
            let tape = y.tape();
            both(
                tape.constant(definite(6))
                    .loo_with_noise(noise, y, tape.constant(&basis))?,
            )
        });
    }
}
