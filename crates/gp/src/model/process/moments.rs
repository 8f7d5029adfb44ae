//! The prior's means, covariances and noise, and the trend's basis.

use super::Process;
use crate::score::Normal;
use krigrad_ad::{Matrix, Scalar, Vector};
use ndarray::{Array1, Axis};
use std::cell::OnceCell;

impl<'t> Process<'t> {
    /// What is known of the mean at `points`: a user's own, and under a prior N(b, P) the trend's terms times b.
    pub(crate) fn prior_mean(&self, points: Matrix<'t>) -> Option<Vector<'t>> {
        let own = self
            .problem
            .mean
            .as_ref()
            .map(|mean| mean.at(self.theta, points));
        let of_trend = self.problem.trend.prior_mean(self.theta, points);
        let mean = own
            .into_iter()
            .chain(of_trend)
            .reduce(|sum, term| sum + term)?;
        Some(self.unit().map_or(mean, |unit| mean / unit))
    }

    /// Under that prior, the terms times P.
    fn terms_times_prior_covariance(&self, points: Matrix<'t>) -> Option<Matrix<'t>> {
        let product = self
            .problem
            .trend
            .terms_times_prior_covariance(self.theta, points)?;
        Some(self.unit().map_or(product, |unit| product / unit.square()))
    }

    /// K, the whole covariance matrix of the outputs. It is built when first asked for.
    pub(crate) fn covariance(&self) -> Matrix<'t> {
        *self.covariance.get_or_init(|| {
            let kernel =
                self.problem
                    .kernel
                    .gram(self.scaled().theta, self.inputs(), self.nugget());
            self.plus_trend_covariance(kernel, self.inputs(), self.inputs())
        })
    }

    /// K without the nugget.
    pub(crate) fn noiseless_covariance(&self) -> Matrix<'t> {
        let x = self.inputs();
        let kept = self.kept_kernel.as_deref();
        // Pools and their rows may both come here.
        if let Some(known) = kept
            .and_then(OnceCell::get)
            .filter(|known| known.shape()[0] == x.nrows())
        {
            return x.tape().shared(known);
        }
        let zeros = x.tape().constant(Array1::zeros(x.nrows()));
        let kernel = self.problem.kernel.gram(self.scaled().theta, x, zeros);
        let covariance = self.plus_trend_covariance(kernel, x, x);
        if let Some(kept) = kept {
            kept.get_or_init(|| covariance.tensor());
        }
        covariance
    }

    /// The covariances of the process, without noise, between two sets of points.
    pub(crate) fn cross_covariance(&self, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let kernel = self.problem.kernel.cross(self.scaled().theta, a, b);
        self.plus_trend_covariance(kernel, a, b)
    }

    /// Adds HPHᵀ if the trend's coefficients have the prior covariance P.
    fn plus_trend_covariance(
        &self,
        kernel: Matrix<'t>,
        a: Matrix<'t>,
        b: Matrix<'t>,
    ) -> Matrix<'t> {
        let trend = &self.problem.trend;
        match self.terms_times_prior_covariance(a) {
            Some(hp) => kernel + hp.matmul(trend.terms(self.theta, b).t()),
            None => kernel,
        }
    }

    /// The variance of the process, without noise, at each of `points`.
    pub(crate) fn variances(&self, points: Matrix<'t>) -> Vector<'t> {
        let kernel = self.problem.kernel.diagonal(self.scaled().theta, points);
        let trend = &self.problem.trend;
        match self.terms_times_prior_covariance(points) {
            Some(hp) => kernel + (hp * trend.terms(self.theta, points)).sum_axis(Axis(1)),
            None => kernel,
        }
    }

    /// The mean of [`Process::variances`] over the data.
    pub(crate) fn mean_variance(&self) -> f64 {
        self.variances(self.typical_inputs()).mean().value()
    }

    fn typical_inputs(&self) -> Matrix<'t> {
        match self.problem.solver.typical_inputs() {
            Some(inputs) => self.theta.tape().constant(inputs),
            None => self.inputs(),
        }
    }

    /// The variance that the noise model gives to a new observation at each of `points`.
    pub(crate) fn noise(&self, points: Matrix<'t>) -> Vector<'t> {
        self.problem.noise.variances(self.scaled().theta, points)
    }

    /// All that the rows of data add to the diagonal: the model's noise, the jitter, and each row's own noise.
    pub(crate) fn nugget(&self) -> Vector<'t> {
        if let Some(observed) = self.observed {
            return observed.nugget;
        }
        let mut nugget = self.noise(self.inputs());
        if let Some(jitter) = self.jitter() {
            nugget += jitter;
        }
        if let Some(known) = self.problem.data.noise() {
            nugget += self.carry_over(known.to_owned());
        }
        if let Some(of_gaps) = self
            .problem
            .noise
            .of_gaps(self.scaled().theta, &self.problem.data)
        {
            nugget += of_gaps;
        }
        if let Some(extra) = self.problem.outlier_variances() {
            nugget += self.carry_over(extra);
        }
        nugget
    }

    fn jitter(&self) -> Option<Scalar<'t>> {
        let variances = || {
            self.problem
                .kernel
                .diagonal(self.scaled().theta, self.typical_inputs())
        };
        (self.problem.jitter > 0.0).then(|| self.problem.jitter * variances().mean())
    }

    /// The rows' noise `variances` of y as those of the outputs here, by the slope of the transform at each.
    fn carry_over(&self, variances: Array1<f64>) -> Vector<'t> {
        let variances = self.theta.tape().constant(variances);
        let transform = &self.problem.transform;
        if transform.is_identity() {
            return variances;
        }
        let slopes = transform.log_slope(self.theta, self.raw_outputs()).exp();
        variances * self.unit().map_or(slopes, |unit| slopes / unit).square()
    }

    /// The distributions of some `rows` held out, had they been ordinary ones: without an outlier's own noise.
    pub(crate) fn without_outlier_noise(&self, rows: &[usize], held_out: Normal<'t>) -> Normal<'t> {
        let Some(extra) = self.problem.outlier_variances() else {
            return held_out;
        };
        let variance = held_out.variance();
        let floor = self
            .noise(self.inputs())
            .gather(rows)
            .max(4.0 * f64::EPSILON * variance);
        held_out.with_variance((variance - self.carry_over(extra).gather(rows)).max(floor))
    }

    /// H at `points`: the basis whose coefficients are estimated.
    pub(crate) fn basis(&self, points: Matrix<'t>) -> Matrix<'t> {
        self.problem.trend.basis(self.theta, points)
    }

    /// For a solver that cannot put a weak prior into the covariance: under one, the terms whose coefficients are standard
    /// normal. Otherwise it is the [basis](Self::basis).
    pub(crate) fn trend_columns(&self, points: Matrix<'t>) -> Matrix<'t> {
        let trend = &self.problem.trend;
        let Some(width) = trend.weak_width else {
            return self.basis(points);
        };
        let columns = width * trend.terms(self.theta, points);
        self.unit().map_or(columns, |unit| columns / unit)
    }

    /// The prior precision of the coefficient of each of those columns.
    pub(crate) fn trend_precision(&self) -> f64 {
        f64::from(self.problem.trend.weak_width.is_some())
    }
}
