//! Every routine against ndarray's own product, in every layout and on both sides of the size switches.

use approx::assert_abs_diff_eq;
use krigrad_linalg::*;
use ndarray::{Array2, ArrayViewMut2, ShapeBuilder, array, s};

const SIZES: [usize; 7] = [0, 1, 2, 7, 33, 130, 301];
const LAYOUTS: usize = 4;

/// Row-major, column-major, strided or reversed storage for a copy of a matrix.
struct Stored(Array2<f64>, usize);

impl Stored {
    fn new(a: &Array2<f64>, layout: usize) -> Self {
        let (rows, columns) = a.dim();
        let shape = if layout == 2 {
            (2 * rows, 3 * columns)
        } else {
            (rows, columns)
        };
        let mut stored = Self(
            Array2::from_elem(shape.set_f(layout == 1), f64::NAN),
            layout,
        );
        stored.get().assign(a);
        stored
    }

    fn get(&mut self) -> ArrayViewMut2<'_, f64> {
        match self.1 {
            2 => self.0.slice_mut(s![..;2, ..;3]),
            3 => self.0.slice_mut(s![..;-1, ..;-1]),
            _ => self.0.view_mut(),
        }
    }
}

fn general(rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| {
        ((i * i + 7 * j * j + 3 * i * j + 1) as f64).sin()
    })
}

fn definite(n: usize) -> Array2<f64> {
    general(n, n).dot(&general(n, n).t()) / n as f64 + Array2::<f64>::eye(n)
}

fn lower(a: ndarray::ArrayView2<f64>, rest: f64) -> Array2<f64> {
    Array2::from_shape_fn(a.dim(), |(i, j)| if j <= i { a[[i, j]] } else { rest })
}

fn each_case(test: impl Fn(usize, usize)) {
    SIZES
        .iter()
        .for_each(|&n| (0..LAYOUTS).for_each(|layout| test(n, layout)));
}

#[test]
fn factor_solves_and_inverts_reading_one_triangle() {
    each_case(|n, layout| {
        let a = definite(n);
        let mut factor = Stored::new(&lower(a.view(), f64::NAN), layout);
        cholesky(factor.get()).unwrap();
        let l = lower(factor.get().view(), 0.0);
        assert_abs_diff_eq!(l.dot(&l.t()), a, epsilon = 1e-12);
        for other in 0..LAYOUTS {
            let mut x = Stored::new(&general(n, 3), other);
            solve_from_factor(factor.get().view(), x.get());
            assert_abs_diff_eq!(a.dot(&x.get()), general(n, 3), epsilon = 1e-12);
        }
        inverse_from_factor(factor.get(), Stored::new(&(&a * f64::NAN), layout).get());
        mirror_lower(factor.get());
        assert_abs_diff_eq!(a.dot(&factor.get()), Array2::eye(n), epsilon = 1e-12);
    });
}

#[test]
fn products_replace_or_add() {
    each_case(|n, layout| {
        for (depth, other) in [(0, 0), (1, 1), (2, 2), (5, 3), (60, layout)] {
            let a = general(n, depth);
            let b = general(depth, n);
            let mut left = Stored::new(&a, other);
            let mut right = Stored::new(&b, (other + 1) % LAYOUTS);
            let blank = Array2::from_elem((n, n), f64::NAN);
            let mut full = Stored::new(&blank, layout);
            let mut half = Stored::new(&lower(blank.view(), 9.0), layout);
            for (update, alpha) in [(Update::Replace, 2.0), (Update::Add, -0.5)] {
                multiply(
                    full.get(),
                    update,
                    alpha,
                    left.get().view(),
                    right.get().view(),
                );
                multiply_lower(
                    half.get(),
                    update,
                    alpha,
                    left.get().view(),
                    right.get().view(),
                );
            }
            let want = a.dot(&b) * 1.5;
            assert_abs_diff_eq!(full.get(), want, epsilon = 1e-12);
            assert_abs_diff_eq!(half.get(), lower(want.view(), 9.0), epsilon = 1e-12);
        }
    });
}

