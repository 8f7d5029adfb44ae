//! The fit of one candidate from the best so far, here or as a job for another process.

use super::candidate::Candidate;
use super::comparison_rows::ComparisonRows;
use super::ideas::Idea;
use super::profile::Profile;
use super::stepwise::tolerance;
use super::structure::{Output, Structure};
use super::warm_start::WarmStart;
use crate::error::{Error, Result};
use crate::fit::control::{decode, encode};
use crate::fit::{Control, FitOptions, quick};
use crate::model::{LAMBDA, Problem, Snapshot};
use serde::{Deserialize, Serialize};

/// A descent ends after so many iterations at the latest.
const ITERATIONS: usize = 60;
/// Below this λ the logarithm is used, which has no parameter and whose mean is finite.
const LEAST_LAMBDA: f64 = 0.05;

/// The structure with a logarithm, if its fit has a power that is about zero or negative.
pub(super) fn log_in_place_of_box_cox(structure: Structure, fitted: &Problem) -> Option<Structure> {
    (fitted.parameters.get(LAMBDA)? < LEAST_LAMBDA).then_some(Structure {
        output: Output::Log,
        ..structure
    })
}

/// An idea, with the structure that it leads to.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Proposal {
    pub idea: Idea,
    pub structure: Structure,
}

pub(super) struct Fitted {
    pub structure: Structure,
    pub problem: Problem,
}

#[derive(Serialize, Deserialize)]
struct Packed {
    structure: Structure,
    snapshot: Snapshot,
}

#[derive(Serialize, Deserialize)]
struct Job {
    proposal: Proposal,
    best: Packed,
    profile: Profile,
}

/// None if the idea has nothing to work on.
pub(super) type Attempt = Result<Option<Fitted>>;
type Answer = Result<Option<Packed>, String>;

pub(super) struct Fitter<'a> {
    pub arena: &'a ComparisonRows,
    pub profile: Profile,
    options: FitOptions<'a>,
}

impl<'a> Fitter<'a> {
    pub(super) fn new(arena: &'a ComparisonRows, profile: Profile, control: &Control) -> Self {
        let options = FitOptions::new()
            .tolerance(tolerance(arena.rows()))
            .max_iterations(ITERATIONS);
        Self {
            arena,
            profile,
            options: options.control(control.clone()),
        }
    }

    pub(super) fn fit_from_scratch(&self, structure: Structure) -> Result<Problem> {
        quick::from_scratch(
            &self.arena.bind(&structure.model(&self.profile))?,
            &self.options,
        )
    }

    /// From `earlier`, which is the fit of the structure `before`.
    pub(super) fn attempt(
        &self,
        proposal: Proposal,
        before: &Structure,
        earlier: &Problem,
    ) -> Attempt {
        let Proposal {
            idea,
            mut structure,
        } = proposal;
        let mut problem = if matches!(idea, Idea::OnlyLine | Idea::Season) {
            // The fit so far has explained in another way what these are to explain.
            let fitted = self.fit_from_scratch(structure)?;
            if structure.robust {
                quick::from_best_of(&[fitted], &self.options)?
            } else {
                fitted
            }
        } else {
            let starts =
                WarmStart::new(structure, before, earlier, self.arena, &self.profile)?.starts(idea);
            if starts.is_empty() {
                return Ok(None);
            }
            quick::from_best_of(&starts, &self.options)?
        };
        if let Some(with_log) = log_in_place_of_box_cox(structure, &problem) {
            let start = WarmStart::new(with_log, &structure, &problem, self.arena, &self.profile)?;
            problem = quick::from_best_of(&[start.problem], &self.options)?;
            structure = with_log;
        }
        if problem.outliers.is_empty() {
            if idea == Idea::Robust {
                return Ok(None);
            }
            structure.robust = false;
        }
        Ok(Some(Fitted { structure, problem }))
    }

    /// Each attempt from the delegate. None if there is none.
    pub(super) fn delegate(
        &self,
        proposals: &[Proposal],
        best: &Candidate,
    ) -> Option<Result<Vec<Attempt>>> {
        let job = |&proposal: &Proposal| Job {
            proposal,
            best: Packed {
                structure: best.structure,
                snapshot: best.problem.snapshot(),
            },
            profile: self.profile.clone(),
        };
        let receive = |answer: Answer| {
            answer
                .map_err(Error::Invalid)?
                .map(|packed| self.unpack(&packed))
                .transpose()
        };
        let answers = self.options.control.ask(proposals.iter().map(job))?;
        Some(answers.map(|answers| answers.into_iter().map(receive).collect()))
    }

    fn unpack(&self, packed: &Packed) -> Result<Fitted> {
        let problem = self.arena.bind(&packed.structure.model(&self.profile))?;
        Ok(Fitted {
            structure: packed.structure,
            problem: problem.restored(&packed.snapshot)?,
        })
    }
}

/// What a process needs to do the jobs of one [`Auto`](super::Auto) on one table. It serves our Python package, and is
/// no part of the stable interface.
pub struct Workshop(pub(super) ComparisonRows);

impl Workshop {
    /// Does one job.
    pub fn answer(&self, job: &str, control: &Control) -> Result<String> {
        let job: Job = decode(job)?;
        let fitter = Fitter::new(&self.0, job.profile, control);
        let best = fitter.unpack(&job.best)?;
        let pack = |fitted: Fitted| Packed {
            structure: fitted.structure,
            snapshot: fitted.problem.snapshot(),
        };
        let answer: Answer = match fitter.attempt(job.proposal, &best.structure, &best.problem) {
            Ok(fitted) => Ok(fitted.map(pack)),
            Err(error) => Err(error.to_string()),
        };
        Ok(encode(&answer))
    }
}
