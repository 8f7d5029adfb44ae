//! The fused op for many small regressions.

use crate::{assert_derivatives, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array1, Axis, array, s};
use krigrad_ad::{Error, Matrix, Neighborhoods, Tape, Var, Vector};

/// It is not stationary, so each point matters by itself.
pub fn kernel<'t>(theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
    a.squared_distances(b, theta.slice(..2)).matern52() + theta.at(2) * a.matmul(b.t())
}

/// Each row on up to `width` rows before it, `step` apart. With a step of 1 they share neighbours, and otherwise few.
pub fn chain(rows: u32, width: u32, step: u32) -> Neighborhoods {
    let of_row = |row: u32| {
        (0..=width).map(move |k| row.checked_sub(k * step).unwrap_or(Neighborhoods::NONE))
    };
    Neighborhoods::new(width as usize, (0..rows).rev().flat_map(of_row).collect())
}

#[test]
fn moments_and_weights_are_those_of_each_block_solved_alone() {
    let tape = Tape::new();
    let x = tape.constant(matrix(301, 2, 0));
    let theta = tape.constant(array![0.7, 1.3, 0.2]);
    let noise = tape.constant(0.2 + 0.1 * vector(301, 1));
    let values = tape.constant(matrix(301, 3, 2));
    let k = x.gram(theta, noise, kernel).value();
    for sets in [
        chain(301, 5, 1),
        chain(301, 30, 9),
        chain(301, 41, 1),
        chain(301, 0, 1),
    ] {
        let found = x.conditionals(theta, noise, values, &sets, kernel).unwrap();
        let found_weights = x.conditional_weights(theta, noise, &sets, kernel).unwrap();
        for index in 0..sets.len() {
            let target = sets.target(index) as usize;
            let near: Vec<usize> = sets
                .neighbors(index)
                .iter()
                .map(|&row| row as usize)
                .collect();
            let cross = k.row(target).select(Axis(0), &near);
            let block = tape.constant(k.select(Axis(0), &near).select(Axis(1), &near));
            let weights = block.solve(tape.constant(&cross)).unwrap().value();
            assert_abs_diff_eq!(
                found_weights.slice(s![index, 1..=near.len()]),
                weights,
                epsilon = 1e-12
            );
            assert_abs_diff_eq!(
                found.variance.at(index).value(),
                k[[target, target]] - weights.dot(&cross),
                epsilon = 1e-12
            );
            let residuals = values.row(target).value() - weights.dot(&values.gather(&near).value());
            assert_abs_diff_eq!(
                found.residuals.row(index).value(),
                residuals,
                epsilon = 1e-12
            );
        }
    }
}

#[test]
fn derivatives_in_every_input() {
    for sets in [chain(11, 3, 1), chain(11, 2, 4)] {
        let point = (
            array![0.7, 1.3, 0.2],
            matrix(11, 2, 0),
            0.2 + 0.1 * vector(11, 1),
            matrix(11, 2, 2),
        );
        assert_derivatives!(point, |(theta, x, noise, values)| {
            let given = x.conditionals(theta, noise, values, &sets, kernel)?;
            Var::concatenate(Axis(1), &[given.variance.reshape((11, 1)), given.residuals])
        });
    }
}

#[test]
fn adjoints_over_several_tiles_and_runs_are_those_of_the_whole_matrix() {
    let sets = chain(300, 37, 2);
    let gradients = |by_op: bool| {
        let tape = Tape::new();
        let theta = tape.var(array![0.7, 1.3, 0.2]);
        let x = tape.var(matrix(300, 2, 0));
        let noise = tape.var(0.2 + 0.1 * vector(300, 1));
        let y = tape.var(matrix(300, 1, 2));
        let k = x.gram(theta, noise, kernel);
        let by_hand = |index: usize| {
            let target = sets.target(index) as usize;
            let near = Vec::from_iter(sets.neighbors(index).iter().map(|&row| row as usize));
            let cross = k.row(target).gather(&near);
            let weights = k.gather(&near).t().gather(&near).solve(cross).unwrap();
            let residual = y.row(target).sum() - (weights * y.column(0).gather(&near)).sum();
            residual.square() / (k.row(target).at(target) - (weights * cross).sum())
        };
        let total = if by_op {
            let given = x.conditionals(theta, noise, y, &sets, kernel).unwrap();
            (given.residuals.column(0).square() / given.variance).sum()
        } else {
            (0..300)
                .map(by_hand)
                .reduce(|sum, term| sum + term)
                .unwrap()
        };
        let gradients = total.backward();
        let matrices = [x, y].map(|input| gradients.wrt(input).flatten().to_owned());
        Array1::from_iter(
            [theta, noise]
                .map(|input| gradients.wrt(input))
                .into_iter()
                .chain(matrices)
                .flatten(),
        )
    };
    assert_abs_diff_eq!(gradients(true), gradients(false), epsilon = 1e-8);
}

#[test]
fn an_input_that_is_used_twice_and_rows_that_coincide() {
    let mut x = matrix(9, 2, 0);
    x.slice_mut(s![3..6, ..]).fill(0.5);
    assert_derivatives!(array![0.7, 1.3, 0.2], |theta| {
        let x = theta.tape().constant(&x);
        let noise = theta.gather(&[2; 9]);
        let given = x.conditionals(theta, noise, x * theta.at(0), &chain(9, 4, 1), kernel)?;
        given.residuals.square().sum_axis(Axis(1)) / given.variance
    });
}

#[test]
fn sums_over_many_runs_do_not_depend_on_the_threads() {
    let gradient = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            let tape = Tape::new();
            let x = tape.var(matrix(2000, 2, 0));
            let theta = tape.var(array![0.7, 1.3, 0.2]);
            let given = x
                .conditionals(
                    theta,
                    tape.constant(Array1::ones(2000)),
                    x,
                    &chain(2000, 6, 3),
                    kernel,
                )
                .unwrap();
            let gradients = (given.variance.ln().sum() + given.residuals.square().sum()).backward();
            (gradients.wrt(theta), gradients.wrt(x))
        })
    };
    assert_eq!(gradient(1), gradient(3));
}

#[test]
fn a_neighbour_that_repeats_another_without_noise_is_named() {
    let tape = Tape::new();
    let x = tape.constant(array![[0.0, 0.0], [0.5, 0.5], [0.5, 0.5], [1.0, 0.0]]);
    let sets = Neighborhoods::new(3, vec![3, 0, 1, 2]);
    let outcome = x.conditionals(
        tape.constant(array![1.0, 1.0, 0.0]),
        tape.constant(Array1::zeros(4)),
        x,
        &sets,
        kernel,
    );
    assert_eq!(
        outcome.unwrap_err(),
        Error::NotPositiveDefinite { pivot: 2 }
    );
}
