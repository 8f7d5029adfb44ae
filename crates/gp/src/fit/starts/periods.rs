//! Starts for a period. A criterion has a narrow well at the right one and no slope towards it, so they must be close.

use super::periodogram::{self, Peak};
use crate::data::{Data, ScaledInput};
use crate::model::independent_columns;
use crate::parameter::Parameter;
use crate::solver::LeastSquares;
use krigrad_ad::Tape;
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2, Axis, concatenate, stack};
use rayon::prelude::*;
use std::f64::consts::TAU;

/// How many peaks are taken by each way of ranking them.
const PEAKS: usize = 2;
/// How many more are looked at for being harmonics of the strongest wave's season.
const HARMONICS: usize = 3;
/// Periods are the same peak if their numbers of cycles over the range differ by less.
const SAME_PEAK: f64 = 0.3;
/// The highest degree of the polynomial that is taken off along each input, and the rows that each term needs.
const HIGHEST_DEGREE: usize = 8;
const ROWS_PER_TERM: usize = 10;
/// With up to this many inputs, their sums and differences are looked along too.
const MOST_INPUTS_PAIRED: usize = 4;

/// Starts for all of `periods` together, as shares of their references.
///
/// In the first, periods on the same inputs take the likeliest values in turn. In each other, one of them differs.
pub(super) fn combinations(periods: &[&Parameter], data: &Data) -> Vec<Vec<f64>> {
    let choices: Vec<Vec<f64>> = periods.iter().map(|period| likely(period, data)).collect();
    let first_choice = |index: usize| {
        let earlier = periods[..index].iter();
        let turn = earlier
            .filter(|other| other.inputs() == periods[index].inputs())
            .count();
        choices[index][turn % choices[index].len()]
    };
    let first: Vec<f64> = (0..periods.len()).map(first_choice).collect();
    let mut combinations = vec![first.clone()];
    for (index, shares) in choices.iter().enumerate() {
        for &share in shares.iter().filter(|&&share| share != first[index]) {
            let mut other = first.clone();
            if let Some(taken) = first.iter().position(|&taken| taken == share) {
                other[taken] = first[index];
            }
            other[index] = share;
            if !combinations.contains(&other) {
                combinations.push(other);
            }
        }
    }
    combinations
}

/// Periods as shares of the parameter's reference, the likeliest first, and then the whole range.
fn likely(period: &Parameter, data: &Data) -> Vec<f64> {
    let directions = directions(data, period.inputs());
    // A curve removes a trend that would drown the season, but also a season that has few cycles.
    let centred = &data.y() - data.y().sum() / data.rows() as f64;
    let after_curve = Spectrum::new(&centred, polynomials(data, HIGHEST_DEGREE), &directions);
    let after_line = Spectrum::new(&centred, polynomials(data, 1), &directions);
    // In uneven times a strong wave leaks into every period, and hides the weaker ones.
    let weaker = after_curve.without_strongest_wave().highest(HARMONICS);
    let mut periods = after_curve.highest(1);
    // Before the weaker wave's own peak, which says the same less precisely.
    periods.extend(fundamental(
        periods.first().copied(),
        &weaker,
        period.reference,
    ));
    periods.extend(weaker.first());
    periods.extend(after_curve.best(PEAKS, |peak| peak.prominence));
    periods.extend(after_line.highest(PEAKS));
    periods.extend(after_line.without_strongest_wave().highest(1));

    let mut shares: Vec<f64> = Vec::new();
    for share in periods
        .into_iter()
        .map(|candidate| candidate / period.reference)
    {
        let is_same_peak = |known: &f64| (1.0 / known - 1.0 / share).abs() < SAME_PEAK;
        if !shares.iter().any(is_same_peak) {
            shares.push(share);
        }
    }
    shares.push(1.0);
    shares
}

/// The peaks of what a regression on `terms` leaves of `values`, each with the direction that it was found along.
struct Spectrum<'a> {
    values: &'a Array1<f64>,
    terms: Array2<f64>,
    directions: &'a [Direction],
    peaks: Vec<(Peak, &'a Direction)>,
}

