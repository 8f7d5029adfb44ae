//! Stacks of matrices, which lie along the last two axes. For each pair, C = AB has Ā = C̄Bᵀ and B̄ = AᵀC̄.

use crate::ops::broadcast::common_shape;
use crate::{Array, Backward, Error, Forward, Matrix, Op, Tangent, Tensor, Vector};
use krigrad_linalg::{self as linalg, Update};
use ndarray::{ArrayView3, ArrayViewMut3, Axis};

fn stack(tensor: &Tensor) -> ArrayView3<'_, f64> {
    tensor
        .array()
        .into_dimensionality()
        .expect("a stack has three axes")
}

fn transposed(stack: ArrayView3<f64>) -> ArrayView3<f64> {
    stack.permuted_axes([0, 2, 1])
}

fn products(a: ArrayView3<f64>, b: ArrayView3<f64>) -> Tensor {
    let shape = [a.dim().0, a.dim().1, b.dim().2];
    let mut products = Tensor::scratch(&shape);
    let mut c =
        ArrayViewMut3::from_shape(shape, products.as_mut_slice()).expect("the shape is its own");
    for ((c, a), b) in c.outer_iter_mut().zip(a.outer_iter()).zip(b.outer_iter()) {
        linalg::multiply(c, Update::Replace, 1.0, a, b);
    }
    products
}

/// Of two stacks with three axes each, and equally many matrices.
struct Products;

impl Op for Products {
    type Saved = ();

    fn name(&self) -> &'static str {
        "matmul"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        pass.output(products(stack(pass.input(0)), stack(pass.input(1))));
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        if pass.wants(0) {
            pass.give(
                0,
                products(stack(&adjoint), transposed(stack(pass.input(1)))),
            );
        }
        if pass.wants(1) {
            pass.give(
                1,
                products(transposed(stack(pass.input(0))), stack(&adjoint)),
            );
        }
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let [a, b]: [Array; 2] = [0, 1].map(|input| pass.input(input));
        if let Some(da) = pass.moving(0) {
            pass.give(0, da.array().matmul(b));
        }
        if let Some(db) = pass.moving(1) {
            pass.give(0, a.matmul(db.array()));
        }
        Ok(())
    }
}

/// An output for each row of a matrix. A slice for each would need a whole matrix for its adjoint.
struct Separate;

impl Op for Separate {
    type Saved = ();

    fn name(&self) -> &'static str {
        "matrices"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        for row in pass.input(0).matrix().outer_iter() {
            pass.output(row);
        }
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let mut adjoint = Tensor::scratch(pass.input(0).shape());
        for (output, mut row) in adjoint.matrix_mut().outer_iter_mut().enumerate() {
            row.assign(&pass.adjoint(output).vector());
        }
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let tangent: Matrix = pass.tangent(0);
        let rows: Vec<Vector> = pass.tape().apply(Self, tangent)?;
        for (output, row) in rows.into_iter().enumerate() {
            pass.give(output, row);
        }
        Ok(())
    }
}

/// The leading axes, and the rows and the columns of each matrix.
#[track_caller]
fn split(shape: &[usize]) -> (&[usize], [usize; 2]) {
    match shape.split_last_chunk() {
        Some((leading, &sides)) => (leading, sides),
        None => panic!("the shape {shape:?} holds no matrices"),
    }
}

impl<'t> Array<'t> {
    /// The product of each matrix with the `other`'s. Both have at least two axes, and those before the last two broadcast.
    #[track_caller]
    pub fn matmul(self, other: Self) -> Self {
        let shapes = [self.shape(), other.shape()];
        let (own_leading, [rows, inner]) = split(&shapes[0]);
        let (other_leading, [other_inner, columns]) = split(&shapes[1]);
        let Some(leading) =
            common_shape(own_leading, other_leading).filter(|_| inner == other_inner)
        else {
            panic!("cannot multiply {:?} by {:?}", shapes[0], shapes[1]);
        };
        let count: usize = leading.iter().product();
        let shape = [&leading[..], &[rows, columns]].concat();
        if other_leading.iter().all(|&len| len == 1) {
            let all_rows = self.reshape((count * rows, inner));
            return all_rows
                .matmul(other.reshape((inner, columns)))
                .with_shape(&shape);
        }
        let stacked = |array: Self, sides: [usize; 2]| {
            let stretched = array.broadcast_to(&[&leading[..], &sides].concat());
            stretched.with_shape(&[count, sides[0], sides[1]]).any
        };
        let inputs = [
            stacked(self, [rows, inner]),
            stacked(other, [inner, columns]),
        ];
        let products: Self = self.tape().apply_one(Products, &inputs).typed();
        products.with_shape(&shape)
    }

    /// Its matrices, in order. With [`from_parts`](Self::from_parts), any op on a matrix serves a stack of them.
    ///
    /// ```
    /// use krigrad_ad::{Array, Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let stack = tape.var(array![[[4.0, 0.0], [0.0, 9.0]], [[1.0, 0.0], [0.0, 16.0]]].into_dyn());
    /// let mut factors = Vec::new();
    /// for matrix in stack.matrices() {
    ///     factors.push(matrix.cholesky()?.factor().array());
    /// }
    /// assert_eq!(Array::from_parts(&[2], &factors).diagonal(1, 2).value(), array![[2.0, 3.0], [1.0, 4.0]].into_dyn());
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    #[track_caller]
    pub fn matrices(self) -> Vec<Matrix<'t>> {
        let shape = self.shape();
        let (leading, [rows, columns]) = split(&shape);
        if leading.is_empty() {
            return vec![self.ranked()];
        }
        let flat = self.reshape((leading.iter().product::<usize>(), rows * columns));
        let parts: Vec<Vector> = self
            .tape()
            .apply(Separate, flat)
            .expect("this op cannot fail");
        parts
            .into_iter()
            .map(|part| part.reshape((rows, columns)))
            .collect()
    }

    /// An array with these `leading` axes, and at each place along them one of the `parts`, which have one shape.
    #[track_caller]
    pub fn from_parts(leading: &[usize], parts: &[Self]) -> Self {
        assert!(!parts.is_empty(), "from_parts needs at least one part");
        let shape = parts[0].shape();
        assert!(
            parts.iter().all(|part| part.shape() == shape),
            "the parts differ in shape"
        );
        if let ([], [only]) = (leading, parts) {
            return *only;
        }
        let flat = Vec::from_iter(parts.iter().map(|part| part.reshape(part.len())));
        Vector::concatenate(Axis(0), &flat).with_shape(&[leading, &shape].concat())
    }
}
