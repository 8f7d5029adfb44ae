mod conditioned;
mod diagnostics;
mod joint;
mod prediction;

pub(crate) use conditioned::Conditioned;
pub use diagnostics::Diagnostics;
pub use joint::Joint;
pub use prediction::Prediction;

use crate::ad::{self, Matrix, Tape, Var};
use crate::error::check_length;
use crate::score::Normal;
use crate::{Data, Error, Problem, Result};
use conditioned::Stored;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// The process given its data, factorised once.
///
/// ```
/// use krigrad_gp::{Data, Model, Noise, Trend, kernel, ndarray::array};
///
/// let kernel = kernel::gaussian().with("variance", 1.0).with("lengthscale", 1.0);
/// let model = Model::new(kernel).trend(Trend::Zero).noise(Noise::None);
/// let posterior = model.posterior(&Data::new(array![[-0.5]], array![1.0])?)?;
/// let prediction = posterior.predict(&array![[0.5]])?;
/// assert!((prediction.mean()[0] - 0.60653).abs() < 1e-5 && (prediction.variance()[0] - 0.63212).abs() < 1e-5);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone)]
pub struct Posterior {
    problem: Problem,
    stored: Stored,
    loo: OnceLock<Prediction>,
}

impl Posterior {
    /// At the problem's own jitter.
    pub(crate) fn new(problem: Problem) -> Result<Self> {
        let stored = problem.on_graph(false, |gp| {
            Conditioned::new(gp, gp.factor()?).map(|it| it.store())
        })?;
        Ok(Self {
            problem,
            stored,
            loo: OnceLock::new(),
        })
    }

    /// The data, the parameters and any jitter.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The variance that a new observation adds. It is 0 when the noise was given row by row.
    fn noise(&self) -> f64 {
        self.problem.parameters.get("noise").unwrap_or(0.0)
    }

    /// The distribution of a new observation, noise included, at each row of `points`.
    ///
    /// It works in blocks and on several threads, so memory does not limit the number of points.
    pub fn predict(&self, points: &ArrayRef2<f64>) -> Result<Prediction> {
        self.predict_plus(points, self.noise())
    }

    /// The distribution of the process itself, without noise, at each row of `points`.
    pub fn predict_latent(&self, points: &ArrayRef2<f64>) -> Result<Prediction> {
        self.predict_plus(points, 0.0)
    }

    fn predict_plus(&self, points: &ArrayRef2<f64>, noise: f64) -> Result<Prediction> {
        self.problem.data.check_points(points)?;
        // A small block stays in cache; a large factor, which does not, is better read for more points at a time.
        let block_points = if (500..=2000).contains(&self.problem.data.rows()) {
            96
        } else {
            384
        };
        let blocks: Vec<_> = points.axis_chunks_iter(Axis(0), block_points).collect();
        let predict = |block: ArrayView2<f64>| {
            let tape = Tape::new();
            self.latent_graph(tape.constant(block))
                .map(|normal| (normal.mean().value(), normal.variance().value()))
        };
        let parts: Vec<_> = blocks.into_par_iter().map(predict).collect::<Result<_>>()?;
        let mean = parts.iter().flat_map(|(mean, _)| mean).copied().collect();
        Prediction::new(
            mean,
            parts
                .iter()
                .flat_map(|(_, variance)| variance)
                .map(|variance| variance + noise)
                .collect(),
        )
    }

