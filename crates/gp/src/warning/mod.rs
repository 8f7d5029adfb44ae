//! What a user should know about a model, as data and as a sentence.
//!
//! ```
//! use krigrad_gp::{Data, Model, Noise, kernel, ndarray::array, warning::Facts};
//!
//! let twice = Data::new(array![[0.0], [1.0], [0.0]], array![2.0, 3.0, 2.0])?;
//! let problem = Model::new(kernel::matern52()).noise(Noise::None).bind(&twice)?;
//! assert!(matches!(problem.warnings()[0].facts(), Some(Facts::RepeatedRows { count: 1, .. })));
//! # Ok::<(), krigrad_gp::Error>(())
//! ```

mod facts;
mod sentence;

pub use facts::{BoundCause, Ending, Facts, Obstacle, Side};

use serde::{Deserialize, Serialize};

/// Something about a model that its user should know. It prints as a sentence.
#[derive(Clone, Debug)]
pub struct Warning {
    kind: WarningKind,
    message: String,
    facts: Option<Facts>,
}

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// An input has one value throughout and is left out.
    ConstantInput,
    /// The output is constant, or the trend fits it exactly.
    ConstantOutput,
    /// Rows that repeat another exactly were dropped from a model without noise.
    RepeatedRows,
    /// Jitter was added to the diagonal.
    Jitter,
    /// A parameter ended at one of its bounds.
    AtBound,
    /// The search ended before it converged.
    NotConverged,
    /// The leave-one-out intervals cover far more or far less than they claim.
    Coverage,
    /// Calibration was asked for and could not be done.
    NotCalibrated,
    /// Terms of the trend add nothing to the others, and were left out.
    RedundantTrend,
    /// A plain linear kernel cannot work on the inputs as they are.
    PlainLinear,
    /// Rows are exact copies of others, which a fit takes for a lack of noise.
    CopiedRows,
    /// The other rows grossly contradict some.
    Outliers,
    /// The parameters are so many for the rows that the leave-one-out scores flatter the fit.
    FewRows,
    /// A variance has grown far beyond what the likelihood supports.
    RunawayVariance,
    /// A period is too long to be seen repeating in the data.
    UnseenPeriod,
    /// Points to predict at lie far outside the data.
    FarOutside,
    /// The criterion changes in a way that its gradient does not show.
    CutGradient,
    /// Parameters have no standard error, and no influence.
    NoStandardError,
    /// Points to predict at have a level that the data lack.
    UnseenLevel,
    /// A robust fit gave some rows a noise of their own.
    SetAside,
    /// Leave-one-out scores say nothing of points between the values of a grid.
    ExactGrid,
    /// Large known variances bias the fit of a transformed output.
    LargeKnownNoise,
    /// The output's scale differs too much between the levels of a category.
    UnevenLevels,
    /// Outputs look like codes for failed runs.
    OutputCodes,
    /// The parameters were estimated without exact runs that pile up at a few points.
    PiledRows,
    /// Predictions have no finite mean once the transform is undone.
    NoMean,
    /// A fit by the CRPS with neighbours was calibrated, so that its intervals cover.
    Widened,
    /// The family does not suit the data, or its approximation has a limit here.
    Family,
    /// A sampling criterion has the same value everywhere.
    FlatCriterion,
}

impl WarningKind {
    /// Whether it would be worth knowing whatever the model.
    pub(crate) fn is_about_data(self) -> bool {
        use WarningKind::*;
        matches!(
            self,
            ConstantInput
                | ConstantOutput
                | CopiedRows
                | Outliers
                | SetAside
                | UnevenLevels
                | OutputCodes
                | PiledRows
                | Family
        )
    }
}

impl Warning {
    pub(crate) fn new(facts: Facts) -> Self {
        Self {
            kind: facts.kind(),
            message: sentence::describe(&facts, &|row| format!("row {row}")),
            facts: Some(facts),
        }
    }

    /// As a model file keeps it.
    pub(crate) fn saved(kind: WarningKind, message: String) -> Self {
        Self {
            kind,
            message,
            facts: None,
        }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// What the sentence says, for a program to act on. A warning that was read from a model file has none.
    pub fn facts(&self) -> Option<&Facts> {
        self.facts.as_ref()
    }

    /// The sentence with other names for rows than `row 0`, `row 1`, …, such as the lines of a file.
    pub fn naming_rows(&self, name: impl Fn(usize) -> String) -> String {
        match &self.facts {
            Some(facts) => sentence::describe(facts, &name),
            None => self.message.clone(),
        }
    }

    /// The same warning with its rows renumbered, for data that were some of the rows of others.
    pub(crate) fn in_rows_of(&self, source_rows: &[usize]) -> Self {
        match &self.facts {
            Some(facts) => Self::new(facts.clone().in_rows_of(source_rows)),
            None => self.clone(),
        }
    }
}

/// The facts are left out, so that a warning equals itself after a trip through a model file.
impl PartialEq for Warning {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.message == other.message
    }
}

impl Eq for Warning {}

impl std::fmt::Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}
