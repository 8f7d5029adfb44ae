//! The solvers, and the one place that chooses among them.
//!
//! A new solver is a folder beside these two that implements [`Solver`](crate::model::solver::Solver), a variant of
//! [`SolverSetting`], and an arm in [`Problem::solved_by`].

pub(crate) mod exact;
mod least_squares;
mod neighbors;

pub(crate) use least_squares::LeastSquares;

use crate::data::Data;
use crate::error::Result;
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
    pub fn neighbors(self, count: usize) -> Self {
        self.solved_by(SolverSetting::Neighbors(count))
    }

    pub(crate) fn solved_by(mut self, setting: SolverSetting) -> Self {
        self.solver = setting;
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
        problem.solved_by(self.solver)
    }
}

impl Problem {
    /// How many neighbours each row is conditioned on, unless the model is exact.
    pub fn neighbors(&self) -> Option<usize> {
        self.solver.setting().neighbors()
    }

    pub(crate) fn solved_by(mut self, setting: SolverSetting) -> Result<Self> {
        self.solver = match setting {
            SolverSetting::Exact => Arc::new(Exact),
            SolverSetting::Neighbors(count) => Arc::new(Neighbors::new(&self, count)?),
        };
        Ok(self)
    }

    /// With a solver that predicts each point from its `count` nearest rows.
    pub(crate) fn predicting_from(mut self, count: usize) -> Result<Self> {
        self.solver = Arc::new(Neighbors::predicting_from(&self, count)?);
        Ok(self)
    }
}
