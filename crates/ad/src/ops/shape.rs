//! Ops that only move entries. Each is linear, so it is its own tangent, and its adjoint moves them back.

use super::block::{Block, copy_row};
use super::keep_lower;
use crate::var::AnyVar;
use crate::{
    Backward, Error, Forward, Matrix, NonScalar, Op, Operand, Rank, Scalar, Tangent, Tensor, Var,
    Vector,
};
use ndarray::{Axis, IntoDimension, Ix1};
use std::ops::{Bound, Range, RangeBounds};
use std::rc::Rc;

/// `adjoint` gets the output's adjoint and the input.
#[derive(Clone)]
struct Linear<F, A> {
    name: &'static str,
    map: F,
    adjoint: A,
}

impl<F, A> Op for Linear<F, A>
where
    F: Fn(&Tensor) -> Tensor + Clone + 'static,
    A: Fn(Tensor, &Tensor) -> Tensor + Clone + 'static,
{
    type Saved = ();

    fn name(&self) -> &'static str {
        self.name
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        pass.output((self.map)(pass.input(0)));
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let adjoint = (self.adjoint)(pass.adjoint(0), pass.input(0));
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        pass.of_linear(self.clone())
    }
}

pub(super) fn linear<'t>(
    name: &'static str,
    x: AnyVar<'t>,
    map: impl Fn(&Tensor) -> Tensor + Clone + 'static,
    adjoint: impl Fn(Tensor, &Tensor) -> Tensor + Clone + 'static,
) -> AnyVar<'t> {
    x.tape.apply_one(Linear { name, map, adjoint }, &[x])
}

#[track_caller]
fn resolve(range: impl RangeBounds<usize>, len: usize) -> Range<usize> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before + 1,
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&last) => last + 1,
        Bound::Excluded(&end) => end,
        Bound::Unbounded => len,
    };
    assert!(
        start <= end && end <= len,
        "cannot take {start}..{end} of an axis of length {len}"
    );
    start..end
}

/// A block of `x`, in the last `rank` entries of `shape`.
fn block(
    x: AnyVar,
    rows: Range<usize>,
    columns: Range<usize>,
    shape: [usize; 2],
    rank: usize,
) -> AnyVar {
    let block = Block { rows, columns };
    let taken = block.clone();
    let take = move |x: &Tensor| taken.take(x).reshaped(&shape[2 - rank..]);
    linear("slice", x, take, move |adjoint, x| {
        block.spread(&adjoint, x)
    })
}

fn transposed(matrix: &Tensor) -> Tensor {
    let mut result = Tensor::scratch(matrix.matrix().t().shape());
    krigrad_linalg::add_transpose(result.matrix_mut(), 1.0, matrix.matrix(), None);
    result
}

fn diagonal_of(matrix: &Tensor) -> Tensor {
    matrix.matrix().diag().into()
}

fn on_diagonal(vector: &Tensor, shape: &[usize]) -> Tensor {
    let mut matrix = Tensor::filled(shape, 0.0);
    matrix.matrix_mut().diag_mut().assign(&vector.vector());
    matrix
}

impl<'t, R: Rank> Var<'t, R> {
    /// The same entries, row after row, in another shape: `()`, `len` or `(rows, columns)`.
    #[track_caller]
    pub fn reshape<S: IntoDimension<Dim: Rank>>(self, shape: S) -> Var<'t, S::Dim> {
        let shape = ndarray::Dimension::as_array_view(&shape.into_dimension()).to_vec();
        self.with_shape(&shape).ranked()
    }
}

impl<'t, R: NonScalar> Var<'t, R> {
    /// The entries of a vector, or the rows of a matrix, at `indices`, which may repeat.
    #[track_caller]
    pub fn gather(self, indices: &[usize]) -> Self {
        let source = self.tensor();
        let len = source.shape()[0];
        // A search that does not end early is vectorised.
        if indices
            .iter()
            .fold(false, |found, &index| found | (index >= len))
        {
            let outside = indices.iter().find(|&&index| index >= len);
            panic!("cannot gather {outside:?} from shape {:?}", source.shape());
        }
        let width = source.columns().ncols();
        let taken: Rc<[usize]> = indices.into();
        let spread = taken.clone();
        let take = move |x: &Tensor| {
            let mut some = Tensor::scratch(&[taken.len(), width][..x.shape().len()]);
            let (copies, entries) = (some.as_mut_slice(), x.as_slice());
            if width == 1 {
                copies
                    .iter_mut()
                    .zip(&*taken)
                    .for_each(|(copy, &i)| *copy = entries[i]);
            } else {
                for (copy, &i) in copies.chunks_exact_mut(width.max(1)).zip(&*taken) {
                    copy_row(copy, &entries[i * width..][..width]);
                }
            }
            some
        };
        let scatter = move |adjoint: Tensor, x: &Tensor| {
            let mut all = Tensor::filled(x.shape(), 0.0);
            let (sums, terms) = (all.as_mut_slice(), adjoint.as_slice());
            if width == 1 {
                terms
                    .iter()
                    .zip(&*spread)
                    .for_each(|(term, &i)| sums[i] += term);
            } else {
                for (terms, &i) in terms.chunks_exact(width.max(1)).zip(&*spread) {
                    sums[i * width..]
                        .iter_mut()
                        .zip(terms)
                        .for_each(|(sum, term)| *sum += term);
                }
            }
            all
        };
        linear("gather", self.any, take, scatter).typed()
    }

    /// Joins vectors end to end, or matrices along an axis.
    #[track_caller]
    pub fn concatenate(axis: Axis, parts: &[Self]) -> Self {
        assert!(!parts.is_empty(), "concatenate needs at least one part");
        let inputs: Vec<_> = parts.iter().map(|part| part.any).collect();
        parts[0]
            .tape()
            .apply_one(Concatenate(axis), &inputs)
            .typed()
    }
}

