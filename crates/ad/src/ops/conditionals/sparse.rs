//! Products with the sparse matrix B whose row for each target has coefficients at that target and its neighbours.
//!
//! With R = BV, V̄ = BᵀR̄, and a coefficient's adjoint is the inner product of its rows of R̄ and V. The transpose is alike.

use super::Neighborhoods;
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Tensor, simd};
use rayon::prelude::*;

const COEFFICIENTS: usize = 0;
const VALUES: usize = 1;
/// One thread takes at least this many rows.
const ROWS_AT_ONCE: usize = 256;

impl Neighborhoods {
    /// For each target, the sum of its own row of `values` and its neighbours', each times its coefficient.
    ///
    /// `coefficients` has a row for each target, with one entry for itself and one for each place of a neighbour.
    ///
    /// ```
    /// use krigrad_ad::{Neighborhoods, Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let last_on_first = Neighborhoods::new(1, vec![2, 0]);
    /// let difference = last_on_first.combine(tape.var(array![[1.0, -1.0]]), tape.var(array![[3.0], [4.0], [8.0]]));
    /// assert_eq!(difference.value(), array![[5.0]]);
    /// ```
    #[track_caller]
    pub fn combine<'t>(&self, coefficients: Matrix<'t>, values: Matrix<'t>) -> Matrix<'t> {
        self.product(Side::Targets, coefficients, values)
    }

    /// The transpose of [`combine`](Self::combine). `values` has a row for each target, and each of the first `rows` gets
    /// the sum of those of the targets that it is or is a neighbour of, times its coefficients there.
    #[track_caller]
    pub fn spread<'t>(
        &self,
        coefficients: Matrix<'t>,
        values: Matrix<'t>,
        rows: usize,
    ) -> Matrix<'t> {
        self.product(Side::Rows(rows), coefficients, values)
    }

    #[track_caller]
    fn product<'t>(&self, side: Side, coefficients: Matrix<'t>, values: Matrix<'t>) -> Matrix<'t> {
        let sets = self.clone();
        let inputs = [coefficients.any, values.any];
        values
            .tape()
            .apply_one(SparseProduct { sets, side }, &inputs)
            .typed()
    }

    /// BV. Rows that `values` lacks count as zeros.
    pub(super) fn combined(&self, coefficients: &Tensor, values: &Tensor) -> Tensor {
        weighted_sums(self.len(), values.dims()[1], |target| {
            let terms = coefficients.as_slice()[target * (1 + self.width())..]
                .iter()
                .zip(self.set(target));
            terms.filter_map(|(&factor, &row)| Some((factor, row_of(values, row as usize)?)))
        })
    }

    /// The first `rows` of ΣBᵀU, for pairs of coefficients and U.
    pub(super) fn spread_sum(&self, pairs: &[[&Tensor; 2]], rows: usize) -> Tensor {
        let uses = self.uses();
        weighted_sums(rows, pairs[0][1].dims()[1], |row| {
            pairs.iter().flat_map(move |[coefficients, values]| {
                uses.of(row).iter().filter_map(|&[target, place]| {
                    let entry = target as usize * (1 + self.width()) + place as usize;
                    Some((
                        coefficients.as_slice()[entry],
                        row_of(values, target as usize)?,
                    ))
                })
            })
        })
    }

    /// For each coefficient, the inner product of its target's row in `of_targets` and its own in `of_rows`.
    fn inner_products(&self, of_targets: &Tensor, of_rows: &Tensor) -> Tensor {
        let mut products = Tensor::scratch(&[self.len(), 1 + self.width()]);
        let fill = |(target, products): (usize, &mut [f64])| {
            let own = row_of(of_targets, target).unwrap_or_default();
            for (product, &row) in products.iter_mut().zip(self.set(target)) {
                *product = simd::dot(own, row_of(of_rows, row as usize).unwrap_or_default());
            }
        };
        let targets = products.as_mut_slice().par_chunks_mut(1 + self.width());
        targets
            .enumerate()
            .with_min_len(ROWS_AT_ONCE)
            .for_each(fill);
        products
    }
}

#[inline(always)]
fn row_of(matrix: &Tensor, row: usize) -> Option<&[f64]> {
    let [rows, columns] = matrix.dims();
    (row < rows).then(|| &matrix.as_slice()[row * columns..][..columns])
}

/// Each row of the result is the sum of its `terms`, which are factors and rows.
fn weighted_sums<'a, I>(rows: usize, columns: usize, terms: impl Fn(usize) -> I + Sync) -> Tensor
where
    I: Iterator<Item = (f64, &'a [f64])>,
{
    let mut sums = Tensor::scratch(&[rows, columns]);
    let fill = |(part, sums): (usize, &mut [f64])| {
        let mut own = Vec::new();
        for (row, sums) in (part * ROWS_AT_ONCE..).zip(sums.chunks_exact_mut(columns)) {
            own.clear();
            own.extend(terms(row));
            simd::weighted_sum(sums, &own);
        }
    };
    let parts = sums
        .as_mut_slice()
        .par_chunks_mut(ROWS_AT_ONCE * columns.max(1));
    parts.enumerate().for_each(fill);
    sums
}

/// What the result has a row for.
#[derive(Clone, Copy)]
enum Side {
    Targets,
    Rows(usize),
}

struct SparseProduct {
    sets: Neighborhoods,
    side: Side,
}

impl Op for SparseProduct {
    type Saved = ();

    fn name(&self) -> &'static str {
        match self.side {
            Side::Targets => "combine",
            Side::Rows(_) => "spread",
        }
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let sets = &self.sets;
        let coefficients = pass.input(COEFFICIENTS);
        let values = pass.input(VALUES);
        pass.require(
            coefficients.dims() == [sets.len(), 1 + sets.width()],
            "a coefficient for each target and each place of a neighbour",
        );
        let result = match self.side {
            Side::Targets => {
                pass.require(
                    sets.rows_needed() <= values.dims()[0],
                    "values for each row of the sets",
                );
                sets.combined(coefficients, values)
            }
            Side::Rows(rows) => {
                pass.require(values.dims()[0] == sets.len(), "values for each target");
                sets.spread_sum(&[[coefficients, values]], rows)
            }
        };
        pass.output(result);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let sets = &self.sets;
        let coefficients = pass.input(COEFFICIENTS);
        let values = pass.input(VALUES);
        let adjoint = pass.adjoint(0);
        if pass.wants(COEFFICIENTS) {
            let products = match self.side {
                Side::Targets => sets.inner_products(&adjoint, values),
                Side::Rows(_) => sets.inner_products(values, &adjoint),
            };
            pass.give(COEFFICIENTS, products);
        }
        if pass.wants(VALUES) {
            let transposed = match self.side {
                Side::Targets => sets.spread_sum(&[[coefficients, &adjoint]], values.dims()[0]),
                Side::Rows(_) => sets.combined(coefficients, &adjoint),
            };
            pass.give(VALUES, transposed);
        }
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        if pass.moves(COEFFICIENTS) {
            let term = self
                .sets
                .product(self.side, pass.tangent(COEFFICIENTS), pass.input(VALUES));
            pass.give(0, term);
        }
        if pass.moves(VALUES) {
            let term = self
                .sets
                .product(self.side, pass.input(COEFFICIENTS), pass.tangent(VALUES));
            pass.give(0, term);
        }
        Ok(())
    }
}
