//! A factorised process that outlives its tape, and grows by rows without being factorised again.

use super::kriging::Kriging;
use crate::error::{Error, Result};
use crate::model::solver::{Conditioned, Projection, TrendEstimate};
use crate::model::{Problem, Process};
use crate::score::Normal;
use krigrad_ad::{self as ad, Matrix, Tape, Tensor, Var};
use ndarray::{Array2, ArrayView2, Axis};
use std::sync::Arc;

/// The values of a [`Kriging`].
pub(super) struct Stored {
    factor: Tensor,
    whitened_basis: Tensor,
    trend_factor: Tensor,
    coefficients: Tensor,
    whitened_residuals: Tensor,
    offset: f64,
}

impl Stored {
    pub(super) fn new(kriging: &Kriging) -> Self {
        Self {
            factor: kriging.factor.tensor(),
            whitened_basis: kriging.whitened_basis.tensor(),
            trend_factor: kriging.trend_factor.tensor(),
            coefficients: kriging.coefficients.tensor(),
            whitened_residuals: kriging.whitened_residuals.tensor(),
            offset: kriging.offset,
        }
    }

    /// Nothing is copied.
    fn on<'t>(&self, tape: &'t Tape) -> Kriging<'t> {
        Kriging {
            factor: tape.shared(&self.factor),
            whitened_basis: tape.shared(&self.whitened_basis),
            trend_factor: tape.shared(&self.trend_factor),
            coefficients: tape.shared(&self.coefficients),
            whitened_residuals: tape.shared(&self.whitened_residuals),
            offset: self.offset,
        }
    }

    fn rows(&self) -> usize {
        self.factor.shape()[0]
    }
}

impl Conditioned for Stored {
    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>> {
        self.on(points.tape()).marginals(process, points)
    }

    fn covariance<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Matrix<'t>> {
        self.on(points.tape()).covariance(process, points)
    }

    fn project<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Projection<'t>> {
        self.on(points.tape()).project(process, points)
    }

    fn trend(&self, process: &Process) -> Result<TrendEstimate> {
        self.on(process.inputs().tape()).trend(process)
    }

    fn extend<'t>(
        &self,
        process: &Process<'t>,
        extended: &Process<'t>,
    ) -> Result<Arc<dyn Conditioned>> {
        let points = extended.inputs().slice(self.rows().., ..);
        let nugget = extended.nugget().slice(self.rows()..);
        let cross = process.cross_covariance(process.inputs(), points);
        let corner = process
            .cross_covariance(points, points)
            .add_diagonal(nugget);
        let factor =
            extend_cholesky(self.on(points.tape()).factor, cross, corner).map_err(|error| {
                match error {
                    ad::Error::NotPositiveDefinite { pivot } => Error::NotPositiveDefinite {
                        row: process.problem.rows.total + pivot,
                    },
                    other => other.into(),
                }
            })?;
        Ok(Arc::new(Self::new(&Kriging::from_factor(
            extended, factor,
        )?)))
    }

    fn blocks(&self, _: &Problem, points: ArrayView2<f64>) -> Vec<Vec<usize>> {
        // A small block stays in cache; a large factor, which does not, is better read for more points at a time.
        let size = if (500..=2000).contains(&self.rows()) {
            96
        } else {
            384
        };
        let places = Vec::from_iter(0..points.nrows());
        places.chunks(size).map(<[usize]>::to_vec).collect()
    }
}

/// The factor of [[LLᵀ, cross], [crossᵀ, corner]]. A bad pivot is counted within the corner.
///
/// L gains the rows [Bᵀ C], where B = L⁻¹·cross and CCᵀ is the Schur complement, corner − BᵀB.
fn extend_cholesky<'t>(
    l: Matrix<'t>,
    cross: Matrix<'t>,
    corner: Matrix<'t>,
) -> Result<Matrix<'t>, ad::Error> {
    let b = l.solve_lower(cross)?;
    let c = (corner - b.t().matmul(b)).cholesky()?.factor();
    // The complement's own diagonal may be all rounding error, so its pivots are judged against the corner's.
    let shares = (c.diag().square() / corner.diag()).value();
    if let Some(pivot) = shares.iter().position(|&share| share < 4.0 * f64::EPSILON) {
        return Err(ad::Error::NotPositiveDefinite { pivot });
    }
    let zeros = l.tape().constant(Array2::zeros((l.nrows(), c.ncols())));
    let top = Var::concatenate(Axis(1), &[l, zeros]);
    let bottom = Var::concatenate(Axis(1), &[b.t(), c]);
    Ok(Var::concatenate(Axis(0), &[top, bottom]))
}
