//! Everything that can go wrong, and the checks that most arguments go through.

use krigrad_ad as ad;
use ndarray::ArrayView1;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. Rows are those of the [`Data`](crate::Data) as it was given, counted from 0.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data hold a NaN or an infinity.
    #[error("{what} is {value} in row {row}; every value must be finite")]
    #[non_exhaustive]
    NotFinite {
        /// Which column.
        what: String,
        /// Which row.
        row: usize,
        /// The value.
        value: f64,
    },
    /// A value is finite, and impossible: a latitude of 100°, or a negative output under a logarithm.
    #[error("{what} is {value} in row {row}; it must be {allowed}")]
    #[non_exhaustive]
    OutOfDomain {
        /// Which column.
        what: String,
        /// Which row.
        row: usize,
        /// The value.
        value: f64,
        /// What it must be.
        allowed: String,
    },
    /// Two things that must have the same length do not.
    #[error("expected {expected} {what}, got {found}")]
    #[non_exhaustive]
    LengthMismatch {
        /// What was counted.
        what: String,
        /// How many there should be.
        expected: usize,
        /// How many there are.
        found: usize,
    },
    /// There are too few rows for the model.
    #[error("too few rows: {rows}, where {needed} are needed{}", match trend_terms {
        0 | 1 => String::new(),
        terms => format!(" for a trend of {terms} terms; add rows or choose a simpler trend"),
    })]
    #[non_exhaustive]
    TooFewRows {
        /// How many there are.
        rows: usize,
        /// The least that would do.
        needed: usize,
        /// How many coefficients the trend has.
        trend_terms: usize,
    },
    /// A model file has more rows than its [`Loader`](crate::Loader) allows.
    #[error("too many rows: {rows}, where the limit is {limit}")]
    #[non_exhaustive]
    TooManyRows {
        /// How many there are.
        rows: usize,
        /// The most that is allowed.
        limit: usize,
    },
    /// Two rows without noise have the same inputs and different outputs.
    #[error(
        "rows {first} and {second} have the same inputs and different outputs, which needs noise in the model"
    )]
    #[non_exhaustive]
    ConflictingRows {
        /// The earlier row.
        first: usize,
        /// The later row.
        second: usize,
    },
    /// Under the covariance, rounding leaves a term of the trend nothing to add to those before it.
    #[error(
        "the trend's term `{term}` is a combination of its other terms; drop an input or choose a simpler trend"
    )]
    #[non_exhaustive]
    CollinearTrend {
        /// The term's name.
        term: String,
    },
    /// Without one row, or its fold, the others do not determine the trend.
    #[error(
        "the trend cannot be estimated once row {row}, or its fold, is held out; choose a simpler trend"
    )]
    #[non_exhaustive]
    TrendNeedsRow {
        /// The row, or the first row of the fold.
        row: usize,
    },
    /// The covariance matrix cannot be factorised. A fit or a posterior has tried jitter first.
    #[error(
        "the covariance matrix is not positive definite at row {row}; add noise, or check the kernel"
    )]
    #[non_exhaustive]
    NotPositiveDefinite {
        /// The row of the first bad pivot.
        row: usize,
    },
    /// A criterion or its gradient is NaN or infinite.
    #[error("the criterion is not finite: {0}")]
    NonFiniteCriterion(ad::NonFinite),
    /// A kernel, a rule or a formula is badly written. The message shows the place.
    #[error("{message}\n{}", pointer(text, *position))]
    #[non_exhaustive]
    Syntax {
        /// What is wrong.
        message: String,
        /// The whole text.
        text: String,
        /// Where, in characters from 0.
        position: usize,
    },
    /// A setting or an argument is out of range, or names something that does not exist.
    #[error("{0}")]
    Invalid(String),
    /// A kernel failed [`kernel::check`](crate::kernel::check).
    #[error("the kernel fails the test of {property}: {evidence}")]
    #[non_exhaustive]
    BadKernel {
        /// `"symmetry"`, `"the diagonal"`, `"positive semi-definiteness"` or `"the gradient"`.
        property: &'static str,
        /// The numbers that show it.
        evidence: String,
    },
    /// A model file is damaged, or is something else.
    #[error("not a usable model file: {0}")]
    BadFile(String),
    /// A model file was written by a later release.
    #[error(
        "the model file has format version {0}, which is newer than this release reads; upgrade krigrad"
    )]
    NewerFile(u64),
    /// An op in a user's graph failed.
    #[error(transparent)]
    Op(#[from] ad::Error),
    /// A file could not be read or written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The sweeps of expectation propagation, which a [`Family`](crate::Family) needs, did not converge.
    #[error(
        "expectation propagation did not converge in {sweeps} sweeps: the last changed a row's distribution by {change:.1e} \
         of its spread. Bound the kernel's variance, or choose a simpler trend or density"
    )]
    #[non_exhaustive]
    NotPropagated {
        /// How many were made.
        sweeps: usize,
        /// The largest change in the last one.
        change: f64,
    },
    /// A [`Family`](crate::Family)'s log density is NaN, or gives an output no probability at all.
    #[error(
        "the family's log density is {value:.3e} at y = {y} and f = {f:.3e}; it must be a number for every f, and finite for some"
    )]
    #[non_exhaustive]
    BadDensity {
        /// The output.
        y: f64,
        /// The latent function.
        f: f64,
        /// The log density there.
        value: f64,
    },
}

