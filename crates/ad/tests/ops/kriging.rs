//! The leave-one-out, fold and likelihood ops.

use crate::{assert_derivatives, definite, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array1, Array2, Axis, array, concatenate, s};
use krigrad_ad::{Error, Matrix, Tape, Var, Vector};
use krigrad_linalg::Lu;

pub fn both<'t>((mean, variance): (Vector<'t>, Vector<'t>)) -> Vector<'t> {
    Var::concatenate(Axis(0), &[mean, variance])
}

/// Means, then variances, from one saddle-point system of universal kriging for each row.
pub fn refits(k: &Array2<f64>, y: &Array1<f64>, h: &Array2<f64>, labels: &[usize]) -> Array1<f64> {
    let (n, p) = h.dim();
    let system = concatenate![
        Axis(0),
        concatenate![Axis(1), *k, *h],
        concatenate![Axis(1), h.t(), Array2::zeros((p, p))]
    ];
    let mut moments = Array1::zeros(2 * n);
    for i in 0..n {
        let kept: Vec<_> = (0..n + p)
            .filter(|&j| j >= n || labels[j] != labels[i])
            .collect();
        let rows = system.select(Axis(0), &kept);
        let rhs = rows.slice(s![.., i..=i]);
        let weights = Lu::new(rows.select(Axis(1), &kept).view())
            .unwrap()
            .solve(rhs);
        moments[i] = kept
            .iter()
            .zip(&weights)
            .filter(|(j, _)| **j < n)
            .map(|(&j, weight)| weight * y[j])
            .sum();
        moments[n + i] = k[[i, i]] - (&weights * &rhs).sum();
    }
    moments
}

#[test]
fn held_out_predictions_equal_brute_force_refits() {
    for p in [0, 1, 3] {
        let k = definite(14);
        let y = vector(14, 1);
        let h = matrix(14, p, 2);
        let (singles, folds): (Vec<_>, Vec<_>) = (0..14).map(|i| (i, i * i % 7)).unzip();
        let tape = Tape::new();
        // A constant K takes the path that forms no Q.
        for on_tape in [tape.var(&k), tape.constant(&k)] {
            let z = tape.constant(&y);
            let basis = tape.constant(&h);
            let loo = both(on_tape.loo_with_trend(z, basis).unwrap());
            assert_abs_diff_eq!(loo.value(), refits(&k, &y, &h, &singles), epsilon = 1e-12);
            let k_fold = both(on_tape.k_fold_with_trend(z, basis, &folds).unwrap());
            assert_abs_diff_eq!(k_fold.value(), refits(&k, &y, &h, &folds), epsilon = 1e-12);
        }
    }
}

#[test]
fn adjoints_equal_finite_differences() {
    for (n, p) in [(0, 0), (1, 0), (2, 0), (9, 0), (9, 1), (9, 3), (530, 2)] {
        let point = || (definite(n), vector(n, 1), matrix(n, p, 2));
        let labels: Vec<_> = (0..n).map(|i| i % 4).collect();
        assert_derivatives!(point(), |(k, y, h)| both(k.loo_with_trend(y, h)?));
        assert_derivatives!(point(), |(k, y, h)| both(
            k.k_fold_with_trend(y, h, &labels)?
        ));
        assert_derivatives!(point(), |(k, y, h)| {
            let terms = k.likelihood_terms_with_trend(y, h)?;
            0.7 * terms.quadratic + 1.3 * terms.log_det - 2.1 * terms.trend_log_det
        });
    }
    assert_derivatives!(definite(5), |k| k.loo(k.row(0))?.0 * k.loo(k.diag())?.1);
    assert_derivatives!(definite(5), |k| k.k_fold(k.row(0), &[0, 1, 0, 1, 9])?.0
        + k.likelihood_terms(k.diag())?.quadratic);
    assert_derivatives!((definite(6) + matrix(6, 6, 0) * 0.1, vector(6, 1)), |(
        b,
        y,
    )| both(
        b.loo_from_precision(y)?
    )
        * b.sum());
}

