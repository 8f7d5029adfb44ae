//! The fit of one candidate from the best so far, here or as a job for another process.

use super::calendar_start;
use super::comparison_rows::ComparisonRows;
use super::ideas::Idea;
use super::profile::Profile;
use super::structure::{Output, Structure};
use super::warm_start::WarmStart;
use crate::error::{Error, Result};
use crate::family::Family;
use crate::fit::control::{decode, encode};
use crate::fit::{Control, FitOptions, quick};
use crate::kernel::rounded;
use crate::model::{LAMBDA, Problem, Snapshot};
use serde::{Deserialize, Serialize};

/// A descent ends when three iterations gain fewer nats in total, or fewer for each row.
const TOLERANCE: f64 = 0.2;
const TOLERANCE_PER_ROW: f64 = 2e-3;

/// A descent ends after so many iterations at the latest. Going on raises the CRPS on the servo table by 0.8%.
const ITERATIONS: usize = 60;
/// Below this λ the logarithm is used, which has no parameter and whose mean is finite.
const LEAST_LAMBDA: f64 = 0.05;

/// Going further takes as long again, and predicts no better. It has one digit, as users are shown it.
pub(super) fn tolerance(problem: &Problem) -> f64 {
    let rows = problem.data.rows();
    // Only the means of pools tell of the kernel.
    let telling = problem.pool_count().unwrap_or(rows) as f64 / rows as f64;
    rounded(
        (TOLERANCE_PER_ROW * telling).max(TOLERANCE / rows as f64),
        1,
    )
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

impl Fitted {
    /// That of its Box-Cox transform.
    pub(super) fn power(&self) -> Option<f64> {
        self.problem.parameters.get(LAMBDA)
    }

    /// Its structure with a logarithm, if it has a Box-Cox power that is about zero or negative.
    pub(super) fn log_in_place_of_box_cox(&self) -> Option<Structure> {
        (self.power()? < LEAST_LAMBDA).then_some(Structure {
            output: Output::Log,
            ..self.structure
        })
    }

    fn pack(&self) -> Packed {
        Packed {
            structure: self.structure,
            snapshot: self.problem.snapshot(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Packed {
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
type Attempt = Result<Option<Fitted>>;
type Answer = Result<Option<Packed>, String>;

pub(super) struct Fitter<'a> {
    pub rows: &'a ComparisonRows,
    pub profile: Profile,
    options: FitOptions<'a>,
}

impl<'a> Fitter<'a> {
    pub(super) fn new(rows: &'a ComparisonRows, profile: Profile, control: &Control) -> Self {
        let options = FitOptions::new()
            .tolerance(tolerance(rows.batch.scored()))
            .max_iterations(ITERATIONS)
            .control(control.clone());
        Self {
            rows,
            profile,
            options,
        }
    }

    pub(super) fn fit_from_scratch(&self, structure: Structure) -> Result<Problem> {
        let problem = self.rows.bind(&structure.model(&self.profile))?;
        match &self.profile.time {
            Some(time)
                if structure
                    .seasons
                    .iter()
                    .any(|season| season.period().is_some()) =>
            {
                quick::from_best_of(
                    &calendar_start::starts(&problem, &structure, time),
                    &self.options,
                )
            }
            _ => quick::from_scratch(&problem, &self.options),
        }
    }

    fn warm_start(&self, structure: Structure, earlier: &Fitted) -> Result<WarmStart> {
        WarmStart::new(
            structure,
            &earlier.structure,
            &earlier.problem,
            &self.profile,
            |model| self.rows.bind(model),
        )
    }

    pub(super) fn attempt(&self, proposal: Proposal, best: &Fitted) -> Attempt {
        let Proposal { idea, structure } = proposal;
        let problem = if matches!(idea, Idea::OnlyLine | Idea::Quadratic | Idea::Season) {
            // The fit so far has explained in another way what these are to explain.
            let fitted = self.fit_from_scratch(structure)?;
            if structure.robust {
                quick::from_best_of(&[fitted], &self.options)?
            } else {
                fitted
            }
        } else {
            let starts = self.warm_start(structure, best)?.starts(idea);
            if starts.is_empty() {
                return Ok(None);
            }
            quick::from_best_of(&starts, &self.options)?
        };

        let mut fitted = Fitted { structure, problem };
        if let Some(structure) = fitted.log_in_place_of_box_cox() {
            let start = self.warm_start(structure, &fitted)?.problem;
            let problem = quick::from_best_of(&[start], &self.options)?;
            fitted = Fitted { structure, problem };
        }
        if fitted.problem.outliers.is_empty() {
            if idea == Idea::Robust {
                return Ok(None);
            }
            fitted.structure.robust = false;
        }
        Ok(Some(fitted))
    }

    /// The delegate's answer for each proposal. None if there is no delegate.
    pub(super) fn delegate(
        &self,
        proposals: &[Proposal],
        best: &Fitted,
    ) -> Option<Result<Vec<Answer>>> {
        let job = |&proposal: &Proposal| Job {
            proposal,
            best: best.pack(),
            profile: self.profile.clone(),
        };
        self.options.control.ask(proposals.iter().map(job))
    }

    pub(super) fn receive(&self, answer: &Answer) -> Attempt {
        match answer {
            Ok(packed) => packed
                .as_ref()
                .map(|packed| self.unpack(packed))
                .transpose(),
            Err(reason) => Err(Error::Invalid(reason.clone())),
        }
    }

    fn unpack(&self, packed: &Packed) -> Result<Fitted> {
        let problem = self.rows.bind(&packed.structure.model(&self.profile))?;
        Ok(Fitted {
            structure: packed.structure,
            problem: problem.restored(&packed.snapshot)?,
        })
    }
}

/// What a process needs to do the jobs of one [`Auto`](crate::select::Auto) on one table.
pub struct AutoWorker {
    pub(super) rows: ComparisonRows,
    pub(super) family: Family,
}

impl AutoWorker {
    /// Fits one candidate.
    #[cfg_attr(not(feature = "internal"), allow(dead_code))]
    pub fn run_job(&self, job: &str, control: &Control) -> Result<String> {
        let mut job: Job = decode(job)?;
        job.profile.family = self.family.clone();
        let fitter = Fitter::new(&self.rows, job.profile, control);
        let answer: Answer = match fitter.attempt(job.proposal, &fitter.unpack(&job.best)?) {
            Ok(fitted) => Ok(fitted.as_ref().map(Fitted::pack)),
            Err(error) => Err(error.to_string()),
        };
        Ok(encode(&answer))
    }
}
