//! The rows that candidates are fitted to and compared on.

use super::profile::Profile;
use super::structure::Structure;
use crate::criterion::Validation;
use crate::data::Data;
use crate::design;
use crate::error::Result;
use crate::fit::{FitOptions, quick};
use crate::model::{Batch, Model, Problem, Purpose, SolverSetting};

/// A dense solver's candidates see at most this many rows.
const MOST_DENSE_ROWS: usize = 800;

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
        solver: SolverSetting,
        options: &FitOptions,
    ) -> Result<Self> {
        let mut places = Vec::from_iter(0..data.rows());
        if solver.is_dense() {
            // With a fold for each row, the labels are a permutation.
            let order = design::fold_labels(data.rows(), data.rows(), options.seed);
            places.retain(|&row| order[row] < MOST_DENSE_ROWS);
        }
        let data = data.select(&places);
        let plain =
            Structure::PLAIN
                .model(profile)
                .solved_by(solver)
                .bind_for(&data, Purpose::Search, &[]);
        let plain = plain.map_err(|error| error.in_rows_of(&places))?;

        let may_have_piles =
            solver.is_dense() && validation.is_leave_one_out() && profile.time.is_none();
        let outside_piles = may_have_piles
            .then(|| data.rows_outside_piles(data.y()))
            .flatten();
        Ok(Self {
            has_piles: outside_piles.is_some(),
            batch: match outside_piles {
                Some(rows) => Batch::alone(&plain, rows),
                None => quick::batch(&plain, options)?,
            },
            places,
            data,
        })
    }

    pub(super) fn scored(&self) -> &Data {
        &self.batch.scored().data
    }

    pub(super) fn is_dense(&self) -> bool {
        self.batch.scored().is_dense()
    }

    pub(super) fn bind(&self, model: &Model) -> Result<Problem> {
        let problem = model.bind_for(&self.data, Purpose::Search, &[])?;
        Ok(self.batch.restrict(&problem))
    }
}
