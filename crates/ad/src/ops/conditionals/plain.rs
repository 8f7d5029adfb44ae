//! The same results from the general ops, one target at a time. It is far slower, and serves for the tangent.

use super::{Block, Neighborhoods};
use crate::{Error, Matrix, Var, Vector};
use ndarray::{Array2, Axis};
use std::sync::Arc;

/// Only this many targets' graphs exist at one time.
const TARGETS_AT_ONCE: usize = 256;

/// θ, the points, the diagonal and the values or the low-rank factor.
pub(super) type Arguments<'t> = (Vector<'t>, Matrix<'t>, Vector<'t>, Matrix<'t>);

/// One row of an op's result, from the places of a target's neighbours and then its own, and the sets' width.
pub(super) type OfTarget =
    for<'s> fn(Arguments<'s>, &[usize], &Block, usize) -> Result<Matrix<'s>, Error>;

/// The rows of all targets, which must be at least one.
pub(super) fn of_all<'t>(
    arguments: Arguments<'t>,
    sets: &Neighborhoods,
    block: &Arc<Block>,
    of_one: OfTarget,
) -> Result<Matrix<'t>, Error> {
    let (theta, points, diagonal, values) = arguments;
    let tape = theta.tape();
    let mut parts = Vec::new();
    for first in (0..sets.len()).step_by(TARGETS_AT_ONCE) {
        let targets = first..sets.len().min(first + TARGETS_AT_ONCE);
        let mut rows: Vec<usize> = targets
            .clone()
            .flat_map(|target| sets.block(target))
            .map(|row| row as usize)
            .collect();
        rows.sort_unstable();
        rows.dedup();
        let place_of = |row: u32| rows.partition_point(|&other| other < row as usize);
        let blocks: Vec<Vec<usize>> = targets
            .map(|target| sets.block(target).map(place_of).collect())
            .collect();

        let block = block.clone();
        let width = sets.width();
        let needed = (
            theta,
            points.gather(&rows),
            diagonal.gather(&rows),
            values.gather(&rows),
        );
        parts.push(tape.checkpoint(needed, move |_, needed| {
            let each = blocks
                .iter()
                .map(|places| of_one(needed, places, block.as_ref(), width));
            Ok(Var::concatenate(
                Axis(0),
                &each.collect::<Result<Vec<_>, _>>()?,
            ))
        })?);
    }
    Ok(Var::concatenate(Axis(0), &parts))
}

/// The variance and the residuals.
pub(super) fn moments<'t>(
    (theta, points, diagonal, values): Arguments<'t>,
    places: &[usize],
    block: &Block,
    _width: usize,
) -> Result<Matrix<'t>, Error> {
    let m = places.len() - 1;
    let points = points.gather(places);
    let k = block(theta, points, points).add_diagonal(diagonal.gather(places));
    let weights = k.slice(..m, ..m).cholesky()?.solve(k.slice(..m, m..));
    let sides = Var::concatenate(Axis(1), &[k.slice(.., m..), values.gather(places)]);
    Ok(sides.slice(m.., ..) - weights.t().matmul(sides.slice(..m, ..)))
}

/// The variance and minus the weights, with zeros up to the sets' `width`.
pub(super) fn coefficients<'t>(
    (theta, points, diagonal, low_rank): Arguments<'t>,
    places: &[usize],
    block: &Block,
    width: usize,
) -> Result<Matrix<'t>, Error> {
    let m = places.len() - 1;
    let points = points.gather(places);
    let low_rank = low_rank.gather(places);
    let whole = block(theta, points, points).add_diagonal(diagonal.gather(places));
    let k = whole - low_rank.matmul(low_rank.t());
    let weights = k.slice(..m, ..m).cholesky()?.solve(k.slice(..m, m..)).t();
    let variance = k.slice(m.., m..) - weights.matmul(k.slice(..m, m..));
    let spare = theta.tape().constant(Array2::zeros((1, width - m)));
    Ok(Var::concatenate(Axis(1), &[variance, -weights, spare]))
}