impl<'t> Vector<'t> {
    /// The vector of these numbers. There must be at least one.
    #[track_caller]
    pub fn stack(entries: impl IntoIterator<Item = Scalar<'t>>) -> Self {
        let parts: Vec<Self> = entries.into_iter().map(|entry| entry.reshape(1)).collect();
        Self::concatenate(Axis(0), &parts)
    }

    /// A range of entries.
    #[track_caller]
    pub fn slice(self, range: impl RangeBounds<usize>) -> Self {
        let range = resolve(range, self.len());
        block(self.any, 0..1, range.clone(), [1, range.len()], 1).typed()
    }

    /// One entry.
    #[track_caller]
    pub fn at(self, index: usize) -> Scalar<'t> {
        block(
            self.any,
            0..1,
            resolve(index..=index, self.len()),
            [1, 1],
            0,
        )
        .typed()
    }

    /// The square matrix with this diagonal.
    pub fn diag_matrix(self) -> Matrix<'t> {
        let n = self.len();
        linear(
            "diag_matrix",
            self.any,
            move |x| on_diagonal(x, &[n, n]),
            |adjoint, _| diagonal_of(&adjoint),
        )
        .typed()
    }
}

impl<'t> Matrix<'t> {
    /// The transpose.
    pub fn t(self) -> Self {
        linear("transpose", self.any, transposed, |adjoint, _| {
            transposed(&adjoint)
        })
        .typed()
    }

    /// A block.
    #[track_caller]
    pub fn slice(self, rows: impl RangeBounds<usize>, columns: impl RangeBounds<usize>) -> Self {
        let rows = resolve(rows, self.nrows());
        let columns = resolve(columns, self.ncols());
        let shape = [rows.len(), columns.len()];
        block(self.any, rows, columns, shape, 2).typed()
    }

    /// One row.
    #[track_caller]
    pub fn row(self, index: usize) -> Vector<'t> {
        block(
            self.any,
            resolve(index..=index, self.nrows()),
            0..self.ncols(),
            [1, self.ncols()],
            1,
        )
        .typed()
    }

    /// One column.
    #[track_caller]
    pub fn column(self, index: usize) -> Vector<'t> {
        block(
            self.any,
            0..self.nrows(),
            resolve(index..=index, self.ncols()),
            [1, self.nrows()],
            1,
        )
        .typed()
    }

    /// The diagonal.
    pub fn diag(self) -> Vector<'t> {
        linear("diag", self.any, diagonal_of, |adjoint, x| {
            on_diagonal(&adjoint, x.shape())
        })
        .typed()
    }

    /// The sum of the diagonal.
    pub fn trace(self) -> Scalar<'t> {
        self.diag().sum()
    }

    /// This square matrix with a number, or a vector, added to its diagonal.
    #[track_caller]
    pub fn add_diagonal(self, term: impl Operand<'t, Ix1, Output = Ix1>) -> Self {
        self.tape()
            .apply_one(AddDiagonal, &[self.any, term.on(self.tape())])
            .typed()
    }

    /// The lower triangle and the diagonal, with zeros above.
    pub fn lower_triangle(self) -> Self {
        let mask = |mut x: Tensor| {
            keep_lower(x.matrix_mut());
            x
        };
        linear(
            "triangle",
            self.any,
            move |x| mask(x.clone()),
            move |adjoint, _| mask(adjoint),
        )
        .typed()
    }

    /// (A + Aᵀ)/2, which is what an op that takes a symmetric matrix reads.
    pub(super) fn symmetrised(self) -> Self {
        let map = |x: &Tensor| super::symmetric_part(x.matrix());
        linear("symmetrise", self.any, map, move |adjoint, _| map(&adjoint)).typed()
    }

    /// The upper triangle and the diagonal, with zeros below.
    pub fn upper_triangle(self) -> Self {
        self.t().lower_triangle().t()
    }
}

struct AddDiagonal;

impl Op for AddDiagonal {
    type Saved = ();

    fn name(&self) -> &'static str {
        "add_diagonal"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let mut sum = pass.input(0).clone();
        let term = pass.input(1);
        let [n, columns] = sum.dims();
        pass.require(
            n == columns && [1, n].contains(&term.dims()[1]),
            "a square matrix and a term for its diagonal",
        );
        sum.matrix_mut()
            .diag_mut()
            .scaled_add(1.0, &term.rows().row(0));
        pass.output(sum);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        pass.give(
            1,
            super::broadcast::unbroadcast(diagonal_of(&adjoint), pass.input(1)),
        );
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        pass.of_linear(Self)
    }
}

struct Concatenate(Axis);

impl Op for Concatenate {
    type Saved = ();

    fn name(&self) -> &'static str {
        "concatenate"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let rank = pass.input(0).shape().len();
        let parts: Vec<_> = (0..pass.inputs())
            .map(|i| pass.input(i).columns())
            .collect();
        let joined = (self.0.index() < rank)
            .then(|| ndarray::concatenate(self.0, &parts).ok())
            .flatten();
        pass.require(
            joined.is_some(),
            "an axis that exists and equal lengths on the other",
        );
        let joined = Tensor::from(joined.unwrap_or_default());
        let dims = joined.dims();
        pass.output(joined.reshaped(&dims[..rank]));
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        let mut rest = adjoint.columns();
        for i in 0..pass.inputs() {
            let shape = pass.input(i).shape();
            let (part, after) = rest.split_at(self.0, shape[self.0.index()]);
            rest = after;
            pass.give(i, Tensor::from(part).reshaped(shape));
        }
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        pass.of_linear(Self(self.0))
    }
}
