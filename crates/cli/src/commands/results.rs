//! A fit, and what it leaves: the report, the held-out rows, the model and the summary.

use crate::dataset::Dataset;
use crate::failure::{Failure, Result};
use crate::{output, progress};
use krigrad_frontend::{Settings, Study};
use std::path::Path;

pub struct Files<'a> {
    pub model: Option<&'a Path>,
    pub report: Option<&'a Path>,
    pub held_out: Option<&'a Path>,
}

impl Files<'_> {
    pub fn all(&self) -> [Option<&Path>; 3] {
        [self.model, self.report, self.held_out]
    }

    /// Writes the files, and then the summary.
    pub fn fit_and_write(&self, dataset: &Dataset, settings: Settings, json: bool) -> Result<()> {
        let study = Study::new(dataset.observations.clone(), settings)?;
        let spinner = progress::spinner("fitting");
        let outcome = study
            .fit(&progress::caller(&spinner))
            .map_err(|error| dataset.failure(error))?;
        let summary = outcome.summary();
        if let Some(path) = self.report {
            spinner.set_message("drawing the report");
            let page = outcome.report().map_err(|error| dataset.failure(error))?;
            despite_closed_pipe(output::write(Some(path), |out| {
                out.write_all(page.as_bytes())
            }))?;
        }
        if let Some(path) = self.held_out {
            despite_closed_pipe(dataset.write_held_out(&outcome, path))?;
        }
        spinner.finish_and_clear();
        // Last, so that no failure follows the replacing of an older model.
        if let Some(path) = self.model {
            dataset.save_model(outcome.fit, path)?;
        }
        output::print_summary(&summary, json, &self.all())
    }
}

/// That output's reader has had enough, and the model is still wanted.
fn despite_closed_pipe(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(Failure::ClosedPipe) => Ok(()),
        outcome => outcome,
    }
}
