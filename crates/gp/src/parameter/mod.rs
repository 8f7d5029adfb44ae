//! Parameters, known by their owner and their role.
//!
//! Every part of a model gets its parameters in the same three steps:
//! 1. it describes each with a [`ParameterSpec`];
//! 2. [`Parameters::declare`] fits the description to the data, appends the result to θ, and returns its [`Slot`];
//! 3. on a tape, the part reads its slots of θ, by name through [`Theta`] if the code is a user's.

mod list;
mod prior;
mod spec;
mod theta;
mod units;

pub use list::Parameters;
pub(crate) use prior::Prior;
pub use spec::ParameterSpec;
pub(crate) use spec::{Entry, Extent, Scope, Sharing};
pub use theta::Theta;
pub(crate) use theta::{OutputScale, Slot};

use crate::error::{Result, require};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// One named number of a model, in the data's units.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// Shared, as a search copies every parameter at each step.
    identity: Arc<Identity>,
    pub(crate) role: Role,
    pub(crate) value: f64,
    /// The size that the data suggest. Starts and coordinates are relative to it.
    pub(crate) reference: f64,
    /// For a length scale: how far apart near rows are along its inputs, if they may show detail there.
    pub(crate) spacing: Option<f64>,
    /// A start that the data suggest, in another basin than the first. A search descends from both.
    pub(crate) second_start: Option<f64>,
    pub(crate) prior: Option<Prior>,
    /// For a length scale: whether a prior draws it towards the others of its kernel.
    pub(crate) is_pooled: bool,
    /// Where a search may go.
    pub(crate) bounds: Bounds,
    /// The values that have a meaning at all.
    pub(crate) domain: Bounds,
    pub(crate) fixed: bool,
    pub(crate) value_from_user: bool,
    pub(crate) bounds_from_user: bool,
}

/// What a parameter measures, which decides its starts, its bounds and its coordinate in a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A kernel's variance, which scales with the square of the output.
    Variance,
    /// The variance of the noise.
    Noise,
    /// A length scale, in the units of its inputs.
    LengthScale,
    /// A period, in the units of its inputs.
    Period,
    /// A positive number without units.
    Positive,
    /// A number of either sign without units.
    Real,
}

/// The part of a model that declared a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    /// A kernel, with its number from 1 if the model joins several.
    Kernel(Option<usize>),
    Noise,
    Transform,
    Family,
    /// A user's mean, or the basis of a trend.
    Mean,
    /// The criterion of a fit, or its rule. No prediction depends on these.
    Criterion,
}

/// Which parameter it is. Its name is made from the rest, and is never taken apart.
#[derive(Debug, PartialEq)]
struct Identity {
    name: String,
    /// The name without its `[ENTRY]`, and without its `k1.`. It answers to these, and to its key.
    aliases: [String; 2],
    /// The name that its owner declared.
    key: String,
    /// Which input or entry, if that name stands for several numbers.
    entry: Option<String>,
    owner: Owner,
    /// The inputs that it acts on.
    inputs: Vec<usize>,
}

impl Identity {
    fn new(owner: Owner, key: &str, inputs: &[usize], entry: Option<&str>) -> Self {
        let prefix = match owner {
            Owner::Kernel(Some(number)) => format!("k{number}."),
            _ => String::new(),
        };
        let suffix = entry.map_or(String::new(), |entry| format!("[{entry}]"));
        Self {
            name: format!("{prefix}{key}{suffix}"),
            aliases: [format!("{prefix}{key}"), format!("{key}{suffix}")],
            key: key.into(),
            entry: entry.map(String::from),
            owner,
            inputs: inputs.into(),
        }
    }
}

