//! Folds and groups with inducing points.
//!
//! The coefficients of the points and of the trend are estimated anew without each fold, and its rows are then predicted as
//! new points are. That takes a pass over the table for each fold. So many groups are dealt into a few bundles: the
//! coefficients then go without a row's whole bundle, and its neighbours without its own group alone.

use super::full_scale::{FullScale, places_in};
use super::whitening::Whitening;
use crate::error::{Error, Result};
use crate::model::{Process, rows_by_label};
use crate::score::Normal;
use krigrad_ad::Var;
use ndarray::Axis;

/// Up to this many folds each have their own pass.
const MOST_FOLDS: usize = 10;
const BUNDLES: usize = 5;

/// In `earlier` each row has neighbours before it, and in `outside` neighbours that lack its label.
pub(super) fn held_out<'t>(
    process: &Process<'t>,
    earlier: &Whitening,
    outside: &Whitening,
    labels: &[usize],
) -> Result<Normal<'t>> {
    let folds = rows_by_label(labels);
    let bundles = if folds.len() <= MOST_FOLDS {
        folds.len()
    } else {
        BUNDLES
    };
    let mut bundle_of = vec![0; labels.len()];
    for (number, fold) in folds.iter().enumerate() {
        for &row in fold {
            bundle_of[row] = number % bundles;
        }
    }

    let row_of = |target: u32| outside.sets.target(target as usize) as usize;
    let mut rows = Vec::new();
    let mut parts = Vec::new();
    for bundle in 0..bundles {
        let mut targets = Vec::from_iter(0..labels.len() as u32);
        targets.retain(|&target| bundle_of[row_of(target)] == bundle);
        let without = earlier.without(|row| bundle_of[row] == bundle);
        let given = FullScale::new(process, without, None).map_err(|error| match error {
            Error::NotPositiveDefinite { .. }
                if process.problem.trend().reads_inputs()
                    && FullScale::new(process, earlier.clone(), None).is_ok() =>
            {
                Error::TrendNeedsRow {
                    row: process.problem.source_rows()[row_of(targets[0])],
                }
            }
            other => other,
        })?;
        parts.push(
            given
                .predict(outside, &targets)
                .map_err(|error| process.explain(error))?,
        );
        rows.extend(targets.into_iter().map(row_of));
    }

    let in_order = places_in(&rows, &Vec::from_iter(0..rows.len()), rows.len());
    let moments = Var::concatenate(Axis(0), &parts).gather(&in_order);
    let centred = process.centred();
    Ok(process.uncentre(
        process.inputs(),
        centred.offset,
        centred.y - moments.column(0),
        moments.column(1),
    ))
}
