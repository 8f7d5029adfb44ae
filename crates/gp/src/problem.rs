use crate::ad::{Scalar, Tape};
use crate::criterion::Criterion;
use crate::error::check_length;
use crate::kernel::{BoundKernel, KernelExpr};
use crate::trend::BoundTrend;
use crate::{
    Data, Error, Graph, Noise, Parameters, Posterior, Result, Trend, Warning, WarningKind,
};
use ndarray::{Array1, ArrayRef1};
use std::sync::Arc;

/// From this many rows on, an evaluation uses threads.
const THREADED_ROWS: usize = 160;
/// The relative jitters that are tried, least first.
const JITTERS: [f64; 14] = [
    0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3,
];

/// A [`Model`](crate::Model) bound to data, at given values of its parameters.
///
/// ```
/// use krigrad_gp::{Data, Model, criterion::Loo, kernel, ndarray::array, score::Crps};
///
/// let data = Data::new(array![[0.0], [0.4], [0.5], [1.0]], array![0.1, 0.9, 1.1, 0.2])?;
/// let problem = Model::new(kernel::matern52()).bind(&data)?;
/// let before = problem.evaluate(&Loo::new(Crps))?;
/// let downhill = problem.with_values(&(problem.parameters().values() - 1e-4 * &before.gradient))?;
/// assert!(downhill.value(&Loo::new(Crps))? < before.value);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    pub(crate) data: Arc<Data>,
    pub(crate) source_rows: Arc<[usize]>,
    pub(crate) source_len: usize,
    pub(crate) kernel: Arc<BoundKernel>,
    pub(crate) trend: BoundTrend,
    pub(crate) noise: Noise,
    pub(crate) parameters: Parameters,
    pub(crate) jitter: f64,
    pub(crate) max_jitter: f64,
    pub(crate) warnings: Vec<Warning>,
}

/// A criterion's value and gradient.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The value.
    pub value: f64,
    /// The derivative with respect to each of the [`Parameters`], in their order and units, fixed ones included.
    pub gradient: Array1<f64>,
}

impl Problem {
    /// The rows that are used.
    pub fn data(&self) -> &Data {
        &self.data
    }

    /// Where each row that is used stood in the data that were given. Only rows without noise that repeat
    /// another, in the output and in every input that the model reads, are ever left out.
    pub fn source_rows(&self) -> &[usize] {
        &self.source_rows
    }

    /// The parameters.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The kernel with its values. It prints as text that parses back to the same numbers.
    pub fn kernel(&self) -> KernelExpr {
        self.kernel
            .expr(&self.data, Some(&self.parameters.values().to_vec()))
    }

    /// The trend.
    pub fn trend(&self) -> &Trend {
        &self.trend.trend
    }

    /// The kind of noise.
    pub fn noise(&self) -> &Noise {
        &self.noise
    }

    /// What is added to the diagonal beyond the noise, relative to the mean prior variance. Usually 0.
    pub fn jitter(&self) -> f64 {
        self.jitter
    }

    /// What was left out of the data, and any jitter.
    pub fn warnings(&self) -> Vec<Warning> {
        let jitter = (self.jitter > 0.0).then(|| {
            let message = format!(
                "The covariance matrix is singular to working precision, so a jitter of {:e} times the variance was \
                 added to its diagonal.",
                self.jitter
            );
            Warning::new(WarningKind::Jitter, message)
        });
        self.warnings.iter().cloned().chain(jitter).collect()
    }

    /// The same problem at other values, in the order of [`Problem::parameters`].
    pub fn with_values(&self, values: &ArrayRef1<f64>) -> Result<Self> {
        check_length("parameter values", self.parameters.0.len(), values.len())?;
        let mut moved = self.clone();
        moved
            .parameters
            .0
            .iter_mut()
            .zip(values)
            .try_for_each(|(parameter, &value)| parameter.give(value))?;
        Ok(moved)
    }

