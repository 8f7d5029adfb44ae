//! Ops that move or sum entries.

use crate::{assert_derivatives, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array2, Axis, array, concatenate, s};
use krigrad_ad::{Tape, Var};

/// Checks an op's value against ndarray's, and its adjoint alone and with its input used twice.
macro_rules! agree {
    ($point:expr; $(|$x:ident| $graph:expr, $plain:expr;)*) => {$({
        let tape = Tape::new();
        let $x = $point;
        let want = $plain.to_owned();
        let $x = tape.var($x);
        assert_abs_diff_eq!($graph.value(), want, epsilon = 1e-13);
        assert_derivatives!($point, |$x| $graph);
        assert_derivatives!($point, |$x| $graph * $x.sin().sum());
    })*};
}

#[test]
fn matrix_ops() {
    agree! { matrix(3, 5, 0);
        |x| x.t(), x.t();
        |x| x.sum(), x.sum();
        |x| x.mean(), x.mean().unwrap();
        |x| x.sum_axis(Axis(0)), x.sum_axis(Axis(0));
        |x| x.mean_axis(Axis(1)), x.mean_axis(Axis(1)).unwrap();
        |x| x.log_sum_exp(), x.exp().sum().ln();
        |x| x.log_sum_exp_axis(Axis(0)), x.exp().sum_axis(Axis(0)).ln();
        |x| x.log_sum_exp_axis(Axis(1)), x.exp().sum_axis(Axis(1)).ln();
        |x| x.reshape((5, 3)), x.to_shape((5, 3)).unwrap();
        |x| x.reshape(15), x.flatten();
        |x| x.slice(1.., 2..=3), x.slice(s![1.., 2..4]);
        |x| x.slice(.., 2..2), x.slice(s![.., 2..2]);
        |x| x.row(1), x.row(1);
        |x| x.column(4), x.column(4);
        |x| x.gather(&[2, 0, 2, 2]), x.select(Axis(0), &[2, 0, 2, 2]);
        |x| x.diag(), x.diag();
        |x| x.trace(), x.diag().sum();
        |x| x.lower_triangle(), Array2::from_shape_fn(x.dim(), |(i, j)| if j <= i { x[[i, j]] } else { 0.0 });
        |x| x.upper_triangle(), Array2::from_shape_fn(x.dim(), |(i, j)| if j >= i { x[[i, j]] } else { 0.0 });
        |x| Var::concatenate(Axis(0), &[x, x.slice(..1, ..)]), concatenate![Axis(0), x, x.slice(s![..1, ..])];
        |x| Var::concatenate(Axis(1), &[x.slice(.., 3..), x]), concatenate![Axis(1), x.slice(s![.., 3..]), x];
        |x| x.matmul(x.t().slice(.., ..2)), x.dot(&x.t().slice(s![.., ..2]));
        |x| x.matmul(x.row(0)), x.dot(&x.row(0));
        |x| x.column(1).matmul(x), x.column(1).dot(&x);
        |x| x.row(0).outer(x.column(1)), x.slice(s![..1, ..]).t().dot(&x.slice(s![.., 1..2]).t());
        |x| x.slice(.., ..3).add_diagonal(x.column(4)), &x.slice(s![.., ..3]) + Array2::from_diag(&x.column(4));
        |x| x.slice(.., ..3).add_diagonal(x.sum()), &x.slice(s![.., ..3]) + Array2::<f64>::eye(3) * x.sum();
    }
}

#[test]
fn vector_ops() {
    agree! { vector(70, 0);
        |x| x.sum(), x.sum();
        |x| x.at(2), x[2];
        |x| x.slice(1..4), x.slice(s![1..4]);
        |x| x.slice(..1).reshape(()), x[0];
        |x| x.gather(&[3, 3, 0]), x.select(Axis(0), &[3, 3, 0]);
        |x| x.dot(x), x.dot(&x);
        |x| x.slice(..4).diag_matrix(), Array2::from_diag(&x.slice(s![..4]));
        |x| Var::concatenate(Axis(0), &[x, x.slice(..1)]), concatenate![Axis(0), x, x.slice(s![..1])];
    }
}

#[test]
fn log_sum_exp_survives_extremes() {
    let tape = Tape::new();
    let x = tape.var(array![1e4, 1e4, f64::NEG_INFINITY]);
    assert_eq!(x.log_sum_exp().value(), 1e4 + 2f64.ln());
    assert_eq!(x.log_sum_exp().backward().wrt(x), array![0.5, 0.5, 0.0]);
    assert_eq!(x.slice(2..).log_sum_exp().value(), f64::NEG_INFINITY);
}

#[test]
fn values_of_any_layout_go_on_a_tape() {
    let tape = Tape::new();
    let a = matrix(4, 6, 0);
    for view in [
        a.t(),
        a.slice(s![..;2, ..;-3]),
        a.slice(s![1..3, ..]),
        a.slice(s![..0, ..]),
    ] {
        assert_eq!(tape.var(view).value(), view);
        assert_eq!(tape.var(view.to_owned()).value(), view);
    }
    assert_eq!(
        tape.var(a.clone().slice_move(s![1..3, ..])).value(),
        a.slice(s![1..3, ..])
    );
}