    /// [`predict_latent`](Self::predict_latent) on a tape, for gradients with respect to the points.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, ad::Tape, kernel, ndarray::array};
    ///
    /// let data = Data::new(array![[0.0], [0.5], [1.0]], array![0.0, 1.0, 2.0])?;
    /// let posterior = Model::new(kernel::matern52()).posterior(&data)?;
    /// let tape = Tape::new();
    /// let point = tape.var(array![[0.3]]);
    /// assert!(posterior.latent_graph(point)?.mean().sum().backward().wrt(point)[[0, 0]] > 0.0);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn latent_graph<'t>(&self, points: Matrix<'t>) -> Result<Normal<'t>> {
        check_length(
            "input columns",
            self.problem.data.x().ncols(),
            points.ncols(),
        )?;
        self.stored
            .on(points.tape())
            .marginals(&self.problem.constant_graph(points.tape()), points)
    }

    /// The joint distribution of new observations at the rows of `points`, noise included.
    pub fn joint(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        self.joint_plus(points, self.noise())
    }

    /// The joint distribution of the process itself at the rows of `points`.
    pub fn joint_latent(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        self.joint_plus(points, 0.0)
    }

    fn joint_plus(&self, points: &ArrayRef2<f64>, noise: f64) -> Result<Joint> {
        let (marginals, tape) = (self.predict_plus(points, noise)?, Tape::new());
        let covariance = self.stored.on(&tape).covariance(
            &self.problem.constant_graph(&tape),
            tape.constant(points.view()),
        )?;
        let mut covariance = covariance.value();
        covariance.diag_mut().assign(&marginals.variance());
        Joint::new(marginals.mean().to_owned(), covariance)
    }

    /// The distribution of each observation given all the others. The first call costs O(n³).
    pub fn loo(&self) -> Result<&Prediction> {
        if let Some(known) = self.loo.get() {
            return Ok(known);
        }
        let computed = self
            .problem
            .on_graph(false, |gp| Prediction::of(gp.loo()?))?;
        Ok(self.loo.get_or_init(|| computed))
    }

    /// The distribution of each observation given the rows outside its fold. Rows with equal `labels` form a fold.
    pub fn k_fold(&self, labels: &[usize]) -> Result<Prediction> {
        self.problem
            .on_graph(false, |gp| Prediction::of(gp.k_fold(labels)?))
    }

    /// The scores of the leave-one-out predictions.
    pub fn diagnostics(&self) -> Result<Diagnostics> {
        self.loo()?.diagnostics(&self.problem.data.y())
    }

    /// Adds observations, in O(n²) each, keeping the parameters. After an error the posterior is as it was.
    pub fn observe(&mut self, more: &Data) -> Result<()> {
        let (old, tape) = (&self.problem, Tape::new());
        let (n, m) = (old.data.rows(), more.rows());
        let grown = Problem {
            data: Arc::new(old.data.followed_by(more)?),
            source_rows: old
                .source_rows
                .iter()
                .copied()
                .chain(old.source_len..old.source_len + m)
                .collect(),
            source_len: old.source_len + m,
            ..old.clone()
        };
        // The factor gains the rows [Bᵀ C], where B = L⁻¹k and CCᵀ is the Schur complement.
        let (gp, l, points) = (
            old.constant_graph(&tape),
            self.stored.on(&tape).factor(),
            tape.constant(more.x()),
        );
        let border = l.solve_lower(gp.prior_covariance(gp.inputs(), points))?;
        let noise = tape.constant(
            more.noise()
                .map_or(Array1::zeros(m), |noise| noise.to_owned()),
        ) + gp.common_noise();
        let own = gp.prior_covariance(points, points).add_diagonal(noise);
        let singular = |row: usize| Error::NotPositiveDefinite {
            row: old.source_len + row,
        };
        let corner = match (own - border.t().matmul(border)).cholesky() {
            Err(ad::Error::NotPositiveDefinite { pivot }) => return Err(singular(pivot)),
            other => other?.factor(),
        };
        // The complement's own diagonal may be all rounding error, so its pivots are judged against the prior's.
        if let Some(row) = (corner.diag().square() / own.diag())
            .value()
            .iter()
            .position(|&share| share < 4.0 * f64::EPSILON)
        {
            return Err(singular(row));
        }
        let top = Var::concatenate(Axis(1), &[l, tape.constant(Array2::zeros((n, m)))]);
        let factor = Var::concatenate(
            Axis(0),
            &[top, Var::concatenate(Axis(1), &[border.t(), corner])],
        );
        let stored = Conditioned::new(&grown.constant_graph(&tape), factor)?.store();
        *self = Self {
            problem: grown,
            stored,
            loo: OnceLock::new(),
        };
        Ok(())
    }
}

impl std::fmt::Debug for Posterior {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Posterior").field(&self.problem).finish()
    }
}
