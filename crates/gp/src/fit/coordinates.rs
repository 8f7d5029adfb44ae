//! The optimiser's coordinates: logarithms, relative to the data, so that a search does not depend on units.
//!
//! The other variances and the noise are ratios to the first free variance. That keeps the covariance definite at
//! their lower bounds, and lets the common scale be left out of the search. As a transform's parameters move, so do the
//! units of what it gives, and the variances follow.

use super::objective::Scale;

use crate::model::{Derivatives, Problem};
use crate::parameter::{Bounds, Owner, Parameter, Parameters, Role};
use crate::warning::Side;
use ndarray::Array1;
use std::f64::consts::TAU;

/// A parameter that ended at one of its bounds.
pub(super) struct BoundHit {
    /// Its place in θ.
    pub place: usize,
    pub side: Side,
}

pub(super) struct Coordinates {
    start: Problem,
    axes: Vec<Axis>,
    /// At the start, if the search moves the transform.
    start_unit: Option<LogUnit>,
}

/// The logarithm of the geometric mean of g′(y), with its gradient in θ.
struct LogUnit {
    value: f64,
    gradient: Array1<f64>,
}

impl LogUnit {
    fn of(problem: &Problem) -> Option<Self> {
        let is_moving =
            |parameter: &Parameter| parameter.owner() == Owner::Transform && !parameter.fixed;
        problem
            .parameters
            .iter()
            .find(|parameter| is_moving(parameter))?;
        let tape = krigrad_ad::Tape::new();
        let process = problem.process(&tape, Derivatives::Wanted).in_unit(None);
        let log_unit = process.unit()?.ln();
        Some(Self {
            value: log_unit.value(),
            gradient: log_unit.backward().wrt(process.theta()),
        })
    }
}

/// One coordinate.
struct Axis {
    /// Its parameter's place in θ.
    place: usize,
    /// The place of the variance that it is a ratio to, which is always an earlier one.
    ratio_to: Option<usize>,
    /// The coordinate is this many times the encoded parameter.
    stretch: f64,
    bounds: Bounds,
}

/// The well around a period is as narrow as one cycle among all those that the data span. Stretched by their
/// number, it is about as wide as the other coordinates' wells, and a first step does not leap out of it.
fn stretch(parameter: &Parameter) -> f64 {
    match parameter.role {
        Role::Period => (TAU * parameter.reference / parameter.value).max(1.0),
        _ => 1.0,
    }
}

fn encode(parameter: &Parameter, value: f64) -> f64 {
    match parameter.role {
        Role::Real => value,
        _ => (value / parameter.reference).ln(),
    }
}

impl Axis {
    fn new(place: usize, parameters: &Parameters) -> Self {
        let parameter = parameters.at(place);
        let is_ratio = parameter.is_scale() && !parameter.bounds_from_user;
        let stretch = stretch(parameter);
        let mut axis = Self {
            place,
            ratio_to: parameters
                .first_free_variance()
                .filter(|&first| is_ratio && first != place),
            stretch,
            bounds: parameter
                .bounds
                .map(|bound| stretch * encode(parameter, bound)),
        };
        if parameter.value_from_user {
            // A start that the user gave beyond the data's bounds widens them.
            axis.bounds = axis.bounds.including(axis.read(parameters));
        }
        axis
    }

    fn read(&self, parameters: &Parameters) -> f64 {
        let encoded = |place: usize| encode(parameters.at(place), parameters.at(place).value);
        self.stretch * (encoded(self.place) - self.ratio_to.map_or(0.0, encoded))
    }

    fn write(&self, coordinate: f64, parameters: &mut Parameters) {
        let relative = |place: usize| parameters.at(place).value / parameters.at(place).reference;
        let scale = self.ratio_to.map_or(1.0, relative);
        let parameter = parameters.at_mut(self.place);
        let encoded = coordinate / self.stretch;
        let value = match parameter.role {
            Role::Real => encoded,
            _ => scale * parameter.reference * encoded.exp(),
        };
        // Rounding must not carry a value across a limit.
        let limits = if parameter.bounds_from_user {
            parameter.bounds
        } else {
            parameter.domain
        };
        parameter.value = limits.clamp(value);
    }

