//! Starts for a structure from the fit of a like one: what both have keeps its value, and what is new is tried a few ways.

use super::ideas::Idea;
use super::profile::Profile;
use super::structure::{Output, Structure, Term};

use crate::error::Result;
use crate::model::{LAMBDA, Model, Problem};
use crate::parameter::{Parameter, Role};
use std::f64::consts::PI;

/// Multiples of their references, for the length scales and the variance of a new term.
const NEW_LENGTHS: [f64; 3] = [0.04, 0.12, 0.4];
const NEW_VARIANCES: [f64; 3] = [1e-3, 0.03, 1.0];
/// Factors on the length scales of a term whose shape has changed.
const STRETCHES: [f64; 4] = [1.0, 0.2, 0.45, 2.2];
const EVEN_LENGTHS: [f64; 4] = [0.1, 0.4, 1.5, 6.0];
/// A descent from 0 finds smaller bends by itself.
const STRONG_BEND: f64 = 3.0;
const ANGLES: u8 = 8;

/// A structure's problem, with the values of an earlier fit.
pub(super) struct WarmStart {
    structure: Structure,
    pub problem: Problem,
    /// The places of the parameters that the earlier fit lacks.
    new: Vec<usize>,
}

fn output_variance(problem: &Problem) -> f64 {
    if !problem.family().is_normal() {
        return 1.0;
    }
    problem
        .fitted_transform()
        .apply(&problem.data.y().to_owned())
        .var(0.0)
}

impl WarmStart {
    pub(super) fn new(
        structure: Structure,
        earlier_structure: &Structure,
        earlier: &Problem,
        profile: &Profile,
        bind: impl Fn(&Model) -> Result<Problem>,
    ) -> Result<Self> {
        let mut model = structure.model(profile);
        if structure.output == Output::BoxCox {
            model = model.set(LAMBDA, earlier.parameters.get(LAMBDA).unwrap_or(1.0));
        }
        let mut problem = bind(&model)?;
        let change_of_units = output_variance(&problem) / output_variance(earlier);

        if structure.output == earlier_structure.output {
            problem.sites = earlier.sites.clone();
        }

        let mut new = Vec::new();
        for (place, parameter) in problem.parameters.iter_mut().enumerate() {
            let term = structure.term_of(parameter);
            let is_namesake = |old: &&Parameter| {
                earlier_structure.term_of(old) == term && old.key() == parameter.key()
            };
            let namesakes: Vec<&Parameter> =
                earlier.parameters.iter().filter(is_namesake).collect();
            match inherited(parameter, &namesakes, change_of_units) {
                _ if parameter.fixed => {}
                Some(value) => parameter.value = value,
                None => new.push(place),
            }
        }
        if structure.robust && earlier.data.rows() == problem.data.rows() {
            problem = problem.with_outliers(&earlier.outliers);
        }
        Ok(Self {
            structure,
            problem,
            new,
        })
    }

    /// There are none if the idea has nothing to offer on these data.
    pub(super) fn starts(&self, idea: Idea) -> Vec<Problem> {
        match idea {
            Idea::Additive | Idea::Detail | Idea::Line => self.with_new_term(),
            Idea::Rougher
            | Idea::Smoother
            | Idea::Tie
            | Idea::Transform
            | Idea::Unskew
            | Idea::Ranks
            | Idea::InputsAsGiven => self.stretched(&self.problem, Term::Main),
            Idea::RougherAdditive | Idea::SmootherAdditive => {
                self.stretched(&self.problem, Term::Additive)
            }
            Idea::Whiten | Idea::NoWhitening => self.with_even_lengths(),
            Idea::RougherDetail => self.stretched(&self.problem, Term::Detail),
            Idea::StrongWarp => self.strongly_bent(),
            Idea::Rotate if self.new.len() == 1 => self.turned(),
            _ => vec![self.problem.clone()],
        }
    }

    fn with_new_values(&self, value: impl Fn(&Parameter) -> f64) -> Problem {
        let mut problem = self.problem.clone();
        for &place in &self.new {
            let parameter = problem.parameters.at_mut(place);
            parameter.value = value(parameter);
            if parameter.role == Role::Real {
                parameter.value = parameter.bounds.clamp(parameter.value);
            }
        }
        problem
    }

