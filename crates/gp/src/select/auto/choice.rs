//! What [`Auto`](crate::select::Auto) returns: the average, and an account of how it got there.

use super::candidate::Candidate;
use super::structure::Structure;
use crate::error::Result;
use crate::fit::Fit;
use crate::model::Problem;

/// The model that [`Auto`](crate::select::Auto) chose, and what it tried.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// The average. Its own held-out scores are flattered by the choice.
    pub fit: Fit,
    /// For each of [`Fit::members`], in their order.
    pub chosen: Vec<Chosen>,
    /// Every candidate, in the order in which they were tried.
    pub trials: Vec<Trial>,
    /// How they were compared, in words that follow "by".
    pub judged_by: &'static str,
    /// How many rows they were compared on. The members were then fitted to all.
    pub rows_tried: usize,
}

/// How one member of the average came about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chosen {
    /// What it is, in plain words.
    pub description: String,
    /// The member is the fit by REML that starts from these values, which have four digits.
    pub start: Problem,
    /// That fit's [tolerance](crate::FitOptions::tolerance).
    pub tolerance: f64,
}

/// One candidate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// What was changed in the best model so far, in plain words.
    pub idea: &'static str,
    /// The whole candidate, in plain words.
    pub description: String,
    /// Its held-out CRPS, in the output's units, or why it could not be fitted. With a family or censored outputs it is the
    /// log loss.
    pub crps: std::result::Result<f64, String>,
    /// Whether the search went on from it. That is not known yet when a callback sees it.
    pub was_kept: bool,
}

impl Trial {
    pub(super) fn new(
        idea: &'static str,
        structure: Structure,
        outcome: &Result<Candidate>,
    ) -> Self {
        let structure = outcome
            .as_ref()
            .map_or(structure, |candidate| candidate.structure);
        Self {
            idea,
            description: structure.description(),
            crps: outcome
                .as_ref()
                .map(|candidate| candidate.error.score)
                .map_err(ToString::to_string),
            was_kept: false,
        }
    }
}
