//! The rows that models are fitted to.

use super::profile::Profile;
use super::structure::Structure;
use crate::data::Data;
use crate::error::Result;
use crate::fit::{FitOptions, quick};
use crate::model::{Model, Problem, Purpose};

pub(super) struct ComparisonRows {
    data: Data,
    /// With neighbours, every candidate gets the same batch and the same neighbours, so that they can be compared.
    /// Without, it is the rows that are in no pile, if there are piles.
    batch: Option<Problem>,
}

impl ComparisonRows {
    pub(super) fn exact(data: Data) -> Self {
        Self { data, batch: None }
    }

    /// Runs that pile up would decide every comparison.
    pub(super) fn without_piles(data: Data, profile: &Profile) -> Result<Self> {
        let Some(rows) = data.rows_outside_piles(data.y()) else {
            return Ok(Self::exact(data));
        };
        let plain = Structure::PLAIN
            .model(profile)
            .bind_for(&data, Purpose::Search, &[])?;
        let batch = Some(plain.thinned(&rows));
        Ok(Self { data, batch })
    }

    /// The plain model on the rows with their piles, if candidates are fitted without those.
    pub(super) fn with_piles(&self, profile: &Profile) -> Result<Option<Problem>> {
        if self.batch.is_none() || !self.is_exact() {
            return Ok(None);
        }
        Structure::PLAIN
            .model(profile)
            .bind_for(&self.data, Purpose::Search, &[])
            .map(Some)
    }

    /// The neighbours are those of the plain model.
    pub(super) fn on_neighbors(
        data: &Data,
        count: usize,
        profile: &Profile,
        options: &FitOptions,
    ) -> Result<Self> {
        let plain = Structure::PLAIN.model(profile).neighbors(count).bind_for(
            data,
            Purpose::Search,
            &[],
        )?;
        let batch = quick::batch(&plain, options)?;
        Ok(Self {
            data: data.clone(),
            batch: Some(batch),
        })
    }

    pub(super) fn is_exact(&self) -> bool {
        self.batch
            .as_ref()
            .is_none_or(|batch| batch.neighbors().is_none())
    }

    /// Those that are scored.
    pub(super) fn rows(&self) -> &Data {
        self.batch.as_ref().map_or(&self.data, |batch| &batch.data)
    }

    pub(super) fn bind(&self, model: &Model) -> Result<Problem> {
        let problem = model.bind_for(&self.data, Purpose::Search, &[])?;
        Ok(match &self.batch {
            Some(batch) => problem.on_rows_of(batch),
            None => problem,
        })
    }
}
