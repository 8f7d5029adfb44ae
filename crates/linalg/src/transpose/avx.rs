//! The transpose of one block in AVX registers, which the compiler does not find by itself.

use ndarray::{ArrayView2, ArrayViewMut2};
use std::arch::x86_64::*;

/// A matrix as lines of adjacent entries.
#[derive(Clone, Copy)]
struct Lines<Pointer> {
    first: Pointer,
    /// From the start of one line to that of the next.
    stride: isize,
}

/// [`super::block`] when `a` runs one way in memory and the others the other way. Otherwise it hands `out` back.
pub fn block<'a>(
    mut out: ArrayViewMut2<'a, f64>,
    weight: f64,
    a: ArrayView2<f64>,
    b: Option<ArrayView2<f64>>,
) -> Option<ArrayViewMut2<'a, f64>> {
    let along = usize::from(out.strides()[1] == 1);
    let across = 1 - along;
    // With two operands, either may be the one that crosses.
    let (crossing, aligned) = match b {
        Some(b) if a.strides()[along] == 1 => (b.reborrow(), Some(a.reborrow())),
        _ => (a.reborrow(), b.map(ArrayView2::reborrow)),
    };
    let suits = out.strides()[along] == 1
        && crossing.strides()[across] == 1
        && aligned.is_none_or(|aligned| aligned.strides()[along] == 1)
        && out.nrows().min(out.ncols()) >= 4;
    if !(suits && is_x86_feature_detected!("avx")) {
        return Some(out);
    }
    let shape = [out.shape()[across], out.shape()[along]];
    let target = Lines {
        first: out.as_mut_ptr(),
        stride: out.strides()[across],
    };
    let crossing = Lines {
        first: crossing.as_ptr(),
        stride: crossing.strides()[along],
    };
    let aligned = aligned.map(|aligned| Lines {
        first: aligned.as_ptr(),
        stride: aligned.strides()[across],
    });
    // SAFETY: AVX was detected, and the pointers and strides are those of three live views of this shape.
    unsafe { add_squares(target, weight, crossing, aligned, shape) };
    None
}

/// `out[i][j] = weight·(a[j][i] + b[i][j])` in 4×4 squares. The last square on each side overlaps its neighbour.
///
/// # Safety
/// The operands must address `rows` × `columns` entries (`a` the transpose), at least 4 each way, and `out` no
/// entry of the others.
#[target_feature(enable = "avx")]
unsafe fn add_squares(
    out: Lines<*mut f64>,
    weight: f64,
    a: Lines<*const f64>,
    b: Option<Lines<*const f64>>,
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
                // Two entries from each of two lines of `a`.
                let load = |line: isize, entry: isize| {
                    let low = a.first.offset(line * a.stride + entry);
                    _mm256_loadu2_m128d(low.offset(2 * a.stride), low)
                };
                let store = |row: isize, mut sum: __m256d| {
                    if let Some(b) = b {
                        sum =
                            _mm256_add_pd(sum, _mm256_loadu_pd(b.first.offset(row * b.stride + j)));
                    }
                    _mm256_storeu_pd(
                        out.first.offset(row * out.stride + j),
                        _mm256_mul_pd(weight, sum),
                    );
                };
                for row in [i, i + 2] {
                    let even = load(j, row);
                    let odd = load(j + 1, row);
                    store(row, _mm256_unpacklo_pd(even, odd));
                    store(row + 1, _mm256_unpackhi_pd(even, odd));
                }
            }
        }
    }
}
