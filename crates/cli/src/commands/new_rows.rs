//! What `predict` and `sample` share: a saved model, and a table of points.

use crate::args::PointArgs;
use crate::dataset::{NewRows, Usage};
use crate::dialect::Flags;
use crate::failure::{Failure, Result};
use crate::paths;
use crate::table::{Table, source_name};
use krigrad_frontend::prediction::{Predictor, Target};
use krigrad_frontend::{SolverRequest, Wording, size_column};
use krigrad_gp::{Error, Fit};
use std::path::Path;

/// The model, as the flags would have it.
pub struct SavedModel<'a> {
    args: &'a PointArgs,
    fit: Fit,
    is_latent: bool,
    pub predictor: Predictor,
}

impl<'a> SavedModel<'a> {
    pub fn load(args: &'a PointArgs, is_latent: bool, max_rows: Option<usize>) -> Result<Self> {
        paths::check(&[&args.model, &args.new], &[args.out.as_deref()])?;
        let solver = SolverRequest {
            neighbors: args.neighbors,
            inducing: None,
            max_rows,
        };
        let fit = load(&args.model, solver)?;
        let target = Target {
            is_latent,
            has_known_noise: args.noise_column.is_some(),
            solver,
        };
        Ok(Self {
            args,
            predictor: Predictor::new(&fit, target, &Flags)?,
            fit,
            is_latent,
        })
    }

    /// The points of one table, or of one piece of it. The warnings also name those that are unlike the data.
    pub fn read(&self, table: Table, usage: Usage) -> Result<NewRows> {
        let size_name = size_column(&self.fit).filter(|_| !self.is_latent);
        let rows = NewRows::read(table, &self.fit, &self.args.noise_column, size_name, usage);
        let mut rows = rows.map_err(|failure| failure.about(source_name(&self.args.new)))?;
        rows.warnings.extend(self.predictor.warnings(&rows.points)?);
        Ok(rows)
    }
}

/// Within the `solver`'s limit on rows.
pub fn load(path: &Path, solver: SolverRequest) -> Result<Fit> {
    solver.loader().load(path).map_err(|error| match error {
        // It names the path itself.
        Error::Io(error) => error.into(),
        other => Failure::from(Wording::new(&Flags).explain(other)).about(path.display()),
    })
}