#[test]
fn lu_solves_both_ways() {
    each_case(|n, layout| {
        let a = definite(n).slice(s![..;-1, ..]).to_owned() + 0.01 * general(n, n);
        let b = general(n, 2);
        let lu = Lu::new(Stored::new(&a, layout).get().view()).unwrap();
        assert_abs_diff_eq!(a.dot(&lu.solve(b.view())), b, epsilon = 1e-11);
        assert_abs_diff_eq!(
            a.t().dot(&lu.solve_transposed(b.view())),
            b,
            epsilon = 1e-11
        );
    });
    assert_abs_diff_eq!(
        Lu::new(array![[1.0, 2.0], [3.0, 4.0]].view())
            .unwrap()
            .log_abs_det(),
        2f64.ln(),
        epsilon = 1e-15
    );
}

#[test]
fn eigenpairs_rebuild_the_matrix() {
    each_case(|n, layout| {
        let a = definite(n);
        let (values, vectors) =
            symmetric_eigen(Stored::new(&lower(a.view(), 7.0), layout).get().view()).unwrap();
        assert!(values.iter().is_sorted());
        assert_abs_diff_eq!((&vectors * &values).dot(&vectors.t()), a, epsilon = 1e-11);
    });
}

#[test]
fn symmetric_part_averages_the_triangles() {
    each_case(|n, layout| {
        let a = general(n, n);
        let mut out = Stored::new(&Array2::zeros((n, n)), 1);
        symmetric_part_lower(out.get(), Stored::new(&a, layout).get().view());
        assert_eq!(
            lower(out.get().view(), 0.0),
            lower(((&a + &a.t()) / 2.0).view(), 0.0)
        );
    });
}

#[test]
fn transposes_of_any_shape_and_mix_of_layouts() {
    each_case(|n, layout| {
        for (m, first, second) in
            (0..16).map(|mix| ([3, 4, 9, 70][(mix + n) % 4], mix / 4, mix % 4))
        {
            let a = general(m, n);
            let b = general(n, m) * 3.0;
            let mut out = Stored::new(&general(n, m), layout);
            let mut left = Stored::new(&a, first);
            let mut right = Stored::new(&b, second);
            add_transpose(out.get(), 2.0, left.get().view(), None);
            assert_eq!(out.get(), &a.t() * 2.0);
            add_transpose(out.get(), 0.5, left.get().view(), Some(right.get().view()));
            assert_eq!(out.get(), (&a.t() + &b) * 0.5);
        }
    });
}

#[test]
fn failures_name_their_pivot() {
    for (n, pivot) in [(1, 0), (5, 3), (300, 211)] {
        for bad in [-1.0, f64::NAN, f64::INFINITY] {
            let mut a = definite(n);
            a[[pivot, pivot]] = bad;
            assert_eq!(
                cholesky(a.view_mut()),
                Err(Error::NotPositiveDefinite { pivot }),
                "{n} {bad}"
            );
        }
    }
    let mut rounding = array![[1.0, 1.0], [1.0, 1.0 + f64::EPSILON]];
    assert_eq!(
        cholesky(rounding.view_mut()),
        Err(Error::NotPositiveDefinite { pivot: 1 })
    );
    assert_eq!(
        Lu::new(array![[1.0, 2.0], [2.0, 4.0]].view()).unwrap_err(),
        Error::Singular { pivot: 1 }
    );
    assert_eq!(
        symmetric_eigen(array![[f64::NAN]].view()),
        Err(Error::NoConvergence)
    );
}

#[test]
#[should_panic(expected = "cannot multiply [2, 3] by [2, 3]")]
fn a_wrong_shape_panics_with_both_shapes() {
    multiply(
        general(2, 3).view_mut(),
        Update::Add,
        1.0,
        general(2, 3).view(),
        general(2, 3).view(),
    );
}
