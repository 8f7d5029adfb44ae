//! The default back end: faer, in pure Rust.

use crate::{Triangle, Update};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::lu::partial_pivoting::factor as plu;
use faer::linalg::matmul::triangular::BlockStructure::{
    Rectangular, TriangularLower, TriangularUpper,
};
use faer::linalg::{evd, matmul, triangular_inverse, triangular_solve};
use faer::{Accum, Auto, MatMut, MatRef, Par, Spec};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder};

pub(crate) const NAME: &str = "faer";

/// Waking a second thread costs more than it saves below this product of the three dimensions.
const PARALLEL_VOLUME: usize = 160 * 160 * 160;

fn threads(m: usize, n: usize, k: usize) -> Par {
    // faer's threaded matrix-vector product sums in an order that depends on the number of threads.
    let small = m.saturating_mul(n).saturating_mul(k) < PARALLEL_VOLUME || m.min(n) == 1;
    // Tasks that wait in this thread's queue will keep the other threads busy anyway.
    let busy = rayon_core::current_thread_has_pending_tasks() == Some(true);
    if small || busy || rayon::current_num_threads() == 1 {
        Par::Seq
    } else {
        Par::rayon(0)
    }
}

fn view(a: ArrayView2<'_, f64>) -> MatRef<'_, f64> {
    // SAFETY: the pointer, shape and strides are those of a live ndarray view, whose lifetime the result keeps.
    unsafe {
        MatRef::from_raw_parts(
            a.as_ptr(),
            a.nrows(),
            a.ncols(),
            a.strides()[0],
            a.strides()[1],
        )
    }
}

fn view_mut(mut a: ArrayViewMut2<'_, f64>) -> MatMut<'_, f64> {
    // SAFETY: as in `view`; the mutable view is consumed, so the result is the only access to its entries.
    unsafe {
        MatMut::from_raw_parts_mut(
            a.as_mut_ptr(),
            a.nrows(),
            a.ncols(),
            a.strides()[0],
            a.strides()[1],
        )
    }
}

fn accumulate(update: Update) -> Accum {
    match update {
        Update::Replace => Accum::Replace,
        Update::Add => Accum::Add,
    }
}

pub(crate) fn cholesky(a: ArrayViewMut2<f64>) -> Result<(), usize> {
    let n = a.nrows();
    let par = threads(n, n, n / 3);
    // Multiples of the product kernel's height that grow with n beat faer's fixed 128 by up to a fifth.
    let block_size = (n / 6).next_multiple_of(48).clamp(48, 384);
    let tuning = Spec::new(llt::LltParams {
        block_size,
        ..Auto::<f64>::auto()
    });
    let mut memory = MemBuffer::new(llt::cholesky_in_place_scratch::<f64>(n, par, tuning));
    llt::cholesky_in_place(
        view_mut(a),
        Default::default(),
        par,
        MemStack::new(&mut memory),
        tuning,
    )
    .map(drop)
    .map_err(|llt::LltError::NonPositivePivot { index }| index)
}

pub(crate) fn invert_lower(out: ArrayViewMut2<f64>, l: ArrayView2<f64>) {
    let n = l.nrows();
    triangular_inverse::invert_lower_triangular(view_mut(out), view(l), threads(n, n, n));
}

/// The lower triangle of LᵀL.
pub(crate) fn lower_gram(out: ArrayViewMut2<f64>, l: ArrayView2<f64>) {
    let par = threads(l.nrows(), l.nrows(), l.nrows());
    let out = view_mut(out);
    let l = view(l);
    let upper = l.transpose();
    matmul::triangular::matmul(
        out,
        TriangularLower,
        Accum::Replace,
        upper,
        TriangularUpper,
        l,
        TriangularLower,
        1.0,
        par,
    );
}

pub(crate) fn solve_triangular(t: ArrayView2<f64>, triangle: Triangle, b: ArrayViewMut2<f64>) {
    let par = threads(b.nrows(), b.ncols(), b.nrows());
    match triangle {
        Triangle::Lower => {
            triangular_solve::solve_lower_triangular_in_place(view(t), view_mut(b), par)
        }
        Triangle::Upper => {
            triangular_solve::solve_upper_triangular_in_place(view(t), view_mut(b), par)
        }
    }
}

pub(crate) fn multiply(
    c: ArrayViewMut2<f64>,
    update: Update,
    alpha: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    let par = threads(a.nrows(), b.ncols(), a.ncols());
    matmul::matmul(
        view_mut(c),
        accumulate(update),
        view(a),
        view(b),
        alpha,
        par,
    );
}

pub(crate) fn multiply_lower(
    c: ArrayViewMut2<f64>,
    update: Update,
    alpha: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    let par = threads(a.nrows(), b.ncols(), a.ncols());
    let update = accumulate(update);
    matmul::triangular::matmul(
        view_mut(c),
        TriangularLower,
        update,
        view(a),
        Rectangular,
        view(b),
        Rectangular,
        alpha,
        par,
    );
}

/// Factors a column-major matrix in place and returns the row of A that each row of LU came from.
pub(crate) fn lu(a: ArrayViewMut2<f64>) -> Vec<usize> {
    let n = a.nrows();
    let par = threads(n, n, n);
    let mut rows = vec![0usize; n];
    let mut inverse = vec![0usize; n];
    let mut memory = MemBuffer::new(plu::lu_in_place_scratch::<usize, f64>(
        n,
        n,
        par,
        Default::default(),
    ));
    plu::lu_in_place(
        view_mut(a),
        &mut rows,
        &mut inverse,
        par,
        MemStack::new(&mut memory),
        Default::default(),
    );
    rows
}

pub(crate) fn symmetric_eigen(a: ArrayView2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    let n = a.nrows();
    // With threads the sums depend on their number, and close eigenvalues turn that into other vectors.
    let par = Par::Seq;
    let mut values = Array1::zeros(n);
    let mut vectors = Array2::zeros((n, n).f());
    let scratch = evd::self_adjoint_evd_scratch::<f64>(
        n,
        evd::ComputeEigenvectors::Yes,
        par,
        Default::default(),
    );
    let diagonal = view_mut(values.view_mut().insert_axis(Axis(1)))
        .col_mut(0)
        .as_diagonal_mut();
    let basis = Some(view_mut(vectors.view_mut()));
    let mut memory = MemBuffer::new(scratch);
    evd::self_adjoint_evd(
        view(a),
        diagonal,
        basis,
        par,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .ok()?;
    Some((values, vectors))
}
