//! The kernel on the rows of one patch. Only its lower triangle is needed, so it is cut into tiles of a few rows, each
//! of which ends at the diagonal.

use super::{DIAGONAL, Fused, Inputs, POINTS, THETA, VALUES};
use crate::ops::block::copy_row;
use crate::var::AnyVar;
use crate::{Tape, Tensor};
use krigrad_linalg::{self as linalg, Update};
use ndarray::s;
use std::ops::Range;

/// Distances are computed for this many columns at a time, so no work is wasted on such a tile.
pub(super) const TILE_ROWS: usize = crate::simd::LANES;

/// The rows of each tile. Its columns are all those before their end.
pub(super) fn tiles(order: usize) -> impl Iterator<Item = Range<usize>> {
    (0..order)
        .step_by(TILE_ROWS)
        .map(move |first| first..order.min(first + TILE_ROWS))
}

/// One tile on a tape.
pub(super) struct Recorded<'t> {
    pub theta: AnyVar<'t>,
    pub rows: AnyVar<'t>,
    pub columns: AnyVar<'t>,
    pub result: AnyVar<'t>,
}

impl Inputs<'_> {
    /// These `rows` of the points.
    pub(super) fn points(&self, rows: &[u32]) -> Tensor {
        gathered(self.tensors[POINTS], rows)
    }
}

fn gathered(matrix: &Tensor, rows: &[u32]) -> Tensor {
    let width = matrix.dims()[1];
    let mut some = Tensor::scratch(&[rows.len(), width]);
    for (copy, &row) in some.as_mut_slice().chunks_exact_mut(width.max(1)).zip(rows) {
        copy_row(copy, &matrix.as_slice()[row as usize * width..][..width]);
    }
    some
}

fn some_rows(points: &Tensor, rows: Range<usize>) -> Tensor {
    let [count, width] = points.dims();
    if rows.len() == count {
        return points.clone();
    }
    let mut some = Tensor::scratch(&[rows.len(), width]);
    some.as_mut_slice()
        .copy_from_slice(&points.as_slice()[rows.start * width..rows.end * width]);
    some
}

impl Fused {
    /// The `tile` of the patch that has these `points`.
    pub(super) fn record<'t>(
        &self,
        tape: &'t Tape,
        inputs: Inputs,
        points: &Tensor,
        tile: Range<usize>,
    ) -> Recorded<'t> {
        let shape = [tile.len(), tile.end];
        let theta = tape.leaf(inputs.tensors[THETA].clone(), inputs.wanted[THETA]);
        let columns = some_rows(points, 0..tile.end);
        let rows = some_rows(&columns, tile);
        let [rows, columns] =
            [rows, columns].map(|points| tape.leaf(points, inputs.wanted[POINTS]));
        let result = (self.block)(theta.typed(), rows.typed(), columns.typed()).any;
        assert!(
            result.dims() == shape,
            "a block of covariances must be {shape:?}, got {:?}",
            result.dims()
        );
        Recorded {
            theta,
            rows,
            columns,
            result,
        }
    }
}

/// All that the systems of one patch are made of.
pub(super) struct Covariances {
    /// With the diagonal added.
    tiles: Vec<Tensor>,
    /// Column after column.
    values: Vec<f64>,
    order: usize,
    /// What a part of low rank took off each diagonal entry, if there is one. Rounding errors are in proportion to it.
    pub taken_off: Vec<f64>,
}

impl Covariances {
    pub(super) fn new(op: &Fused, inputs: Inputs, rows: &[u32], tape: &Tape) -> Self {
        let diagonal = inputs.tensors[DIAGONAL].as_slice();
        let points = inputs.points(rows);
        let compute = |tile: Range<usize>| {
            let mut result = tape.temporarily(|| {
                op.record(tape, inputs, &points, tile.clone())
                    .result
                    .tensor()
            });
            let on_diagonal = result.as_mut_slice()[tile.start..]
                .iter_mut()
                .step_by(tile.end + 1);
            for (entry, &row) in on_diagonal.zip(&rows[tile]) {
                *entry += diagonal[row as usize];
            }
            result
        };

        let all = inputs.tensors[VALUES].as_slice();
        let columns = inputs.width(VALUES);
        let mut values = Vec::with_capacity(columns * rows.len());
        for column in 0..columns {
            values.extend(rows.iter().map(|&row| all[row as usize * columns + column]));
        }
        let mut covariances = Self {
            tiles: tiles(rows.len()).map(compute).collect(),
            values,
            order: rows.len(),
            taken_off: Vec::new(),
        };
        if let Some(low_rank) = inputs.low_rank {
            covariances.subtract(low_rank, rows);
        }
        covariances
    }

    /// Takes off HHᵀ, where H has these `rows` of `low_rank`.
    fn subtract(&mut self, low_rank: &Tensor, rows: &[u32]) {
        let diagonal = |covariances: &Self| {
            (0..rows.len())
                .map(|place| covariances.row(place as u32)[place])
                .collect()
        };
        let before: Vec<f64> = diagonal(self);
        let factor = gathered(low_rank, rows);
        let factor = factor.matrix();
        for (tile, entries) in tiles(rows.len()).zip(&mut self.tiles) {
            let columns = factor.slice(s![..tile.end, ..]);
            let rows = factor.slice(s![tile, ..]);
            linalg::multiply(entries.matrix_mut(), Update::Add, -1.0, rows, columns.t());
        }
        self.taken_off = before
            .iter()
            .zip(diagonal(self))
            .map(|(before, after)| before - after)
            .collect();
    }

    /// It reaches the diagonal at least.
    #[inline(always)]
    pub(super) fn row(&self, place: u32) -> &[f64] {
        let place = place as usize;
        let tile = &self.tiles[place / TILE_ROWS];
        let width = tile.dims()[1];
        &tile.as_slice()[place % TILE_ROWS * width..][..width]
    }

    #[inline(always)]
    pub(super) fn values(&self, column: usize) -> &[f64] {
        &self.values[column * self.order..][..self.order]
    }
}