    fn with_new_term(&self) -> Vec<Problem> {
        let has_lengths = self
            .new
            .iter()
            .any(|&place| self.problem.parameters.at(place).role == Role::LengthScale);
        let lengths = if has_lengths {
            &NEW_LENGTHS[..]
        } else {
            &[1.0]
        };
        let mut starts = Vec::new();
        for length in lengths {
            for variance in NEW_VARIANCES {
                starts.push(self.with_new_values(|parameter| match parameter.role {
                    Role::LengthScale => length * parameter.reference,
                    Role::Variance => variance * parameter.reference,
                    _ => parameter.value,
                }));
            }
        }
        starts
    }

    fn stretched(&self, problem: &Problem, term: Term) -> Vec<Problem> {
        let by = |factor: f64| {
            let mut problem = problem.clone();
            for parameter in problem.parameters.iter_mut() {
                if parameter.role == Role::LengthScale
                    && self.structure.term_of(parameter) == Some(term)
                {
                    parameter.value *= factor;
                }
            }
            problem
        };
        STRETCHES.map(by).into()
    }

    /// Along other axes, the length scales so far may mean nothing.
    fn with_even_lengths(&self) -> Vec<Problem> {
        let at = |multiple: f64| {
            let mut problem = self.problem.clone();
            for parameter in problem.parameters.iter_mut() {
                if parameter.role == Role::LengthScale
                    && self.structure.term_of(parameter) == Some(Term::Main)
                {
                    parameter.value = multiple * parameter.reference;
                }
            }
            problem
        };
        EVEN_LENGTHS
            .map(at)
            .into_iter()
            .chain([self.problem.clone()])
            .collect()
    }

    fn strongly_bent(&self) -> Vec<Problem> {
        let bent = self.with_new_values(|bend| bend.second_start.unwrap_or(bend.value));
        let is_strong = |&place: &usize| bent.parameters.at(place).value.abs() > STRONG_BEND;
        if !self.new.iter().any(is_strong) {
            return Vec::new();
        }
        // Unwarped, such an input needed a length scale for its crowded end.
        let mut relaxed = bent.clone();
        for parameter in relaxed
            .parameters
            .iter_mut()
            .filter(|parameter| parameter.role == Role::LengthScale)
        {
            parameter.value = parameter.value.max(NEW_LENGTHS[1] * parameter.reference);
        }
        [&bent, &relaxed]
            .into_iter()
            .flat_map(|problem| self.stretched(problem, Term::Main))
            .collect()
    }

    /// In each direction, with the first axis made longer: equal length scales would not show the angle.
    fn turned(&self) -> Vec<Problem> {
        let towards = |step: u8| {
            let mut problem =
                self.with_new_values(|_| PI * (f64::from(step) / f64::from(ANGLES) - 0.5));
            let first = problem
                .parameters
                .iter_mut()
                .find(|parameter| parameter.role == Role::LengthScale);
            if let Some(first) = first {
                first.value *= 1.5;
            }
            problem
        };
        (0..ANGLES)
            .map(towards)
            .chain([self.problem.clone()])
            .collect()
    }
}

/// The value that `parameter` takes from those of its name in the earlier fit.
fn inherited(parameter: &Parameter, namesakes: &[&Parameter], change_of_units: f64) -> Option<f64> {
    let same = namesakes
        .iter()
        .find(|old| old.entry() == parameter.entry() || old.entry().is_none());
    match (same, parameter.role) {
        (Some(old), Role::Variance | Role::Noise) => Some(old.value * change_of_units),
        (Some(old), Role::LengthScale) => Some(old.value / old.reference * parameter.reference),
        (Some(old), _) => Some(old.value),
        // One length scale takes the place of several.
        (None, Role::LengthScale) if !namesakes.is_empty() => {
            let squares: f64 = namesakes
                .iter()
                .map(|old| (old.reference / old.value).powi(2))
                .sum();
            Some(parameter.reference * (namesakes.len() as f64 / squares).sqrt())
        }
        (None, _) => None,
    }
}
