//! The whole search, in the rounds that the solver asks for. The first searches from scratch, and each later one resumes
//! on its own batch of rows.

use super::progress::Progress;
use super::remote::{Answer, Job};
use super::search::{self, Found};
use crate::criterion::Criterion;
use crate::error::Result;
use crate::model::solver::Round;
use crate::model::{Batch, Problem};
use crate::parameter::{Prior, Role};

/// Where the last round ended, and its rows.
pub(super) struct Estimate {
    pub found: Found,
    batch: Batch,
}

impl Estimate {
    pub(super) fn on_batch(&self) -> &Problem {
        &self.found.descent.end.problem
    }

    pub(super) fn on_all_rows(&self) -> Problem {
        self.batch.on_all_rows(self.on_batch())
    }
}

/// `warm_start` is one more start, on all rows, such as the end of a search on a like problem.
pub(super) fn search(
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
    warm_start: Option<&Problem>,
) -> Result<Estimate> {
    let estimate = first(problem, criterion, progress, warm_start)?;
    resume(
        estimate,
        &problem.solver.rounds(problem)[1..],
        criterion,
        progress,
    )
}

/// By the likelihood, in the first two rounds.
pub(super) fn rough(problem: &Problem, progress: &Progress) -> Result<Estimate> {
    let estimate = first(problem, problem.likelihood(), progress, None)?;
    let rounds = problem.solver.rounds(problem);
    resume(
        estimate,
        &rounds[1..rounds.len().min(2)],
        problem.likelihood(),
        progress,
    )
}

fn resume(
    mut estimate: Estimate,
    rounds: &[Round],
    criterion: &dyn Criterion,
    progress: &Progress,
) -> Result<Estimate> {
    for round in rounds {
        if progress.is_stopped() {
            break;
        }
        let origin = estimate.on_all_rows();
        let setup = Setup::new(&origin, round, progress);
        let found = search::resume(
            &estimate.found,
            &setup.start(&origin),
            criterion,
            &setup.progress,
        )?;
        estimate = setup.finish(found);
    }
    Ok(estimate)
}

fn first(
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
    warm_start: Option<&Problem>,
) -> Result<Estimate> {
    let setup = Setup::of_first_round(warm_start.unwrap_or(problem), progress);
    let extra = warm_start.map(|start| setup.start(start));
    let found = search::from_scratch(&setup.start(problem), criterion, &setup.progress, extra)?;
    Ok(setup.finish(found))
}

/// One descent of the first round, for another process.
pub(super) fn run_job(
    job: &Job,
    problem: &Problem,
    criterion: &dyn Criterion,
    progress: &Progress,
) -> Result<Option<Answer>> {
    let origin = problem.restored(&job.origin)?.renewed();
    let setup = Setup::of_first_round(&origin, progress);
    job.run(&setup.start(problem), criterion, &setup.progress)
}

/// The rows and the limits of one round.
struct Setup<'a> {
    batch: Batch,
    step_width: Option<f64>,
    progress: Progress<'a>,
}

impl<'a> Setup<'a> {
    /// The solver prepares the batch for the parameters of `origin`.
    fn new(origin: &Problem, round: &Round, progress: &Progress<'a>) -> Self {
        Self {
            batch: origin
                .solver
                .search_batch(origin, round, progress.options.seed),
            step_width: round.step_width,
            progress: progress.in_round(round),
        }
    }

    fn of_first_round(origin: &Problem, progress: &Progress<'a>) -> Self {
        Self::new(origin, &origin.solver.rounds(origin)[0], progress)
    }

    /// The problem on the batch. Where the batch suits only nearby parameters, a weak prior keeps each length scale
    /// near its origin unless the criterion gains by moving it, as in a proximal method.
    fn start(&self, problem: &Problem) -> Problem {
        let mut start = self.batch.restrict(problem);
        let origins = self.batch.scored().parameters.iter();
        for (parameter, origin) in start.parameters.iter_mut().zip(origins) {
            if let (Role::LengthScale, Some(width)) = (parameter.role, self.step_width) {
                parameter.prior = Some(Prior {
                    centre: origin.value,
                    width,
                });
            }
        }
        start
    }

    fn finish(self, mut found: Found) -> Estimate {
        let origins = self.batch.scored().parameters.iter();
        for (parameter, origin) in found.descent.end.problem.parameters.iter_mut().zip(origins) {
            parameter.prior = origin.prior;
        }
        Estimate {
            found,
            batch: self.batch,
        }
    }
}
