//! Passes that pair each entry with its mirror image. They recurse down to blocks that fit the L1 cache.

use crate::order;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, Zip};

const BLOCK: usize = 32;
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

/// out = (a + b)/2 in any mix of layouts, or out = a without a `b`.
fn blend(out: ArrayViewMut2<f64>, a: ArrayView2<f64>, b: Option<ArrayView2<f64>>) {
    let axis = Axis(usize::from(out.ncols() > out.nrows()));
    if out.len_of(axis) <= BLOCK {
        return match b {
            Some(b) => Zip::from(out).and(a).and(b).for_each(|out, a, b| *out = 0.5 * a + 0.5 * b),
            None => Zip::from(out).and(a).for_each(|out, a| *out = *a),
        };
    }
    let (entries, at) = (out.len(), half(out.len_of(axis)));
    let ((out1, out2), (a1, a2)) = (out.split_at(axis, at), a.split_at(axis, at));
    let (b1, b2) = b.map(|b| b.split_at(axis, at)).unzip();
    join(entries, || blend(out1, a1, b1), || blend(out2, a2, b2));
}

/// Copies the lower triangle of `a` over the upper one.
#[track_caller]
pub fn mirror_lower(mut a: ArrayViewMut2<f64>) {
    let n = order(a.dim());
    if n <= BLOCK {
        return (0..n).for_each(|i| (0..i).for_each(|j| a[[j, i]] = a[[i, j]]));
    }
    let [a11, a12, a21, a22] = quadrants(a, half(n));
    let diagonal = || [a11, a22].into_iter().for_each(mirror_lower);
    join(n * n / 2, diagonal, || blend(a12, a21.t(), None));
}

/// Writes (A + Aᵀ)/2 into the lower triangle of `out`. The upper triangle is left unspecified.
#[track_caller]
pub fn symmetric_part_lower(out: ArrayViewMut2<f64>, a: ArrayView2<f64>) {
    assert!(out.dim() == a.dim(), "cannot symmetrise {:?} into {:?}", a.shape(), out.shape());
    let n = order(a.dim());
    if n <= BLOCK {
        return blend(out, a, Some(a.t()));
    }
    let at = half(n);
    let [out11, _, out21, out22] = quadrants(out, at);
    let (top, bottom) = a.split_at(Axis(0), at);
    let ((a11, a12), (a21, a22)) = (top.split_at(Axis(1), at), bottom.split_at(Axis(1), at));
    let diagonal = || {
        symmetric_part_lower(out11, a11);
        symmetric_part_lower(out22, a22);
    };
    join(n * n / 2, diagonal, || blend(out21, a21, Some(a12.t())));
}
