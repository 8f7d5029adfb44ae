//! One descent of a criterion from one start.

use super::coordinates::{BoundHit, Coordinates};
use super::objective::{Objective, Scored};
use super::optimizer::lbfgsb::{self, Iterate};
use super::optimizer::rescaling::Rescaling;
use super::optimizer::trust_region::{self, Curvature};
use super::options::Step;
use crate::criterion::{Criterion, Unit};
use crate::error::Result;
use crate::model::{Problem, Sites};
use crate::warning::Ending;
use std::cell::RefCell;
use std::sync::Arc;

/// Where one descent begins.
pub(super) enum Start {
    At(Problem),
    /// Where a descent of the model's likelihood from here ends. That is cheap to find, and a good start for other criteria.
    ByWayOfLikelihood(Problem),
}

impl Start {
    pub(super) fn problem(&self) -> &Problem {
        let (Self::At(problem) | Self::ByWayOfLikelihood(problem)) = self;
        problem
    }
}

pub(super) struct Descent {
    pub end: Scored,
    pub ending: Ending,
    pub trace: Vec<Step>,
    pub bounds_hit: Vec<BoundHit>,
    pub curvature: Curvature,
    /// If it went by way of that.
    pub likelihood_optimum: Option<Problem>,
}

/// Who is shown the steps of a descent.
#[derive(Clone, Copy)]
pub(super) enum Observer {
    /// The user's callback, with the number of the start.
    Callback { start: usize },
    /// The descent only prepares a start, by another criterion.
    Nobody,
}

/// `number` is that of the start, for the user's callback.
pub(super) fn descend_from(start: &Start, number: usize, objective: &Objective) -> Result<Descent> {
    let observer = Observer::Callback { start: number };
    let Start::ByWayOfLikelihood(problem) = start else {
        return descend(objective, start.problem(), observer);
    };
    let likelihood = Objective::of_likelihood(problem, objective.progress);
    let optimum = descend(&likelihood, problem, Observer::Nobody)?.end.problem;
    let descent = descend(objective, &optimum, observer)?;
    Ok(Descent {
        likelihood_optimum: Some(optimum),
        ..descent
    })
}

pub(super) fn descend(
    objective: &Objective,
    start: &Problem,
    observer: Observer,
) -> Result<Descent> {
    descend_with(objective, start, observer, None)
}

/// From where a descent on other rows ended, with the `curvature` that it met.
pub(super) fn resume(
    objective: &Objective,
    start: &Problem,
    curvature: &Curvature,
) -> Result<Descent> {
    descend_with(
        objective,
        start,
        Observer::Callback { start: 0 },
        Some(curvature.clone()),
    )
}

fn descend_with(
    objective: &Objective,
    start: &Problem,
    observer: Observer,
    known: Option<Curvature>,
) -> Result<Descent> {
    let coordinates = Coordinates::new(start, objective.scale);
    let function = InCoordinates {
        objective,
        coordinates: &coordinates,
        last_sites: RefCell::new(start.sites.clone()),
    };
    let mut log = Log {
        objective,
        observer,
        trace: Vec::new(),
    };
    let first = function.evaluate(&coordinates.start())?;
    let rescaling = function.rescaling_at(&first);
    let first = rescaling.apply(first);
    let rescaled = |point: &[f64]| Ok(rescaling.apply(function.evaluate(point)?));
    let bounds = coordinates.bounds();
    let tolerance = objective.progress.tolerance;

    let is_known = known.is_some();
    let mut curvature = known.unwrap_or_default();
    let (best, ending) = if is_known {
        let on_step = |best: &Iterate<Scored>| log.record(&best.detail);
        trust_region::minimise(
            &rescaled,
            first,
            &bounds,
            tolerance,
            &mut curvature,
            on_step,
        )?
    } else {
        let mut last = first.clone();
        lbfgsb::minimise(&rescaled, first, bounds, tolerance, |best| {
            curvature.learn(&last, best);
            last = best.clone();
            log.record(&best.detail)
        })?
    };
    Ok(Descent {
        bounds_hit: coordinates.bounds_hit(&best.point),
        end: best.detail,
        ending,
        trace: log.trace,
        curvature,
        likelihood_optimum: None,
    })
}

/// The objective as a function of the optimiser's coordinates.
struct InCoordinates<'a> {
    objective: &'a Objective<'a>,
    coordinates: &'a Coordinates,
    /// Those of any family. Each descent has its own, so its results do not depend on the others.
    last_sites: RefCell<Option<Arc<Sites>>>,
}

impl InCoordinates<'_> {
    fn evaluate(&self, point: &[f64]) -> Result<Iterate<Scored>> {
        let mut problem = self.coordinates.problem_at(point);
        problem.sites = self.last_sites.borrow().clone();
        let (scored, gradient) = self.objective.score_with_gradient(&problem)?;
        self.last_sites.replace(scored.problem.sites.clone());
        Ok(Iterate {
            point: point.to_vec(),
            value: scored.value,
            gradient: self.coordinates.pull_back(&problem, &gradient),
            detail: scored,
        })
    }

    fn rescaling_at(&self, here: &Iterate<Scored>) -> Rescaling {
        let origin = here.value;
        match self.objective.criterion.unit() {
            Unit::Nats => Rescaling::Linear { origin, unit: 1.0 },
            Unit::Positive => Rescaling::Logarithmic { origin },
            Unit::Unknown => Rescaling::measured(origin, |step| {
                let moved: Vec<f64> = here.point.iter().map(|at| at + step).collect();
                let problem = self.coordinates.problem_at(&self.coordinates.clamp(&moved));
                Some(self.objective.score(&problem).ok()?.value)
            }),
        }
    }
}

/// The steps so far.
struct Log<'a> {
    objective: &'a Objective<'a>,
    observer: Observer,
    trace: Vec<Step>,
}

impl Log<'_> {
    /// Notes an iteration, and says whether the descent must end there.
    fn record(&mut self, best: &Scored) -> Option<Ending> {
        let progress = self.objective.progress;
        let mut step = Step {
            start: 0,
            iteration: self.trace.len() + 1,
            value: best.value,
            parameters: best.problem.parameters.clone(),
            share_done: None,
        };
        if let Observer::Callback { start } = self.observer {
            step.start = start;
            if let Some(callback) = &progress.options.callback
                && callback(&Step {
                    share_done: progress.share_done(),
                    ..step.clone()
                })
                .is_break()
            {
                progress.stop();
            }
        }
        self.trace.push(step);
        if progress.is_stopped() {
            Some(Ending::Stopped)
        } else if self.trace.len() >= progress.options.max_iterations {
            Some(Ending::OutOfIterations)
        } else {
            None
        }
    }
}
