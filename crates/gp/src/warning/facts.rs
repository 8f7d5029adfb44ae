//! The facts behind each kind of warning.

use super::WarningKind;
use crate::parameter::Role;

/// What a [`Warning`](super::Warning) found. Rows are those of the data as they were given, counted from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Facts {
    /// An input has one value throughout.
    #[non_exhaustive]
    ConstantInput {
        /// Its name.
        input: String,
        /// Whether the kernel leaves it out.
        kernel_ignores: bool,
        /// Whether the trend leaves it out.
        trend_ignores: bool,
    },
    /// There is nothing for the kernel to explain.
    #[non_exhaustive]
    ConstantOutput {
        /// Whether it is constant only once the trend is taken off.
        after_trend: bool,
    },
    /// Rows without noise repeat an earlier one, and were left out.
    #[non_exhaustive]
    RepeatedRows {
        /// How many.
        count: usize,
    },
    /// Jitter was added to the diagonal.
    #[non_exhaustive]
    Jitter {
        /// How much, relative to the mean prior variance.
        jitter: f64,
    },
    /// Parameters of one role ended at the same end of their bounds.
    #[non_exhaustive]
    AtBound {
        /// Their names.
        parameters: Vec<String>,
        /// What they measure.
        role: Role,
        /// Which bound.
        side: Side,
        /// Whether the user chose the bounds, and not the data.
        bounds_from_user: bool,
    },
    /// The search ended before it converged.
    #[non_exhaustive]
    NotConverged {
        /// Why.
        ending: Ending,
    },
    /// The 95% leave-one-out intervals cover far more or far less than that.
    #[non_exhaustive]
    Coverage {
        /// The share of the rows that they cover.
        share: f64,
    },
    /// There are no leave-one-out predictions to check.
    #[non_exhaustive]
    CoverageUnknown {
        /// The error that computing them gave.
        reason: String,
    },
    /// No factor on the free variances calibrates the fit.
    NotCalibrated,
    /// Terms of the trend are, on the data, combinations of those before them, and were left out.
    #[non_exhaustive]
    RedundantTrend {
        /// Their names, or for a user's basis their numbers.
        terms: Vec<String>,
    },
    /// Inputs vary so little, beside their size or that of others, that x·x′ loses them.
    #[non_exhaustive]
    PlainLinear {
        /// Their names.
        inputs: Vec<String>,
        /// Whether the fit used the scaled form in its place.
        was_scaled: bool,
    },
}

/// One end of a parameter's bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The lower bound.
    Lower,
    /// The upper bound.
    Upper,
}

/// How a descent ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// At a minimum.
    Converged,
    /// No lower point could be found, though the gradient is not small.
    Stalled,
    /// It stalled against a region where the covariance matrix is singular.
    Blocked,
    /// It reached its limit of iterations.
    OutOfIterations,
    /// The callback stopped it.
    Stopped,
}

impl Facts {
    pub(super) fn kind(&self) -> WarningKind {
        match self {
            Self::ConstantInput { .. } => WarningKind::ConstantInput,
            Self::ConstantOutput { .. } => WarningKind::ConstantOutput,
            Self::RepeatedRows { .. } => WarningKind::RepeatedRows,
            Self::Jitter { .. } => WarningKind::Jitter,
            Self::AtBound { .. } => WarningKind::AtBound,
            Self::NotConverged { .. } => WarningKind::NotConverged,
            Self::Coverage { .. } | Self::CoverageUnknown { .. } => WarningKind::Coverage,
            Self::NotCalibrated => WarningKind::NotCalibrated,
            Self::RedundantTrend { .. } => WarningKind::RedundantTrend,
            Self::PlainLinear { .. } => WarningKind::PlainLinear,
        }
    }
}
