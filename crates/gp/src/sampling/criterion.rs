//! What a suggestion maximises.

use super::new_points::NewPoints;
use crate::error::Result;
use krigrad_ad::{Scalar, Vector};

/// The worth of measuring at new points, as a graph. Higher is better. [`from_fn`] and [`joint`] make one of a closure.
pub trait SamplingCriterion: Send + Sync {
    /// The worth of each point, were it alone measured. If the criterion [is joint](Self::is_joint), one entry for all.
    fn values<'t>(&self, new: &NewPoints<'t>) -> Result<Vector<'t>>;

    /// The name of its column.
    fn name(&self) -> String {
        "criterion".into()
    }

    /// Whether it scores a batch as a whole. Otherwise a batch is chosen a point at a time, each as if those before it had
    /// been measured and had given their means.
    fn is_joint(&self) -> bool {
        false
    }

    /// Whether its values are logarithms. The members of an average are then averaged before the logarithm is taken.
    fn is_logarithm(&self) -> bool {
        false
    }
}

struct Pointwise<F>(F);

impl<F: for<'t> Fn(&NewPoints<'t>) -> Result<Vector<'t>> + Send + Sync> SamplingCriterion
    for Pointwise<F>
{
    fn values<'t>(&self, new: &NewPoints<'t>) -> Result<Vector<'t>> {
        self.0(new)
    }
}

struct Joint<F>(F);

impl<F: for<'t> Fn(&NewPoints<'t>) -> Result<Scalar<'t>> + Send + Sync> SamplingCriterion
    for Joint<F>
{
    fn values<'t>(&self, new: &NewPoints<'t>) -> Result<Vector<'t>> {
        Ok(Vector::stack([self.0(new)?]))
    }

    fn is_joint(&self) -> bool {
        true
    }
}

/// A criterion that gives each point a value of its own.
///
/// ```
/// let probability_of_improvement = krigrad_gp::sampling::from_fn(|new| {
///     Ok(((new.least_mean() - new.mean()) / new.sd()).normal_log_cdf())
/// });
/// ```
pub fn from_fn(
    values: impl for<'t> Fn(&NewPoints<'t>) -> Result<Vector<'t>> + Send + Sync,
) -> impl SamplingCriterion {
    Pointwise(values)
}

/// A criterion that gives a whole batch one value.
///
/// ```
/// let entropy = krigrad_gp::sampling::joint(|new| Ok(new.covariance()?.add_diagonal(new.noise()).cholesky()?.log_det()));
/// ```
pub fn joint(
    value: impl for<'t> Fn(&NewPoints<'t>) -> Result<Scalar<'t>> + Send + Sync,
) -> impl SamplingCriterion {
    Joint(value)
}
