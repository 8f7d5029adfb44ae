//! The settings of a search, and what its callback is shown.

use super::control::Control;
use crate::error::{Result, require};
use crate::model::Problem;
use crate::parameter::Parameters;
use std::ops::ControlFlow;

type Callback<'a> = Box<dyn Fn(&Step) -> ControlFlow<()> + Send + Sync + 'a>;

/// The settings of a search. The defaults need no tuning.
///
/// ```
/// use krigrad_gp::FitOptions;
/// use std::ops::ControlFlow;
///
/// let options = FitOptions::new().restarts(4).calibrate(true).on_step(|step| {
///     println!("{} {}", step.iteration, step.value);
///     ControlFlow::Continue(())
/// });
/// ```
#[must_use]
pub struct FitOptions<'a> {
    pub(super) restarts: usize,
    pub(crate) seed: u64,
    pub(super) calibrate: bool,
    pub(super) fit_tails: bool,
    pub(super) max_iterations: usize,
    pub(super) tolerance: f64,
    pub(super) callback: Option<Callback<'a>>,
    pub(crate) control: Control,
}

/// One iteration of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Which start it descends from, counted from 0.
    pub start: usize,
    /// The iteration, counted from 1.
    pub iteration: usize,
    /// The criterion.
    pub value: f64,
    /// The parameters.
    pub parameters: Parameters,
    /// A guess at how much of the fit's work is done, from 0 to 1. Only a fit with neighbours has one.
    pub share_done: Option<f64>,
}

impl Default for FitOptions<'_> {
    fn default() -> Self {
        Self {
            restarts: 0,
            seed: 0,
            calibrate: false,
            fit_tails: false,
            max_iterations: 500,
            tolerance: 1e-7,
            callback: None,
            control: Control::default(),
        }
    }
}

impl<'a> FitOptions<'a> {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Random starts, in addition to those that the data suggest. They run in parallel. The default is 0.
    pub fn restarts(self, restarts: usize) -> Self {
        Self { restarts, ..self }
    }

    /// The seed of the random starts. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Afterwards, scales the variances and the noise so that the held-out errors have a mean z² of 1.
    pub fn calibrate(self, calibrate: bool) -> Self {
        Self { calibrate, ..self }
    }

    /// Afterwards, gives the predictive distributions the skew and the tails of the leave-one-out errors, and keeps them
    /// above a floor or below a ceiling at which the outputs pile up or break off.
    pub fn fit_tails(self, fit_tails: bool) -> Self {
        Self { fit_tails, ..self }
    }

    /// The most iterations from each start. The default is 500.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self {
            max_iterations,
            ..self
        }
    }

    /// A search ends when three iterations gain less than this, as the criterion's [`Unit`](crate::criterion::Unit)
    /// measures it. The default is 1e-7.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Called after each iteration, from several threads. `Break` ends the fit at the best point so far.
    pub fn on_step(self, callback: impl Fn(&Step) -> ControlFlow<()> + Send + Sync + 'a) -> Self {
        Self {
            callback: Some(Box::new(callback)),
            ..self
        }
    }

    pub(crate) fn control(self, control: Control) -> Self {
        Self { control, ..self }
    }

    pub(super) fn check(&self, problem: &Problem) -> Result<()> {
        require!(
            problem.family.is_none() || !(self.calibrate || self.fit_tails),
            "calibration and fitted tails are for normal outputs that are not censored"
        );
        require!(
            self.tolerance >= 0.0 && self.max_iterations > 0,
            "a fit needs a tolerance of 0 or more, and iterations"
        );
        Ok(())
    }
}
