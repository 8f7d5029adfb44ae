//! The joint distribution at several points, and draws from it.

use super::copula::Copula;
use crate::data::Data;
use crate::error::{Result, check_finite, check_noise};
use crate::model::{Derivatives, Model};
use krigrad_ad::Tape;
use krigrad_linalg::{self as linalg, Update};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView1, ArrayView2};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// The joint distribution at several points, in the output's own units. It is normal unless there is a
/// [`Transform`](crate::Transform).
///
/// ```
/// use krigrad_gp::{Model, design, kernel};
///
/// let prior = Model::new(kernel::matern32().with("lengthscale", 0.2)).prior(&design::halton(50, 1, 0))?;
/// assert_eq!(prior.draws(3, 0)?.dim(), (3, 50));
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Joint {
    mean: Array1<f64>,
    covariance: Array2<f64>,
    /// None if it is normal.
    copula: Option<Copula>,
}

impl Model {
    /// The process at `points` before any data, without noise or transform, at the values that were given.
    ///
    /// Its mean is zero unless the model has a [`Mean`](crate::Mean), or its trend a prior. Values that were not given suit `points`: the variances average 1
    /// over them in total, and length scales follow their ranges.
    pub fn prior(&self, points: &ArrayRef2<f64>) -> Result<Joint> {
        let unit_outputs = Data::new(points.to_owned(), Array1::ones(points.nrows()))?;
        let problem = self.before_data().bind(&unit_outputs)?;
        let tape = Tape::new();
        let process = problem.process(&tape, Derivatives::NotWanted);
        let points = process.inputs();
        let mean = match process.prior_mean(points) {
            Some(mean) => mean.value(),
            None => Array1::zeros(points.nrows()),
        };
        Joint::new(mean, process.cross_covariance(points, points).value())
    }
}

impl Joint {
    pub(super) fn new(mean: Array1<f64>, mut covariance: Array2<f64>) -> Result<Self> {
        linalg::mirror_lower(covariance.view_mut());
        for column in covariance.columns() {
            check_finite("the covariance", column)?;
        }
        Ok(Self {
            mean,
            covariance,
            copula: None,
        })
    }

    pub(super) fn from_copula(copula: Copula) -> Result<Self> {
        let moments = copula.quantiles.moments();
        check_finite("the predicted variance", moments.variance.view())?;
        if copula.quantiles.is_normal() {
            return Self::new(moments.mean, copula.straightened);
        }
        let mut covariance = copula.covariance();
        covariance.diag_mut().assign(&moments.variance);
        Ok(Self {
            copula: Some(copula),
            ..Self::new(moments.mean, covariance)?
        })
    }

    /// The same with independent noise of these known `variances` added, one for each point.
    pub fn with_noise(mut self, variances: &ArrayRef1<f64>) -> Result<Self> {
        check_noise(variances.view(), self.mean.len())?;
        if let Some(copula) = self.copula {
            return Self::from_copula(copula.with_noise(variances.view()));
        }
        self.covariance.diag_mut().scaled_add(1.0, variances);
        Ok(self)
    }

    /// The mean.
    pub fn mean(&self) -> ArrayView1<'_, f64> {
        self.mean.view()
    }

    /// The covariance matrix.
    pub fn covariance(&self) -> ArrayView2<'_, f64> {
        self.covariance.view()
    }

    /// Independent draws, one to a row, the same for the same seed.
    ///
    /// A singular covariance gets no jitter: its square root then comes from its eigenvalues.
    pub fn draws(&self, count: usize, seed: u64) -> Result<Array2<f64>> {
        let Some(copula) = &self.copula else {
            return normal_draws(&self.mean, &self.covariance, count, seed);
        };
        let zeros = Array1::zeros(self.mean.len());
        let mut draws = normal_draws(&zeros, &copula.correlations(), count, seed)?;
        for mut draw in draws.outer_iter_mut() {
            let outputs = copula.quantiles.at(&draw.to_owned());
            check_finite("a draw", outputs.view())?;
            draw.assign(&outputs);
        }
        Ok(draws)
    }
}

fn normal_draws(
    mean: &Array1<f64>,
    covariance: &Array2<f64>,
    count: usize,
    seed: u64,
) -> Result<Array2<f64>> {
    let tape = Tape::new();
    let covariance = tape.constant(covariance);
    let root = match covariance.cholesky() {
        Ok(cholesky) => cholesky.factor(),
        Err(_) => {
            let (values, vectors) = covariance.symmetric_eigen()?;
            vectors * values.max(0.0).sqrt()
        }
    };
    let shape = (count, mean.len());
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let noise = Array2::from_shape_simple_fn(shape, || rng.sample(StandardNormal));
    let mut draws = Array2::from_shape_fn(shape, |(_, point)| mean[point]);
    linalg::multiply(
        draws.view_mut(),
        Update::Add,
        1.0,
        noise.view(),
        root.tensor().matrix().t(),
    );
    Ok(draws)
}