/// So that `?` works on this crate's calls inside [`check`](ad::check), [`hessian`](ad::hessian) and their like.
impl From<Error> for ad::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Op(error) => error,
            Error::NotPositiveDefinite { row } => Self::NotPositiveDefinite { pivot: row },
            Error::TrendNeedsRow { row } => Self::TrendNeedsRow { row },
            other => Self::Other(other.to_string()),
        }
    }
}

impl Error {
    /// The same error with its rows renumbered, for data that were some of the rows of others.
    pub(crate) fn in_rows_of(mut self, source_rows: &[usize]) -> Self {
        match &mut self {
            Self::NotFinite { row, .. }
            | Self::OutOfDomain { row, .. }
            | Self::TrendNeedsRow { row }
            | Self::NotPositiveDefinite { row } => {
                *row = source_rows[*row];
            }
            Self::ConflictingRows { first, second } => {
                *first = source_rows[*first];
                *second = source_rows[*second];
            }
            _ => {}
        }
        self
    }

    /// Whether other parameter values, or more jitter, could make it go away.
    pub(crate) fn is_bad_point(&self) -> bool {
        matches!(
            self,
            Self::NotPositiveDefinite { .. }
                | Self::NonFiniteCriterion(_)
                | Self::Op(_)
                | Self::NotPropagated { .. }
                | Self::BadDensity { .. }
        )
    }
}

/// A window of `text` with a caret under one character.
fn pointer(text: &str, position: usize) -> String {
    let start = position.saturating_sub(60);
    let window = text.chars().skip(start).take(100);
    let shown: String = window
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    format!("  {shown}\n  {}^", " ".repeat(position - start))
}

pub(crate) fn check_finite(what: &str, values: ArrayView1<f64>) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(row) => Err(Error::NotFinite {
            what: what.into(),
            row,
            value: values[row],
        }),
        None => Ok(()),
    }
}

/// `allowed` completes "it must be".
pub(crate) fn check_domain(
    what: &str,
    values: ArrayView1<f64>,
    allowed: &str,
    is_allowed: impl Fn(f64) -> bool,
) -> Result<()> {
    match values.iter().position(|&value| !is_allowed(value)) {
        Some(row) => Err(Error::OutOfDomain {
            what: what.into(),
            row,
            value: values[row],
            allowed: allowed.into(),
        }),
        None => Ok(()),
    }
}

/// Known noise variances, one for each of some `rows`.
pub(crate) fn check_noise(variances: ArrayView1<f64>, rows: usize) -> Result<()> {
    check_length("noise variances, one for each row", rows, variances.len())?;
    check_finite("the noise variance", variances)?;
    match variances.iter().position(|&variance| variance < 0.0) {
        Some(row) => Err(Error::Invalid(format!(
            "the noise variance is negative in row {row}: {}",
            variances[row]
        ))),
        None => Ok(()),
    }
}

pub(crate) fn check_length(what: &str, expected: usize, found: usize) -> Result<()> {
    if expected == found {
        Ok(())
    } else {
        Err(Error::LengthMismatch {
            what: what.into(),
            expected,
            found,
        })
    }
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds. NaN fails it.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::Invalid(format!($($message)*)));
        }
    };
}
pub(crate) use require;
