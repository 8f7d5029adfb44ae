//! Intel MKL through ndarray-linalg, and through the C and Fortran interfaces for what that crate does not expose.

use crate::{Triangle, Update};
use cblas_sys::{CBLAS_DIAG, CBLAS_LAYOUT, CBLAS_SIDE, CBLAS_TRANSPOSE, CBLAS_UPLO};
use intel_mkl_src as _;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, CowArray, Ix2, ShapeBuilder};
use ndarray_linalg::error::LinalgError;
use ndarray_linalg::{CholeskyInplace, EighInto, UPLO};
use std::ffi::{c_char, c_int};

pub(crate) const NAME: &str = "mkl";

unsafe extern "C" {
    /// MKL's `dgemm` for one triangle, which cblas-sys lacks.
    #[rustfmt::skip]
    fn cblas_dgemmt(
        layout: CBLAS_LAYOUT,
        uplo: CBLAS_UPLO,
        trans_a: CBLAS_TRANSPOSE,
        trans_b: CBLAS_TRANSPOSE,
        n: c_int,
        k: c_int,
        alpha: f64,
        a: *const f64,
        lda: c_int,
        b: *const f64,
        ldb: c_int,
        beta: f64,
        c: *mut f64,
        ldc: c_int,
    );
}

fn int(n: usize) -> c_int {
    c_int::try_from(n).expect("a dimension fits MKL's 32-bit integers")
}

fn to_column_major(a: ArrayView2<f64>) -> Array2<f64> {
    let mut copy = Array2::zeros(a.dim().f());
    copy.assign(&a);
    copy
}

/// How BLAS addresses a view: along rows or down columns, and the stride between those.
#[derive(Clone, Copy)]
struct Storage {
    row_major: bool,
    leading: c_int,
}

impl Storage {
    fn of(a: ArrayView2<f64>) -> Option<Self> {
        [(false, a), (true, a.t())]
            .into_iter()
            .find_map(|(row_major, a)| {
                let leading = if a.ncols() == 1 {
                    a.nrows() as isize
                } else {
                    a.strides()[1]
                };
                let fits = (a.nrows() == 1 || a.strides()[0] == 1) && leading >= a.nrows() as isize;
                fits.then(|| Self {
                    row_major,
                    leading: int(leading as usize),
                })
            })
    }

    fn layout(self) -> CBLAS_LAYOUT {
        if self.row_major {
            CBLAS_LAYOUT::CblasRowMajor
        } else {
            CBLAS_LAYOUT::CblasColMajor
        }
    }

    /// The flag that makes an operand read correctly in the layout of `output`.
    fn against(self, output: Self) -> CBLAS_TRANSPOSE {
        if self.row_major == output.row_major {
            CBLAS_TRANSPOSE::CblasNoTrans
        } else {
            CBLAS_TRANSPOSE::CblasTrans
        }
    }

    /// LAPACK's name for the lower triangle.
    fn lower(self) -> c_char {
        (if self.row_major { b'U' } else { b'L' }) as c_char
    }
}

/// An operand as BLAS can read it, copied only if it must be.
fn readable(a: ArrayView2<'_, f64>) -> (CowArray<'_, f64, Ix2>, Storage) {
    match Storage::of(a) {
        Some(storage) => (a.into(), storage),
        None => (
            to_column_major(a).into(),
            Storage {
                row_major: false,
                leading: int(a.nrows()),
            },
        ),
    }
}

/// Runs `routine` on `a`, through a copy if BLAS cannot address it.
fn overwrite(mut a: ArrayViewMut2<f64>, routine: impl FnOnce(*mut f64, Storage)) {
    match Storage::of(a.view()) {
        Some(storage) => routine(a.as_mut_ptr(), storage),
        None => {
            let mut copy = to_column_major(a.view());
            routine(
                copy.as_mut_ptr(),
                Storage {
                    row_major: false,
                    leading: int(a.nrows()),
                },
            );
            a.assign(&copy);
        }
    }
}

fn beta(update: Update) -> f64 {
    f64::from(u8::from(update == Update::Add))
}

pub(crate) fn cholesky(mut a: ArrayViewMut2<f64>) -> Result<(), usize> {
    if !a.t().is_standard_layout() {
        let mut copy = to_column_major(a.view());
        return cholesky(copy.view_mut()).map(|()| a.assign(&copy));
    }
    if a.len() == 1 {
        // ndarray-linalg refuses the strides that a 1×1 view may have. The caller checks the pivot.
        a.mapv_inplace(f64::sqrt);
        return Ok(());
    }
    a.cholesky_inplace(UPLO::Lower)
        .map(drop)
        .map_err(|error| match error {
            LinalgError::Lapack(lax::error::Error::LapackComputationalFailure { return_code }) => {
                return_code as usize - 1
            }
            other => unreachable!("the matrix is square and contiguous: {other}"),
        })
}

