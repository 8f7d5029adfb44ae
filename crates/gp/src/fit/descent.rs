//! One descent of a criterion from one start.

use super::coordinates::Coordinates;
use super::lbfgsb::{self, Ending, Visit};
use super::{FitOptions, Step};
use crate::criterion::{Criterion, Unit};
use crate::problem::{differentiate, finite};
use crate::{Problem, Result, Warning};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// How often a criterion of unknown unit is measured again and searched further.
const ROUNDS: usize = 6;

/// What a search does with the common factor on variances and noise.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Searched,
    /// The criterion has a closed form for it.
    Concentrated,
    /// The criterion does not see it.
    Unseen,
}

/// What the descents of one fit share.
pub(super) struct Context<'a> {
    pub options: &'a FitOptions<'a>,
    pub evaluations: AtomicUsize,
    pub stopped: AtomicBool,
}

/// A problem at some values, with the criterion there.
#[derive(Clone)]
pub(super) struct Scored {
    pub problem: Problem,
    pub value: f64,
}

pub(super) struct Descent {
    pub end: Scored,
    pub ending: Ending,
    pub trace: Vec<Step>,
    pub at_bounds: Vec<Warning>,
}

#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub criterion: &'a dyn Criterion,
    pub scale: Scale,
    pub context: &'a Context<'a>,
}

/// The increasing map from a criterion to what the optimiser sees: a number without units that starts at 0.
#[derive(Clone, Copy)]
struct Gauge {
    origin: f64,
    /// None for the logarithm.
    unit: Option<f64>,
}

impl Gauge {
    /// The value and the slope.
    fn read(self, value: f64) -> (f64, f64) {
        let positive = |value: f64| value.max(1e-300);
        match self.unit {
            Some(unit) => ((value - self.origin) / unit, 1.0 / unit),
            None => (
                positive(value).ln() - positive(self.origin).ln(),
                1.0 / positive(value),
            ),
        }
    }
}

impl Objective<'_> {
    /// The criterion at `problem`, rescaled if the scale is concentrated out, and its gradient before rescaling if asked.
    fn evaluate(
        &self,
        problem: &Problem,
        with_gradient: bool,
    ) -> Result<(Scored, ndarray::Array1<f64>)> {
        self.context.evaluations.fetch_add(1, Relaxed);
        problem.on_graph(with_gradient, |gp| {
            let closed_form = (self.scale == Scale::Concentrated)
                .then(|| self.criterion.concentrated(gp))
                .flatten();
            let (result, factor) =
                closed_form.unwrap_or_else(|| Ok((self.criterion.value(gp)?, 1.0)))?;
            let gradient = if with_gradient {
                differentiate(gp, result)?.gradient
            } else {
                Default::default()
            };
            Ok((
                Scored {
                    problem: problem.scaled(factor),
                    value: finite(result)?,
                },
                gradient,
            ))
        })
    }

    pub(super) fn score(&self, problem: &Problem) -> Result<Scored> {
        Ok(self.evaluate(problem, false)?.0)
    }

    /// How much the criterion changes when every coordinate moves a little.
    fn variation(&self, coordinates: &Coordinates, point: &[f64], value: f64) -> f64 {
        let change = |step: f64| {
            let moved = coordinates.clamp(&point.iter().map(|at| at + step).collect::<Vec<_>>());
            self.score(&coordinates.problem(&moved))
                .map_or(0.0, |scored| (scored.value - value).abs())
        };
        let sizes = [change(0.5).max(change(-0.5)), value.abs(), 1.0];
        sizes
            .into_iter()
            .find(|&size| size > 1e-12 * value.abs())
            .unwrap_or(1.0)
    }

    /// Descends from `start`. Only a numbered start is shown to the callback.
    pub(super) fn descend(&self, start: &Problem, number: Option<usize>) -> Result<Descent> {
        let (coordinates, options) = (
            Coordinates::new(start, self.scale != Scale::Searched),
            self.context.options,
        );
        let visit = |point: &[f64]| {
            let problem = coordinates.problem(point);
            let (detail, gradient) = self.evaluate(&problem, true)?;
            let gradient = coordinates.gradient(&problem.parameters, &gradient);
            Ok(Visit {
                point: point.to_vec(),
                value: detail.value,
                gradient,
                detail,
            })
        };
        let mut best = visit(&coordinates.clamp(&coordinates.of(&start.parameters)))?;
        let (mut trace, mut ending, mut last_unit) = (Vec::new(), Ending::Converged, f64::NAN);
        for _ in 0..ROUNDS {
            let unit = match self.criterion.unit() {
                Unit::Nats => Some(1.0),
                Unit::Positive => None,
                Unit::Unknown => Some(self.variation(&coordinates, &best.point, best.value)),
            };
            if unit.is_some_and(|unit| (0.3..3.0).contains(&(unit / last_unit))) {
                break;
            }
            let gauge = Gauge {
                origin: best.value,
                unit,
            };
            let rescale = |mut visit: Visit<Scored>, (value, slope): (f64, f64)| {
                visit.gradient.iter_mut().for_each(|entry| *entry *= slope);
                Visit { value, ..visit }
            };
            let gauged = |visit: Visit<Scored>| rescale(visit.clone(), gauge.read(visit.value));
            let on_step = |Visit { detail, .. }: &Visit<Scored>| {
                let (iteration, parameters) = (trace.len() + 1, detail.problem.parameters.clone());
                trace.push(Step {
                    start: number.unwrap_or(0),
                    iteration,
                    value: detail.value,
                    parameters,
                });
                let callback = options.callback.as_ref().filter(|_| number.is_some());
                if callback.is_some_and(|callback| callback(&trace[iteration - 1]).is_break()) {
                    self.context.stopped.store(true, Relaxed);
                }
                let stopped = self
                    .context
                    .stopped
                    .load(Relaxed)
                    .then_some(Ending::Stopped);
                stopped.or((iteration >= options.max_iterations).then_some(Ending::OutOfIterations))
            };
            let (function, bounds) = (
                |point: &[f64]| visit(point).map(gauged),
                [&coordinates.lower, &coordinates.upper],
            );
            let end;
            (end, ending) =
                lbfgsb::minimise(&function, gauged(best), bounds, options.tolerance, on_step)?;
            let value = end.detail.value;
            best = rescale(end, (value, 1.0 / gauge.read(value).1));
            if self.criterion.unit() != Unit::Unknown
                || matches!(ending, Ending::Stopped | Ending::OutOfIterations)
            {
                break;
            }
            last_unit = unit.unwrap_or(f64::NAN);
        }
        Ok(Descent {
            at_bounds: coordinates.bound_warnings(&best.point),
            end: best.detail,
            ending,
            trace,
        })
    }
}
