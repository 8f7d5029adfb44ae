//! Universal kriging as a graph. Variances come from triangular solves: through K⁻¹ they can turn negative.

use crate::error::Result;
use crate::model::Process;
use crate::model::solver::{Projection, TrendEstimate};
use crate::score::Normal;
use crate::solver::LeastSquares;
use krigrad_ad::{Matrix, Vector};
use ndarray::{Array2, Axis};

/// The process given its data.
pub(crate) struct Kriging<'t> {
    /// L, where K = LLᵀ.
    pub factor: Matrix<'t>,
    /// W = L⁻¹H.
    pub whitened_basis: Matrix<'t>,
    /// R, where WᵀW = RRᵀ.
    pub trend_factor: Matrix<'t>,
    /// β, the trend's coefficients.
    pub coefficients: Vector<'t>,
    /// L⁻¹(y − Hβ).
    pub whitened_residuals: Vector<'t>,
    /// What was taken off y first.
    pub offset: f64,
}

impl<'t> Kriging<'t> {
    pub(crate) fn new(process: &Process<'t>) -> Result<Self> {
        let cholesky = process
            .covariance()
            .cholesky()
            .map_err(|error| process.explain(error))?;
        Self::from_factor(process, cholesky.factor())
    }

    pub(super) fn from_factor(process: &Process<'t>, factor: Matrix<'t>) -> Result<Self> {
        let centred = process.centred();
        let whitened_basis = factor.solve_lower(process.basis(process.inputs()))?;
        let whitened_y = factor.solve_lower(centred.y)?;
        let trend = LeastSquares::new(whitened_basis).map_err(|error| process.explain(error))?;
        Ok(Self {
            factor,
            whitened_basis,
            trend_factor: trend.information.factor(),
            coefficients: trend.coefficients(whitened_y),
            whitened_residuals: trend.residuals(whitened_y),
            offset: centred.offset,
        })
    }

    pub(super) fn trend(&self, process: &Process<'t>) -> Result<TrendEstimate> {
        let trend = &process.problem.trend;
        if let Some(prior) = &trend.prior {
            let covariance = self.factor.tape().constant(&prior.covariance);
            let explained = self.factor.solve_lower(
                trend
                    .terms(process.theta(), process.inputs())
                    .matmul(covariance),
            )?;
            return Ok(TrendEstimate {
                mean: (self.whitened_residuals.matmul(explained) + &prior.mean).value(),
                covariance: (covariance - explained.t().matmul(explained)).value(),
            });
        }
        let mut mean = self.coefficients.value();
        // There is an offset only if the first term is the constant.
        if let Some(constant) = mean.first_mut() {
            *constant += self.offset;
        }
        let identity = self.factor.tape().constant(Array2::eye(mean.len()));
        let root = self.trend_factor.solve_lower(identity)?;
        Ok(TrendEstimate {
            mean,
            covariance: root.t().matmul(root).value(),
        })
    }

    pub(super) fn project(
        &self,
        process: &Process<'t>,
        points: Matrix<'t>,
    ) -> Result<Projection<'t>> {
        let explained = self
            .factor
            .solve_lower(process.cross_covariance(process.inputs(), points))?;
        let unexplained_basis =
            process.basis(points).t() - self.whitened_basis.t().matmul(explained);
        let added = self.trend_factor.solve_lower(unexplained_basis)?;
        Ok(Projection { explained, added })
    }

    pub(crate) fn marginals(
        &self,
        process: &Process<'t>,
        points: Matrix<'t>,
    ) -> Result<Normal<'t>> {
        let Projection { explained, added } = self.project(process, points)?;
        let trend = process.basis(points).matmul(self.coefficients);
        let mean = self.whitened_residuals.matmul(explained) + trend;
        let squared_norms = |columns: Matrix<'t>| columns.square().sum_axis(Axis(0));
        let prior = process.variances(points);
        let variance = prior - squared_norms(explained) + squared_norms(added);
        // What is left below the prior variance's last digit is rounding error, and may be negative: never claim less.
        let variance = variance.max(f64::EPSILON * prior);
        Ok(process.uncentre(points, self.offset, mean, variance))
    }

    pub(crate) fn covariance(
        &self,
        process: &Process<'t>,
        points: Matrix<'t>,
    ) -> Result<Matrix<'t>> {
        let projection = self.project(process, points)?;
        Ok(projection.posterior_covariance(&projection, process.cross_covariance(points, points)))
    }
}
