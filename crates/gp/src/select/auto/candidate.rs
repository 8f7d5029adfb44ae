//! A fitted structure, and the one number by which candidates are ranked.

use super::hold_out::{HeldOutError, HoldOut, Predictions};
use super::profile::Profile;
use super::structure::{Structure, Term};
use crate::criterion::Regularised;
use crate::error::{Result, require};
use crate::fit::robust;
use crate::model::{Derivatives, Problem};

use crate::parameter::Role;

/// A parameter that a prior holds back counts as this much of a free one.
const SHRUNK: f64 = 0.3;
/// In nats. Akaike's price is 1, for one comparison; here there are many.
const PRICE_OF_PARAMETER: f64 = 1.25;

/// A length scale within this factor of its bound counts as being there.
const NEAR_BOUND: f64 = 1.5;

#[derive(Clone)]
pub(super) struct Candidate {
    pub structure: Structure,
    pub problem: Problem,
    pub held_out: Predictions,
    pub error: HeldOutError,
    /// In nats; lower is better.
    pub cost: f64,
}

impl Candidate {
    /// The cost is the mean of two measures of misfit, the likelihood and n·ln CRPS, plus a price for the parameters.
    /// The likelihood is the steadier, and the CRPS is what users meet. A family has n times its log loss in place of that.
    pub(super) fn judge(
        structure: Structure,
        problem: Problem,
        hold_out: &HoldOut,
        profile: &Profile,
    ) -> Result<Self> {
        require!(
            !has_white_detail(&structure, &problem, profile),
            "its second layer is finer than the rows can show, so it is noise"
        );
        let rows = problem.data.rows() as f64;
        let held_out = hold_out.predict(&problem)?;
        let error = hold_out.error(&held_out);
        let misfit = f64::midpoint(hold_out.worth * rows * error.nats, likelihood(&problem)?);
        let for_outliers = problem.outliers.len() as f64 * robust::price(problem.data.rows());
        let cost = misfit + for_outliers + price_of_parameters(&problem, profile.rows);
        require!(cost.is_finite(), "its held-out predictions are not finite");
        Ok(Self {
            structure,
            problem,
            held_out,
            error,
            cost,
        })
    }
}

fn has_white_detail(structure: &Structure, problem: &Problem, profile: &Profile) -> bool {
    let makes_groups = |input: &usize| profile.grouping_inputs.contains(input);
    problem.parameters.iter().any(|parameter| {
        parameter.role == Role::LengthScale
            && structure.term_of(parameter) == Some(Term::Detail)
            && parameter.value < NEAR_BOUND * parameter.bounds.lower
            && !parameter.inputs().iter().all(makes_groups)
    })
}

/// The likelihood with the priors, in total. A transform's Jacobian counts for the contrasts alone, so no unit favours it.
fn likelihood(problem: &Problem) -> Result<f64> {
    let total = problem.value(&Regularised(problem.likelihood()))? * problem.data.rows() as f64;
    let log_unit = problem.on_graph(Derivatives::NotWanted, |gp| {
        gp.process.unit().map(|unit| unit.value().ln())
    });
    Ok(total
        + log_unit
            .filter(|_| !problem.transform.has_parameters())
            .unwrap_or(0.0))
}

/// How many parameters are free, where one that a prior holds back counts in part.
pub(super) fn freedom(problem: &Problem) -> f64 {
    let free = problem
        .parameters
        .iter()
        .filter(|parameter| !parameter.fixed);
    free.map(|parameter| {
        if parameter.prior.is_some() || parameter.is_pooled {
            SHRUNK
        } else {
            1.0
        }
    })
    .sum()
}

/// With the correction of Hurvich and Tsai (1989), which makes each dearer where the rows are few.
///
/// Half of Akaike's price is for flattering the fit, and half for the errors of the estimates. That half shrinks when the
/// chosen model is fitted to `all_rows`.
fn price_of_parameters(problem: &Problem, all_rows: usize) -> f64 {
    let rows = problem.data.rows() as f64;
    let count = freedom(problem);
    let price = PRICE_OF_PARAMETER * f64::midpoint(1.0, rows / all_rows as f64);
    price * count * rows / (rows - count - 1.0).max(rows / 10.0)
}
