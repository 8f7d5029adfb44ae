//! What the table is like, which decides the ideas that are worth trying.

use super::calendar::Seasons;
use crate::data::{Data, DetailKind};
use crate::error::{Result, require};
use crate::family::Family;
use crate::kernel::{has_few_levels, is_skewed};
use crate::statistics::median;
use krigrad_linalg::Extremes;
use ndarray::{Array2, Axis, stack};
use serde::{Deserialize, Serialize};

/// A series is judged by its forecasts only if it has this many times.
const FEWEST_TIMES: usize = 20;
/// As a share of the output.
const LARGE_NOISE: f64 = 0.05;
/// As a share of the rows.
const PLATEAU: f64 = 0.5;
/// A series has a trend if a straight line explains this share of its variance.
const TREND: f64 = 0.5;
const CORRELATED: f64 = 0.5;
const MOST_INPUTS_OF_FIELD: usize = 3;
const FEW_ROWS_PER_INPUT: usize = 15;
const FEW_ROWS: usize = 150;
/// Months differ in length by a tenth.
const EVEN_STEPS: f64 = 1.15;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Profile {
    /// How many rows the members are fitted to, and how many the candidates are compared on.
    pub rows: usize,
    pub rows_compared: usize,
    /// Whether it has so many rows that each fit is dear.
    pub is_long: bool,
    /// How many inputs vary, and how many of those are plain numbers.
    pub inputs: usize,
    pub numbers: usize,
    pub names_of_numbers: Vec<String>,
    /// The numbers whose values are each shared by several rows.
    pub grouping_inputs: Vec<usize>,
    pub has_places: bool,
    pub has_categories: bool,
    pub has_skewed_input: bool,
    pub has_correlated_inputs: bool,
    /// Whether some category has so few levels that each can have parameters.
    pub has_few_levels: bool,
    pub has_known_noise: bool,
    /// Whether that noise is so large beside the outputs that a transform would be biased.
    pub has_large_noise: bool,
    pub least_output: f64,
    /// Whether so many rows have one and the same output that a density can gain without end by closing in on it.
    pub has_plateau: bool,
    pub time: Option<Time>,
    /// The variance that the noise is held at, for exact values on a grid.
    pub held_noise: Option<f64>,
    /// The outputs of failed runs, whose rows are not among those that were surveyed.
    pub output_codes: Vec<f64>,
    /// It is no data, so another process puts in its own.
    #[serde(skip)]
    pub family: Family,
    pub is_censored: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Time {
    pub input: usize,
    pub name: String,
    /// The usual gap between two times, and that from the first to the last.
    pub step: f64,
    pub span: f64,
    /// The seasons that it could show. There are none unless it has dates.
    pub calendar: Seasons,
    pub has_trend: bool,
}

/// The input that the user says is the time.
#[derive(Clone)]
pub(super) struct NamedTime {
    pub name: String,
    /// Whether it counts days.
    pub has_dates: bool,
}

impl Time {
    /// None if it has too few values to forecast.
    fn new(data: &Data, input: usize, has_dates: bool) -> Option<Self> {
        let times = data.distinct_values(input);
        if times.len() < FEWEST_TIMES {
            return None;
        }
        let step = median(times.windows(2).map(|pair| pair[1] - pair[0]));
        let span = data.span(input);
        Some(Self {
            input,
            name: data.input_names()[input].clone(),
            step,
            span,
            has_trend: greatest_correlation(stack![Axis(1), data.x().column(input), data.y()])
                .powi(2)
                > TREND,
            calendar: if has_dates {
                Seasons::of_calendar(step, span)
            } else {
                Seasons::NONE
            },
        })
    }
}

impl Profile {
    /// Unless `time` names it, the time is a lone numeric input in even steps.
    pub(super) fn of(data: &Data, family: &Family, time: Option<&NamedTime>) -> Result<Self> {
        let has_dates = time.is_some_and(|time| time.has_dates);
        let varying: Vec<usize> = (0..data.x().ncols())
            .filter(|&input| data.varies(input))
            .collect();
        let mut numbers = varying.clone();
        numbers.retain(|&input| data.is_number(input));

        let time = match (time, &numbers[..]) {
            (Some(NamedTime { name, .. }), _) => {
                let input = data.input(name)?;
                require!(
                    data.is_number(input),
                    "the time `{name}` must be a plain number"
                );
                Some(input)
            }
            (None, &[only]) if data.lonlat().is_none() && has_even_steps(data, only) => Some(only),
            _ => None,
        };
        let mut grouping_inputs = numbers.clone();
        grouping_inputs.retain(|&input| data.gap_between_groups(input).is_some());
        Ok(Self {
            rows: data.rows(),
            rows_compared: data.rows(),
            is_long: false,
            inputs: varying.len(),
            numbers: numbers.len(),
            has_skewed_input: numbers.iter().any(|&input| is_skewed(data, input)),
            has_correlated_inputs: greatest_correlation(data.x().select(Axis(1), &numbers))
                > CORRELATED,
            has_categories: varying.iter().any(|&input| data.is_category(input)),
            names_of_numbers: numbers
                .iter()
                .map(|&input| data.input_names()[input].clone())
                .collect(),
            grouping_inputs,
            has_places: data.lonlat().is_some(),
            has_few_levels: varying.iter().any(|&input| has_few_levels(data, input)),
            has_known_noise: data.noise().is_some(),
            has_large_noise: data.noise().is_some_and(|noise| {
                (&noise / data.y().pow2()).sum() > LARGE_NOISE.powi(2) * data.rows() as f64
            }),
            least_output: Extremes::of(data.y()).least,
            has_plateau: share_of_commonest_output(data) > PLATEAU,
            time: time.and_then(|input| Time::new(data, input, has_dates)),
            held_noise: None,
            output_codes: Vec::new(),
            family: family.clone(),
            is_censored: data.detail_kind() == Some(DetailKind::Censoring),
        })
    }

    /// Whether its outputs are not normal, or are censored.
    pub(super) fn has_family(&self) -> bool {
        !self.family.is_normal() || self.is_censored
    }

    /// Whether the parameters are so uncertain that predictions must allow for it.
    pub(super) fn has_few_rows(&self) -> bool {
        self.rows <= (FEW_ROWS_PER_INPUT * self.inputs).min(FEW_ROWS)
    }

    /// Whether it has values over a line, a plane or a volume.
    pub(super) fn is_field(&self) -> bool {
        self.inputs <= MOST_INPUTS_OF_FIELD && !self.has_categories
    }
}

/// In size, between any two of these `columns` that vary.
fn greatest_correlation(mut columns: Array2<f64>) -> f64 {
    for mut column in columns.columns_mut() {
        column -= column.sum() / column.len() as f64;
        column /= column.dot(&column).sqrt();
    }
    let mut correlations = columns.t().dot(&columns);
    correlations.diag_mut().fill(0.0);
    correlations.fold(0.0, |greatest, entry| entry.abs().max(greatest))
}

fn share_of_commonest_output(data: &Data) -> f64 {
    // Censored outputs pile up at their limit, and have no density there.
    let mut outputs = data.y().to_vec();
    if let Some(sides) = data
        .details()
        .filter(|details| details.kind == DetailKind::Censoring)
    {
        let mut sides = sides.values.iter();
        outputs.retain(|_| sides.next() == Some(&0.0));
    }
    outputs.sort_unstable_by(f64::total_cmp);
    let counts = outputs.chunk_by(|a, b| a == b).map(<[f64]>::len);
    counts.max().unwrap_or(0) as f64 / data.rows() as f64
}

/// A few steps may be longer, where values are missing.
fn has_even_steps(data: &Data, input: usize) -> bool {
    let values = data.distinct_values(input);
    let steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let least = Extremes::of(&steps).least;
    let even = steps.iter().filter(|&&step| step <= EVEN_STEPS * least);
    4 * even.count() >= 3 * steps.len()
}
