//! A likelihood gives every row the same say. Forty exact runs at one optimum then outvote the design round them, with
//! what is true of that point alone: no slope, and errors below rounding. So the parameters are estimated without them.
//! Predictions are conditioned on all the rows.

use crate::criterion::Criterion;
use crate::model::{Batch, Derivatives, Problem};

/// The noise is raised by factors of 10, at most this many times.
const DECADES: i32 = 12;

/// The rows outside the piles, if there are any and the criterion is a likelihood. A rule's mean hardly sees them.
pub(super) fn rows_outside(problem: &Problem, criterion: &dyn Criterion) -> Option<Batch> {
    if problem.family.is_some() {
        return None;
    }
    let outputs = problem
        .fitted_transform()
        .apply(&problem.data.y().to_owned());
    let batch = Batch::alone(problem, problem.data.rows_outside_piles(outputs.view())?);
    let thinned = batch.scored();
    let trend_terms = thinned.on_graph(Derivatives::NotWanted, |gp| gp.basis().ncols());
    (trend_terms + 2 <= thinned.data.rows() && thinned.is_likelihood(criterion)).then_some(batch)
}

/// The model that was `estimated` on the `batch` without the piles, on all rows.
///
/// The piles may show what the other rows could not, such as a kink or rounded outputs, and to pass through them the mean
/// would swing. So the noise, or without one the jitter, is raised for as long as the likelihood of all the rows gains.
pub(crate) fn on_all_rows(estimated: &Problem, batch: &Batch) -> Problem {
    let start = batch.on_all_rows(estimated).renewed();
    let raised: Vec<Problem> = if start.has_free_noise() {
        (1..=DECADES)
            .map(|decade| start.with_noise_times(10f64.powi(decade)))
            .collect()
    } else {
        start
            .larger_jitters()
            .map(|jitter| start.with_jitter(jitter))
            .collect()
    };
    let misfit = |problem: &Problem| problem.value(problem.likelihood()).unwrap_or(f64::INFINITY);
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
