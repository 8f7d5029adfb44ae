//! The values that a tape stores and that ops read.

use crate::buffer::Buffer;
use crate::simd;
use ndarray::{
    Array, ArrayView, ArrayView1, ArrayView2, ArrayViewD, ArrayViewMut1, ArrayViewMut2, Axis,
    Dimension,
};
use std::sync::Arc;

/// An array of any shape, with its last axis varying fastest, as an [`Op`](crate::Op) sees it.
///
/// Clones share their entries until one of them is written to.
///
/// ```
/// use krigrad_ad::{Tensor, ndarray::array};
///
/// let mut tensor = Tensor::from(array![[1.0, 2.0], [3.0, 4.0]]);
/// tensor.matrix_mut()[[0, 1]] = 5.0;
/// assert_eq!((tensor.shape(), tensor.as_slice()), (&[2, 2][..], &[1.0, 5.0, 3.0, 4.0][..]));
/// ```
#[derive(Clone)]
pub struct Tensor {
    /// The number of rows, and their length. A vector is one row, and the rows of a larger array are along its last axis.
    dims: [usize; 2],
    rank: u8,
    /// The shape, if it has more than two axes.
    long_shape: Option<Arc<LongShape>>,
    entries: Entries,
}

/// It keeps the pointer to a shape to one word.
struct LongShape(Box<[usize]>);

#[derive(Clone)]
enum Entries {
    One(f64),
    Many(Arc<Buffer>),
}

impl Tensor {
    /// A tensor whose entries are unspecified, for a result that is about to be written whole.
    #[track_caller]
    #[inline]
    pub fn scratch(shape: &[usize]) -> Self {
        let len = shape.iter().product();
        let entries = if len == 1 {
            Entries::One(0.0)
        } else {
            Entries::Many(Arc::new(Buffer::scratch(len)))
        };
        Self::from_entries(shape, entries)
    }

    /// A tensor with every entry equal to `value`.
    #[track_caller]
    pub fn filled(shape: &[usize], value: f64) -> Self {
        let mut tensor = Self::scratch(shape);
        tensor.as_mut_slice().fill(value);
        tensor
    }

    #[track_caller]
    #[inline]
    fn from_entries(shape: &[usize], entries: Entries) -> Self {
        let dims = match *shape {
            [] => [1, 1],
            [len] => [1, len],
            [rows, columns] => [rows, columns],
            [ref leading @ .., columns] => [leading.iter().product(), columns],
        };
        Self {
            dims,
            rank: u8::try_from(shape.len()).expect("a tensor has at most 255 axes"),
            long_shape: (shape.len() > 2).then(|| Arc::new(LongShape(shape.into()))),
            entries,
        }
    }

    /// The length of each axis: `[]` for a scalar, `[len]` for a vector, `[rows, columns]` for a matrix.
    #[inline]
    pub fn shape(&self) -> &[usize] {
        match &self.long_shape {
            Some(shape) => &shape.0,
            None => &self.dims[2 - usize::from(self.rank)..],
        }
    }

