//! Where to measure next: a user's goal and ranges, and the suggestions with their predictions.

use crate::dialect::{Dialect, quoted};
use crate::levels::Category;
use crate::observations::date_inputs;
use crate::prediction::Points;
use crate::trace::Trace;
use crate::wording::Wording;
use krigrad_gp::ad::Vector;
use krigrad_gp::internal::Value;
use krigrad_gp::ndarray::{Array2, Axis, stack};
use krigrad_gp::sampling::{
    ExpectedImprovement, NewPoints, Region, SamplingCriterion, ThresholdUncertainty,
    VarianceReduction,
};
use krigrad_gp::{Fit, Result};
use serde::Deserialize;

/// The values that one input may take.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Range {
    /// From the first number to the second.
    Even([f64; 2]),
    /// The same on a log scale.
    Log([f64; 2]),
    /// The same in steps of the third.
    Steps([f64; 3]),
    /// These labels.
    Levels(Vec<String>),
}

/// First runs, with a column for each range. Without a `count` there are ten for each (Loeppky, Sacks and Welch, 2009).
pub fn design(ranges: &[(String, Range)], count: Option<usize>, seed: u64) -> Result<Array2<f64>> {
    region(ranges).design(count.unwrap_or(10 * ranges.len()), seed)
}

/// Each range goes with the name of its input.
fn region(ranges: &[(String, Range)]) -> Region {
    let add = |region: Region, (name, range): &(String, Range)| match *range {
        Range::Even([low, high]) => region.range(name, low, high),
        Range::Log([low, high]) => region.log_range(name, low, high),
        Range::Steps([low, high, step]) => region.steps(name, low, high, step),
        Range::Levels(ref levels) => region.levels(name, levels),
    };
    ranges.iter().fold(Region::new(), add)
}

/// The built-in criterion of this name.
pub fn goal(text: &str, dialect: &dyn Dialect) -> Result<Box<dyn SamplingCriterion>> {
    let name = text.trim().to_lowercase();
    let threshold = name
        .strip_prefix("threshold")
        .and_then(|rest| rest.trim().strip_prefix('=')?.trim().parse::<f64>().ok());
    Ok(match (name.as_str(), threshold) {
        ("minimize" | "minimise", _) => Box::new(ExpectedImprovement::minimize()),
        ("maximize" | "maximise", _) => Box::new(ExpectedImprovement::maximize()),
        ("explore", _) => Box::new(VarianceReduction),
        (_, Some(threshold)) if threshold.is_finite() => {
            Box::new(ThresholdUncertainty::new(threshold))
        }
        _ => refuse!(
            "{} takes minimize, maximize, explore or threshold=T, not {}",
            dialect.setting("goal"),
            quoted(text)
        ),
    })
}

/// A user's function of the posterior at new points.
pub struct RecordedGoal {
    /// For a joint one, at the size of the batch.
    pub trace: Trace,
    /// Whether it gives one number for all the points.
    pub is_joint: bool,
}

impl SamplingCriterion for RecordedGoal {
    fn values<'t>(&self, new: &NewPoints<'t>) -> Result<Vector<'t>> {
        let tape = new.points().tape();
        let values = self.trace.run(tape, None, |question| -> Result<Value> {
            Ok(match question.name {
                "points" => new.points().into(),
                "mean" => new.mean().into(),
                "variance" => new.variance().into(),
                "covariance" => new.covariance()?.into(),
                "noise" => new.noise().into(),
                "least_mean" => tape.constant(new.least_mean()).into(),
                "greatest_mean" => tape.constant(new.greatest_mean()).into(),
                other => refuse!("a goal is not given `{other}`"),
            })
        })?;
        values.flat()
    }

    fn is_joint(&self) -> bool {
        self.is_joint
    }
}

/// What may be suggested.
#[derive(Clone, Copy)]
pub enum Choices<'a> {
    /// Any point within these, by the names of their inputs.
    Ranges(&'a [(String, Range)]),
    /// Any of these.
    Candidates(&'a Points),
}

/// What a user is told.
pub struct Suggested {
    /// A row of inputs for each suggestion.
    pub points: Array2<f64>,
    /// Their places among any candidates.
    pub candidates: Option<Vec<usize>>,
    /// A row for each: its predicted mean and standard deviation, and the criterion.
    pub results: Array2<f64>,
    /// With their advice.
    pub warnings: Vec<String>,
}

/// The `count` best `choices` for a `criterion`.
pub fn suggest(
    fit: &Fit,
    criterion: &dyn SamplingCriterion,
    choices: Choices,
    count: usize,
    seed: u64,
    wording: &Wording,
) -> Result<Suggested> {
    let posterior = fit.posterior();
    let suggestions = match choices {
        Choices::Ranges(ranges) => {
            posterior.suggest(criterion, &region(&as_fitted(ranges, fit)), count, seed)?
        }
        Choices::Candidates(points) => posterior
            .suggest_among(criterion, &points.x, count, seed)
            .map_err(|error| points.wording.explain(error))?,
    };
    let mut prediction = posterior.predict(&suggestions.points)?;
    if let (Choices::Candidates(points), Some(places)) = (choices, &suggestions.candidates)
        && let Some(sizes) = &points.sizes
    {
        let with_sizes = prediction.with_sizes(&sizes.select(Axis(0), places));
        prediction = with_sizes
            .map_err(|error| points.wording.select(places.iter().copied()).explain(error))?;
    }
    let mut warnings = Vec::from_iter(
        suggestions
            .warnings
            .iter()
            .map(|warning| wording.with_advice(warning)),
    );
    if let (Choices::Candidates(points), Some(places)) = (choices, &suggestions.candidates) {
        let of_chosen = points.wording.select(places.iter().copied());
        warnings.extend(
            posterior
                .warnings_at(&suggestions.points)?
                .iter()
                .map(|warning| of_chosen.with_advice(warning)),
        );
    }
    Ok(Suggested {
        results: stack![
            Axis(1),
            prediction.mean(),
            prediction.sd(),
            suggestions.values
        ],
        warnings,
        points: suggestions.points,
        candidates: suggestions.candidates,
    })
}

/// With levels spelt as the model has them, and whole days for the dates that have had no others.
fn as_fitted(given: &[(String, Range)], fit: &Fit) -> Vec<(String, Range)> {
    let data = fit.problem().data();
    let dates = date_inputs(fit);
    let mut ranges = given.to_vec();
    for (input, name) in data.input_names().iter().enumerate() {
        let has_whole_days = dates.contains(name)
            && data
                .x()
                .column(input)
                .iter()
                .all(|days| days.fract() == 0.0);
        match ranges
            .iter_mut()
            .find(|(other, _)| other.eq_ignore_ascii_case(name))
        {
            Some((_, Range::Levels(labels))) => {
                let category = Category::as_fitted(labels, data.levels(input).unwrap_or_default());
                *labels = category
                    .codes
                    .iter()
                    .map(|&code| category.levels[code as usize].clone())
                    .collect();
            }
            Some((_, range)) => {
                if let (Range::Even([low, high]), true) = (&*range, has_whole_days) {
                    *range = Range::Steps([low.ceil(), *high, 1.0]);
                }
            }
            None if has_whole_days => {
                let (low, high) = data.extent(input).into_inner();
                ranges.push((name.clone(), Range::Steps([low, high, 1.0])));
            }
            None => {}
        }
    }
    ranges
}
