//! Loops over two operands whose shapes broadcast, and the sum that undoes a broadcast.

use crate::strided::{self, Leg, SHORT_RUN, View};
use crate::{Tensor, simd};

/// The shape that both stretch to, if there is one.
pub(super) fn common_shape(a: &[usize], b: &[usize]) -> Option<Vec<usize>> {
    let (shorter, longer) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let mut shape = longer.to_vec();
    for (len, &other) in shape.iter_mut().rev().zip(shorter.iter().rev()) {
        if *len == 1 {
            *len = other;
        } else if other != 1 && other != *len {
            return None;
        }
    }
    Some(shape)
}

/// Room for the result of an elementwise op on two operands, if their shapes broadcast.
#[inline]
pub(super) fn scratch_for(a: &Tensor, b: &Tensor) -> Option<Tensor> {
    let rank = a.shape().len().max(b.shape().len());
    if rank > 2 {
        return Some(Tensor::scratch(&common_shape(a.shape(), b.shape())?));
    }
    let pairs = [0, 1].map(|axis| (a.dims()[axis], b.dims()[axis]));
    let dims = pairs.map(|(m, n)| if m == 1 { n } else { m });
    let fits = pairs.iter().all(|&(m, n)| m == n || m == 1 || n == 1);
    fits.then(|| Tensor::scratch(&dims[2 - rank..]))
}

/// An operand's entries for one row of the result after another.
#[derive(Clone, Copy)]
struct Rows<'a> {
    entries: &'a [f64],
    len: usize,
    /// 0 where one row serves for all.
    stride: usize,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    fn new(operand: &'a Tensor, is_one_row: bool) -> Self {
        let entries = operand.as_slice();
        let (len, stride) = match operand.dims() {
            [rows, columns] if rows > 1 && !is_one_row => (columns, columns),
            _ => (entries.len(), 0),
        };
        Self {
            entries,
            len,
            stride,
        }
    }

    #[inline(always)]
    fn get(self, row: usize) -> &'a [f64] {
        &self.entries[row * self.stride..][..self.len]
    }
}

/// Consecutive rows of the result, with the rows of both operands that go with them.
struct Panel<'a> {
    out: &'a mut [f64],
    width: usize,
    operands: [Rows<'a>; 2],
}

/// Shows `work` all of `out`, which is not empty.
fn for_each_panel(out: &mut Tensor, operands: [&Tensor; 2], work: &dyn Fn(Panel)) {
    let len = out.as_slice().len();
    // Unless a row or a column is broadcast, everything is one long row.
    let is_flat = operands
        .iter()
        .all(|operand| [1, len].contains(&operand.as_slice().len()));
    if !is_flat && out.shape().len() > 2 {
        return for_each_panel_of_array(out, operands, work);
    }
    work(Panel {
        width: if is_flat { len } else { out.dims()[1] },
        out: out.as_mut_slice(),
        operands: operands.map(|operand| Rows::new(operand, is_flat)),
    });
}

fn for_each_panel_of_array(out: &mut Tensor, operands: [&Tensor; 2], work: &dyn Fn(Panel)) {
    let views = operands.map(|operand| View::broadcast(operand.shape(), out.shape()));
    let mut legs = strided::legs(&views[0], &views[1]);
    let across = legs.pop().unwrap_or(Leg::SINGLE);
    if across.len < SHORT_RUN {
        let stretched = |side: usize| match operands[side] {
            whole if whole.has_shape_of(out) => whole.clone(),
            operand => views[side].read(operand),
        };
        let [a, b] = [0, 1].map(stretched);
        return for_each_panel(out, [&a, &b], work);
    }
    let down = legs.pop().unwrap_or(Leg::SINGLE);
    let mut panels = out.as_mut_slice().chunks_exact_mut(down.len * across.len);
    strided::walk(&legs, [0, 0], &mut |places| {
        let rows = |side: usize| Rows {
            entries: &operands[side].as_slice()[places[side]..],
            len: if across.steps[side] == 0 {
                1
            } else {
                across.len
            },
            stride: down.steps[side] as usize,
        };
        work(Panel {
            out: panels.next().expect("the legs cover the result"),
            width: across.len,
            operands: [0, 1].map(rows),
        });
    });
}

/// out = f(out, a, b), with `a` and `b` broadcast to the shape of `out`.
#[inline(always)]
pub(super) fn update(out: &mut Tensor, a: &Tensor, b: &Tensor, f: impl Fn(f64, f64, f64) -> f64) {
    if out.as_slice().is_empty() {
        return;
    }
    for_each_panel(out, [a, b], &|panel| {
        let Panel {
            out,
            width,
            operands: [a, b],
        } = panel;
        simd::dispatch(
            #[inline(always)]
            || {
                for (i, out) in out.chunks_exact_mut(width).enumerate() {
                    let a = a.get(i);
                    let b = b.get(i);
                    match (a, b) {
                        (&[a], _) if width > 1 => out
                            .iter_mut()
                            .zip(b)
                            .for_each(|(out, &b)| *out = f(*out, a, b)),
                        (_, &[b]) if width > 1 => out
                            .iter_mut()
                            .zip(a)
                            .for_each(|(out, &a)| *out = f(*out, a, b)),
                        _ => out
                            .iter_mut()
                            .zip(a)
                            .zip(b)
                            .for_each(|((out, &a), &b)| *out = f(*out, a, b)),
                    }
                }
            },
        );
    });
}

/// Sums `full` over the axes along which `like` was broadcast.
#[inline]
pub(super) fn unbroadcast(full: Tensor, like: &Tensor) -> Tensor {
    if full.as_slice().len() == like.as_slice().len() {
        return full.reshaped(like.shape());
    }
    if full.shape().len() > 2 {
        return View::broadcast(like.shape(), full.shape()).spread(&full, like.shape());
    }
    let mut sums = Tensor::filled(like.shape(), 0.0);
    let rows = full.as_slice().chunks_exact(full.dims()[1].max(1));
    let out = sums.as_mut_slice();
    match like.dims() {
        [1, 1] => out[0] = simd::sum(full.as_slice()),
        [1, _] => rows.for_each(|row| simd::add(out, row)),
        _ => out
            .iter_mut()
            .zip(rows)
            .for_each(|(sum, row)| *sum = simd::sum(row)),
    }
    sums
}
