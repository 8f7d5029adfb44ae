//! The rows that candidates are fitted to and compared on.

use super::profile::Profile;
use super::solver::SolverChoice;
use super::structure::Structure;
use crate::criterion::Validation;
use crate::data::Data;
use crate::design;
use crate::error::Result;
use crate::fit::{FitOptions, quick};
use crate::model::{Batch, Model, Problem, Purpose};
use ndarray::ArrayView1;

/// A series keeps this many of its last rows, as forecasts start from consecutive ones. Random ones show the longer seasons.
const LATEST_ROWS: usize = 500;

pub(super) struct ComparisonRows {
    /// The places of the rows that candidates are bound to.
    pub places: Vec<usize>,
    data: Data,
    /// Those of them that are scored. Every candidate gets this one batch, so that their likelihoods can be compared.
    pub batch: Batch,
    /// Whether the batch leaves out runs that pile up, which would decide every comparison.
    pub has_piles: bool,
}

impl ComparisonRows {
    pub(super) fn new(
        data: &Data,
        profile: &Profile,
        validation: &Validation,
        solver: SolverChoice,
        options: &FitOptions,
    ) -> Result<Self> {
        // With a fold for each row, the labels are a permutation.
        let mut order = design::fold_labels(data.rows(), data.rows(), options.seed);
        if let Some(time) = &profile.time {
            latest_first(&mut order, data.x().column(time.input));
        }
        let mut places = Vec::from_iter(0..data.rows());
        places.retain(|&row| order[row] < solver.rows_bound);
        let data = data.select(&places);
        let plain = Structure::PLAIN
            .model(profile)
            .solved_by(solver.compared_by)
            .bind_for(&data, Purpose::Search, &[]);
        let plain = plain.map_err(|error| error.in_rows_of(&places))?;

        let may_have_piles =
            validation.is_leave_one_out() && profile.time.is_none() && !profile.has_family();
        let outside_piles = may_have_piles
            .then(|| data.rows_outside_piles(data.y()))
            .flatten();
        Ok(Self {
            has_piles: outside_piles.is_some(),
            batch: match outside_piles {
                Some(rows) => Batch::alone(&plain, rows),
                None => quick::batch(&plain, solver.rows_compared, options)?,
            },
            places,
            data,
        })
    }

    pub(super) fn scored(&self) -> &Data {
        &self.batch.scored().data
    }

    pub(super) fn bind(&self, model: &Model) -> Result<Problem> {
        let problem = model.bind_for(&self.data, Purpose::Search, &[])?;
        Ok(self.batch.restrict(&problem))
    }
}

/// Moves the latest rows to the front of a permutation, which gives each row its turn.
fn latest_first(turns: &mut [usize], times: ArrayView1<f64>) {
    let mut rows = Vec::from_iter(0..turns.len());
    rows.sort_by(|&a, &b| times[b].total_cmp(&times[a]).then(turns[a].cmp(&turns[b])));
    let latest = rows.len().min(LATEST_ROWS);
    rows[latest..].sort_by_key(|&row| turns[row]);
    for (turn, row) in rows.into_iter().enumerate() {
        turns[row] = turn;
    }
}
