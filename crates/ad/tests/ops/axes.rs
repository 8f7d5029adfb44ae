//! Arrays with any number of axes, against ndarray and against loops.

use crate::{assert_derivatives, definite, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{ArrayD, Axis, IxDyn, Slice, array, concatenate};
use krigrad_ad::{Array, Tape};

fn block(shape: &[usize], seed: usize) -> ArrayD<f64> {
    let entries = vector(shape.iter().product(), seed);
    entries.into_shape_with_order(shape).unwrap()
}

/// Holds an expression in one array to a value, and checks its derivatives.
macro_rules! assert_op {
    ($point:expr, |$x:ident| $result:expr, $wanted:expr) => {{
        let tape = Tape::new();
        let $x = tape.var($point.clone());
        assert_abs_diff_eq!($result.value(), $wanted.into_dyn(), epsilon = 1e-13);
        assert_derivatives!($point.clone(), |$x| $result);
    }};
}

#[test]
fn shapes_broadcast_along_any_axes() {
    let shapes: [[&[usize]; 2]; 5] = [
        [&[2, 3, 4], &[4]],
        [&[2, 1, 4], &[3, 1]],
        [&[2, 3, 1], &[2, 1, 3]],
        [&[], &[2, 1, 2, 3]],
        [&[1, 3, 1, 2], &[2, 1, 4, 1]],
    ];
    for [first, second] in shapes {
        let (a, b) = (block(first, 0), block(second, 1) + 2.0);
        let tape = Tape::new();
        assert_eq!((tape.var(&a) / tape.var(&b)).value(), &a / &b);
        assert_derivatives!((a, b), |(a, b)| a / b - b * a);
    }
}

#[test]
fn views_agree_with_ndarray() {
    let a = block(&[2, 3, 4], 0);
    let order = [2, 0, 1];
    assert_op!(
        a,
        |x| x.permuted_axes(&order),
        a.clone().permuted_axes(&order[..])
    );
    for slice in [
        Slice::from(1..),
        Slice::new(0, Some(-1), 2),
        Slice::new(0, None, -2),
    ] {
        for axis in 0..3 {
            assert_op!(
                a,
                |x| x.slice_axis(axis, slice),
                a.slice_axis(Axis(axis), slice).to_owned()
            );
        }
    }
    let shape = [2, 2, 3, 4];
    assert_op!(
        a,
        |x| x.broadcast_to(&shape),
        a.broadcast(shape).unwrap().to_owned()
    );
    let diagonal = ArrayD::from_shape_fn(IxDyn(&[3, 2]), |at| a[[at[1], at[0], at[1]]]);
    assert_op!(a, |x| x.diagonal(0, 2), diagonal);
    assert_op!(
        a,
        |x| Array::join(1, &[x, x.sin()]),
        concatenate![Axis(1), a, a.sin()]
    );
}

#[test]
fn reductions_and_scans_agree_with_ndarray() {
    let a = block(&[2, 5, 3], 1);
    let folded = |start: f64, join: fn(f64, f64) -> f64| {
        let inner = a.fold_axis(Axis(1), start, |&a, &b| join(a, b));
        inner.fold_axis(Axis(0), start, |&a, &b| join(a, b))
    };
    assert_op!(a, |x| x.sum_axes(&[0, 1]), folded(0.0, |a, b| a + b));
    assert_op!(a, |x| x.mean_axes(&[1]), a.mean_axis(Axis(1)).unwrap());
    assert_op!(a, |x| x.product_axes(&[1, 0]), folded(1.0, |a, b| a * b));
    assert_op!(a, |x| x.max_axes(&[0, 1]), folded(-2.0, f64::max));
    assert_op!(a, |x| x.min_axes(&[0, 1]), folded(2.0, f64::min));
    assert_op!(
        a,
        |x| x.log_sum_exp_axes(&[2]),
        a.exp().sum_axis(Axis(2)).ln()
    );

    let running = |join: fn(f64, f64) -> f64| {
        let mut results = a.clone();
        results.accumulate_axis_inplace(Axis(1), |&before, own| *own = join(before, *own));
        results
    };
    assert_op!(a, |x| x.cumulative_sum(1), running(|a, b| a + b));
    assert_op!(a, |x| x.scan(1, |a, b| a * b), running(|a, b| a * b));
}

#[test]
fn gather_and_scatter_take_a_place_twice() {
    let a = block(&[2, 1, 2], 2);
    let [first, _, third, last] = *a.as_slice().unwrap() else {
        panic!("it has four entries")
    };
    let places = array![[3, 0], [3, 2]].into_dyn();
    assert_op!(
        a,
        |x| x.take(places.view()),
        array![[last, first], [last, third]]
    );

    let places = array![[[1, 0]], [[1, 1]]].into_dyn();
    let second = a[[0, 0, 1]];
    assert_op!(
        a,
        |x| x.scatter_add(places.view(), &[3]),
        array![second, first + third + last, 0.0]
    );
}

#[test]
fn sorts_and_quantiles_along_a_middle_axis() {
    let a = block(&[2, 5, 3], 3);
    let mut sorted = a.clone();
    for mut line in sorted.lanes_mut(Axis(1)) {
        let mut entries = line.to_vec();
        entries.sort_by(f64::total_cmp);
        line.iter_mut()
            .zip(entries)
            .for_each(|(place, entry)| *place = entry);
    }
    let at = |place: usize| sorted.index_axis(Axis(1), place).to_owned();
    assert_op!(a, |x| x.quantile(1, 0.3), 0.8 * at(1) + 0.2 * at(2));
    assert_op!(a, |x| x.sort(1), sorted);
}

#[test]
fn products_of_stacks_agree_with_loops() {
    let (a, b) = (block(&[2, 1, 3, 4], 0), block(&[3, 4, 2], 1));
    let entry = |at: IxDyn| {
        (0..4)
            .map(|k| a[[at[0], 0, at[2], k]] * b[[at[1], k, at[3]]])
            .sum()
    };
    let wanted = ArrayD::<f64>::from_shape_fn(IxDyn(&[2, 3, 3, 2]), entry);
    let tape = Tape::new();
    let operands = [tape.var(&a), tape.var(&b)];
    assert_abs_diff_eq!(
        operands[0].matmul(operands[1]).value(),
        wanted,
        epsilon = 1e-14
    );
    let by_names = Array::einsum("pqik,qkj->pqij", &operands).unwrap();
    assert_abs_diff_eq!(by_names.value(), wanted, epsilon = 1e-14);

    assert_derivatives!((a.clone(), b.clone()), |(a, b)| a.matmul(b));
    assert_derivatives!((a, b), |(a, b)| Array::einsum(
        "pqik,iki->kp",
        &[a, b.slice_axis(2, ..1)]
    )?);
}

#[test]
fn subscripts_that_do_not_suit_are_errors() {
    let tape = Tape::new();
    let a = tape.var(block(&[2, 3], 0));
    for subscripts in [
        "ij,jk->ik",
        "ij,ij",
        "ij->i",
        "ij,ij->k",
        "ijk,ij->i",
        "ij,ij->ii",
    ] {
        assert!(Array::einsum(subscripts, &[a, a]).is_err(), "{subscripts}");
    }
}

#[test]
fn a_factorisation_serves_each_matrix_of_a_stack() {
    let stack = &definite(3).into_dyn() * &array![[[1.0]], [[4.0]]].into_dyn();
    fn factors(stack: Array) -> Array {
        let factor = |matrix| {
            krigrad_ad::Matrix::cholesky(matrix)
                .unwrap()
                .factor()
                .array()
        };
        Array::from_parts(
            &[2],
            &Vec::from_iter(stack.matrices().into_iter().map(factor)),
        )
    }
    assert_op!(
        stack,
        |x| factors(x).matmul(factors(x).permuted_axes(&[0, 2, 1])),
        stack.clone()
    );
    assert_derivatives!(stack, |x| factors(x));
}
