//! Kernels: the map Γ from parameters to covariances.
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
mod builtin;
mod conformance;
mod expr;
mod text;

pub(crate) use bound::BoundKernel;
pub use bound::Theta;
pub use builtin::{
    constant, gaussian, linear, matern, matern12, matern32, matern52, periodic, powexp, rq,
};
pub use conformance::check;
pub use expr::KernelExpr;
pub(crate) use text::parse_saved;

use crate::ad::Matrix;
use crate::error::require;
use crate::parameter::{POSITIVE, Role};
use crate::{Data, Parameter, Result};

/// A covariance function, up to its variance, as a graph from two blocks of rows to a block of covariances.
///
/// The variance, isotropy, tensorising, the choice of columns, threads and the gradient all come with it.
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
    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t>;

    /// Its parameters other than the variance. By default, the length scales.
    fn parameters(&self) -> Vec<ParameterSpec> {
        vec![ParameterSpec::lengthscale()]
    }
}

/// How a [`Kernel`] declares a parameter.
#[derive(Clone, Debug)]
#[must_use]
pub struct ParameterSpec {
    name: &'static str,
    role: Role,
    per_input: bool,
    start: f64,
    bounds: [f64; 2],
    domain: [f64; 2],
}

impl ParameterSpec {
    /// `lengthscale`: one for each input, in its units, with starts and bounds from the data.
    pub fn lengthscale() -> Self {
        Self {
            role: Role::Length,
            ..Self::positive("lengthscale", 1.0, 0.01, 1e3).per_input()
        }
    }

    /// `period`: one number in the inputs' units, with starts from the data's periodogram.
    pub fn period() -> Self {
        Self {
            role: Role::Period(None),
            ..Self::positive("period", 1.0, 0.01, 1e2)
        }
    }

    /// A positive number without units, searched on a log scale from `start`, between `lower` and `upper`.
    pub fn positive(name: &'static str, start: f64, lower: f64, upper: f64) -> Self {
        Self {
            name,
            role: Role::Positive,
            per_input: false,
            start,
            bounds: [lower, upper],
            domain: POSITIVE,
        }
    }

    /// A number of either sign without units, searched from `start`, between `lower` and `upper`.
    pub fn real(name: &'static str, start: f64, lower: f64, upper: f64) -> Self {
        Self {
            role: Role::Real,
            domain: [f64::MIN, f64::MAX],
            ..Self::positive(name, start, lower, upper)
        }
    }

    /// One for each input, unless the kernel is isotropic.
    pub fn per_input(self) -> Self {
        Self {
            per_input: true,
            ..self
        }
    }

    /// Refuses values outside this range. Without it, a user may set values beyond the bounds of the search.
    pub fn valid_within(self, lowest: f64, highest: f64) -> Self {
        Self {
            domain: [lowest.max(self.domain[0]), highest],
            ..self
        }
    }
}

impl ParameterSpec {
    /// The parameter for the `covered` ones among a kernel's `columns`.
    fn instance(
        &self,
        name: String,
        ranges: &[f64],
        covered: &[usize],
        columns: &[usize],
        data: &Data,
    ) -> Result<Parameter> {
        let ([lower, upper], start) = (self.bounds, self.start);
        require!(
            self.domain[0] <= lower && lower <= start && start <= upper && upper <= self.domain[1],
            "`{name}` needs a start within its bounds, and bounds within its valid range"
        );
        let range =
            (covered.iter().map(|&j| ranges[j].powi(2)).sum::<f64>() / covered.len() as f64).sqrt();
        let range = if range > 0.0 { range } else { 1.0 };
        // A long series on one axis has detail far below a hundredth of its range.
        let finest = if columns.len() == 1 {
            lower.min(0.5 / data.rows() as f64)
        } else {
            lower
        };
        let (role, reference, bounds) = match self.role {
            Role::Length => (
                self.role,
                range * (columns.len() as f64).sqrt(),
                [finest * range, upper * range],
            ),
            Role::Period(_) => (
                Role::Period((columns.len() == 1).then(|| columns[0])),
                range,
                [finest * range, upper * range],
            ),
            _ => (self.role, start, self.bounds),
        };
        let value = if role == Role::Length {
            0.3 * reference
        } else {
            reference
        };
        Ok(Parameter {
            value,
            bounds,
            domain: self.domain,
            ..Parameter::new(name, role, reference)
        })
    }
}
