//! What `predict` and `sample` share: a model, a table of points, and that table again with results beside it.

use crate::args::PointArgs;
use crate::csv_output::CsvOutput;
use crate::dataset::Points;
use crate::failure::{Failure, Result, refuse};
use crate::limit::{Limit, Work};
use crate::table::{Table, source_name};
use crate::{advice, paths};
use krigrad_gp::ndarray::ArrayView2;
use krigrad_gp::warning::Facts;
use krigrad_gp::{Error, Fit, Loader, Posterior};
use std::path::Path;

/// The model, as the flags would have it.
pub struct Forecaster<'a> {
    args: &'a PointArgs,
    fit: Fit,
    pub posterior: Posterior,
}

/// The points of one table, or of one piece of it.
pub struct Forecast {
    pub points: Points,
    table: Table,
}

impl<'a> Forecaster<'a> {
    pub fn new(args: &'a PointArgs, limit: Limit) -> Result<Self> {
        paths::check(&[&args.model, &args.new], &[args.out.as_deref()])?;
        let fit = load(&args.model, limit)?;
        if args.noise_column.is_some() && !has_noise_per_row(&fit) {
            refuse!(
                "--noise-column: the model was not fitted with known variances, and its own noise \
                 would be counted twice; leave the flag out"
            );
        }
        let posterior = match args.neighbors {
            Some(count) => fit.posterior().with_neighbors(count)?,
            None => fit.posterior().clone(),
        };
        Ok(Self {
            args,
            fit,
            posterior,
        })
    }

    /// Whether neither the model nor the table says how noisy a new observation is.
    pub fn lacks_noise(&self) -> bool {
        has_noise_per_row(&self.fit) && self.args.noise_column.is_none()
    }

    pub fn read(&self, table: Table) -> Result<Forecast> {
        let points = Points::new(&table, &self.fit, &self.args.noise_column);
        let points = points.map_err(|failure| failure.about(source_name(&self.args.new)))?;
        Ok(Forecast { points, table })
    }
}

impl Forecast {
    /// Of the reading, and of points that are unlike the data.
    pub fn warnings(&self, posterior: &Posterior) -> Result<Vec<String>> {
        let mut sentences = self.points.warnings.clone();
        let warnings = posterior.warnings_at(&self.points.x);
        for warning in warnings.map_err(|error| self.explain(0, error))? {
            let mut sentence = advice::with_advice(&warning, &self.lines(0));
            if let Some(Facts::UnseenLevel { input, .. }) = warning.facts()
                && let Some((_, levels)) = self
                    .points
                    .new_levels
                    .iter()
                    .find(|(name, _)| name == input)
            {
                sentence += &format!(" Check the spelling of {levels}.");
            }
            sentences.push(sentence);
        }
        Ok(sentences)
    }

    /// The lines of the points from number `first` on.
    pub fn lines(&self, first: usize) -> Vec<usize> {
        let rows = &self.points.rows[first..];
        rows.iter().map(|&row| self.table.line(row)).collect()
    }

    /// An error about the points from number `first` on.
    pub fn explain(&self, first: usize, error: Error) -> Failure {
        Failure::at_lines(error, &self.lines(first))
    }

    /// `results` has a row for each point, and a column for each of `names`.
    pub fn csv_output<'a>(
        &'a self,
        names: &'a [String],
        results: ArrayView2<'a, f64>,
    ) -> CsvOutput<'a> {
        CsvOutput::new(&self.table, names, &self.points.rows, results)
    }

    /// The line of the last row.
    pub fn last_line(&self) -> usize {
        self.table.line(self.table.len() - 1)
    }
}

fn has_noise_per_row(fit: &Fit) -> bool {
    fit.problem().data().noise().is_some()
}

fn load(path: &Path, limit: Limit) -> Result<Fit> {
    let failure = match Loader::new().max_rows(limit.rows()).load(path) {
        Ok(fit) => return Ok(fit),
        Err(Error::TooManyRows { rows, .. }) => limit.refusal(Work::Model, rows),
        // It names the path itself.
        Err(Error::Io(error)) => return Err(error.into()),
        Err(other) => other.into(),
    };
    Err(failure.about(path.display()))
}