fn composed<'t>(k: Matrix<'t>, y: Vector<'t>, h: Matrix<'t>) -> (Matrix<'t>, Vector<'t>) {
    let b = k.cholesky().unwrap().inverse();
    let bh = b.matmul(h);
    let q = b - bh
        .matmul(h.t().matmul(bh).inverse().unwrap())
        .matmul(bh.t());
    let variance = q.diag().recip();
    (q, both((y - q.matmul(y).hadamard(variance), variance)))
}

#[test]
fn the_fused_ops_equal_the_map_composed_from_inverse_diag_and_hadamard() {
    for p in [0, 2] {
        let tape = Tape::new();
        let k = tape.var(definite(20));
        let y = tape.var(vector(20, 1));
        let h = tape.var(matrix(20, p, 2));
        let (q, plain) = composed(k, y, h);
        let singles = (0..20).collect::<Vec<_>>();
        let want = plain.backward_from(vector(40, 3));
        for fused in [
            k.loo_with_trend(y, h),
            k.k_fold_with_trend(y, h, &singles),
            q.loo_from_precision(y),
        ] {
            let fused = both(fused.unwrap());
            let got = fused.backward_from(vector(40, 3));
            assert_abs_diff_eq!(fused.value(), plain.value(), epsilon = 1e-12);
            assert_abs_diff_eq!(got.wrt(k), want.wrt(k), epsilon = 1e-11);
            assert_abs_diff_eq!(got.wrt(y), want.wrt(y), epsilon = 1e-11);
            assert_abs_diff_eq!(got.wrt(h), want.wrt(h), epsilon = 1e-11);
        }
        let terms = k.likelihood_terms_with_trend(y, h).unwrap();
        let information = h.t().matmul(k.solve(h).unwrap());
        assert_abs_diff_eq!(
            terms.quadratic.value(),
            y.dot(q.matmul(y)).value(),
            epsilon = 1e-11
        );
        assert_abs_diff_eq!(
            terms.trend_log_det.value(),
            information.log_abs_det().unwrap().value(),
            epsilon = 1e-11
        );
    }
}

#[test]
fn the_adjoint_is_the_symmetric_part_of_algorithm_1() {
    let k = definite(12);
    let z = vector(12, 1);
    let delta_mu = vector(12, 2);
    let delta_sigma2 = vector(12, 3);
    let b = Lu::new(k.view()).unwrap().solve(Array2::eye(12).view());
    let alpha = b.dot(&z);
    let kappa_inverse = 1.0 / &b.diag();

    let kappa_inverse_squared = &kappa_inverse * &kappa_inverse; // 1
    let delta_chi = -&delta_mu; // 2
    let delta_alpha = &delta_chi * &kappa_inverse; // 3
    let delta_kappa =
        -&delta_chi * &alpha * &kappa_inverse_squared - &delta_sigma2 * &kappa_inverse_squared; // 4
    let delta_b = delta_alpha.insert_axis(Axis(1)) * &z + Array2::from_diag(&delta_kappa); // 5
    let delta_k = -b.t().dot(&delta_b).dot(&b.t()); // 6

    let tape = Tape::new();
    let k = tape.var(k);
    let got = both(k.loo(tape.constant(z)).unwrap())
        .backward_from(concatenate![Axis(0), delta_mu, delta_sigma2])
        .wrt(k);
    assert_abs_diff_eq!(got, (&delta_k + &delta_k.t()) / 2.0, epsilon = 1e-12);
}

#[test]
fn a_trend_that_cannot_be_estimated_is_an_error() {
    let tape = Tape::new();
    let k = tape.var(definite(4));
    let y = tape.var(vector(4, 0));
    let collinear = tape.constant(array![[1.0, 2.0], [1.0, 2.0], [1.0, 2.0], [1.0, 2.0]]);
    assert_eq!(
        k.loo_with_trend(y, collinear).unwrap_err(),
        Error::CollinearTrend { column: 1 }
    );
    let indicator = tape.constant(array![[1.0, 0.0], [1.0, 0.0], [1.0, 1.0], [1.0, 0.0]]);
    assert_eq!(
        k.loo_with_trend(y, indicator).unwrap_err(),
        Error::TrendNeedsRow { row: 2 }
    );
    assert_eq!(
        k.k_fold_with_trend(y, indicator, &[0, 1, 1, 2])
            .unwrap_err(),
        Error::TrendNeedsRow { row: 1 }
    );
}
