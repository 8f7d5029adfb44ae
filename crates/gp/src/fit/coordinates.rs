//! The optimiser's coordinates: logarithms, relative to the data, so that a search does not depend on units.
//!
//! The first free variance leads. The other variances and the noise are ratios to it, which keeps the matrix definite
//! at their lower bounds and lets the common scale be left out of the search.

use crate::parameter::Role;
use crate::{Parameter, Parameters, Problem, Warning, WarningKind};
use ndarray::Array1;

pub(super) struct Coordinates {
    base: Problem,
    /// The parameter behind each coordinate.
    free: Vec<usize>,
    lead: Option<usize>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

fn encode(parameter: &Parameter, value: f64) -> f64 {
    if parameter.role == Role::Real {
        value
    } else {
        (value / parameter.reference).ln()
    }
}

impl Coordinates {
    /// Coordinates around a start. With `hold_scale`, the lead stays where it is.
    pub(super) fn new(start: &Problem, hold_scale: bool) -> Self {
        let parameters = &start.parameters.0;
        let lead = start.parameters.lead();
        let free = (0..parameters.len())
            .filter(|&i| !(parameters[i].fixed || hold_scale && Some(i) == lead))
            .collect();
        let mut this = Self {
            base: start.clone(),
            free,
            lead,
            lower: Vec::new(),
            upper: Vec::new(),
        };
        // A start that the user gave beyond the data's bounds widens them.
        let widened = this
            .free
            .iter()
            .zip(this.of(&start.parameters))
            .map(|(&i, at)| {
                let [lower, upper] = parameters[i]
                    .bounds
                    .map(|bound| encode(&parameters[i], bound));
                if parameters[i].given {
                    (lower.min(at), upper.max(at))
                } else {
                    (lower, upper)
                }
            });
        (this.lower, this.upper) = widened.unzip();
        this
    }

    /// The lead, if parameter `i` is a ratio to it.
    fn lead_of(&self, i: usize) -> Option<usize> {
        let parameter = &self.base.parameters.0[i];
        self.lead
            .filter(|&lead| lead != i && parameter.is_scale() && !parameter.bounded)
    }

    pub(super) fn of(&self, parameters: &Parameters) -> Vec<f64> {
        let own = |i: usize| encode(&parameters.0[i], parameters.0[i].value);
        self.free
            .iter()
            .map(|&i| own(i) - self.lead_of(i).map_or(0.0, own))
            .collect()
    }

    pub(super) fn clamp(&self, point: &[f64]) -> Vec<f64> {
        point
            .iter()
            .zip(self.lower.iter().zip(&self.upper))
            .map(|(at, (&lower, &upper))| at.clamp(lower, upper))
            .collect()
    }

    pub(super) fn problem(&self, point: &[f64]) -> Problem {
        let mut problem = self.base.clone();
        let parameters = &mut problem.parameters.0;
        // The lead comes before everything that follows it.
        for (&i, &at) in self.free.iter().zip(point) {
            let scale = self.lead_of(i).map_or(1.0, |lead| {
                parameters[lead].value / parameters[lead].reference
            });
            let parameter = &mut parameters[i];
            let value = if parameter.role == Role::Real {
                at
            } else {
                scale * parameter.reference * at.exp()
            };
            // Rounding must not carry a value across a limit.
            let [least, most] = if parameter.bounded {
                parameter.bounds
            } else {
                parameter.domain
            };
            parameter.value = value.clamp(least, most);
        }
        problem
    }

    /// The chain rule, from a gradient in the parameters.
    pub(super) fn gradient(&self, parameters: &Parameters, gradient: &Array1<f64>) -> Vec<f64> {
        let own = |i: usize| {
            if parameters.0[i].role == Role::Real {
                gradient[i]
            } else {
                gradient[i] * parameters.0[i].value
            }
        };
        let followers = |lead: usize| {
            self.free
                .iter()
                .filter(move |&&i| self.lead_of(i) == Some(lead))
                .map(|&i| own(i))
        };
        self.free
            .iter()
            .map(|&i| {
                own(i)
                    + if Some(i) == self.lead {
                        followers(i).sum()
                    } else {
                        0.0
                    }
            })
            .collect()
    }

    pub(super) fn bound_warnings(&self, point: &[f64]) -> Vec<Warning> {
        let warning = |(k, &i): (usize, &usize)| {
            let (parameter, margin) = (
                &self.base.parameters.0[i],
                1e-3 * (self.upper[k] - self.lower[k]).min(1.0),
            );
            let upper = self.upper[k] - point[k] <= margin;
            if !upper && point[k] - self.lower[k] > margin {
                return None;
            }
            let meaning = match (parameter.role, upper) {
                _ if parameter.bounded => "",
                (Role::Length, true) => ": the output is flat or very smooth in that direction",
                (Role::Length, false) => ": the data do not resolve the detail in that direction",
                (Role::Noise, false) => ": the data look free of noise",
                (Role::Noise, true) => ": the data look like pure noise",
                (Role::Variance, false) => ": that kernel explains nothing",
                _ => "",
            };
            let side = if upper { "upper" } else { "lower" };
            Some(Warning::new(
                WarningKind::AtBound,
                format!("`{}` is at its {side} bound{meaning}.", parameter.name),
            ))
        };
        self.free.iter().enumerate().filter_map(warning).collect()
    }
}
