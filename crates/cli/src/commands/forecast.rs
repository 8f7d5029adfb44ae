//! What `predict` and `sample` share: a model, a table of points, and that table again with results beside it.

use crate::args::PointArgs;
use crate::dataset::{Points, too_many_rows};
use crate::echo::Echo;
use crate::failure::{Failure, Result};
use crate::output;
use crate::table::{ReadOptions, Table, source_name};
use krigrad_gp::ndarray::ArrayView2;
use krigrad_gp::{Error, Fit, Loader};
use std::path::Path;

pub struct Forecast {
    pub fit: Fit,
    pub points: Points,
    table: Table,
}

impl Forecast {
    pub fn new(args: &PointArgs, options: &ReadOptions, max_rows: usize) -> Result<Self> {
        output::check_paths(&[&args.model, &args.new], &[args.out.as_deref()])?;
        let fit = load(&args.model, max_rows)?;
        let table = Table::read(&args.new, options)?;
        let points =
            Points::new(&table, &fit).map_err(|failure| failure.about(source_name(&args.new)))?;
        for warning in &points.warnings {
            output::tell("warning", warning);
        }
        Ok(Self { fit, points, table })
    }

    /// An error about the points from number `first` on.
    pub fn explain(&self, first: usize, error: Error) -> Failure {
        let rows = &self.points.rows[first..];
        let lines: Vec<_> = rows.iter().map(|&row| self.table.line(row)).collect();
        Failure::at_lines(error, &lines)
    }

    /// `results` has a row for each point, and a column for each of `names`.
    pub fn write(
        &self,
        args: &PointArgs,
        names: &[String],
        results: ArrayView2<f64>,
    ) -> Result<()> {
        let echo = Echo::new(&self.table, names, &self.points.rows, results.view());
        output::write(args.out.as_deref(), |out| echo.write(out))
    }
}

fn load(path: &Path, max_rows: usize) -> Result<Fit> {
    let failure = match Loader::new().max_rows(max_rows).load(path) {
        Ok(fit) => return Ok(fit),
        Err(Error::TooManyRows { rows, limit, .. }) => too_many_rows(rows, limit),
        Err(other) => other.into(),
    };
    Err(failure.about(path.display()))
}
