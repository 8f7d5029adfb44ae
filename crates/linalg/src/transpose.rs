//! Passes that pair each entry with its mirror image. They recurse down to blocks that fit the cache.

use crate::order;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, Zip};

const BLOCK: usize = 64;
/// A triangle this small is done entry by entry.
const SMALL_TRIANGLE: usize = 16;
/// Below this many entries a second thread costs more than it saves.
const PARALLEL_ENTRIES: usize = 200 * 200;

fn join(entries: usize, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    if entries >= PARALLEL_ENTRIES {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// About half of `n`, on a cache line's edge.
fn half(n: usize) -> usize {
    (n / 2).next_multiple_of(8)
}

type Quadrants<'a> = [ArrayViewMut2<'a, f64>; 4];

/// Top left, top right, bottom left, bottom right.
fn quadrants(a: ArrayViewMut2<'_, f64>, at: usize) -> Quadrants<'_> {
    let (top, bottom) = a.split_at(Axis(0), at);
    let ((a11, a12), (a21, a22)) = (top.split_at(Axis(1), at), bottom.split_at(Axis(1), at));
    [a11, a12, a21, a22]
}

/// out = weight·(Aᵀ + B), or weight·Aᵀ without a `b`.
#[track_caller]
pub fn add_transpose(
    out: ArrayViewMut2<f64>,
    weight: f64,
    a: ArrayView2<f64>,
    b: Option<ArrayView2<f64>>,
) {
    let fits = out.dim() == a.t().dim() && b.is_none_or(|b| b.dim() == out.dim());
    assert!(
        fits,
        "cannot transpose {:?} into {:?}",
        a.shape(),
        out.shape()
    );
    let axis = Axis(usize::from(out.ncols() > out.nrows()));
    if out.len_of(axis) <= BLOCK {
        return block(out, weight, a.reversed_axes(), b);
    }
    let (entries, at) = (out.len(), half(out.len_of(axis)));
    let ((out1, out2), (a1, a2)) = (
        out.split_at(axis, at),
        a.split_at(Axis(1 - axis.index()), at),
    );
    let (b1, b2) = b.map(|b| b.split_at(axis, at)).unzip();
    join(
        entries,
        || add_transpose(out1, weight, a1, b1),
        || add_transpose(out2, weight, a2, b2),
    );
}

/// out = weight·(a + b) on a block that fits the cache.
fn block(out: ArrayViewMut2<f64>, weight: f64, a: ArrayView2<f64>, b: Option<ArrayView2<f64>>) {
    #[cfg(target_arch = "x86_64")]
    let Some(out) = avx::block(out, weight, a, b) else {
        return;
    };
    match b {
        Some(b) => Zip::from(out)
            .and(a)
            .and(b)
            .for_each(|out, a, b| *out = weight * (a + b)),
        None => Zip::from(out).and(a).for_each(|out, a| *out = weight * a),
    }
}

#[cfg(target_arch = "x86_64")]
mod avx {
    use ndarray::{ArrayView2, ArrayViewMut2};
    use std::arch::x86_64::*;

    /// [`super::block`] when `a` runs one way in memory and the others the other way. Otherwise it hands `out` back.
    pub fn block<'a>(
        mut out: ArrayViewMut2<'a, f64>,
        weight: f64,
        a: ArrayView2<f64>,
        b: Option<ArrayView2<f64>>,
    ) -> Option<ArrayViewMut2<'a, f64>> {
        // With two operands, either may be the one that crosses.
        let along = usize::from(out.strides()[1] == 1);
        let (a, b) = match b {
            Some(b) if a.strides()[along] == 1 => (b.reborrow(), Some(a.reborrow())),
            _ => (a.reborrow(), b.map(ArrayView2::reborrow)),
        };
        let crossed = [
            out.strides()[along],
            a.strides()[1 - along],
            b.map_or(1, |b| b.strides()[along]),
        ] == [1; 3];
        if !(crossed && out.nrows().min(out.ncols()) >= 4 && is_x86_feature_detected!("avx")) {
            return Some(out);
        }
        let shape = [out.shape()[1 - along], out.shape()[along]];
        let (a, b) = (
            (a.as_ptr(), a.strides()[along]),
            b.map(|b| (b.as_ptr(), b.strides()[1 - along])),
        );
        // SAFETY: AVX was detected, and the pointers and strides are those of three live views of this shape.
        unsafe {
            lines(
                (out.as_mut_ptr(), out.strides()[1 - along]),
                weight,
                a,
                b,
                shape,
            )
        };
        None
    }

    /// out[i][j] = weight·(a[j][i] + b[i][j]) in 4×4 squares. Each operand is a pointer and the stride between its
    /// lines. The last square on each side overlaps its neighbour.
    ///
    /// # Safety
    /// The operands must address `rows` × `columns` entries (`a` the transpose), at least 4 each way, and `out` no
    /// entry of the others.
    #[target_feature(enable = "avx")]
    unsafe fn lines(
        out: (*mut f64, isize),
        weight: f64,
        a: (*const f64, isize),
        b: Option<(*const f64, isize)>,
        [rows, columns]: [usize; 2],
    ) {
        let starts = |len: usize| {
            (0..len)
                .step_by(4)
                .map(move |start| start.min(len - 4) as isize)
        };
        let weight = _mm256_set1_pd(weight);
        for i in starts(rows) {
            for j in starts(columns) {
                // SAFETY: SIMD; i + 3 and j + 3 are within the shape.
                unsafe {
                    let pair = |line: isize, at: isize| {
                        _mm256_loadu2_m128d(
                            a.0.offset((j + line + 2) * a.1 + i + at),
                            a.0.offset((j + line) * a.1 + i + at),
                        )
                    };
                    for at in [0, 2] {
                        let (even, odd) = (pair(0, at), pair(1, at));
                        for (row, line) in [
                            (i + at, _mm256_unpacklo_pd(even, odd)),
                            (i + at + 1, _mm256_unpackhi_pd(even, odd)),
                        ] {
                            let sum = b.map_or(line, |b| {
                                _mm256_add_pd(line, _mm256_loadu_pd(b.0.offset(row * b.1 + j)))
                            });
                            _mm256_storeu_pd(
                                out.0.offset(row * out.1 + j),
                                _mm256_mul_pd(weight, sum),
                            );
                        }
                    }
                }
            }
        }
    }
}

