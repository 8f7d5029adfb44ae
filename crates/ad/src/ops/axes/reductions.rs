//! Reductions and running sums along any axes. The adjoint of a sum is a broadcast, and that of a running sum runs backwards.

use super::Around;
use crate::ops::shape::linear;
use crate::strided::View;
use crate::{Array, Tensor};

/// The sums of the entries up to each along the axis, or with `is_backwards` from each on.
fn running_sums(mut sums: Tensor, around: Around, is_backwards: bool) -> Tensor {
    let entries = sums.as_mut_slice();
    for first in around.lines() {
        let mut sum = 0.0;
        for step in 0..around.len {
            let along = if is_backwards {
                around.len - 1 - step
            } else {
                step
            };
            let entry = &mut entries[first + along * around.after];
            sum += *entry;
            *entry = sum;
        }
    }
    sums
}

impl<'t> Array<'t> {
    /// The shape with a length of 1 along these `axes`, and that without them.
    #[track_caller]
    fn shapes_without(self, axes: &[usize]) -> [Vec<usize>; 2] {
        let shape = self.shape();
        let is_sound =
            |(place, axis): (usize, &usize)| *axis < shape.len() && !axes[..place].contains(axis);
        assert!(
            axes.iter().enumerate().all(is_sound),
            "{axes:?} are not different axes of {shape:?}"
        );
        let kept = |axis: usize| (!axes.contains(&axis)).then_some(shape[axis]);
        [
            (0..shape.len())
                .map(|axis| kept(axis).unwrap_or(1))
                .collect(),
            (0..shape.len()).filter_map(kept).collect(),
        ]
    }

    /// The sums along these axes, which the result lacks.
    #[track_caller]
    pub fn sum_axes(self, axes: &[usize]) -> Self {
        let [with_ones, shape] = self.shapes_without(axes);
        let view = View::broadcast(&with_ones, &self.shape());
        let summed = view.clone();
        linear(
            "sum_axes",
            self.any,
            move |x| summed.spread(x, &shape),
            move |adjoint, _| view.read(&adjoint),
        )
        .typed()
    }

    /// The means along these axes.
    #[track_caller]
    pub fn mean_axes(self, axes: &[usize]) -> Self {
        let sums = self.sum_axes(axes);
        let shape = self.shape();
        sums / axes.iter().map(|&axis| shape[axis] as f64).product::<f64>()
    }

    /// The products along these axes, none of which is empty.
    #[track_caller]
    pub fn product_axes(self, axes: &[usize]) -> Self {
        self.folded(axes, |a, b| a * b)
    }

    /// The greatest entries along these axes, none of which is empty. Entries that tie share the adjoint.
    #[track_caller]
    pub fn max_axes(self, axes: &[usize]) -> Self {
        self.folded(axes, |a, b| a.max(b))
    }

    /// The least entries along these axes.
    #[track_caller]
    pub fn min_axes(self, axes: &[usize]) -> Self {
        self.folded(axes, |a, b| a.min(b))
    }

    /// ln Σ exp along these axes, without overflow.
    #[track_caller]
    pub fn log_sum_exp_axes(self, axes: &[usize]) -> Self {
        let [with_ones, _] = self.shapes_without(axes);
        let greatest = self.stop_gradient().max_axes(axes).value();
        // An infinite maximum would leave ∞ − ∞.
        let shifts = greatest.mapv_into(|shift| if shift.is_finite() { shift } else { 0.0 });
        let shifts = self.tape().constant(shifts);
        (self - shifts.with_shape(&with_ones))
            .exp()
            .sum_axes(axes)
            .ln()
            + shifts
    }

    /// Joins the two halves of each axis, until one entry is left.
    #[track_caller]
    fn folded(self, axes: &[usize], join: impl Fn(Self, Self) -> Self) -> Self {
        let [_, shape] = self.shapes_without(axes);
        let mut rest = self;
        for &axis in axes {
            assert!(
                rest.shape()[axis] > 0,
                "axis {axis} of {:?} is empty",
                self.shape()
            );
            while let len @ 2.. = rest.shape()[axis] {
                let half = len / 2;
                let pairs = join(
                    rest.slice_axis(axis, ..half),
                    rest.slice_axis(axis, half..2 * half),
                );
                rest = match len % 2 {
                    0 => pairs,
                    _ => Self::join(axis, &[pairs, rest.slice_axis(axis, len - 1..)]),
                };
            }
        }
        rest.with_shape(&shape)
    }

    /// The running sums along an axis.
    #[track_caller]
    pub fn cumulative_sum(self, axis: usize) -> Self {
        let around = Around::new(&self.shape(), axis);
        linear(
            "cumulative_sum",
            self.any,
            move |x| running_sums(x.clone(), around, false),
            move |adjoint, _| running_sums(adjoint, around, true),
        )
        .typed()
    }

    /// The running results of any associative elementwise op along an axis, such as a product or a maximum.
    ///
    /// Each of log₂ n passes joins every entry to the one that lies twice as far before it as in the last pass.
    ///
    /// ```
    /// let tape = krigrad_ad::Tape::new();
    /// let x = tape.var(krigrad_ad::ndarray::array![2.0, 3.0, 4.0]).array();
    /// assert_eq!(x.scan(0, |a, b| a * b).value().as_slice().unwrap(), [2.0, 6.0, 24.0]);
    /// ```
    #[track_caller]
    pub fn scan(self, axis: usize, join: impl Fn(Self, Self) -> Self) -> Self {
        let len = Around::new(&self.shape(), axis).len;
        let mut results = self;
        let mut reach = 1;
        while reach < len {
            let earlier = results.slice_axis(axis, ..len - reach);
            let joined = join(earlier, results.slice_axis(axis, reach..));
            results = Self::join(axis, &[results.slice_axis(axis, ..reach), joined]);
            reach *= 2;
        }
        results
    }
}
