//! Ops that show an array's entries in another arrangement. The adjoint adds each entry back at its place.

use super::Around;
use crate::ops::broadcast::common_shape;
use crate::ops::shape::linear;
use crate::strided::View;
use crate::{Array, Matrix, Rank, Var};
use ndarray::{Axis, Slice};

impl<'t, R: Rank> Var<'t, R> {
    /// The same entries, in the same order, in a shape with any number of axes.
    #[track_caller]
    pub fn with_shape(self, shape: &[usize]) -> Array<'t> {
        if self.tensor().shape() == shape {
            return self.array();
        }
        // Here a wrong shape panics at the caller.
        let reshaped = self.tensor().reshaped(shape);
        let shape = reshaped.shape().to_vec();
        linear(
            "reshape",
            self.any,
            move |x| x.clone().reshaped(&shape),
            |adjoint, x| adjoint.reshaped(x.shape()),
        )
        .typed()
    }
}

impl<'t> Array<'t> {
    fn viewed(self, name: &'static str, view: View) -> Self {
        let whole = View::whole(&self.shape());
        if view.shape == whole.shape && view.strides == whole.strides {
            return self;
        }
        let read = view.clone();
        linear(
            name,
            self.any,
            move |x| read.read(x),
            move |adjoint, x| view.spread(&adjoint, x.shape()),
        )
        .typed()
    }

    /// The shape that arrays of both shapes broadcast to, if there is one.
    pub fn common_shape(first: &[usize], second: &[usize]) -> Option<Vec<usize>> {
        common_shape(first, second)
    }

    /// Stretched to a shape that it broadcasts to.
    #[track_caller]
    pub fn broadcast_to(self, shape: &[usize]) -> Self {
        let own = self.shape();
        assert!(
            common_shape(&own, shape).as_deref() == Some(shape),
            "cannot broadcast {own:?} to {shape:?}"
        );
        if own == shape {
            return self;
        }
        self.viewed("broadcast", View::broadcast(&own, shape))
    }

    /// Axis i of the result is axis `order[i]` of this.
    #[track_caller]
    pub fn permuted_axes(self, order: &[usize]) -> Self {
        let whole = View::whole(&self.shape());
        assert!(
            order.len() == whole.shape.len() && (0..order.len()).all(|axis| order.contains(&axis)),
            "{order:?} is no order of the axes of {:?}",
            whole.shape
        );
        if order == [1, 0] {
            return self.ranked::<ndarray::Ix2>().t().array();
        }
        let view = View {
            offset: 0,
            shape: order.iter().map(|&axis| whole.shape[axis]).collect(),
            strides: order.iter().map(|&axis| whole.strides[axis]).collect(),
        };
        self.viewed("permute", view)
    }

    /// A range along one axis, as in ndarray: negative ends count from the end, and a negative step goes through it backwards.
    #[track_caller]
    pub fn slice_axis(self, axis: usize, slice: impl Into<Slice>) -> Self {
        let Slice { start, end, step } = slice.into();
        let mut view = View::whole(&self.shape());
        let len = Around::new(&view.shape, axis).len as isize;
        let [start, end] = [start, end.unwrap_or(len)].map(|at| if at < 0 { at + len } else { at });
        assert!(
            0 <= start && start <= end && end <= len && step != 0,
            "cannot take {start}..{end} in steps of {step} of an axis of length {len}"
        );
        let first = if step > 0 { start } else { (end - 1).max(0) };
        view.offset = (first * view.strides[axis]) as usize;
        view.shape[axis] = ((end - start) as usize).div_ceil(step.unsigned_abs());
        view.strides[axis] *= step.clamp(-len.max(1), len.max(1));
        self.viewed("slice", view)
    }

    /// The entries whose places along two axes are equal. They lie along a new last axis, which replaces those two.
    #[track_caller]
    pub fn diagonal(self, first: usize, second: usize) -> Self {
        let whole = View::whole(&self.shape());
        let lengths = [first, second].map(|axis| Around::new(&whole.shape, axis).len);
        assert!(first != second, "a diagonal needs two different axes");
        let others = (0..whole.shape.len()).filter(|&axis| axis != first && axis != second);
        let mut view = View {
            offset: 0,
            shape: others.clone().map(|axis| whole.shape[axis]).collect(),
            strides: others.map(|axis| whole.strides[axis]).collect(),
        };
        view.shape.push(lengths[0].min(lengths[1]));
        view.strides
            .push(whole.strides[first] + whole.strides[second]);
        self.viewed("diagonal", view)
    }

    /// Joins arrays along an axis. There is at least one, and their other axes agree.
    #[track_caller]
    pub fn join(axis: usize, parts: &[Self]) -> Self {
        assert!(!parts.is_empty(), "join needs at least one part");
        let mut whole = parts[0].shape();
        let before = Around::new(&whole, axis).before;
        let mut total = 0;
        let mut matrices: Vec<Matrix> = Vec::new();
        for part in parts {
            let shape = part.shape();
            let Around { len, after, .. } = Around::new(&shape, axis);
            whole[axis] = len;
            assert!(
                shape == whole,
                "cannot join {:?} and {shape:?} along axis {axis}",
                parts[0].shape()
            );
            total += len;
            matrices.push(part.reshape((before, len * after)));
        }
        whole[axis] = total;
        Matrix::concatenate(Axis(1), &matrices).with_shape(&whole)
    }
}
