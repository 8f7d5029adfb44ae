//! Products, factorisations and solves.

use crate::{assert_derivatives, definite, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array2, Axis, array};
use krigrad_ad::{Error, Tape, value_and_grad};

/// Both sides of the recursion in the Cholesky adjoint and of the switch to threads.
const ORDERS: [usize; 7] = [0, 1, 2, 5, 32, 33, 245];

#[test]
fn cholesky_and_its_uses() {
    for n in ORDERS {
        assert_derivatives!(definite(n), |a| a.cholesky()?.factor());
        assert_derivatives!(definite(n), |a| a.cholesky()?.log_det());
        assert_derivatives!(definite(n), |a| a.cholesky()?.inverse());
        assert_derivatives!((definite(n), vector(n, 1)), |(a, b)| a.cholesky()?.solve(b));
        assert_derivatives!((definite(n), matrix(n, 3, 1)), |(a, b)| a
            .cholesky()?
            .solve(b));
    }
}

#[test]
fn triangular_and_general_systems() {
    for n in [0, 1, 2, 5, 170] {
        let a = || definite(n) + matrix(n, n, 2) / (4 * n) as f64;
        assert_derivatives!((a(), matrix(n, 3, 1)), |(a, b)| a.solve_lower(b)?);
        assert_derivatives!((a(), matrix(n, 3, 1)), |(a, b)| a.solve_upper(b)?);
        assert_derivatives!((a(), vector(n, 1)), |(a, b)| a
            .solve_upper(a.solve_lower(b)?)?);
        assert_derivatives!((a(), matrix(n, 3, 1)), |(a, b)| a.solve(b)?);
        assert_derivatives!((a(), vector(n, 1)), |(a, b)| a.solve(b)?);
        assert_derivatives!(a(), |a| a.inverse()? + a);
        assert_derivatives!(-a(), |a| a.log_abs_det()?);
    }
}

#[test]
fn column_products_and_solves_by_rows() {
    for n in [0, 1, 5, 170] {
        let l = || definite(n) + matrix(n, n, 2) / (4 * n) as f64;
        assert_derivatives!(matrix(7, n, 1), |a| a.column_products());
        assert_derivatives!((l(), matrix(3, n, 1)), |(l, b)| l.solve_lower_rows(b)?);
        assert_derivatives!(l(), |l| l.solve_lower_rows(l)?);

        let tape = Tape::new();
        let b = matrix(3, n, 1);
        let l = tape.constant(l());
        let solved = l.solve_lower_rows(tape.constant(&b)).unwrap();
        assert_abs_diff_eq!(
            solved.value().dot(&l.lower_triangle().value().t()),
            b,
            epsilon = 1e-12
        );
        assert_abs_diff_eq!(
            tape.constant(&b).column_products().value(),
            b.t().dot(&b),
            epsilon = 1e-12
        );
    }
}

#[test]
fn solutions_solve_their_systems() {
    let tape = Tape::new();
    let b = matrix(6, 2, 1);
    let a = tape.var(definite(6));
    let general = tape.var(matrix(6, 6, 3));
    let rhs = tape.var(&b);
    let cholesky = a.cholesky().unwrap();
    for (matrix, solution) in [
        (a, cholesky.solve(rhs)),
        (a, cholesky.inverse().matmul(rhs)),
        (general, general.solve(rhs).unwrap()),
        (general, general.inverse().unwrap().matmul(rhs)),
        (general.lower_triangle(), general.solve_lower(rhs).unwrap()),
        (general.upper_triangle(), general.solve_upper(rhs).unwrap()),
    ] {
        assert_abs_diff_eq!(matrix.value().dot(&solution.value()), b, epsilon = 1e-9);
    }
    assert_abs_diff_eq!(
        cholesky.factor().matmul(cholesky.factor().t()).value(),
        a.value(),
        epsilon = 1e-14
    );
}

#[test]
fn the_cholesky_adjoint_adds_to_other_uses_of_its_input() {
    assert_derivatives!(definite(4), |a| a.cholesky()?.factor() * a
        + a.cholesky()?.factor());
    assert_derivatives!(definite(4), |a| {
        let cholesky = a.cholesky()?;
        cholesky.solve(a) * cholesky.log_det() + cholesky.inverse() + cholesky.factor()
    });
}

