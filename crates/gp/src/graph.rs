use crate::ad::{self, LikelihoodTerms, Matrix, Scalar, Tape, Vector};
use crate::error::check_length;
use crate::posterior::Conditioned;
use crate::score::Normal;
use crate::{Error, Problem, Result};
use ndarray::Array1;
use std::cell::OnceCell;

/// A [`Problem`] on a tape. This is what a [`Criterion`](crate::criterion::Criterion) is written against.
///
/// Everything here is differentiable in the parameters, in the prediction points, and in the inputs and outputs once
/// those are replaced by variables.
///
/// ```
/// use krigrad_gp::{Data, Model, ad::Tape, kernel, ndarray::array};
///
/// let data = Data::new(array![[0.0], [0.3], [0.4]], array![0.1, 0.9, 1.1])?;
/// let tape = Tape::new();
/// let x = tape.var(data.x());
/// let graph = Model::new(kernel::matern52()).bind(&data)?.graph(&tape).with_inputs(x);
/// let variance = graph.predict_latent(tape.constant(array![[0.5]]))?.variance().sum();
/// // Moving the last point to the right, towards 0.5, lowers the variance there.
/// assert!(variance.backward().wrt(x)[[2, 0]] < 0.0);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Debug)]
pub struct Graph<'t> {
    problem: Problem,
    theta: Vector<'t>,
    x: Matrix<'t>,
    y: Vector<'t>,
    covariance: OnceCell<Matrix<'t>>,
}

/// The outputs less what is known of their mean.
pub(crate) struct Centred<'t> {
    pub y: Vector<'t>,
    /// Taken off first when the trend absorbs it, so that outputs far from zero keep their digits.
    pub offset: f64,
}

impl<'t> Graph<'t> {
    pub(crate) fn new(problem: Problem, theta: Vector<'t>) -> Self {
        let (x, y) = (
            theta.tape().constant(problem.data.x()),
            theta.tape().constant(problem.data.y()),
        );
        Self {
            problem,
            theta,
            x,
            y,
            covariance: OnceCell::new(),
        }
    }

    /// Replaces the parameters, in the order of [`Problem::parameters`]. Panics on another length.
    #[track_caller]
    pub fn with_theta(self, theta: Vector<'t>) -> Self {
        assert!(
            theta.len() == self.theta.len(),
            "expected {} parameters, got {}",
            self.theta.len(),
            theta.len()
        );
        Self {
            theta,
            covariance: OnceCell::new(),
            ..self
        }
    }

    /// Replaces the inputs. Panics on another shape.
    #[track_caller]
    pub fn with_inputs(self, x: Matrix<'t>) -> Self {
        let (expected, found) = (self.problem.data.x().dim(), (x.nrows(), x.ncols()));
        assert!(
            found == expected,
            "expected inputs of shape {expected:?}, got {found:?}"
        );
        Self {
            x,
            covariance: OnceCell::new(),
            ..self
        }
    }

    /// Replaces the outputs. Panics on another length.
    #[track_caller]
    pub fn with_outputs(self, y: Vector<'t>) -> Self {
        assert!(
            y.len() == self.y.len(),
            "expected {} outputs, got {}",
            self.y.len(),
            y.len()
        );
        Self { y, ..self }
    }