    /// The bound that `coordinate` is at, if any.
    fn side_reached(&self, coordinate: f64) -> Option<Side> {
        let Bounds { lower, upper } = self.bounds;
        let margin = 1e-3 * (upper - lower).min(1.0);
        if upper - coordinate <= margin {
            Some(Side::Upper)
        } else if coordinate - lower <= margin {
            Some(Side::Lower)
        } else {
            None
        }
    }
}

impl Coordinates {
    /// Unless the common scale is searched, the first free variance has no coordinate and stays where it is.
    pub(super) fn new(start: &Problem, scale: Scale) -> Self {
        let parameters = &start.parameters;
        let held = parameters
            .first_free_variance()
            .filter(|_| scale != Scale::Searched);
        let moves = |&place: &usize| !parameters.at(place).fixed && Some(place) != held;
        let places = (0..parameters.len()).filter(moves);
        Self {
            start: start.clone(),
            start_unit: LogUnit::of(start),
            axes: places.map(|place| Axis::new(place, parameters)).collect(),
        }
    }

    pub(super) fn bounds(&self) -> Vec<Bounds> {
        self.axes.iter().map(|axis| axis.bounds).collect()
    }

    /// The point of the start, within the bounds.
    pub(super) fn start(&self) -> Vec<f64> {
        let point: Vec<f64> = self
            .axes
            .iter()
            .map(|axis| axis.read(&self.start.parameters))
            .collect();
        self.clamp(&point)
    }

    pub(super) fn clamp(&self, point: &[f64]) -> Vec<f64> {
        self.axes
            .iter()
            .zip(point)
            .map(|(axis, &coordinate)| axis.bounds.clamp(coordinate))
            .collect()
    }

    pub(super) fn problem_at(&self, point: &[f64]) -> Problem {
        let mut problem = self.start.clone();
        for (axis, &coordinate) in self.axes.iter().zip(point) {
            axis.write(coordinate, &mut problem.parameters);
        }
        match self.start_unit.as_ref().zip(LogUnit::of(&problem)) {
            Some((start, now)) => problem.in_other_units((2.0 * (now.value - start.value)).exp()),
            None => problem,
        }
    }

    /// The chain rule, from a gradient in the parameters to one in the coordinates.
    pub(super) fn pull_back(&self, problem: &Problem, gradient: &Array1<f64>) -> Vec<f64> {
        let parameters = &problem.parameters;
        let mut gradient = gradient.clone();
        if let Some(unit) = LogUnit::of(problem) {
            let followers = parameters
                .iter()
                .zip(&gradient)
                .filter(|(parameter, _)| parameter.follows_units());
            let in_log_scale: f64 = followers
                .map(|(parameter, slope)| slope * parameter.value)
                .sum();
            gradient.scaled_add(2.0 * in_log_scale, &unit.gradient);
        }
        let direct = |axis: &Axis| {
            let parameter = parameters.at(axis.place);
            match parameter.role {
                Role::Real => gradient[axis.place],
                _ => gradient[axis.place] * parameter.value,
            }
        };
        let total = |axis: &Axis| {
            let followers = self
                .axes
                .iter()
                .filter(|other| other.ratio_to == Some(axis.place));
            (direct(axis) + followers.map(direct).sum::<f64>()) / axis.stretch
        };
        self.axes.iter().map(total).collect()
    }

    pub(super) fn bounds_hit(&self, point: &[f64]) -> Vec<BoundHit> {
        let hit = |(axis, &coordinate): (&Axis, &f64)| {
            Some(BoundHit {
                place: axis.place,
                side: axis.side_reached(coordinate)?,
            })
        };
        self.axes.iter().zip(point).filter_map(hit).collect()
    }
}