#[test]
fn log_det_has_the_same_symmetric_gradient_by_every_route() {
    let tape = Tape::new();
    let a = tape.var(definite(40));
    let cholesky = a.cholesky().unwrap();
    let by_factor = 2.0 * cholesky.factor().diag().ln().sum();
    let by_eigenvalues = a.symmetric_eigen().unwrap().0.ln().sum();
    let by_terms = a.likelihood_terms(a.row(0)).unwrap().log_det;
    for route in [
        cholesky.log_det(),
        by_factor,
        a.log_abs_det().unwrap(),
        by_eigenvalues,
        by_terms,
    ] {
        assert_abs_diff_eq!(route.value(), by_factor.value(), epsilon = 1e-11);
        assert_abs_diff_eq!(
            route.backward().wrt(a).dot(&a.value()),
            Array2::eye(40),
            epsilon = 1e-11
        );
    }
}

#[test]
fn the_ignored_triangle_gets_no_gradient() {
    let point = array![[2.0, f64::NAN], [1.0, 3.0]];
    let (value, gradient) = value_and_grad(point, |tape, l| {
        Ok(l.solve_lower(tape.constant(array![1.0, 2.0]))?.sum())
    })
    .unwrap();
    assert_eq!((value, gradient[[0, 1]]), (1.0, 0.0));
}

#[test]
fn eigendecomposition() {
    for n in [0, 1, 2, 6] {
        assert_derivatives!(definite(n), |a| a.symmetric_eigen()?.0);
        assert_derivatives!(definite(n), |a| {
            let (values, vectors) = a.symmetric_eigen()?;
            (vectors * values.sqrt()).matmul(a) + vectors
        });
    }
    assert_derivatives!(definite(170), |a| a.symmetric_eigen()?.0.sqrt().sum());
}

#[test]
fn repeated_eigenvalues_give_a_right_gradient_or_nan() {
    let a = Array2::from_diag(&array![2.0, 2.0, 5.0]);
    krigrad_ad::check(a.clone(), |_, a| Ok(a.symmetric_eigen()?.0.ln().sum())).unwrap();
    krigrad_ad::check(a.clone(), |_, a| Ok(a.symmetric_eigen()?.1.column(2))).unwrap();
    let curvature = krigrad_ad::hessian(a.clone(), |_, a| Ok(a.symmetric_eigen()?.0.ln().sum()));
    let of_log_det = krigrad_ad::hessian(a.clone(), |_, a| Ok(a.cholesky()?.log_det()));
    assert_abs_diff_eq!(curvature.unwrap(), of_log_det.unwrap(), epsilon = 1e-4);
    let (_, gradient) =
        value_and_grad(a, |_, a| Ok(a.symmetric_eigen()?.1.column(0).sum())).unwrap();
    assert!(gradient.iter().any(|entry| entry.is_nan()));
}

/// U·diag(λ²)·Uᵀ is A², whose gradient needs no eigenvectors.
#[test]
fn a_matrix_function_has_its_gradient_where_eigenvalues_repeat() {
    let direction = vector(5, 0).insert_axis(Axis(1));
    let a = direction.dot(&direction.t()) + 2.0 * Array2::<f64>::eye(5);
    let weights = definite(5);
    let (_, gradient) = value_and_grad(a.clone(), |_, a| {
        let (values, vectors) = a.symmetric_eigen()?;
        Ok(((vectors * values.square()).matmul(vectors.t()) * &weights).sum())
    })
    .unwrap();
    assert_abs_diff_eq!(gradient, a.dot(&weights) + weights.dot(&a), epsilon = 1e-3);
}

#[test]
fn failures_are_typed_and_carry_the_pivot() {
    let tape = Tape::new();
    let indefinite = tape.var(array![[1.0, 2.0], [2.0, 1.0]]);
    let singular = tape.var(array![[1.0, 0.0], [2.0, 0.0]]);
    assert_eq!(
        indefinite.cholesky().unwrap_err(),
        Error::NotPositiveDefinite { pivot: 1 }
    );
    assert_eq!(
        indefinite.loo(indefinite.row(0)).unwrap_err(),
        Error::NotPositiveDefinite { pivot: 1 }
    );
    assert_eq!(
        singular.inverse().unwrap_err(),
        Error::Singular { pivot: 1 }
    );
    assert_eq!(
        singular.solve_lower(singular).unwrap_err(),
        Error::Singular { pivot: 1 }
    );
    assert_eq!(
        indefinite.trace().backward().wrt(indefinite),
        Array2::eye(2),
        "the tape is still usable"
    );
}
