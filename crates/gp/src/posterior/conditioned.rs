//! Universal kriging as a graph. Variances come from triangular solves: through K⁻¹ they can turn negative.

use crate::ad::{self, Matrix, Tape, Tensor, Vector};
use crate::score::Normal;
use crate::{Graph, Result};
use ndarray::Axis;

/// With K = LLᵀ, W = L⁻¹H and WᵀW = RRᵀ.
pub(crate) struct Conditioned<'t> {
    l: Matrix<'t>,
    w: Matrix<'t>,
    r: Matrix<'t>,
    /// The trend's coefficients β, and L⁻¹(y − Hβ).
    beta: Vector<'t>,
    residual: Vector<'t>,
    offset: f64,
}

/// A [`Conditioned`] that outlives its tape.
#[derive(Clone)]
pub(super) struct Stored {
    tensors: [Tensor; 5],
    offset: f64,
}

impl Stored {
    pub(super) fn on<'t>(&self, tape: &'t Tape) -> Conditioned<'t> {
        let [l, w, r, beta, residual] = &self.tensors;
        let ([l, w, r], [beta, residual]) = (
            [l, w, r].map(|m| tape.shared(m)),
            [beta, residual].map(|v| tape.shared(v)),
        );
        Conditioned {
            l,
            w,
            r,
            beta,
            residual,
            offset: self.offset,
        }
    }
}

impl<'t> Conditioned<'t> {
    pub(crate) fn new(gp: &Graph<'t>, l: Matrix<'t>) -> Result<Self> {
        let centred = gp.centred();
        let (w, whitened) = (l.solve_lower(gp.basis())?, l.solve_lower(centred.y)?);
        let information = w.t().matmul(w).cholesky().map_err(|error| match error {
            ad::Error::NotPositiveDefinite { pivot } => {
                gp.problem().trend.collinear(pivot, gp.problem().data())
            }
            other => other.into(),
        })?;
        let beta = information.solve(whitened.matmul(w));
        Ok(Self {
            l,
            w,
            r: information.factor(),
            beta,
            residual: whitened - w.matmul(beta),
            offset: centred.offset,
        })
    }

    pub(super) fn store(&self) -> Stored {
        let tensors = [
            self.l.tensor(),
            self.w.tensor(),
            self.r.tensor(),
            self.beta.tensor(),
            self.residual.tensor(),
        ];
        Stored {
            tensors,
            offset: self.offset,
        }
    }

    pub(super) fn factor(&self) -> Matrix<'t> {
        self.l
    }

    /// What the data explain, L⁻¹k, and what estimating the trend adds back, R⁻¹(h − WᵀL⁻¹k), a column for each point.
    fn project(&self, gp: &Graph<'t>, points: Matrix<'t>) -> Result<(Matrix<'t>, Matrix<'t>)> {
        let explained = self
            .l
            .solve_lower(gp.prior_covariance(gp.inputs(), points))?;
        let unexplained = gp.problem().trend.basis(points).t() - self.w.t().matmul(explained);
        Ok((explained, self.r.solve_lower(unexplained)?))
    }

    pub(crate) fn marginals(&self, gp: &Graph<'t>, points: Matrix<'t>) -> Result<Normal<'t>> {
        let (explained, added) = self.project(gp, points)?;
        let mean =
            self.residual.matmul(explained) + gp.problem().trend.basis(points).matmul(self.beta);
        let norms = |columns: Matrix<'t>| columns.square().sum_axis(Axis(0));
        // What is left below the prior variance's last digit is rounding error, and may be negative: never claim less.
        let prior = gp.prior_variance(points);
        let variance = (prior - norms(explained) + norms(added)).max(f64::EPSILON * prior);
        Ok(gp.restore(points, self.offset, (mean, variance)))
    }

    pub(crate) fn covariance(&self, gp: &Graph<'t>, points: Matrix<'t>) -> Result<Matrix<'t>> {
        let (explained, added) = self.project(gp, points)?;
        Ok(
            gp.prior_covariance(points, points) - explained.t().matmul(explained)
                + added.t().matmul(added),
        )
    }
}
