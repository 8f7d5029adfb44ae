//! What a user's request means, whether it comes from the command or from Python.
//!
//! A front end reads a table into [`Observations`], and its flags or keywords into [`Settings`]. Together they are a
//! [`Study`], whose fit is an [`Outcome`], which has a [`Summary`]. Messages name settings through the front end's
//! [`Dialect`].
//!
//! This crate serves those two alone, and any release may change it.

/// Returns [`krigrad_gp::Error::Invalid`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err(krigrad_gp::Error::Invalid(format!($($message)*)))
    };
}

// Each module uses only those above it.

mod dialect;

pub mod identifiers;
pub mod levels;
mod solver;

mod advice;

mod wording;

pub mod family;

mod caller;
mod observations;
mod trace;

mod recorded;

mod job;
mod settings;
mod suggestions;

mod findings;
mod gaps;

mod summary;

mod outcome;
pub mod prediction;

pub mod sampling;

mod objective;

mod study;

mod ranking;

mod worker;

pub use caller::{Caller, Progress};
pub use dialect::{Action, Dialect, FitCommand, quoted};
pub use findings::Findings;
pub use gaps::Gaps;
pub use objective::Objective;
pub use observations::{Observations, Origin, Scoring, date_inputs, size_column};
pub use outcome::Outcome;
pub use ranking::{OuterScores, Ranked, Ranking, rank};
pub use recorded::{Heading, Recorded};
pub use settings::{CriterionSetting, ModelSettings, Settings, Task};
pub use solver::{MOST_EXACT_ROWS, SolverRequest};
pub use study::{EvaluationRequest, Study};
pub use summary::{Scores, Section, Summary, aligned};
pub use trace::{Object, Primitive, Trace};
pub use wording::Wording;
pub use worker::run_job;