    /// A view with any number of axes.
    pub fn array(&self) -> ArrayViewD<'_, f64> {
        ArrayViewD::from_shape(self.shape(), self.as_slice())
            .expect("the shape matches the entries")
    }

    /// The entries, row after row.
    #[inline]
    pub fn as_slice(&self) -> &[f64] {
        match &self.entries {
            Entries::One(value) => std::slice::from_ref(value),
            Entries::Many(buffer) => buffer.as_slice(),
        }
    }

    /// The entries, row after row, copied first if they are shared.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        match &mut self.entries {
            Entries::One(value) => std::slice::from_mut(value),
            Entries::Many(buffer) => Arc::make_mut(buffer).as_mut_slice(),
        }
    }

    /// The value of a scalar. Panics on another rank, as the four views do.
    #[track_caller]
    pub fn scalar(&self) -> f64 {
        self.expect_rank(0);
        self.as_slice()[0]
    }

    /// A view of a vector.
    #[track_caller]
    pub fn vector(&self) -> ArrayView1<'_, f64> {
        self.expect_rank(1);
        self.as_slice().into()
    }

    /// A mutable view of a vector.
    #[track_caller]
    pub fn vector_mut(&mut self) -> ArrayViewMut1<'_, f64> {
        self.expect_rank(1);
        self.as_mut_slice().into()
    }

    /// A view of a matrix.
    #[track_caller]
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        self.expect_rank(2);
        self.rows()
    }

    /// A mutable view of a matrix.
    #[track_caller]
    pub fn matrix_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        self.expect_rank(2);
        self.rows_mut()
    }

    #[track_caller]
    fn expect_rank(&self, rank: u8) {
        assert!(
            self.rank == rank,
            "expected {rank} axes, got shape {:?}",
            self.shape()
        );
    }

    #[inline]
    pub(crate) fn dims(&self) -> [usize; 2] {
        self.dims
    }

    #[inline]
    pub(crate) fn has_shape_of(&self, other: &Self) -> bool {
        self.rank == other.rank
            && self.dims == other.dims
            && (self.rank <= 2 || self.shape() == other.shape())
    }

    /// As a matrix, a vector being one row.
    pub(crate) fn rows(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape(self.dims, self.as_slice()).expect("the shape matches the entries")
    }

    pub(crate) fn rows_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        ArrayViewMut2::from_shape(self.dims, self.as_mut_slice())
            .expect("the shape matches the entries")
    }

    /// As a matrix, a vector being one column.
    pub(crate) fn columns(&self) -> ArrayView2<'_, f64> {
        if self.rank == 1 {
            self.vector().insert_axis(Axis(1))
        } else {
            self.rows()
        }
    }

    pub(crate) fn columns_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        if self.rank == 1 {
            self.vector_mut().insert_axis(Axis(1))
        } else {
            self.rows_mut()
        }
    }

    #[track_caller]
    #[inline]
    pub(crate) fn reshaped(self, shape: &[usize]) -> Self {
        let fits = shape.iter().product::<usize>() == self.dims[0] * self.dims[1];
        assert!(fits, "cannot reshape {:?} to {shape:?}", self.shape());
        Self::from_entries(shape, self.entries)
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.as_slice().iter().all(|value| value.is_finite())
    }

    /// Adds `term`, of the same shape, into a sum that may not have begun.
    #[inline]
    pub(crate) fn accumulate(sum: &mut Option<Self>, term: Self) {
        match sum {
            Some(Self {
                entries: Entries::One(sum),
                ..
            }) => *sum += term.as_slice()[0],
            Some(sum) => simd::add(sum.as_mut_slice(), term.as_slice()),
            None => *sum = Some(term),
        }
    }
}

impl From<f64> for Tensor {
    #[inline]
    fn from(value: f64) -> Self {
        Self::from_entries(&[], Entries::One(value))
    }
}

impl<D: Dimension> From<ArrayView<'_, f64, D>> for Tensor {
    #[track_caller]
    fn from(view: ArrayView<'_, f64, D>) -> Self {
        let mut tensor = Self::scratch(view.shape());
        let target = ndarray::ArrayViewMut::from_shape(view.raw_dim(), tensor.as_mut_slice());
        target.expect("the shape matches the entries").assign(&view);
        tensor
    }
}

impl<D: Dimension> From<Array<f64, D>> for Tensor {
    #[track_caller]
    fn from(array: Array<f64, D>) -> Self {
        if !array.is_standard_layout() {
            return array.view().into();
        }
        let shape = array.raw_dim();
        let len = array.len();
        let (mut storage, offset) = array.into_raw_vec_and_offset();
        storage.drain(..offset.unwrap_or(0));
        storage.truncate(len);
        Self::from_entries(
            shape.as_array_view().as_slice().expect("contiguous"),
            Entries::Many(Arc::new(storage.into())),
        )
    }
}

impl std::fmt::Debug for Tensor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.rank {
            0 => write!(f, "{}", self.scalar()),
            1 => write!(f, "{}", self.vector()),
            _ => write!(f, "{}", self.array()),
        }
    }
}
