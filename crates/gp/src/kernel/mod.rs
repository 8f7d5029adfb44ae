//! Kernels: the map from parameters to covariances.
//!
//! Below, hⱼ = |xⱼ − x′ⱼ|/ℓⱼ and r² = Σ hⱼ². Each kernel is multiplied by a parameter `variance`, and has one
//! `lengthscale` ℓⱼ for each input unless it is [`isotropic`](KernelExpr::isotropic). Join kernels with `+` and `*`, or
//! parse them from text.
//!
//! ```
//! use krigrad_gp::kernel::{KernelExpr, linear, matern52};
//!
//! let built = matern52().isotropic().with("variance", 2.0) + linear().columns(["x1"]);
//! let parsed: KernelExpr = "matern52(variance=2, isotropic=true) + linear(columns=[x1])".parse()?;
//! assert_eq!(built.to_string(), parsed.to_string());
//! # Ok::<(), krigrad_gp::Error>(())
//! ```

mod bound;
mod bound_leaf;
mod builtin;
mod conformance;
mod expr;
mod geometry;
mod levels;
mod metric;
mod own_columns;
mod parse;
mod plain_linear;
mod preparation;
mod print;
mod recorded;
mod rotation;
mod tree;
mod values;
mod variances;
mod warp;

pub use crate::parameter::{ParameterSpec, Theta};
pub(crate) use bound::BoundKernel;
pub use builtin::{
    constant, gaussian, linear, matern, matern12, matern32, matern52, periodic, powexp, rq,
};
pub use conformance::{check, check_on};
pub use expr::KernelExpr;
pub(crate) use levels::has_few_levels;
pub(crate) use metric::Metric;
pub(crate) use parse::parse_saved;
pub(crate) use plain_linear::Remedy;
pub(crate) use preparation::is_skewed;
pub(crate) use print::rounded;

use krigrad_ad::Matrix;

/// A covariance function, up to its variance, as a graph from two blocks of rows to a block of covariances.
///
/// The variance, every option of [`KernelExpr`], categories, threads and the gradient all come with it.
///
/// ```
/// use krigrad_gp::ad::Matrix;
/// use krigrad_gp::kernel::{self, Kernel, Theta};
///
/// struct Cauchy;
///
/// impl Kernel for Cauchy {
///     fn name(&self) -> &str {
///         "cauchy"
///     }
///
///     fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
///         1.0 / (1.0 + a.squared_distances(b, theta.vector("lengthscale")))
///     }
/// }
///
/// kernel::check(Cauchy, 3)?;
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
pub trait Kernel: Send + Sync + 'static {
    /// Its name in text and in model files: letters, digits and `_`, and different for kernels that differ.
    fn name(&self) -> &str;

    /// Entry (i, j) is the covariance of row i of `a` and row j of `b`, and depends on no other row.
    ///
    /// The columns are the numeric inputs, in their order. A fit leaves out the constant ones only if the kernel would
    /// not notice, as with a length scale for each. Categories are joined to the result from outside.
    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t>;

    /// Its parameters other than the variance. By default, the length scales.
    fn parameters(&self) -> Vec<ParameterSpec> {
        vec![ParameterSpec::lengthscale()]
    }
}
