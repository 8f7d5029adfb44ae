//! Distances, profiles and tiled matrices.

use crate::{assert_derivatives, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array2, array};
use krigrad_ad::{Matrix, Tape, Vector};

#[test]
fn squared_distances_on_both_sides_of_a_strip() {
    for (m, n, d) in [
        (0, 2, 2),
        (2, 0, 2),
        (2, 3, 0),
        (1, 1, 1),
        (3, 5, 2),
        (4, 32, 3),
        (33, 70, 5),
    ] {
        let a = matrix(m, d, 0);
        let b = matrix(n, d, 1);
        let scales = vector(d, 2) + 1.5;
        let want = Array2::from_shape_fn((m, n), |(i, k)| {
            ((&a.row(i) - &b.row(k)) / &scales).pow2().sum()
        });
        let tape = Tape::new();
        assert_abs_diff_eq!(
            tape.var(&a)
                .squared_distances(tape.var(&b), tape.var(&scales))
                .value(),
            want,
            epsilon = 1e-13
        );
        assert_derivatives!((a.clone(), b, scales.clone()), |(a, b, scales)| a
            .squared_distances(b, scales));
        assert_derivatives!((a, scales), |(a, scales)| a.squared_distances(a, scales));
    }
    assert_derivatives!((matrix(3, 2, 0), matrix(4, 2, 1)), |(a, b)| a
        .differences(b, 1));
}

#[test]
fn distances_keep_their_digits_far_from_the_origin() {
    let tape = Tape::new();
    let times = tape.constant(array![[1.7e9], [1.7e9 + 0.5]]);
    assert_eq!(
        times
            .squared_distances(times, tape.var(array![0.25]))
            .value()[[0, 1]],
        4.0
    );
}

#[test]
fn zero_distance_gives_zero_derivatives_not_nan() {
    let tape = Tape::new();
    let x = tape.var(array![[0.3, 0.4], [0.3, 0.4]]);
    let scales = tape.var(array![1.0, 2.0]);
    let nu = tape.var(0.6);
    let r2 = x.squared_distances(x, scales);
    let by_hand = (x.differences(x, 0) / scales.at(0)).square().sqrt();
    for profile in [
        r2.matern12(),
        r2.matern32(),
        r2.matern52(),
        r2.matern(nu),
        (-r2.sqrt()).exp(),
        r2.pow(nu),
        by_hand,
    ] {
        let gradients = profile.sum().backward();
        assert_eq!(
            (gradients.wrt(scales), gradients.wrt(nu)),
            (array![0.0, 0.0], 0.0)
        );
        assert_eq!(gradients.wrt(x), Array2::zeros((2, 2)));
    }
}

fn block<'t>(theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
    theta.at(0) * a.squared_distances(b, theta.slice(2..)).matern(theta.at(1)) + a.matmul(b.t())
}

#[test]
fn tiled_matrices_equal_the_untiled_graph() {
    // One tile, a tile's edge, one thread, several threads, and several tiles to a batch.
    for n in [0, 1, 7, 64, 65, 200, 770] {
        let tape = Tape::new();
        let theta = tape.var(array![1.3, 2.2, 0.7, 0.9]);
        let noise = tape.var(vector(n, 1));
        let x = tape.var(matrix(n, 2, 0));
        let other = tape.var(matrix(n / 2 + 1, 2, 4));
        let symmetric = (
            x.gram(theta, noise, block),
            block(theta, x, x).add_diagonal(noise),
        );
        for (tiled, whole) in [
            symmetric,
            (x.cross_gram(other, theta, block), block(theta, x, other)),
        ] {
            assert_abs_diff_eq!(tiled.value(), whole.value(), epsilon = 1e-14);
            let [got, want] =
                [tiled, whole].map(|result| result.backward_from(matrix(n, whole.ncols(), 3)));
            assert_abs_diff_eq!(got.wrt(theta), want.wrt(theta), epsilon = 1e-9);
            assert_abs_diff_eq!(got.wrt(noise), want.wrt(noise));
            assert_abs_diff_eq!(got.wrt(x), want.wrt(x), epsilon = 1e-10);
            assert_abs_diff_eq!(got.wrt(other), want.wrt(other), epsilon = 1e-10);
        }
    }
}

#[test]
fn tiled_adjoints_equal_finite_differences() {
    for n in [5, 200] {
        let point = || (matrix(n, 2, 0), array![1.3, 2.2, 0.7, 0.9], vector(n, 1));
        assert_derivatives!(point(), |(x, theta, noise)| x.gram(theta, noise, block));
        assert_derivatives!(point(), |(x, theta, _)| x.cross_gram(
            x.slice(1.., ..).sin(),
            theta,
            block
        ));
    }
}
