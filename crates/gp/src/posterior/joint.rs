use crate::Result;
use crate::ad::Tape;
use crate::data::check_finite;
use krigrad_linalg::{self as linalg, Update};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A multivariate normal distribution over several points.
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
}

impl Joint {
    pub(crate) fn new(mean: Array1<f64>, mut covariance: Array2<f64>) -> Result<Self> {
        linalg::mirror_lower(covariance.view_mut());
        covariance
            .columns()
            .into_iter()
            .try_for_each(|column| check_finite("the covariance", column))?;
        Ok(Self { mean, covariance })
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
        let tape = Tape::new();
        let covariance = tape.constant(&self.covariance);
        let root = match covariance.cholesky() {
            Ok(cholesky) => cholesky.factor(),
            Err(_) => covariance
                .symmetric_eigen()
                .map(|(values, vectors)| vectors * values.max(0.0).sqrt())?,
        };
        let (shape, mut rng) = ((count, self.mean.len()), ChaCha8Rng::seed_from_u64(seed));
        let noise = Array2::from_shape_simple_fn(shape, || rng.sample(StandardNormal));
        let mut draws = Array2::from_shape_fn(shape, |(_, point)| self.mean[point]);
        linalg::multiply(
            draws.view_mut(),
            Update::Add,
            1.0,
            noise.view(),
            root.tensor().matrix().t(),
        );
        Ok(draws)
    }
}
