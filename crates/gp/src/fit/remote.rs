//! The descent from one start, as a job for another process.

use super::FitOptions;
use super::control::{decode, encode};
use super::descent::Descent;
use super::objective::{Objective, Progress, Scale, Scored};
use super::review::BoundHit;
use super::search::{self, Outcome};
use super::starts::Start;
use crate::criterion::{Criterion, Regularised};
use crate::data::Data;
use crate::error::Result;
use crate::model::{Model, Purpose, Snapshot};
use crate::warning::{Ending, Side};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Job {
    start: Snapshot,
    by_way_of_reml: bool,
    scale: Scale,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    end: Snapshot,
    value: f64,
    #[serde(with = "EndingAsData")]
    ending: Ending,
    /// Each parameter's place, and whether the bound is its upper one.
    bounds_hit: Vec<(usize, bool)>,
    reml_optimum: Option<Snapshot>,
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
pub(super) fn send(starts: &[Start], objective: &Objective) -> Option<Vec<Result<Outcome>>> {
    let progress = objective.progress;
    if !progress.may_delegate || progress.restarts == 0 || starts[0].problem().neighbors().is_some()
    {
        return None;
    }
    let job = |start: &Start| Job {
        start: start.problem().snapshot(),
        by_way_of_reml: matches!(start, Start::AtRemlOptimumFrom(_)),
        scale: objective.scale,
    };
    let answers: Vec<Option<Answer>> = match progress.options.control.ask(starts.iter().map(job))? {
        Ok(answers) => answers,
        Err(error) => return Some(vec![Err(error)]),
    };
    let receive = |(number, answer): (usize, Option<Answer>)| match answer {
        Some(answer) => answer.unpack(&starts[number], progress),
        // The search needs to know the kind of failure, and it fails in the same way here.
        None => search::descend_from(&starts[number], number, objective),
    };
    Some(answers.into_iter().enumerate().map(receive).collect())
}

impl Answer {
    fn pack(outcome: Outcome, evaluations: usize) -> Self {
        let descent = outcome.descent;
        Self {
            end: descent.end.problem.snapshot(),
            value: descent.end.value,
            ending: descent.ending,
            bounds_hit: descent
                .bounds_hit
                .iter()
                .map(|hit| (hit.place, hit.side == Side::Upper))
                .collect(),
            reml_optimum: outcome.reml_optimum.map(|problem| problem.snapshot()),
            evaluations,
        }
    }

    fn unpack(self, start: &Start, progress: &Progress) -> Result<Outcome> {
        progress.count(self.evaluations);
        let restore = |snapshot: &Snapshot| start.problem().restored(snapshot);
        let hit = |(place, is_upper)| BoundHit {
            place,
            side: if is_upper { Side::Upper } else { Side::Lower },
        };
        let descent = Descent {
            end: Scored {
                problem: restore(&self.end)?,
                value: self.value,
            },
            ending: self.ending,
            trace: Vec::new(),
            bounds_hit: self.bounds_hit.into_iter().map(hit).collect(),
        };
        Ok(Outcome {
            descent,
            reml_optimum: self.reml_optimum.as_ref().map(restore).transpose()?,
        })
    }
}

impl Model {
    /// Does a job that [`fit_with`](Self::fit_with), given the same arguments, has handed to its delegate.
    #[doc(hidden)]
    pub fn answer(
        &self,
        data: &Data,
        criterion: &dyn Criterion,
        options: &FitOptions,
        job: &str,
    ) -> Result<String> {
        let job: Job = decode(job)?;
        let whole = self.bind_for(data, Purpose::Search, &criterion.parameters())?;
        let problem = super::piles::thinned_for(&whole, criterion)
            .unwrap_or(whole)
            .restored(&job.start)?;
        let progress = Progress::new(options);
        let criterion = Regularised(criterion);
        let objective = Objective::new(&criterion, &problem, &progress).with_scale(job.scale);
        let start = if job.by_way_of_reml {
            Start::AtRemlOptimumFrom(problem)
        } else {
            Start::At(problem)
        };
        let outcome = search::descend_from(&start, 0, &objective).ok();
        Ok(encode(&outcome.map(|outcome| {
            Answer::pack(outcome, progress.evaluations())
        })))
    }
}
