//! Regressions under a covariance less a part of low rank, and products with their coefficients.

use crate::conditionals::{chain, kernel};
use crate::{assert_derivatives, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array1, Array2, Axis, array};
use krigrad_ad::{Error, Neighborhoods, Tape, Var};

/// The sparse matrix in full.
fn dense(sets: &Neighborhoods, coefficients: &Array2<f64>, rows: usize) -> Array2<f64> {
    let mut dense = Array2::zeros((sets.len(), rows));
    for index in 0..sets.len() {
        dense[[index, sets.target(index) as usize]] = coefficients[[index, 0]];
        for (place, &row) in sets.neighbors(index).iter().enumerate() {
            dense[[index, row as usize]] = coefficients[[index, 1 + place]];
        }
    }
    dense
}

#[test]
fn a_residual_has_its_variance_and_is_uncorrelated_with_the_neighbours() {
    let tape = Tape::new();
    let x = tape.constant(matrix(301, 2, 0));
    let theta = tape.constant(array![0.7, 1.3, 0.2]);
    let noise = tape.constant(1.0 + 0.1 * vector(301, 1));
    let shared = 0.01 * matrix(301, 45, 2);
    let k = x.gram(theta, noise, kernel).value() - shared.dot(&shared.t());
    for sets in [chain(301, 5, 1), chain(301, 41, 7), chain(301, 0, 1)] {
        let given = x
            .regressions(theta, noise, tape.constant(&shared), &sets, kernel)
            .unwrap();
        let with_rows = dense(&sets, &given.coefficients.value(), 301).dot(&k);
        for (index, variance) in given.variance.value().into_iter().enumerate() {
            assert_abs_diff_eq!(
                with_rows[[index, sets.target(index) as usize]],
                variance,
                epsilon = 1e-12
            );
            for &row in sets.neighbors(index) {
                assert_abs_diff_eq!(with_rows[[index, row as usize]], 0.0, epsilon = 1e-12);
            }
        }
    }
}

#[test]
fn derivatives_in_every_input() {
    for (sets, rank) in [
        (chain(11, 3, 1), 4),
        (chain(11, 2, 4), 1),
        (chain(11, 3, 2), 0),
    ] {
        let point = (
            array![0.7, 1.3, 0.2],
            matrix(11, 2, 0),
            0.6 + 0.1 * vector(11, 1),
            0.2 * matrix(11, rank, 2),
        );
        assert_derivatives!(point, |(theta, x, noise, shared)| {
            let given = x.regressions(theta, noise, shared, &sets, kernel)?;
            Var::concatenate(
                Axis(1),
                &[given.variance.reshape((11, 1)), given.coefficients],
            )
        });
    }
}

#[test]
fn adjoints_over_several_tiles_and_runs_are_those_of_conditionals() {
    let sets = chain(300, 37, 2);
    let gradients = |by_coefficients: bool| {
        let tape = Tape::new();
        let theta = tape.var(array![0.7, 1.3, 0.2]);
        let x = tape.var(matrix(300, 2, 0));
        let noise = tape.var(0.2 + 0.1 * vector(300, 1));
        // The same kernel, with its linear part twice, less once.
        let doubled = theta * &array![1.0, 1.0, 2.0];
        let (variance, residuals) = if by_coefficients {
            let given = x
                .regressions(doubled, noise, x * theta.at(2).sqrt(), &sets, kernel)
                .unwrap();
            (given.variance, sets.combine(given.coefficients, x))
        } else {
            let given = x.conditionals(theta, noise, x, &sets, kernel).unwrap();
            (given.variance, given.residuals)
        };
        let gradients = (residuals.square().sum_axis(Axis(1)) / variance)
            .sum()
            .backward();
        (gradients.wrt(theta), gradients.wrt(x), gradients.wrt(noise))
    };
    let [found, expected] = [true, false].map(gradients);
    assert_abs_diff_eq!(found.0, expected.0, epsilon = 1e-9);
    assert_abs_diff_eq!(found.1, expected.1, epsilon = 1e-9);
    assert_abs_diff_eq!(found.2, expected.2, epsilon = 1e-9);
}

#[test]
fn a_neighbour_that_the_low_rank_part_explains_to_rounding_is_named() {
    let tape = Tape::new();
    let x = tape.constant(array![[0.0, 0.0], [0.5, 0.5]]);
    let shared = tape.constant(array![[1.0 - f64::EPSILON], [0.5]]);
    let theta = tape.constant(array![1.0, 1.0, 0.0]);
    let sets = Neighborhoods::new(1, vec![1, 0]);
    let outcome = x.regressions(
        theta,
        tape.constant(Array1::zeros(2)),
        shared,
        &sets,
        kernel,
    );
    assert_eq!(
        outcome.unwrap_err(),
        Error::NotPositiveDefinite { pivot: 0 }
    );
}

#[test]
fn sparse_products_are_the_dense_ones() {
    let tape = Tape::new();
    let sets = chain(600, 7, 3);
    let coefficients = matrix(600, 8, 0);
    let full = dense(&sets, &coefficients, 610);
    let coefficients = tape.constant(coefficients);
    for columns in [0, 1, 43] {
        let of_rows = matrix(610, columns, 1);
        let combined = sets.combine(coefficients, tape.constant(&of_rows));
        assert_abs_diff_eq!(combined.value(), full.dot(&of_rows), epsilon = 1e-12);
        let spread = sets.spread(coefficients, combined, 610);
        assert_abs_diff_eq!(
            spread.value(),
            full.t().dot(&combined.value()),
            epsilon = 1e-12
        );
        assert_eq!(
            sets.spread(coefficients, combined, 9).value(),
            spread.slice(..9, ..).value()
        );
    }
}

#[test]
fn derivatives_of_sparse_products() {
    let sets = chain(9, 3, 2);
    let point = || (matrix(9, 4, 0), matrix(9, 19, 1));
    assert_derivatives!(point(), |(coefficients, values)| sets
        .combine(coefficients, values));
    for rows in [5, 9, 12] {
        assert_derivatives!(point(), |(coefficients, values)| sets.spread(
            coefficients,
            values,
            rows
        ));
    }
    assert_derivatives!(matrix(9, 4, 0), |both| sets.spread(
        both,
        sets.combine(both, both),
        9
    ));
}
