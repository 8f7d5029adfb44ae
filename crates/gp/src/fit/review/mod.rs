//! Looks at a finished fit for signs that it should not be trusted. A well-posed one gets no warning.

mod parameters;

mod bounds;

mod carried_noise;

mod codes;

mod copies;

pub(super) mod coverage;

pub(super) mod cut_gradient;

mod family;

mod outliers;

use super::coordinates::BoundHit;
use super::search::LikelihoodOptimum;
use crate::error::{Error, Result};
use crate::model::Problem;
use crate::posterior::Posterior;
use crate::warning::{Facts, Warning};
use krigrad_linalg::Extremes;

/// If the output varies this many times more in one level than in another, the smaller is lost in rounding.
const UNEVEN: f64 = 1e5;

pub(super) fn review(
    posterior: &Posterior,
    hits: &[BoundHit],
    likelihood: &LikelihoodOptimum,
) -> Vec<Warning> {
    let problem = posterior.problem();
    let copies = problem
        .family
        .is_none()
        .then(|| copies::find(problem))
        .flatten();
    // Copies predict each other exactly, and beside many such errors any honest one looks gross.
    let is_mostly_copied =
        matches!(copies, Some(Facts::CopiedRows { count, .. }) if 5 * count > problem.data.rows());

    let mut found = bounds::explain(problem, hits, copies.is_some());
    found.extend(copies);
    found.extend(parameters::runaway_variance(problem, likelihood));
    found.extend(parameters::unseen_periods(problem));
    found.extend(parameters::few_rows(problem));
    let of_errors = if problem.family.is_some() {
        family::review(posterior)
    } else {
        found.extend(carried_noise::find(problem));
        found.extend(uneven_levels(problem));
        review_errors(posterior, is_mostly_copied)
    };
    match of_errors {
        Ok(of_errors) => found.extend(of_errors),
        Err(Error::TrendNeedsRow { row }) => found.push(Facts::TrendNeedsRow { row }),
        Err(error) => found.push(Facts::CoverageUnknown {
            reason: error.to_string(),
        }),
    }
    found.into_iter().map(Warning::new).collect()
}

/// What the leave-one-out errors show.
fn review_errors(posterior: &Posterior, is_mostly_copied: bool) -> Result<Vec<Facts>> {
    let problem = posterior.problem();
    let check = posterior.spot_check()?;
    let mut diagnostics = posterior.diagnostics()?;

    let codes = codes::find(problem, check);
    let may_blame_rows = !is_mostly_copied && codes.is_none();
    let mut found = Vec::from_iter(codes);
    let source_rows = problem.rows.subset(&check.rows).used;
    for warning in check.prediction.warnings() {
        found.extend(warning.in_rows_of(&source_rows).facts().cloned());
    }

    let errors = &diagnostics.standardized;
    if let Some(is_scored) = problem.scored_rows() {
        let ordinary = (0..errors.len()).filter(|&place| is_scored[check.rows[place]] > 0.0);
        diagnostics.standardized = ordinary.map(|place| errors[place]).collect();
    } else if may_blame_rows && check.rows.len() == problem.data.rows() {
        found.extend(outliers::find(problem, errors));
    } else if may_blame_rows {
        found.extend(outliers::among(problem, &check.rows, errors));
    }
    found.extend(coverage::poor_coverage(&diagnostics));
    Ok(found)
}

fn uneven_levels(problem: &Problem) -> Option<Facts> {
    let data = &problem.data;
    let is_too_uneven = |&input: &usize| {
        let scales = Extremes::of(data.uneven_scales(input).into_iter().flatten());
        scales.greatest > 0.0 && scales.greatest > UNEVEN * scales.least
    };
    let mut categories = (0..data.x().ncols()).filter(|&input| data.is_category(input));
    let input = categories
        .find(is_too_uneven)
        .filter(|_| problem.transform.is_identity())?;
    Some(Facts::UnevenLevels {
        input: data.input_names()[input].clone(),
    })
}