/// A closed interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Bounds {
    pub(crate) const POSITIVE: Self = Self::new(f64::MIN_POSITIVE, f64::MAX);
    pub(crate) const FINITE: Self = Self::new(f64::MIN, f64::MAX);

    pub(crate) const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub(crate) fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    pub(crate) fn clamp(self, value: f64) -> f64 {
        value.clamp(self.lower, self.upper)
    }

    /// The image under an increasing function.
    pub(crate) fn map(self, increasing: impl Fn(f64) -> f64) -> Self {
        Self::new(increasing(self.lower), increasing(self.upper))
    }

    /// The least interval that also holds `value`.
    pub(crate) fn including(self, value: f64) -> Self {
        Self::new(self.lower.min(value), self.upper.max(value))
    }
}

impl Parameter {
    /// `variance`, `lengthscale[COLUMN]`, `noise` and so on, after `k1.`, `k2.`, … in a sum or product of kernels.
    pub fn name(&self) -> &str {
        &self.identity.name
    }

    /// What it measures.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The bounds of the search. Those that the data set for variances and the noise move with the first variance.
    pub fn bounds(&self) -> RangeInclusive<f64> {
        self.bounds.lower..=self.bounds.upper
    }

    /// Whether a fit leaves it as it is.
    pub fn is_fixed(&self) -> bool {
        self.fixed
    }

    /// Whether it is a kernel's, and so has its value in the kernel's text.
    pub fn is_of_kernel(&self) -> bool {
        matches!(self.owner(), Owner::Kernel(_))
    }

    pub(crate) fn owner(&self) -> Owner {
        self.identity.owner
    }

    pub(crate) fn key(&self) -> &str {
        &self.identity.key
    }

    pub(crate) fn entry(&self) -> Option<&str> {
        self.identity.entry.as_deref()
    }

    /// The inputs that it acts on.
    pub(crate) fn inputs(&self) -> &[usize] {
        &self.identity.inputs
    }

    /// Whether it scales with the square of the output.
    pub(crate) fn is_scale(&self) -> bool {
        matches!(self.role, Role::Variance | Role::Noise)
    }

    /// Whether it is a variance that nothing holds to the present units of the transformed output.
    pub(crate) fn follows_units(&self) -> bool {
        self.is_scale() && !self.fixed && !self.bounds_from_user
    }

    fn answers_to(&self, name: &str) -> bool {
        self.name() == name
            || self.key() == name
            || self.identity.aliases.iter().any(|alias| alias == name)
    }

    /// Sets the reference, and with it the value and the bounds unless the user chose them.
    pub(crate) fn rescale(&mut self, reference: f64, relative_bounds: Bounds) {
        self.reference = reference;
        if !self.value_from_user {
            self.value = reference;
        }
        if !self.bounds_from_user {
            self.bounds = relative_bounds.map(|bound| bound * reference);
        }
    }

    /// Takes a value from the user.
    pub(crate) fn set_value(&mut self, value: f64) -> Result<()> {
        self.check_in_domain(value)?;
        self.value = value;
        self.value_from_user = true;
        Ok(())
    }

    /// Takes bounds from the user.
    pub(crate) fn set_bounds(&mut self, bounds: Bounds) -> Result<()> {
        let Bounds { lower, upper } = bounds;
        self.check_in_domain(lower)?;
        self.check_in_domain(upper)?;
        require!(
            lower < upper,
            "the lower bound of `{}` must be below the upper one, got [{lower:?}, {upper:?}]",
            self.name()
        );
        self.bounds = bounds;
        self.bounds_from_user = true;
        Ok(())
    }

    fn check_in_domain(&self, value: f64) -> Result<()> {
        let least = || match self.domain.lower {
            f64::MIN_POSITIVE => "positive".into(),
            lower => format!("at least {lower}"),
        };
        let most = || match self.domain.upper {
            f64::MAX => "finite".into(),
            upper => format!("at most {upper}"),
        };
        require!(
            self.domain.contains(value),
            "`{}` must be {} and {}, not {value}",
            self.name(),
            least(),
            most()
        );
        Ok(())
    }
}
