//! Passes that pair each entry with its mirror image. They recurse down to blocks that fit the cache.

#[cfg(target_arch = "x86_64")]
mod avx;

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

/// Top left, top right, bottom left, bottom right.
fn quadrants(a: ArrayViewMut2<'_, f64>, at: usize) -> [ArrayViewMut2<'_, f64>; 4] {
    let (top, bottom) = a.split_at(Axis(0), at);
    let (a11, a12) = top.split_at(Axis(1), at);
    let (a21, a22) = bottom.split_at(Axis(1), at);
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
    let entries = out.len();
    let at = half(out.len_of(axis));
    let (out1, out2) = out.split_at(axis, at);
    let (a1, a2) = a.split_at(Axis(1 - axis.index()), at);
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

/// Copies the lower triangle of `a` over the upper one.
#[track_caller]
pub fn mirror_lower(mut a: ArrayViewMut2<f64>) {
    let n = order(a.dim());
    if n <= SMALL_TRIANGLE {
        for i in 0..n {
            for j in 0..i {
                a[[j, i]] = a[[i, j]];
            }
        }
        return;
    }
    let [a11, a12, a21, a22] = quadrants(a, half(n));
    let diagonal = || {
        mirror_lower(a11);
        mirror_lower(a22);
    };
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
    let (a11, a12) = top.split_at(Axis(1), at);
    let (a21, a22) = bottom.split_at(Axis(1), at);
    let diagonal = || {
        symmetric_part_lower(out11, a11);
        symmetric_part_lower(out22, a22);
    };
    join(n * n / 2, diagonal, || {
        add_transpose(out21, 0.5, a12, Some(a21))
    });
}
