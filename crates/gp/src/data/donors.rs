//! Plausible values for a point's missing inputs: those of the rows that are most alike in the inputs that it has.
//!
//! An input counts in that likeness by how much it tells of the missing ones. The outputs are not used, so a held-out score
//! stays honest.

use super::Data;
use crate::design;
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// A point takes values from this many rows, which are found among at most so many.
const DONORS: usize = 24;
const MOST_ROWS: usize = 2000;
/// The relevance of an input is measured by cutting it into at most this many parts.
const PARTS: usize = 8;

pub(super) struct Donors {
    /// Some of the rows, with NaN for what they lack.
    rows: Array2<f64>,
    /// What stands in where no donor has a value.
    fallback: Array1<f64>,
    /// Of each input; None for a category.
    deviations: Vec<Option<f64>>,
    /// Entry (i, j) is the share of input i's variance that input j explains.
    relevance: Array2<f64>,
}

impl Donors {
    pub(super) fn new(data: &Data) -> Self {
        let inputs = data.x.ncols();
        let places = design::sample(data.rows(), MOST_ROWS, 0);
        let value = |(place, input): (usize, usize)| match places[place] {
            row if data.lacks(row, input) => f64::NAN,
            row => data.x[[row, input]],
        };
        let rows = Array2::from_shape_fn((places.len(), inputs), value);
        let first_value = |input: usize| {
            let row = (0..data.rows()).find(|&row| !data.lacks(row, input));
            data.x[[row.unwrap_or(0), input]]
        };
        let deviation = |input: usize| {
            let known = Array1::from_iter(known(rows.column(input)));
            let sd = if known.is_empty() {
                0.0
            } else {
                known.std(0.0)
            };
            (!data.is_category(input)).then_some(if sd > 0.0 { sd } else { 1.0 })
        };
        let parts: Vec<_> = (0..inputs)
            .map(|input| parts(rows.column(input), data.is_category(input)))
            .collect();
        let relevance = |(of, by): (usize, usize)| match data.is_category(of) {
            // What a number tells of a category is about what the category tells of the number.
            true => explained_share(rows.column(by), &parts[of]),
            false => explained_share(rows.column(of), &parts[by]),
        };
        Self {
            fallback: (0..inputs).map(first_value).collect(),
            deviations: (0..inputs).map(deviation).collect(),
            relevance: Array2::from_shape_fn((inputs, inputs), relevance),
            rows,
        }
    }

    /// The `point` once for each donor, with that one's values in place of NaN; or once, if it has no NaN.
    pub(super) fn completions(&self, point: ArrayView1<f64>) -> Array2<f64> {
        let (gaps, others): (Vec<usize>, Vec<usize>) =
            (0..point.len()).partition(|&input| point[input].is_nan());
        if gaps.is_empty() {
            return point.insert_axis(Axis(0)).to_owned();
        }
        let weights = self.relevance.select(Axis(0), &gaps).sum_axis(Axis(0));
        let with_rank = |(place, row): (usize, ArrayView1<f64>)| {
            let lacking = gaps.iter().filter(|&&input| row[input].is_nan()).count();
            let of_input =
                |&input: &usize| weights[input] * self.squared_gap(input, point[input], row[input]);
            Candidate {
                lacking,
                distance: others.iter().map(of_input).sum(),
                place,
            }
        };
        let mut candidates: Vec<Candidate> =
            self.rows.outer_iter().enumerate().map(with_rank).collect();
        let least_lacking = candidates.iter().map(|candidate| candidate.lacking).min();
        candidates.retain(|candidate| Some(candidate.lacking) == least_lacking);
        candidates.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        candidates.truncate(DONORS);

        Array2::from_shape_fn((candidates.len(), point.len()), |(donor, input)| {
            let choices = [point[input], self.rows[[candidates[donor].place, input]]];
            choices
                .into_iter()
                .find(|value| !value.is_nan())
                .unwrap_or(self.fallback[input])
        })
    }

    /// The `point` with the donors' mean in place of each NaN, or for a category their commonest level.
    pub(super) fn filled(&self, point: ArrayView1<f64>) -> Array1<f64> {
        let completions = self.completions(point);
        let usual = |input: usize| {
            let values = completions.column(input);
            let count = |level: f64| values.iter().filter(|&&other| other == level).count();
            match self.deviations[input] {
                _ if !point[input].is_nan() => point[input],
                Some(_) => values.sum() / values.len() as f64,
                None => values.fold(values[0], |best, &level| {
                    if count(level) > count(best) {
                        level
                    } else {
                        best
                    }
                }),
            }
        };
        (0..point.len()).map(usual).collect()
    }

    /// In standard deviations. Where the donor has no value it is 2, as for two random rows.
    fn squared_gap(&self, input: usize, own: f64, donors: f64) -> f64 {
        match self.deviations[input] {
            _ if donors.is_nan() => 2.0,
            Some(deviation) => ((own - donors) / deviation).powi(2),
            None => 2.0 * f64::from(own != donors),
        }
    }
}

struct Candidate {
    /// How many of the point's missing inputs it lacks too.
    lacking: usize,
    distance: f64,
    place: usize,
}

fn known(values: ArrayView1<'_, f64>) -> impl Iterator<Item = f64> {
    values.into_iter().copied().filter(|value| !value.is_nan())
}

/// Each row's level, or its part of the sorted values.
fn parts(values: ArrayView1<f64>, is_category: bool) -> Vec<Option<usize>> {
    let mut sorted = Vec::from_iter(known(values));
    sorted.sort_unstable_by(f64::total_cmp);
    let part = |value: f64| match is_category {
        true => value as usize,
        false => PARTS * sorted.partition_point(|&other| other < value) / sorted.len(),
    };
    values
        .iter()
        .map(|&value| (!value.is_nan()).then(|| part(value)))
        .collect()
}

/// The share of the variance of `values` that lies between the `parts`.
fn explained_share(values: ArrayView1<f64>, parts: &[Option<usize>]) -> f64 {
    let both =
        |(&value, &part): (&f64, &Option<usize>)| Some((part?, value)).filter(|_| !value.is_nan());
    let mut pairs: Vec<(usize, f64)> = values.iter().zip(parts).filter_map(both).collect();
    pairs.sort_by_key(|&(part, _)| part);
    let squares = |pairs: &[(usize, f64)]| {
        let mean = pairs.iter().map(|(_, value)| value).sum::<f64>() / pairs.len() as f64;
        pairs
            .iter()
            .map(|(_, value)| (value - mean).powi(2))
            .sum::<f64>()
    };
    let within: f64 = pairs.chunk_by(|a, b| a.0 == b.0).map(squares).sum();
    match squares(&pairs) {
        0.0 => 0.0,
        total => (1.0 - within / total).max(0.0),
    }
}
