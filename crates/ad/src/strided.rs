//! A strided view of an array's entries. A slice, a permutation of the axes, a broadcast and a diagonal are each one.

use crate::{Tensor, simd};

/// A run shorter than this costs more to set up than to do, so a longer axis takes its place.
pub(crate) const SHORT_RUN: usize = 8;

/// Entry (i, j, …) of the view is entry `offset + i·strides[0] + j·strides[1] + …` of its source.
#[derive(Clone)]
pub(crate) struct View {
    pub offset: usize,
    pub shape: Vec<usize>,
    pub strides: Vec<isize>,
}

/// One axis of a walk over two arrays at once, with the step that each takes along it.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    pub len: usize,
    pub steps: [isize; 2],
}

impl Leg {
    pub(crate) const SINGLE: Self = Self {
        len: 1,
        steps: [0, 0],
    };
}

/// The fewest legs that visit the entries of two views of one shape, in order.
pub(crate) fn legs(first: &View, second: &View) -> Vec<Leg> {
    let mut legs: Vec<Leg> = Vec::new();
    for (axis, &len) in first.shape.iter().enumerate() {
        let steps = [first.strides[axis], second.strides[axis]];
        match legs.last_mut() {
            _ if len == 1 => {}
            Some(outer) if outer.steps == steps.map(|step| step * len as isize) => {
                outer.len *= len;
                outer.steps = steps;
            }
            _ => legs.push(Leg { len, steps }),
        }
    }
    legs
}

/// Calls `visit` with the place in each array, at each step of these legs.
pub(crate) fn walk(legs: &[Leg], places: [usize; 2], visit: &mut impl FnMut([usize; 2])) {
    let Some((outer, inner)) = legs.split_first() else {
        return visit(places);
    };
    for index in 0..outer.len as isize {
        let moved = [0, 1].map(|side| places[side].wrapping_add_signed(index * outer.steps[side]));
        match inner {
            [] => visit(moved),
            _ => walk(inner, moved, visit),
        }
    }
}

impl View {
    /// All of an array of this shape.
    pub(crate) fn whole(shape: &[usize]) -> Self {
        let mut strides = vec![1; shape.len()];
        for axis in (1..shape.len()).rev() {
            strides[axis - 1] = strides[axis] * shape[axis] as isize;
        }
        Self {
            offset: 0,
            shape: shape.into(),
            strides,
        }
    }

    /// An array of the shape `from`, broadcast `to` one that it fits.
    pub(crate) fn broadcast(from: &[usize], to: &[usize]) -> Self {
        let mut strides = vec![0; to.len() - from.len()];
        let own = Self::whole(from).strides.into_iter().zip(from);
        strides.extend(own.map(|(stride, &len)| if len == 1 { 0 } else { stride }));
        Self {
            offset: 0,
            shape: to.into(),
            strides,
        }
    }

    /// Calls `run` for each stretch of entries, with where it starts in the source and in the view.
    fn for_each_run(&self, mut run: impl FnMut([usize; 2], Leg)) {
        if self.shape.contains(&0) {
            return;
        }
        let mut legs = legs(self, &Self::whole(&self.shape));
        if let [.., outer, inner] = &mut legs[..]
            && inner.len < SHORT_RUN.min(outer.len)
        {
            std::mem::swap(outer, inner);
        }
        let inner = legs.pop().unwrap_or(Leg::SINGLE);
        walk(&legs, [self.offset, 0], &mut |places| run(places, inner));
    }

    /// A copy of what it shows of the `source`.
    pub(crate) fn read(&self, source: &Tensor) -> Tensor {
        let mut copy = Tensor::scratch(&self.shape);
        let copies = copy.as_mut_slice();
        let entries = source.as_slice();
        self.for_each_run(|[from, to], leg| match leg.steps {
            [1, 1] => copies[to..][..leg.len].copy_from_slice(&entries[from..][..leg.len]),
            [0, 1] => copies[to..][..leg.len].fill(entries[from]),
            _ => walk(&[leg], [from, to], &mut |[from, to]| {
                copies[to] = entries[from]
            }),
        });
        copy
    }

    /// The adjoint of [`read`](Self::read): zeros in the source's `shape`, with each of `terms` added at its place.
    pub(crate) fn spread(&self, terms: &Tensor, shape: &[usize]) -> Tensor {
        let mut total = Tensor::filled(shape, 0.0);
        let sums = total.as_mut_slice();
        let terms = terms.as_slice();
        self.for_each_run(|[to, from], leg| match leg.steps {
            [1, 1] => simd::add(&mut sums[to..][..leg.len], &terms[from..][..leg.len]),
            [0, 1] => sums[to] += simd::sum(&terms[from..][..leg.len]),
            _ => walk(&[leg], [to, from], &mut |[to, from]| {
                sums[to] += terms[from]
            }),
        });
        total
    }
}
