//! Entries by their places. Gather and scatter-add are each other's adjoints, and a mask or a sort is a gather.

use super::Around;
use crate::ops::shape::linear;
use crate::{Array, Tensor, Vector};
use ndarray::{ArrayD, ArrayViewD};
use std::rc::Rc;

fn gathered(source: &Tensor, places: &[usize], shape: &[usize]) -> Tensor {
    let mut some = Tensor::scratch(shape);
    let entries = source.as_slice();
    for (copy, &place) in some.as_mut_slice().iter_mut().zip(places) {
        *copy = entries[place];
    }
    some
}

fn scattered(terms: &Tensor, places: &[usize], shape: &[usize]) -> Tensor {
    let mut all = Tensor::filled(shape, 0.0);
    let sums = all.as_mut_slice();
    for (term, &place) in terms.as_slice().iter().zip(places) {
        sums[place] += term;
    }
    all
}

#[track_caller]
fn listed(places: ArrayViewD<usize>, shape: &[usize]) -> Rc<[usize]> {
    let len: usize = shape.iter().product();
    let listed: Rc<[usize]> = places.iter().copied().collect();
    if let Some(outside) = listed.iter().find(|&&place| place >= len) {
        panic!("the shape {shape:?} has no entry {outside}");
    }
    listed
}

impl<'t> Array<'t> {
    /// The entries at these `places`, in their shape. A place counts through all the entries, the last axis fastest.
    #[track_caller]
    pub fn take(self, places: ArrayViewD<usize>) -> Self {
        let shape = places.shape().to_vec();
        let places = listed(places, &self.shape());
        let taken = places.clone();
        linear(
            "take",
            self.any,
            move |x| gathered(x, &taken, &shape),
            move |adjoint, x| scattered(&adjoint, &places, x.shape()),
        )
        .typed()
    }

    /// Zeros of this `shape`, with each entry added at its place. `places` has the shape of this array, and may repeat.
    #[track_caller]
    pub fn scatter_add(self, places: ArrayViewD<usize>, shape: &[usize]) -> Self {
        assert!(
            places.shape() == self.shape(),
            "cannot scatter {:?} to places of shape {:?}",
            self.shape(),
            places.shape()
        );
        let places = listed(places, shape);
        let spread = places.clone();
        let shape = shape.to_vec();
        linear(
            "scatter_add",
            self.any,
            move |x| scattered(x, &spread, &shape),
            move |adjoint, x| gathered(&adjoint, &places, x.shape()),
        )
        .typed()
    }

    /// The entries at which a `mask` of the same shape is not zero.
    #[track_caller]
    pub fn masked(self, mask: Self) -> Vector<'t> {
        assert!(
            mask.shape() == self.shape(),
            "cannot mask {:?} by {:?}",
            self.shape(),
            mask.shape()
        );
        let mask = mask.tensor();
        let places = Vec::from_iter((0..self.len()).filter(|&place| mask.as_slice()[place] != 0.0));
        self.reshape(self.len()).gather(&places)
    }

    /// Where along the axis each entry of [`sort`](Self::sort) comes from. Ties keep their order, and NaN comes last.
    #[track_caller]
    pub fn sort_order(self, axis: usize) -> ArrayD<usize> {
        let tensor = self.tensor();
        let around = Around::new(tensor.shape(), axis);
        let mut order = vec![0; self.len()];
        let mut line: Vec<(f64, usize)> = Vec::with_capacity(around.len);
        for first in around.lines() {
            let place = |along: usize| first + along * around.after;
            line.clear();
            line.extend((0..around.len).map(|along| (tensor.as_slice()[place(along)], along)));
            line.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(a.is_nan().cmp(&b.is_nan())));
            for (along, &(_, source)) in line.iter().enumerate() {
                order[place(along)] = source;
            }
        }
        ArrayD::from_shape_vec(tensor.shape(), order).expect("it has a place for each entry")
    }

    /// Each line along the axis in ascending order.
    #[track_caller]
    pub fn sort(self, axis: usize) -> Self {
        let around = Around::new(&self.shape(), axis);
        let mut order = self.sort_order(axis);
        let places = order.as_slice_mut().expect("it is contiguous");
        for first in around.lines() {
            for along in 0..around.len {
                let place = &mut places[first + along * around.after];
                *place = first + *place * around.after;
            }
        }
        self.take(order.view())
    }

    /// The quantile at a `level` from 0 to 1 along an axis that is not empty, between the two nearest entries as in NumPy
    /// and R. A line with NaN gives NaN.
    ///
    /// ```
    /// let tape = krigrad_ad::Tape::new();
    /// let x = tape.var(krigrad_ad::ndarray::array![4.0, 1.0, 2.0, 9.0]);
    /// let median = x.array().quantile(0, 0.5).sum();
    /// assert_eq!((median.value(), median.backward().wrt(x).to_vec()), (3.0, vec![0.5, 0.0, 0.5, 0.0]));
    /// ```
    #[track_caller]
    pub fn quantile(self, axis: usize, level: f64) -> Self {
        let len = Around::new(&self.shape(), axis).len;
        assert!(
            len > 0 && (0.0..=1.0).contains(&level),
            "there is no quantile {level} of {len} entries"
        );
        let sorted = self.sort(axis);
        let at = |place: usize| sorted.slice_axis(axis, place..=place).sum_axes(&[axis]);
        let position = level * (len - 1) as f64;
        let below = at(position.floor() as usize);
        let quantile = below + position.fract() * (at(position.ceil() as usize) - below);
        let greatest = at(len - 1);
        greatest.equal(greatest).select(quantile, f64::NAN)
    }
}