    /// The problem on a tape, with its parameters as a variable and its data as constants.
    pub fn graph<'t>(&self, tape: &'t Tape) -> Graph<'t> {
        Graph::new(self.clone(), tape.var(self.parameters.values()))
    }

    pub(crate) fn constant_graph<'t>(&self, tape: &'t Tape) -> Graph<'t> {
        Graph::new(self.clone(), tape.constant(self.parameters.values()))
    }

    /// The value of a criterion alone, at about a third of the cost of [`Problem::evaluate`].
    pub fn value(&self, criterion: &dyn Criterion) -> Result<f64> {
        self.on_graph(false, |graph| finite(criterion.value(graph)?))
    }

    /// The value and gradient of a criterion. A singular matrix is an error here: no jitter is added.
    pub fn evaluate(&self, criterion: &dyn Criterion) -> Result<Evaluation> {
        self.on_graph(true, |graph| differentiate(graph, criterion.value(graph)?))
    }

    /// Factorises the covariance matrix, with the least jitter that works.
    pub fn posterior(&self) -> Result<Posterior> {
        self.with_least_jitter(Posterior::new)
    }

    /// Runs `work` on a fresh graph. A large one starts inside the thread pool, which then need not be woken for each op.
    pub(crate) fn on_graph<T: Send>(
        &self,
        variable: bool,
        work: impl for<'t> FnOnce(&Graph<'t>) -> T + Send,
    ) -> T {
        let run = || {
            let tape = Tape::new();
            work(&if variable {
                self.graph(&tape)
            } else {
                self.constant_graph(&tape)
            })
        };
        if self.data.rows() < THREADED_ROWS {
            run()
        } else {
            rayon::scope(|_| run())
        }
    }

    /// The jitters above the present one that the model allows.
    pub(crate) fn larger_jitters(&self) -> impl Iterator<Item = f64> + use<> {
        let (present, most) = (self.jitter, self.max_jitter);
        JITTERS
            .into_iter()
            .filter(move |&jitter| jitter > present && jitter <= most)
    }

    pub(crate) fn with_least_jitter<T>(&self, attempt: impl Fn(Self) -> Result<T>) -> Result<T> {
        let mut outcome = attempt(self.clone());
        for jitter in self.larger_jitters() {
            if let Err(Error::NotPositiveDefinite { .. }) = outcome {
                outcome = attempt(Self {
                    jitter,
                    ..self.clone()
                });
            }
        }
        outcome
    }

    /// The problem with its free variances and noise multiplied by `factor`.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        for parameter in scaled
            .parameters
            .0
            .iter_mut()
            .filter(|parameter| parameter.is_scale() && !parameter.fixed)
        {
            parameter.value *= factor;
            if parameter.bounded {
                parameter.value = parameter
                    .value
                    .clamp(parameter.bounds[0], parameter.bounds[1]);
            }
        }
        scaled
    }

    /// Whether [`Problem::scaled`] multiplies the whole covariance matrix.
    pub(crate) fn is_scalable(&self) -> bool {
        let mut scales = self
            .parameters
            .iter()
            .filter(|parameter| parameter.is_scale() && parameter.value != 0.0);
        self.trend.prior.is_none()
            && self.noise != Noise::PerRow
            && scales.all(|scale| !scale.fixed && !scale.bounded)
    }
}

pub(crate) fn finite(value: Scalar) -> Result<f64> {
    match (!value.value().is_finite())
        .then(|| value.find_non_finite())
        .flatten()
    {
        Some(cause) => Err(Error::NonFiniteCriterion(cause)),
        None => Ok(value.value()),
    }
}

pub(crate) fn differentiate<'t>(graph: &Graph<'t>, result: Scalar<'t>) -> Result<Evaluation> {
    let (value, gradient) = (finite(result)?, result.backward().wrt(graph.theta()));
    match gradient
        .iter()
        .any(|slope| !slope.is_finite())
        .then(|| result.find_non_finite())
        .flatten()
    {
        Some(cause) => Err(Error::NonFiniteCriterion(cause)),
        None => Ok(Evaluation { value, gradient }),
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Problem");
        fields
            .field("rows", &self.data.rows())
            .field("kernel", &self.kernel())
            .field("trend", self.trend());
        fields
            .field("noise", &self.noise)
            .field("jitter", &self.jitter)
            .finish_non_exhaustive()
    }
}
