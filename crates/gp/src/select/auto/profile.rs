//! What the table is like, which decides the ideas that are worth trying.

use crate::data::Data;
use crate::error::{Result, require};
use crate::kernel::has_few_levels;
use krigrad_linalg::Extremes;
use serde::{Deserialize, Serialize};

/// A series is judged by its forecasts only if it has this many times.
const FEWEST_TIMES: usize = 20;
/// As a share of the output.
const LARGE_NOISE: f64 = 0.05;
/// As a share of the rows.
const PLATEAU: f64 = 0.5;
/// Months differ in length by a tenth.
const EVEN_STEPS: f64 = 1.15;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Profile {
    pub rows: usize,
    /// Whether it has so many rows that each fit is dear.
    pub is_long: bool,
    /// How many inputs vary, and how many of those are plain numbers.
    pub inputs: usize,
    pub numbers: usize,
    pub has_places: bool,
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
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Time {
    pub input: usize,
    pub name: String,
}

impl Profile {
    /// Unless `time` names it, the time is a lone numeric input in even steps.
    pub(super) fn of(data: &Data, time: Option<&str>) -> Result<Self> {
        let varying: Vec<usize> = (0..data.x().ncols())
            .filter(|&input| data.varies(input))
            .collect();
        let mut numbers = varying.clone();
        numbers.retain(|&input| data.is_number(input));

        let time = match (time, &numbers[..]) {
            (Some(name), _) => {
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
        let time = time.filter(|&input| data.distinct_values(input).len() >= FEWEST_TIMES);
        Ok(Self {
            rows: data.rows(),
            is_long: false,
            inputs: varying.len(),
            numbers: numbers.len(),
            has_places: data.lonlat().is_some(),
            has_few_levels: varying.iter().any(|&input| has_few_levels(data, input)),
            has_known_noise: data.noise().is_some(),
            has_large_noise: data.noise().is_some_and(|noise| {
                (&noise / data.y().pow2()).sum() > LARGE_NOISE.powi(2) * data.rows() as f64
            }),
            least_output: Extremes::of(data.y()).least,
            has_plateau: share_of_commonest_output(data) > PLATEAU,
            time: time.map(|input| Time {
                input,
                name: data.input_names()[input].clone(),
            }),
            held_noise: None,
            output_codes: Vec::new(),
        })
    }
}

fn share_of_commonest_output(data: &Data) -> f64 {
    let mut outputs = data.y().to_vec();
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
