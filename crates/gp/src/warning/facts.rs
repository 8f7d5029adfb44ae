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
    /// Parameters of one role ended at the same end of their bounds, for the same cause.
    #[non_exhaustive]
    AtBound {
        /// Their names.
        parameters: Vec<String>,
        /// What they measure.
        role: Role,
        /// Which bound.
        side: Side,
        /// Why.
        cause: BoundCause,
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
    /// There are no leave-one-out predictions to check, as the trend cannot be estimated without one row.
    #[non_exhaustive]
    TrendNeedsRow {
        /// That row.
        row: usize,
    },
    /// There are no leave-one-out predictions to check, for another reason.
    #[non_exhaustive]
    CoverageUnknown {
        /// The error that computing them gave.
        reason: String,
    },
    /// No factor on the free variances calibrates the fit.
    #[non_exhaustive]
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
    /// Rows with noise repeat an earlier one in every input and in the output. They were all used.
    #[non_exhaustive]
    CopiedRows {
        /// How many.
        count: usize,
        /// The row that the first of them repeats.
        original: usize,
        /// The first of them.
        copy: usize,
    },
    /// The held-out errors of some rows are many times those of the others.
    #[non_exhaustive]
    Outliers {
        /// The rows, in order.
        rows: Vec<usize>,
        /// Whether there are more, as only the worst few are looked for.
        has_more: bool,
    },
    /// A robust fit gave rows that the others contradict a noise of their own.
    #[non_exhaustive]
    SetAside {
        /// The rows, in order.
        rows: Vec<usize>,
    },
    /// The search had so much freedom that it may have fitted noise.
    #[non_exhaustive]
    FewRows {
        /// How many rows there are.
        rows: usize,
        /// How many parameters were fitted.
        parameters: usize,
    },
    /// A variance has slid up the ridge along which held-out scores hardly change.
    #[non_exhaustive]
    RunawayVariance {
        /// Its name.
        parameter: String,
        /// How many times it exceeds what the output's variance suggests.
        ratio: f64,
    },
    /// A fitted period does not fit about twice into the range of the data.
    #[non_exhaustive]
    UnseenPeriod {
        /// Its name.
        parameter: String,
    },
    /// Points lie outside the data's range of an input by more than half that range. Here rows are those of the points.
    #[non_exhaustive]
    FarOutside {
        /// The input's name.
        input: String,
        /// How many points.
        count: usize,
        /// The farthest of them.
        row: usize,
        /// How far outside it is, in ranges of the data.
        distance: f64,
    },
    /// Points have a level of a category that no row of the data has. Here rows are those of the points.
    #[non_exhaustive]
    UnseenLevel {
        /// The input's name.
        input: String,
        /// How many points.
        count: usize,
        /// The first of them.
        row: usize,
    },
    /// The rows are free of noise and lie on a grid, so each gives its neighbours away.
    #[non_exhaustive]
    ExactGrid,
    /// The known noise is so large beside the outputs that the transform biases the fit.
    #[non_exhaustive]
    LargeKnownNoise,
    /// The output varies over 100,000 times more in some levels of a category than in others.
    #[non_exhaustive]
    UnevenLevels {
        /// Its name.
        input: String,
    },
    /// The output has values that look like codes for failed runs, as they are far from all the others.
    #[non_exhaustive]
    OutputCodes {
        /// The values.
        values: Vec<f64>,
        /// The rows that have them, in order.
        rows: Vec<usize>,
        /// Whether the fit did without those rows.
        were_left_out: bool,
    },
    /// Exact runs pile up at a few points. The parameters were estimated without them, and predictions use them.
    #[non_exhaustive]
    PiledRows {
        /// How many.
        count: usize,
    },
    /// The intervals at the minimum of the CRPS were too narrow, so the variances and the noise were scaled up.
    #[non_exhaustive]
    Widened {
        /// The share of the rows that the held-out 95% intervals covered before.
        share: f64,
        /// What the variances were multiplied by.
        variance_factor: f64,
        /// What the noise was multiplied by.
        noise_factor: f64,
    },
    /// Under Box-Cox with a negative power, predictions have so long a tail that they have no mean or variance.
    #[non_exhaustive]
    NoMean {
        /// How many.
        count: usize,
        /// The first of them.
        row: usize,
    },
    /// Predictions are too large for a number once the transform is undone, so their mean and variance are infinite.
    #[non_exhaustive]
    Overflow {
        /// How many.
        count: usize,
        /// The first of them.
        row: usize,
    },
    /// Where the search ended, finite differences of the criterion disagree with its gradient.
    #[non_exhaustive]
    CutGradient,
    /// Parameters have no standard error and no influence, for the same reason.
    #[non_exhaustive]
    NoStandardError {
        /// Their names.
        parameters: Vec<String>,
        /// Why.
        obstacle: Obstacle,
    },
    /// A user's density does not add up to 1 over the outcomes.
    #[non_exhaustive]
    NotNormalised,
    /// The density is not log-concave, and some rows would widen their own distribution. They only move it.
    #[non_exhaustive]
    NotLogConcave {
        /// How many.
        count: usize,
    },
    /// A sampling criterion had one value at all the points that were tried, so the least known point was suggested.
    #[non_exhaustive]
    FlatCriterion {
        /// For how many of the suggestions.
        count: usize,
    },
    /// Every row's class is predicted rightly from the others.
    #[non_exhaustive]
    Separated,
    /// Counts scatter more about their held-out predictions than the family allows.
    #[non_exhaustive]
    Overdispersed {
        /// The share of the rows that the held-out 95% intervals cover.
        share: f64,
    },
}