impl<'a> Spectrum<'a> {
    fn new(values: &'a Array1<f64>, terms: Array2<f64>, directions: &'a [Direction]) -> Self {
        let residuals = residuals_of(&terms, values);
        let along = |direction: &'a Direction| {
            let range = Extremes::of(&direction.times).range();
            let peaks = periodogram::peaks(
                direction.times.view(),
                residuals.view(),
                range,
                direction.shortest_period,
            );
            peaks.into_iter().map(move |peak| (peak, direction))
        };
        let peaks = directions.par_iter().flat_map_iter(along).collect();
        Self {
            values,
            terms,
            directions,
            peaks,
        }
    }

    /// The periods of the `count` best peaks.
    fn best(&self, count: usize, merit: impl Fn(&Peak) -> f64) -> Vec<f64> {
        let mut peaks: Vec<Peak> = self.peaks.iter().map(|(peak, _)| *peak).collect();
        peaks.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
        peaks.iter().take(count).map(|peak| peak.period).collect()
    }

    fn highest(&self, count: usize) -> Vec<f64> {
        self.best(count, |peak| peak.height)
    }

    fn without_strongest_wave(&self) -> Self {
        let mut terms = self.terms.clone();
        let strongest = self
            .peaks
            .iter()
            .max_by(|(a, _), (b, _)| a.height.total_cmp(&b.height));
        if let Some((peak, direction)) = strongest {
            let phases = (&direction.times - direction.times[0]) * (TAU / peak.period);
            terms = concatenate![Axis(1), terms, stack![Axis(1), phases.cos(), phases.sin()]];
        }
        Self::new(self.values, terms, self.directions)
    }
}

/// The strongest wave of a season may be its second or third harmonic. Then another peak is its first or its next.
///
/// Without such a peak the longer period is not offered: it fits whatever the true one does, and could win by chance.
fn fundamental(strongest: Option<f64>, others: &[f64], range: f64) -> Option<f64> {
    let strongest = strongest?;
    [2.0, 3.0].into_iter().find_map(|order: f64| {
        let period = order * strongest;
        let has_harmonic = |harmonic: f64| {
            let cycles = harmonic * range / period;
            others
                .iter()
                .any(|other| (range / other - cycles).abs() < SAME_PEAK)
        };
        [1.0, order - 1.0, order + 1.0]
            .into_iter()
            .any(has_harmonic)
            .then_some(period)
    })
}

/// A line through the inputs' space, with each row's place along it.
struct Direction {
    times: Array1<f64>,
    shortest_period: f64,
}

/// Each input that varies. A product of waves in two inputs shows only along their sum and their difference.
fn directions(data: &Data, inputs: &[usize]) -> Vec<Direction> {
    let along = |&input: &usize| {
        Some(Direction {
            times: data.x().column(input).to_owned(),
            shortest_period: data.shortest_period(input)?,
        })
    };
    let mut directions: Vec<Direction> = inputs.iter().filter_map(along).collect();
    let singles = directions.len();
    if singles > MOST_INPUTS_PAIRED {
        return directions;
    }
    for i in 0..singles {
        for j in 0..i {
            for sign in [1.0, -1.0] {
                directions.push(Direction {
                    times: &directions[i].times + sign * &directions[j].times,
                    shortest_period: directions[i]
                        .shortest_period
                        .max(directions[j].shortest_period),
                });
            }
        }
    }
    directions
}

/// The terms of a polynomial in each input, of at most this degree and as the rows allow.
fn polynomials(data: &Data, degree: usize) -> Array2<f64> {
    let inputs: Vec<usize> = (0..data.x().ncols())
        .filter(|&input| data.varies(input))
        .collect();
    let affordable = data.rows() / (ROWS_PER_TERM * inputs.len().max(1));
    let tape = Tape::new();
    let x = tape.constant(data.x());
    let mut terms = Array2::ones((data.rows(), 1));
    for input in inputs {
        let unit = ScaledInput::to_unit_interval(input, data)
            .column(x)
            .column(0)
            .value();
        for order in 1..=degree.min(affordable.max(1)) {
            let chebyshev = unit.mapv(|u| (order as f64 * u.clamp(-1.0, 1.0).acos()).cos());
            terms
                .push_column(chebyshev.view())
                .expect("there is a value for each row");
        }
    }
    terms
}

/// What least squares on the columns of `terms` leaves of `values`.
fn residuals_of(terms: &Array2<f64>, values: &Array1<f64>) -> Array1<f64> {
    let tape = Tape::new();
    let terms = terms.select(Axis(1), &independent_columns(terms.view()));
    match LeastSquares::new(tape.constant(terms)) {
        Ok(regression) => regression.residuals(tape.constant(values)).value(),
        // The terms are too nearly dependent to be fitted.
        Err(_) => values.clone(),
    }
}