    /// The problem that this graph was made from.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The tape.
    pub fn tape(&self) -> &'t Tape {
        self.theta.tape()
    }

    /// All the parameters, in the data's units.
    pub fn theta(&self) -> Vector<'t> {
        self.theta
    }

    /// The parameter with this full name.
    pub fn parameter(&self, name: &str) -> Result<Scalar<'t>> {
        Ok(self.theta.at(self.problem.parameters.position(name)?))
    }

    /// The inputs X.
    pub fn inputs(&self) -> Matrix<'t> {
        self.x
    }

    /// The outputs y.
    pub fn outputs(&self) -> Vector<'t> {
        self.y
    }

    /// K, the covariance matrix of the outputs: the kernel, the noise, any jitter, and HPHᵀ if the trend has a prior.
    pub fn covariance(&self) -> Matrix<'t> {
        *self.covariance.get_or_init(|| {
            let known = self
                .problem
                .data
                .noise()
                .map_or(Array1::zeros(self.y.len()), |noise| noise.to_owned());
            let k = self.problem.kernel.gram(
                self.theta,
                self.x,
                self.tape().constant(known) + self.common_noise(),
            );
            self.problem
                .trend
                .under_prior(self.x)
                .map_or(k, |(_, hp, h)| k + hp.matmul(h.t()))
        })
    }

    /// What every row adds to the diagonal: the parameter `noise` and the jitter.
    pub(crate) fn common_noise(&self) -> Scalar<'t> {
        let noise = self
            .problem
            .parameters
            .iter()
            .position(|parameter| parameter.name == "noise");
        let noise = noise.map_or_else(|| self.tape().constant(0.0), |index| self.theta.at(index));
        let jitter = self.problem.jitter;
        if jitter > 0.0 {
            noise + jitter * self.problem.kernel.diagonal(self.theta, self.x).mean()
        } else {
            noise
        }
    }

    /// H, an n×p matrix whose columns span the trend. It has none for a zero trend, or one with a prior.
    pub fn basis(&self) -> Matrix<'t> {
        self.problem.trend.basis(self.x)
    }

    /// The prior covariances of the process, without noise, between two sets of points.
    pub fn prior_covariance(&self, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let (k, trend) = (
            self.problem.kernel.cross(self.theta, a, b),
            &self.problem.trend,
        );
        trend
            .under_prior(a)
            .zip(trend.under_prior(b))
            .map_or(k, |((_, hp, _), (.., h))| k + hp.matmul(h.t()))
    }

    pub(crate) fn prior_variance(&self, points: Matrix<'t>) -> Vector<'t> {
        let k = self.problem.kernel.diagonal(self.theta, points);
        self.problem
            .trend
            .under_prior(points)
            .map_or(k, |(_, hp, h)| k + (hp * h).sum_axis(ndarray::Axis(1)))
    }

    pub(crate) fn centred(&self) -> Centred<'t> {
        let trend = &self.problem.trend;
        // The midrange of a constant output is that constant exactly, which its mean need not be.
        let (low, high) = crate::data::extremes(self.y.tensor().vector());
        let offset = if trend.absorbs_shifts() {
            low + (high - low) / 2.0
        } else {
            0.0
        };
        Centred {
            y: trend
                .under_prior(self.x)
                .map_or_else(|| self.y - offset, |(mean, ..)| self.y - mean),
            offset,
        }
    }

    /// Undoes [`Graph::centred`] for a prediction at `points`.
    pub(crate) fn restore(
        &self,
        points: Matrix<'t>,
        offset: f64,
        (mean, variance): (Vector<'t>, Vector<'t>),
    ) -> Normal<'t> {
        let mean = self
            .problem
            .trend
            .under_prior(points)
            .map_or(mean, |(prior, ..)| mean + prior);
        Normal::with_offset(offset, mean, variance)
    }

    /// The distribution of each output given all the others.
    pub fn loo(&self) -> Result<Normal<'t>> {
        let Centred { y, offset } = self.centred();
        let moments = self
            .covariance()
            .loo_with_trend(y, self.basis())
            .map_err(|error| self.explain(error))?;
        Ok(self.restore(self.x, offset, moments))
    }

    /// The distribution of each output given the rows outside its fold. Rows with equal `labels` form a fold.
    ///
    /// There is a label for each row that was given, or for each that is used.
    pub fn k_fold(&self, labels: &[usize]) -> Result<Normal<'t>> {
        let labels = &if labels.len() == self.y.len() {
            labels.to_vec()
        } else {
            self.select("fold labels", labels)?
        };
        let Centred { y, offset } = self.centred();
        let moments = self
            .covariance()
            .k_fold_with_trend(y, self.basis(), labels)
            .map_err(|error| self.explain(error))?;
        Ok(self.restore(self.x, offset, moments))
    }

    /// The quadratic form and the determinants that likelihoods are made of.
    pub fn likelihood_terms(&self) -> Result<LikelihoodTerms<'t>> {
        self.covariance()
            .likelihood_terms_with_trend(self.centred().y, self.basis())
            .map_err(|error| self.explain(error))
    }

    /// The posterior of the process, without noise, at each row of `points`.
    pub fn predict_latent(&self, points: Matrix<'t>) -> Result<Normal<'t>> {
        check_length("input columns", self.x.ncols(), points.ncols())?;
        Conditioned::new(self, self.factor()?)?.marginals(self, points)
    }

    /// The posterior covariance matrix of the process, without noise, at the rows of `points`.
    pub fn posterior_covariance(&self, points: Matrix<'t>) -> Result<Matrix<'t>> {
        check_length("input columns", self.x.ncols(), points.ncols())?;
        Conditioned::new(self, self.factor()?)?.covariance(self, points)
    }

    /// L, where K = LLᵀ.
    pub(crate) fn factor(&self) -> Result<Matrix<'t>> {
        Ok(self
            .covariance()
            .cholesky()
            .map_err(|error| self.explain(error))?
            .factor())
    }

    /// An op's failure in terms of the user's rows and columns.
    fn explain(&self, error: ad::Error) -> Error {
        let problem = &self.problem;
        match error {
            ad::Error::NotPositiveDefinite { pivot } => Error::NotPositiveDefinite {
                row: problem.source_rows[pivot],
            },
            ad::Error::TrendNeedsRow { row } => Error::TrendNeedsRow {
                row: problem.source_rows[row],
            },
            ad::Error::CollinearTrend { column } => problem.trend.collinear(column, &problem.data),
            other => other.into(),
        }
    }

    /// Of one item for each row that was given, those for the rows that are used.
    pub(crate) fn select<T: Copy>(&self, what: &str, items: &[T]) -> Result<Vec<T>> {
        check_length(
            &format!("{what}, one for each row"),
            self.problem.source_len,
            items.len(),
        )?;
        Ok(self
            .problem
            .source_rows
            .iter()
            .map(|&row| items[row])
            .collect())
    }
}
