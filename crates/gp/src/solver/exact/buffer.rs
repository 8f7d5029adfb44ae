//! Held-out predictions from which the rows near the held-out ones are hidden too.

use super::predict_splits;
use crate::error::{Result, require};
use crate::model::{Process, rows_by_label};
use crate::score::Normal;
use krigrad_ad::{Split, Tape, Tensor};
use ndarray::Array1;
use rayon::prelude::*;

/// The rows whose distances to all others exist at one time.
const BLOCK_ROWS: usize = 64;

/// Each row given those that are further than `radius` from every row with its label. `reach` is about its square.
pub(super) fn predict<'t>(
    process: &Process<'t>,
    labels: &[usize],
    radius: f64,
    reach: f64,
) -> Result<Normal<'t>> {
    let near = rows_within(&process.inputs().tensor(), reach);
    let split = |fold: Vec<usize>| {
        Split::new(
            fold.iter().copied(),
            fold.iter().flat_map(|&row| &near[row]).copied(),
        )
    };
    let splits: Vec<Split> = rows_by_label(labels).into_iter().map(split).collect();
    require!(
        splits
            .iter()
            .all(|split| split.hidden().len() < labels.len()),
        "a buffer of {radius} leaves no row to predict from; it is a distance in the inputs' own units"
    );
    let mut places = vec![0; labels.len()];
    for (place, &row) in splits.iter().flat_map(Split::scored).enumerate() {
        places[row] = place;
    }
    Ok(predict_splits(process, &splits)?.gather(&places))
}

/// For each row of `x`, the rows whose squared distance from it is at most `reach`.
fn rows_within(x: &Tensor, reach: f64) -> Vec<Vec<usize>> {
    let (rows, inputs) = x.matrix().dim();

    let of_block = |first: usize| {
        let tape = Tape::new();
        let all: krigrad_ad::Matrix = tape.shared(x);
        let block = all.slice(first..rows.min(first + BLOCK_ROWS), ..);
        let squares = block
            .squared_distances(all, tape.constant(Array1::ones(inputs)))
            .tensor();
        let near = |squares: &[f64]| (0..rows).filter(|&row| squares[row] <= reach).collect();
        squares
            .as_slice()
            .chunks_exact(rows)
            .map(near)
            .collect::<Vec<Vec<usize>>>()
    };
    (0..rows)
        .into_par_iter()
        .step_by(BLOCK_ROWS)
        .flat_map_iter(of_block)
        .collect()
}