/// Why a parameter has no standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// It is at a bound.
    AtBound,
    /// The criterion is flat along it, alone or together with others.
    Flat,
    /// Around the estimate the criterion is far from the parabola that its Hessian describes.
    NotQuadratic,
    /// The fit needed jitter, which then shapes the minimum as much as the data do.
    Jitter,
}

/// Why a parameter ended at a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoundCause {
    /// The user set that bound.
    User,
    /// The data ask for a value beyond any that they can resolve.
    Data,
    /// The bound is a ratio to the first variance, which has grown huge.
    FirstVariance,
    /// Copies of rows make the data look free of noise.
    CopiedRows,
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
            Self::Coverage { .. } | Self::TrendNeedsRow { .. } | Self::CoverageUnknown { .. } => {
                WarningKind::Coverage
            }
            Self::NotCalibrated => WarningKind::NotCalibrated,
            Self::RedundantTrend { .. } => WarningKind::RedundantTrend,
            Self::PlainLinear { .. } => WarningKind::PlainLinear,
            Self::CopiedRows { .. } => WarningKind::CopiedRows,
            Self::Outliers { .. } => WarningKind::Outliers,
            Self::SetAside { .. } => WarningKind::SetAside,
            Self::FewRows { .. } => WarningKind::FewRows,
            Self::RunawayVariance { .. } => WarningKind::RunawayVariance,
            Self::UnseenPeriod { .. } => WarningKind::UnseenPeriod,
            Self::FarOutside { .. } => WarningKind::FarOutside,
            Self::UnseenLevel { .. } => WarningKind::UnseenLevel,
            Self::ExactGrid => WarningKind::ExactGrid,
            Self::LargeKnownNoise => WarningKind::LargeKnownNoise,
            Self::UnevenLevels { .. } => WarningKind::UnevenLevels,
            Self::OutputCodes { .. } => WarningKind::OutputCodes,
            Self::Widened { .. } => WarningKind::Widened,
            Self::PiledRows { .. } => WarningKind::PiledRows,
            Self::NoMean { .. } | Self::Overflow { .. } => WarningKind::NoMean,
            Self::NotNormalised | Self::NotLogConcave { .. } | Self::Separated => {
                WarningKind::Family
            }
            Self::FlatCriterion { .. } => WarningKind::FlatCriterion,
            Self::Overdispersed { .. } => WarningKind::Coverage,
            Self::CutGradient => WarningKind::CutGradient,
            Self::NoStandardError { .. } => WarningKind::NoStandardError,
        }
    }

    pub(super) fn in_rows_of(mut self, source_rows: &[usize]) -> Self {
        let rows = match &mut self {
            Self::CopiedRows { original, copy, .. } => vec![original, copy],
            Self::Outliers { rows, .. }
            | Self::SetAside { rows }
            | Self::OutputCodes { rows, .. } => rows.iter_mut().collect(),
            Self::TrendNeedsRow { row } | Self::NoMean { row, .. } | Self::Overflow { row, .. } => {
                vec![row]
            }
            _ => Vec::new(),
        };
        for row in rows {
            *row = source_rows[*row];
        }
        self
    }
}
