use serde::{Deserialize, Serialize};

/// Something about a model that its user should know. It prints as a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub(crate) kind: WarningKind,
    pub(crate) message: String,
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
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl std::fmt::Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}
