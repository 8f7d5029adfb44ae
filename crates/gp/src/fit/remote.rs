//! The descent from one start, as a job for another process.

use super::coordinates::BoundHit;
use super::descent::{Descent, Start, descend_from};
use super::objective::{Objective, Scale, Scored};
use super::optimizer::trust_region::Curvature;
use super::progress::Progress;
use crate::criterion::Criterion;
use crate::error::Result;
use crate::model::{Problem, Snapshot};
use crate::warning::{Ending, Side};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Job {
    /// The problem that the round was set up from.
    pub origin: Snapshot,
    start: Snapshot,
    is_by_way_of_likelihood: bool,
    scale: Scale,
}

/// A [`Descent`] without its trace.
#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    end: Snapshot,
    value: f64,
    #[serde(with = "EndingAsData")]
    ending: Ending,
    /// Each parameter's place, and whether the bound is its upper one.
    bounds_hit: Vec<(usize, bool)>,
    curvature: Curvature,
    likelihood_optimum: Option<Snapshot>,
    evaluations: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Ending")]
enum EndingAsData {
    Converged,
    Stalled,
    Blocked,
    OutOfIterations,
    Stopped,
}

/// None if the descents are to be made here.
pub(super) fn delegate(starts: &[Start], objective: &Objective) -> Option<Vec<Result<Descent>>> {
    let options = objective.progress.options;
    let origin = objective
        .progress
        .origin
        .as_ref()
        .filter(|_| options.restarts > 0)?;
    let job = |start: &Start| Job {
        origin: origin.clone(),
        start: start.problem().snapshot(),
        is_by_way_of_likelihood: matches!(start, Start::ByWayOfLikelihood(_)),
        scale: objective.scale,
    };
    let answers: Vec<Option<Answer>> = match options.control.ask(starts.iter().map(job))? {
        Ok(answers) => answers,
        Err(error) => return Some(vec![Err(error)]),
    };
    let receive = |(number, answer): (usize, Option<Answer>)| match answer {
        Some(answer) => {
            objective.progress.count(answer.evaluations);
            answer.unpack(starts[number].problem())
        }
        // The search needs to know the kind of failure, and it fails in the same way here.
        None => descend_from(&starts[number], number, objective),
    };
    Some(answers.into_iter().enumerate().map(receive).collect())
}

impl Job {
    /// `problem` has the rows of the round. None if the descent fails.
    pub(super) fn run(
        &self,
        problem: &Problem,
        criterion: &dyn Criterion,
        progress: &Progress,
    ) -> Result<Option<Answer>> {
        let problem = problem.restored(&self.start)?;
        let start = if self.is_by_way_of_likelihood {
            Start::ByWayOfLikelihood(problem)
        } else {
            Start::At(problem)
        };
        let objective = Objective::with_known_scale(criterion, self.scale, progress);
        let descent = descend_from(&start, 0, &objective).ok();
        Ok(descent.map(|descent| Answer::pack(descent, progress.evaluations())))
    }
}

impl Answer {
    fn pack(descent: Descent, evaluations: usize) -> Self {
        let pack_hit = |hit: &BoundHit| (hit.place, hit.side == Side::Upper);
        Self {
            end: descent.end.problem.snapshot(),
            value: descent.end.value,
            ending: descent.ending,
            bounds_hit: descent.bounds_hit.iter().map(pack_hit).collect(),
            likelihood_optimum: descent.likelihood_optimum.as_ref().map(Problem::snapshot),
            curvature: descent.curvature,
            evaluations,
        }
    }

    fn unpack(self, start: &Problem) -> Result<Descent> {
        let restore = |snapshot: Snapshot| start.restored(&snapshot);
        let unpack_hit = |(place, is_upper)| BoundHit {
            place,
            side: if is_upper { Side::Upper } else { Side::Lower },
        };
        Ok(Descent {
            end: Scored {
                problem: restore(self.end)?,
                value: self.value,
            },
            ending: self.ending,
            trace: Vec::new(),
            curvature: self.curvature,
            bounds_hit: self.bounds_hit.into_iter().map(unpack_hit).collect(),
            likelihood_optimum: self.likelihood_optimum.map(restore).transpose()?,
        })
    }
}
