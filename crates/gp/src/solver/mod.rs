//! The solvers, and the one place that chooses among them.
//!
//! A new solver is a folder beside these two that implements [`Solver`], a variant of
//! [`SolverSetting`], and an arm in [`Problem::solved_by`].

pub(crate) mod exact;
mod least_squares;
mod neighbors;

pub(crate) use least_squares::LeastSquares;
pub(crate) use neighbors::SavedNeighbors;

use crate::data::Data;
use crate::error::Result;
use crate::model::solver::Solver;
use crate::model::{Model, Problem, Purpose, SolverSetting};
use crate::parameter::ParameterSpec;
use exact::Exact;
use neighbors::Neighbors;
use std::sync::Arc;

impl Model {
    /// Conditions each row on `count` others, in place of all. Time and memory then grow linearly with the rows.
    ///
    /// A likelihood becomes Vecchia's, and a rule scores each row from its nearest rows that are not hidden from it. 30 is
    /// usual. Predictions use up to four times as many.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Reml, design, kernel, ndarray::array};
    ///
    /// let x = design::latin_hypercube(3000, 1, 0);
    /// let y = x.column(0).mapv(|x| (60.0 * x).sin() + 0.1 * (9e5 * x).cos());
    /// let fit = Model::new(kernel::matern52()).neighbors(10).fit(&Data::new(x, y)?, Reml)?;
    /// assert!((fit.posterior().predict(&array![[0.5]])?.mean()[0] - 30f64.sin()).abs() < 0.05);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn neighbors(mut self, count: usize) -> Self {
        self.neighbors = Some(count);
        self
    }

    /// Gives a model with [neighbours](Self::neighbors) up to `count` inducing points, through which far rows inform too.
    ///
    /// Without this a fit chooses their number, and a model that is only evaluated has none. An exact model gets 30
    /// neighbours with them.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Reml, design, kernel};
    ///
    /// let x = design::latin_hypercube(300, 5, 0);
    /// let data = Data::new(x.clone(), x.sin().sum_axis(ndarray::Axis(1)))?;
    /// let exact = Model::new(kernel::gaussian().with("lengthscale", 2.0)).set("noise", 1e-4);
    /// let loss = |model: Model| Ok::<_, krigrad_gp::Error>(model.at(&data, Reml)?.value() - exact.at(&data, Reml)?.value());
    /// let near = exact.clone().neighbors(10);
    /// assert!(loss(near.clone().inducing_points(100))?.abs() < 0.02 * loss(near)?);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn inducing_points(mut self, count: usize) -> Self {
        self.inducing = Some(count);
        self
    }

    /// Binds the model to data, at the values that were given; the others get starts from the data.
    pub fn bind(&self, data: &Data) -> Result<Problem> {
        self.bind_for(data, Purpose::Evaluation, &[])
    }

    /// `criterion_specs` are the parameters of the criterion's own.
    pub(crate) fn bind_for(
        &self,
        data: &Data,
        purpose: Purpose,
        criterion_specs: &[ParameterSpec],
    ) -> Result<Problem> {
        let problem = self.bind_to(data, purpose, criterion_specs, Arc::new(Exact))?;
        problem.solved_by(SolverSetting::new(self.neighbors, self.inducing), purpose)
    }
}

impl Problem {
    /// How many neighbours each row is conditioned on, unless the model is exact.
    pub fn neighbors(&self) -> Option<usize> {
        self.solver.setting().neighbors()
    }

    /// How many [inducing points](Model::inducing_points) it has. That is fewer than were asked for if those explain every row.
    pub fn inducing_points(&self) -> usize {
        self.solver
            .inducing_points()
            .map_or(0, |points| points.nrows())
    }

    pub(crate) fn solved_by(&self, setting: SolverSetting, purpose: Purpose) -> Result<Self> {
        let solver: Arc<dyn Solver> = match setting {
            SolverSetting::Exact => Arc::new(Exact),
            SolverSetting::Neighbors { count, inducing } => {
                Arc::new(Neighbors::new(self, count, inducing, purpose)?)
            }
        };
        Ok(self.with_solver(solver).renewed())
    }

    /// Renewed, and without inducing points, whose cost does not shrink with the number of rows that are checked.
    pub(crate) fn for_many_checks(&self) -> Result<Self> {
        let setting = SolverSetting::new(self.neighbors(), Some(0));
        self.solved_by(setting, Purpose::Evaluation)
    }

    /// With the neighbours that a model file describes.
    pub(crate) fn with_saved_neighbors(&self, saved: SavedNeighbors) -> Result<Self> {
        Ok(self.with_solver(Arc::new(Neighbors::saved(self, saved)?)))
    }

    /// With a solver that predicts each point from its `count` nearest rows.
    pub(crate) fn predicting_from(&self, count: usize) -> Result<Self> {
        self.with_changed_solver(|solved| Ok(Arc::new(Neighbors::predicting_from(solved, count)?)))
    }
}
