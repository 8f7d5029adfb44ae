//! The process given its data: predictions, joint draws and held-out diagnostics.

mod coefficients;
mod diagnostics;
mod extrapolation;
mod joint;
mod prediction;

pub use coefficients::Coefficient;
pub use diagnostics::Diagnostics;
pub use joint::Joint;
pub use prediction::Prediction;

use crate::criterion::Validation;
use crate::data::Data;
use crate::error::{Result, check_length};
use crate::model::{Derivatives, Model, Problem, Process};
use crate::score::Normal;
use crate::solver::{self, Conditioned};
use krigrad_ad::{Matrix, Tape};
use ndarray::{ArrayRef2, ArrayView2, Axis};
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
    conditioned: Arc<dyn Conditioned>,
    loo: OnceLock<Prediction>,
}

/// What is predicted.
#[derive(Clone, Copy, PartialEq)]
enum Quantity {
    /// The process itself.
    Latent,
    /// A new observation of it, with its noise.
    Observation,
}

impl Model {
    /// The posterior at the values that were given.
    pub fn posterior(&self, data: &Data) -> Result<Posterior> {
        self.bind(data)?.posterior()
    }
}

impl Problem {
    /// Conditions the process on its data, with the least jitter that works.
    pub fn posterior(&self) -> Result<Posterior> {
        self.with_least_jitter(Posterior::new)
    }
}

impl Posterior {
    /// At the problem's own jitter.
    pub(crate) fn new(problem: Problem) -> Result<Self> {
        let solver = solver::for_problem(&problem);
        let conditioned =
            problem.on_tape(Derivatives::NotWanted, |process| solver.condition(&process))?;
        Ok(Self {
            problem,
            conditioned,
            loo: OnceLock::new(),
        })
    }

    fn process<'t>(&self, tape: &'t Tape) -> Process<'t> {
        self.problem.process(tape, Derivatives::NotWanted)
    }

    /// The data, the parameters and any jitter.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The distribution of a new observation at each row of `points`, with the noise that the model has.
    ///
    /// Under [`Noise::PerRow`](crate::Noise::PerRow) the model has none for new rows: add theirs with
    /// [`Prediction::with_noise`].
    ///
    /// It works in blocks and on several threads, so memory does not limit the number of points.
    pub fn predict(&self, points: &ArrayRef2<f64>) -> Result<Prediction> {
        self.marginals(points, Quantity::Observation)
    }

    /// The distribution of the process itself, without noise, at each row of `points`.
    pub fn predict_latent(&self, points: &ArrayRef2<f64>) -> Result<Prediction> {
        self.marginals(points, Quantity::Latent)
    }

    fn marginals(&self, points: &ArrayRef2<f64>, quantity: Quantity) -> Result<Prediction> {
        self.problem.data.check_points(points)?;
        let predict_block = |block: ArrayView2<f64>| {
            let tape = Tape::new();
            let process = self.process(&tape);
            let points = tape.constant(block);
            let latent = self.conditioned.marginals(&process, points)?;
            let variance = match quantity {
                Quantity::Latent => latent.variance(),
                Quantity::Observation => latent.variance() + process.noise(points),
            };
            Ok((latent.mean().value(), variance.value()))
        };
        let block_len = self.conditioned.points_per_block();
        let blocks: Vec<_> = points.axis_chunks_iter(Axis(0), block_len).collect();
        let moments: Vec<_> = blocks
            .into_par_iter()
            .map(predict_block)
            .collect::<Result<_>>()?;
        let means = moments.iter().flat_map(|(mean, _)| mean);
        let variances = moments.iter().flat_map(|(_, variance)| variance);
        Prediction::new(means.copied().collect(), variances.copied().collect())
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
        self.conditioned
            .marginals(&self.process(points.tape()), points)
    }

    /// The joint distribution of new observations at the rows of `points`, with the noise that the model has.
    ///
    /// Under [`Noise::PerRow`](crate::Noise::PerRow) the model has none for new rows: add theirs with
    /// [`Joint::with_noise`].
    pub fn joint(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        self.joint_of(points, Quantity::Observation)
    }

    /// The joint distribution of the process itself at the rows of `points`.
    pub fn joint_latent(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        self.joint_of(points, Quantity::Latent)
    }

    fn joint_of(&self, points: &ArrayRef2<f64>, quantity: Quantity) -> Result<Joint> {
        let marginals = self.marginals(points, quantity)?;
        let tape = Tape::new();
        let latent = self
            .conditioned
            .covariance(&self.process(&tape), tape.constant(points.view()))?;
        let mut covariance = latent.value();
        covariance.diag_mut().assign(&marginals.variance());
        Joint::new(marginals.mean().to_owned(), covariance)
    }

    /// The distribution of each observation given all the others. The first call costs O(n³).
    pub fn loo(&self) -> Result<&Prediction> {
        if let Some(known) = self.loo.get() {
            return Ok(known);
        }
        let computed = self.problem.on_graph(Derivatives::NotWanted, |gp| {
            Prediction::from_tape(gp.loo()?)
        })?;
        Ok(self.loo.get_or_init(|| computed))
    }

    /// The distribution of each observation given the rows outside its fold. Rows with equal `labels` form a fold.
    pub fn k_fold(&self, labels: &[usize]) -> Result<Prediction> {
        self.problem.on_graph(Derivatives::NotWanted, |gp| {
            Prediction::from_tape(gp.k_fold(labels)?)
        })
    }

    /// The distribution of each observation given the rows that `validation` does not hide from it.
    pub fn held_out(&self, validation: &Validation) -> Result<Prediction> {
        self.problem.on_graph(Derivatives::NotWanted, |gp| {
            Prediction::from_tape(validation.predict(gp)?)
        })
    }

    /// The scores of the leave-one-out predictions.
    pub fn diagnostics(&self) -> Result<Diagnostics> {
        self.loo()?.diagnostics(&self.problem.data.y())
    }

    /// Adds observations, in O(n²) each, keeping the parameters. After an error the posterior is as it was.
    pub fn observe(&mut self, more: &Data) -> Result<()> {
        let problem = self.problem.extended(more)?;
        let tape = Tape::new();
        let extended = problem.process(&tape, Derivatives::NotWanted);
        let conditioned = self.conditioned.extend(&self.process(&tape), &extended)?;
        *self = Self {
            problem,
            conditioned,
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
