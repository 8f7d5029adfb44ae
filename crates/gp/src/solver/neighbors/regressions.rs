//! Each row's regression on its neighbours.
//!
//! The fused op takes the outputs and the trend's basis alike, and gives their residuals. The trend is then a weighted
//! regression of the one on the others.

use super::lists::NeighborLists;
use crate::error::{Error, Result};
use crate::model::{Process, independent_columns};
use crate::score::Normal;
use crate::solver::LeastSquares;
use krigrad_ad::{LikelihoodTerms, Matrix, Var, Vector};
use ndarray::Axis;
use std::sync::Arc;

/// The outputs, and then the trend's basis.
fn outputs_and_basis<'t>(process: &Process<'t>, outputs: Vector<'t>) -> Matrix<'t> {
    let columns = [
        outputs.reshape((outputs.len(), 1)),
        process.trend_columns(process.inputs()),
    ];
    Var::concatenate(Axis(1), &columns)
}

/// Each of a problem's rows given its neighbours, in the order of the lists' targets.
pub(super) struct Regressions<'t> {
    lists: Arc<NeighborLists>,
    variance: Vector<'t>,
    /// The residuals over their standard deviations.
    pub outputs: Vector<'t>,
    pub basis: Matrix<'t>,
    /// The rows' outputs, in their own order, less the offset.
    centred: Vector<'t>,
    pub offset: f64,
}

impl<'t> Regressions<'t> {
    pub(super) fn new(process: &Process<'t>, lists: Arc<NeighborLists>) -> Result<Self> {
        let support = lists
            .support(&process.problem)
            .map(|problem| process.on(problem));
        let support = support.as_ref().unwrap_or(process);

        let centred = support.centred();
        let values = outputs_and_basis(support, centred.y);
        let kernel = &support.problem.kernel;
        let given = kernel.conditionals(
            support.kernel_theta(),
            support.inputs(),
            support.nugget(),
            values,
            &lists.sets,
        );
        let given = given.map_err(|error| support.explain(error))?;
        let whitened = given.residuals / given.variance.sqrt().reshape((lists.sets.len(), 1));
        Ok(Self {
            variance: given.variance,
            outputs: whitened.column(0),
            basis: whitened.slice(.., 1..),
            centred: centred.y.slice(..lists.sets.len()),
            offset: centred.offset,
            lists,
        })
    }

    /// If neighbours predict the terms to rounding, it is other parameters that are needed, or jitter.
    pub(super) fn trend(&self, process: &Process<'t>) -> Result<LeastSquares<'t>> {
        LeastSquares::with_prior(self.basis, process.trend_precision()).map_err(|_| {
            Error::NotPositiveDefinite {
                row: process.problem.source_rows()[0],
            }
        })
    }

    /// The distribution of each row given its neighbours, in the problem's order.
    pub(super) fn predictions(mut self, process: &Process<'t>) -> Result<Normal<'t>> {
        // A term that the neighbours of these rows explain whole changes none of their predictions.
        let telling = independent_columns(self.basis.tensor().matrix());
        if telling.len() < self.basis.ncols() {
            self.basis = self.basis.t().gather(&telling).t();
        }
        let errors = self.trend(process)?.residuals(self.outputs) * self.variance.sqrt();
        let places = self.lists.places();
        Ok(process.uncentre(
            process.inputs(),
            self.offset,
            self.centred - errors.gather(&places),
            self.variance.gather(&places),
        ))
    }

    /// Vecchia's approximation, if each row's neighbours are earlier ones.
    pub(super) fn likelihood_terms(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>> {
        let trend = self.trend(process)?;
        let coefficients = trend.coefficients(self.outputs);
        let residuals = self.outputs - self.basis.matmul(coefficients);
        let quadratic =
            residuals.square().sum() + process.trend_precision() * coefficients.square().sum();
        Ok(LikelihoodTerms::new(
            quadratic,
            self.variance.ln().sum(),
            trend.information.log_det(),
        ))
    }
}
