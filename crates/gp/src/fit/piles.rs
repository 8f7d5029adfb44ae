//! A likelihood gives every row the same say. Forty exact runs at one optimum then outvote the design round them, with
//! what is true of that point alone: no slope, and errors below rounding. So the parameters are estimated without them.
//! Predictions are conditioned on all the rows.

use super::Fit;
use crate::criterion::{Criterion, Reml};
use crate::error::Result;
use crate::model::{Derivatives, Problem};
use crate::parameter::Role;
use crate::warning::{Facts, Warning, WarningKind};

/// The noise is raised by factors of 10, at most this many times.
const DECADES: i32 = 12;

/// The problem without its piles, if it has any and the criterion is a likelihood. A rule's mean hardly sees them.
pub(super) fn thinned_for(problem: &Problem, criterion: &dyn Criterion) -> Option<Problem> {
    if problem.neighbors().is_some() {
        return None;
    }
    let outputs = problem
        .fitted_transform()
        .apply(&problem.data.y().to_owned());
    let thinned = problem.thinned(&problem.data.rows_outside_piles(outputs.view())?);
    let is_likelihood = thinned.on_graph(Derivatives::NotWanted, |gp| {
        criterion.concentrated(gp).is_some() && gp.basis().ncols() + 2 <= thinned.data.rows()
    });
    is_likelihood.then_some(thinned)
}

/// The model that was `estimated` without the piles, on the rows of `whole`.
///
/// The piles may show what the other rows could not, such as a kink or rounded outputs, and to pass through them the mean
/// would swing. So the noise, or without one the jitter, is raised for as long as the likelihood of all the rows gains.
pub(crate) fn on_all_rows(estimated: &Problem, whole: &Problem) -> Problem {
    let start = estimated.on_rows_of(whole);
    let has_noise = start
        .parameters
        .iter()
        .any(|parameter| parameter.role == Role::Noise && !parameter.fixed);
    let raised: Vec<Problem> = if has_noise {
        (1..=DECADES)
            .map(|decade| with_noise_times(&start, 10f64.powi(decade)))
            .collect()
    } else {
        start
            .larger_jitters()
            .map(|jitter| start.with_jitter(jitter))
            .collect()
    };
    let misfit = |problem: &Problem| problem.value(&Reml).unwrap_or(f64::INFINITY);
    let mut least = misfit(&start);
    let mut best = start;
    for problem in raised {
        let value = misfit(&problem);
        if value > least {
            break;
        }
        least = value;
        best = problem;
    }
    best
}

fn with_noise_times(problem: &Problem, factor: f64) -> Problem {
    let mut raised = problem.clone();
    for noise in raised
        .parameters
        .iter_mut()
        .filter(|parameter| parameter.role == Role::Noise)
    {
        noise.value *= factor;
        if noise.bounds_from_user {
            noise.value = noise.bounds.clamp(noise.value);
        }
    }
    raised
}

impl Fit {
    /// From a fit without the piles of `whole`. Its warnings stay, as the piles would flatter any review.
    pub(super) fn on_all_rows(self, whole: &Problem, criterion: &dyn Criterion) -> Result<Self> {
        let conditioned = Self::at(&on_all_rows(self.problem(), whole), criterion)?;
        let count = whole.data.rows() - self.problem().data.rows();
        let mut warnings = self.warnings;
        warnings.retain(|warning| warning.kind() != WarningKind::Jitter);
        warnings.extend(conditioned.problem().jitter_warning());
        warnings.push(Warning::new(Facts::PiledRows { count }));
        Ok(Self {
            posterior: conditioned.posterior,
            value: conditioned.value,
            warnings,
            ..self
        })
    }
}
