//! The fit of one candidate from the best so far, here or as a job for another process.

use super::arena::Arena;
use super::candidate::Candidate;
use super::growth::tolerance;
use super::ideas::Idea;
use super::recipe::{Output, Recipe};
use super::survey::Survey;
use super::warm::Warm;
use crate::error::{Error, Result};
use crate::fit::control::{decode, encode};
use crate::fit::{Control, FitOptions, sketch};
use crate::model::{LAMBDA, Problem, Snapshot};
use serde::{Deserialize, Serialize};

/// A descent ends after so many iterations at the latest.
const ITERATIONS: usize = 60;
/// Below this λ the logarithm is used, which has no parameter and whose mean is finite.
const LEAST_LAMBDA: f64 = 0.05;

/// The recipe with a logarithm, if its fit has a power that is about zero or negative.
pub(super) fn log_in_place_of_box_cox(recipe: Recipe, fitted: &Problem) -> Option<Recipe> {
    (fitted.parameters.get(LAMBDA)? < LEAST_LAMBDA).then_some(Recipe {
        output: Output::Log,
        ..recipe
    })
}

/// An idea, with the recipe that it leads to.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Proposal {
    pub idea: Idea,
    pub recipe: Recipe,
}

pub(super) struct Fitted {
    pub recipe: Recipe,
    pub problem: Problem,
}

#[derive(Serialize, Deserialize)]
struct Packed {
    recipe: Recipe,
    snapshot: Snapshot,
}

#[derive(Serialize, Deserialize)]
struct Job {
    proposal: Proposal,
    best: Packed,
    survey: Survey,
}

/// None if the idea has nothing to work on.
pub(super) type Attempt = Result<Option<Fitted>>;
type Answer = Result<Option<Packed>, String>;

pub(super) struct Fitter<'a> {
    pub arena: &'a Arena,
    pub survey: Survey,
    options: FitOptions<'a>,
}

impl<'a> Fitter<'a> {
    pub(super) fn new(arena: &'a Arena, survey: Survey, control: &Control) -> Self {
        let options = FitOptions::new()
            .tolerance(tolerance(arena.rows()))
            .max_iterations(ITERATIONS);
        Self {
            arena,
            survey,
            options: options.control(control.clone()),
        }
    }

    pub(super) fn fit_from_scratch(&self, recipe: Recipe) -> Result<Problem> {
        sketch::from_scratch(
            &self.arena.bind(&recipe.model(&self.survey))?,
            &self.options,
        )
    }

    /// From `earlier`, which is the fit of the recipe `before`.
    pub(super) fn attempt(
        &self,
        proposal: Proposal,
        before: &Recipe,
        earlier: &Problem,
    ) -> Attempt {
        let Proposal { idea, mut recipe } = proposal;
        let mut problem = if matches!(idea, Idea::OnlyLine | Idea::Season) {
            // The fit so far has explained in another way what these are to explain.
            let fitted = self.fit_from_scratch(recipe)?;
            if recipe.robust {
                sketch::from_best_of(&[fitted], &self.options)?
            } else {
                fitted
            }
        } else {
            let starts = Warm::new(recipe, before, earlier, self.arena, &self.survey)?.starts(idea);
            if starts.is_empty() {
                return Ok(None);
            }
            sketch::from_best_of(&starts, &self.options)?
        };
        if let Some(with_log) = log_in_place_of_box_cox(recipe, &problem) {
            let start = Warm::new(with_log, &recipe, &problem, self.arena, &self.survey)?;
            problem = sketch::from_best_of(&[start.problem], &self.options)?;
            recipe = with_log;
        }
        if problem.outliers.is_empty() {
            if idea == Idea::Robust {
                return Ok(None);
            }
            recipe.robust = false;
        }
        Ok(Some(Fitted { recipe, problem }))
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
                recipe: best.recipe,
                snapshot: best.problem.snapshot(),
            },
            survey: self.survey.clone(),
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
        let problem = self.arena.bind(&packed.recipe.model(&self.survey))?;
        Ok(Fitted {
            recipe: packed.recipe,
            problem: problem.restored(&packed.snapshot)?,
        })
    }
}

/// What a process needs to do the jobs of one [`Auto`](super::Auto) on one table. It serves our Python package, and is
/// no part of the stable interface.
pub struct Workshop(pub(super) Arena);

impl Workshop {
    /// Does one job.
    pub fn answer(&self, job: &str, control: &Control) -> Result<String> {
        let job: Job = decode(job)?;
        let fitter = Fitter::new(&self.0, job.survey, control);
        let best = fitter.unpack(&job.best)?;
        let pack = |fitted: Fitted| Packed {
            recipe: fitted.recipe,
            snapshot: fitted.problem.snapshot(),
        };
        let answer: Answer = match fitter.attempt(job.proposal, &best.recipe, &best.problem) {
            Ok(fitted) => Ok(fitted.map(pack)),
            Err(error) => Err(error.to_string()),
        };
        Ok(encode(&answer))
    }
}