pub(crate) fn invert_lower(mut out: ArrayViewMut2<f64>, l: ArrayView2<f64>) {
    out.assign(&l);
    let n = int(l.nrows());
    let mut info = 0;
    // SAFETY: FFI; `overwrite` gives a pointer and a stride that address an n×n matrix.
    overwrite(out.view_mut(), |a, at| unsafe {
        lapack_sys::dtrtri_(
            &at.lower(),
            &(b'N' as c_char),
            &n,
            a,
            &at.leading,
            &mut info,
        );
    });
    if info != 0 {
        // LAPACK stops at a zero pivot, where faer divides by it.
        out.fill(f64::NAN);
    }
}

/// The lower triangle of LᵀL.
pub(crate) fn lower_gram(mut out: ArrayViewMut2<f64>, l: ArrayView2<f64>) {
    out.assign(&l);
    let n = int(l.nrows());
    // SAFETY: FFI; `overwrite` gives a pointer and a stride that address an n×n matrix.
    overwrite(out, |a, at| unsafe {
        lapack_sys::dlauum_(&at.lower(), &n, a, &at.leading, &mut 0)
    });
}

pub(crate) fn solve_triangular(t: ArrayView2<f64>, triangle: Triangle, b: ArrayViewMut2<f64>) {
    let (t, t_at) = readable(t);
    let m = int(b.nrows());
    let n = int(b.ncols());
    overwrite(b, |b, at| {
        let lower = (triangle == Triangle::Lower) == (t_at.row_major == at.row_major);
        let uplo = if lower {
            CBLAS_UPLO::CblasLower
        } else {
            CBLAS_UPLO::CblasUpper
        };
        let side = CBLAS_SIDE::CblasLeft;
        let trans = t_at.against(at);
        let diag = CBLAS_DIAG::CblasNonUnit;
        let t = t.as_ptr();
        // SAFETY: FFI; the pointers and strides address an m×m and an m×n matrix.
        unsafe {
            cblas_sys::cblas_dtrsm(
                at.layout(),
                side,
                uplo,
                trans,
                diag,
                m,
                n,
                1.0,
                t,
                t_at.leading,
                b,
                at.leading,
            )
        }
    });
}

pub(crate) fn multiply(
    c: ArrayViewMut2<f64>,
    update: Update,
    alpha: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    let m = int(a.nrows());
    let n = int(b.ncols());
    let k = int(a.ncols());
    let (a, a_at) = readable(a);
    let (b, b_at) = readable(b);
    #[rustfmt::skip]
    // SAFETY: FFI; the pointers and strides address m×k, k×n and m×n matrices.
    overwrite(c, |c, at| unsafe {
        cblas_sys::cblas_dgemm(
            at.layout(), a_at.against(at), b_at.against(at), m, n, k,
            alpha, a.as_ptr(), a_at.leading, b.as_ptr(), b_at.leading, beta(update), c, at.leading,
        );
    });
}

pub(crate) fn multiply_lower(
    c: ArrayViewMut2<f64>,
    update: Update,
    alpha: f64,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) {
    let n = int(a.nrows());
    let k = int(a.ncols());
    let (a, a_at) = readable(a);
    let (b, b_at) = readable(b);
    #[rustfmt::skip]
    // SAFETY: FFI; the pointers and strides address n×k, k×n and n×n matrices.
    overwrite(c, |c, at| unsafe {
        cblas_dgemmt(
            at.layout(), CBLAS_UPLO::CblasLower, a_at.against(at), b_at.against(at), n, k,
            alpha, a.as_ptr(), a_at.leading, b.as_ptr(), b_at.leading, beta(update), c, at.leading,
        );
    });
}

/// Factors a column-major matrix in place and returns the row of A that each row of LU came from.
pub(crate) fn lu(a: ArrayViewMut2<f64>) -> Vec<usize> {
    let n = int(a.nrows());
    let mut swaps = vec![0; a.nrows()];
    // SAFETY: FFI; the pointer and stride address an n×n matrix, and `swaps` has n entries.
    overwrite(a, |a, at| unsafe {
        lapack_sys::dgetrf_(&n, &n, a, &at.leading, swaps.as_mut_ptr(), &mut 0)
    });
    let mut rows: Vec<usize> = (0..swaps.len()).collect();
    for (i, &other) in swaps.iter().enumerate() {
        rows.swap(i, other as usize - 1);
    }
    rows
}

pub(crate) fn symmetric_eigen(a: ArrayView2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    to_column_major(a).eigh_into(UPLO::Lower).ok()
}
