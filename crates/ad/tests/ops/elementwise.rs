//! Functions of one and of two variables.

use crate::{assert_derivatives, matrix, vector};
use krigrad_ad::Tape;
use krigrad_ad::ndarray::{Array2, array};
use num_traits::{Inv, Pow};

#[test]
fn functions_of_one_variable() {
    macro_rules! each {
        ($point:expr; $($op:ident)*) => {$(
            assert_derivatives!($point, |x| x.$op());
            assert_derivatives!($point, |x| x.$op() * x);
            assert_derivatives!($point[[0, 0]], |x| x.$op());
        )*};
    }
    each!(matrix(3, 13, 0) * 3.0; square abs exp exp_m1 sin cos tanh softplus sigmoid erf erfc);
    each!(matrix(3, 13, 0) * 3.0; normal_pdf normal_cdf normal_log_cdf);
    each!(matrix(3, 13, 0) * 0.4 + 0.5; recip inv sqrt ln ln_1p lgamma normal_quantile matern12 matern32 matern52);
    assert_derivatives!(vector(5, 1), |x| -x.powi(3)
        + x.powi(-2)
        + x.powi(0)
        + x.pow(3.0));
    krigrad_ad::check(vector(5, 1), |_, x| Ok(x.map(f64::sinh, f64::cosh))).unwrap();
    assert_derivatives!((matrix(2, 5, 0) + 1.1, 0.8), |(r2, nu)| r2.matern(nu)
        * (r2 * nu).matern(nu * 4.0));
}

#[test]
fn functions_of_two_variables_in_every_broadcast() {
    macro_rules! each {
        ($a:expr, $b:expr) => {
            each!(@ordered $a, $b);
            each!(@ordered $b, $a);
        };
        (@ordered $a:expr, $b:expr) => {
            assert_derivatives!(($a, $b), |(a, b)| a + b);
            assert_derivatives!(($a, $b), |(a, b)| a - b);
            assert_derivatives!(($a, $b), |(a, b)| a.hadamard(b));
            assert_derivatives!(($a, $b), |(a, b)| a / b);
            assert_derivatives!(($a, $b), |(a, b)| a.pow(b));
            assert_derivatives!(($a, $b), |(a, b)| a.max(b + 0.01) + 2.0 * a.min(b + 0.01));
            assert_derivatives!(($a, $b), |(a, b)| (a - b + 0.013).select(a * b, a));
        };
    }
    let positive = |rows, columns, seed| matrix(rows, columns, seed) + 1.5;
    each!(positive(2, 3, 0), positive(2, 3, 1));
    each!(positive(2, 3, 0), positive(2, 1, 1));
    each!(positive(2, 3, 0), positive(1, 3, 1));
    each!(positive(2, 1, 0), positive(1, 3, 1));
    each!(positive(2, 1, 0), positive(2, 1, 1));
    each!(positive(2, 37, 0), vector(37, 2) + 1.5);
    each!(positive(3, 1, 0), vector(2, 2) + 1.5);
    each!(positive(2, 37, 0), 1.3);
    each!(vector(4, 2) + 1.5, 1.3);
    each!(0.7, 1.3);
    each!(positive(0, 3, 0), vector(3, 2) + 1.5);
    assert_derivatives!(vector(3, 0) + 1.5, |x| (x * x + x) / (x - 5.0)
        + x.pow(x)
        + Pow::pow(2.0, x));
    assert_derivatives!(vector(3, 0), |x| (1.0 + x)
        * (2.0 - x)
        * (3.0 * x)
        * (4.0 / x));
}

#[test]
fn broadcasting_agrees_with_ndarray() {
    let tape = Tape::new();
    for (a, b) in [
        ((2, 3), (2, 1)),
        ((2, 3), (1, 3)),
        ((4, 1), (1, 3)),
        ((1, 1), (3, 1)),
        ((0, 3), (1, 3)),
    ] {
        let a = matrix(a.0, a.1, 0);
        let b = matrix(b.0, b.1, 1);
        assert_eq!((tape.var(&a) - tape.var(&b)).value(), &a - &b);
        assert_eq!((tape.var(&b) / tape.var(&a)).value(), &b / &a);
    }
}

#[test]
fn a_broadcast_adjoint_is_summed_over_the_right_axis() {
    let tape = Tape::new();
    let row = tape.var(array![0.0, 0.0, 0.0]);
    let column = tape.var(Array2::zeros((2, 1)));
    let gradients = (row + column).backward_from(array![[1.0, 2.0, 3.0], [10.0, 20.0, 30.0]]);
    assert_eq!(
        (gradients.wrt(row), gradients.wrt(column)),
        (array![11.0, 22.0, 33.0], array![[6.0], [60.0]])
    );
}

#[test]
fn zero_times_infinity_does_not_leak_through_max_or_select() {
    let tape = Tape::new();
    let x = tape.var(array![0.0, 4.0]);
    assert_eq!(x.sqrt().max(1.0).sum().backward().wrt(x), array![0.0, 0.25]);
    assert_eq!(
        x.select(x.ln(), 0.0).sum().backward().wrt(x),
        array![0.0, 0.25]
    );
    assert_eq!(
        x.select(8.0 / x, x).sum().backward().wrt(x),
        array![1.0, -0.5]
    );
    let power = tape.var(0.5);
    assert_eq!(tape.constant(0.0).pow(power).backward().wrt(power), 0.0);
}

#[test]
fn nan_is_not_swallowed() {
    let tape = Tape::new();
    let nan = tape.var(f64::NAN);
    let one = tape.var(1.0);
    for result in [
        nan.max(one),
        one.max(nan),
        nan.min(one),
        one.min(nan),
        nan.select(one, one),
        nan.softplus(),
    ] {
        assert!(result.value().is_nan());
    }
}

#[test]
fn assignments_arrays_and_stacks() {
    let weights = vector(3, 1);
    let tape = krigrad_ad::Tape::new();
    let x = tape.var(vector(3, 0));
    let mut sum = &weights * x;
    sum += x / &weights;
    sum -= 1.0;
    sum *= x.at(0);
    let plain = vector(3, 0);
    assert_eq!(
        sum.value(),
        (&weights * &plain + &plain / &weights - 1.0) * plain[0]
    );
    let stacked = krigrad_ad::Vector::stack([x.at(2), x.sum()]);
    assert_eq!(stacked.sum().backward().wrt(x).to_vec(), [1.0, 1.0, 2.0]);
}