/// Copies the lower triangle of `a` over the upper one.
#[track_caller]
pub fn mirror_lower(mut a: ArrayViewMut2<f64>) {
    let n = order(a.dim());
    if n <= SMALL_TRIANGLE {
        return (0..n).for_each(|i| (0..i).for_each(|j| a[[j, i]] = a[[i, j]]));
    }
    let [a11, a12, a21, a22] = quadrants(a, half(n));
    let diagonal = || [a11, a22].into_iter().for_each(mirror_lower);
    join(n * n / 2, diagonal, || {
        add_transpose(a12, 1.0, a21.view(), None)
    });
}

/// Writes (A + Aᵀ)/2 into the lower triangle of `out`. The upper triangle is left unspecified.
#[track_caller]
pub fn symmetric_part_lower(out: ArrayViewMut2<f64>, a: ArrayView2<f64>) {
    assert!(
        out.dim() == a.dim(),
        "cannot symmetrise {:?} into {:?}",
        a.shape(),
        out.shape()
    );
    let n = order(a.dim());
    if n <= BLOCK {
        return add_transpose(out, 0.5, a, Some(a));
    }
    let at = half(n);
    let [out11, _, out21, out22] = quadrants(out, at);
    let (top, bottom) = a.split_at(Axis(0), at);
    let ((a11, a12), (a21, a22)) = (top.split_at(Axis(1), at), bottom.split_at(Axis(1), at));
    let diagonal = || {
        symmetric_part_lower(out11, a11);
        symmetric_part_lower(out22, a22);
    };
    join(n * n / 2, diagonal, || {
        add_transpose(out21, 0.5, a12, Some(a21))
    });
}
