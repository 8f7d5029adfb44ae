//! Starts for a period. A criterion has a narrow well at the right one and no slope towards it, so they must be close.

use super::periodogram::{self, Peak};
use crate::data::{Data, ScaledInput};
use crate::model::independent_columns;
use crate::parameter::Parameter;
use crate::solver::LeastSquares;
use krigrad_ad::Tape;
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

/// How many peaks are taken by each way of ranking them.
const PEAKS: usize = 2;
/// How many are looked at for being harmonics of one season.
const HARMONICS: usize = 5;
/// Periods are the same peak if their numbers of cycles over the range differ by less.
const SAME_PEAK: f64 = 0.3;
/// The highest degree of the polynomial that is taken off along each input, and the rows that each term needs.
const HIGHEST_DEGREE: usize = 8;
const ROWS_PER_TERM: usize = 10;
/// With up to this many inputs, their sums and differences are looked along too.
const MOST_INPUTS_PAIRED: usize = 4;

/// Periods as shares of the parameter's reference, the likeliest first, and then the whole range.
pub(super) fn likely(period: &Parameter, data: &Data) -> Vec<f64> {
    let directions = directions(data, period.inputs());
    let peaks_after_degree = |degree: usize| -> Vec<Peak> {
        let residuals = without_polynomial(data, degree);
        let along = |direction: &Direction| {
            let range = Extremes::of(&direction.times).range();
            periodogram::peaks(
                direction.times.view(),
                residuals.view(),
                range,
                direction.shortest_period,
            )
        };
        directions.par_iter().flat_map(along).collect()
    };
    // A curve removes a trend that would drown the season, but also a season that has few cycles.
    let after_curve = peaks_after_degree(HIGHEST_DEGREE);
    let after_line = peaks_after_degree(1);
    let highest = best_periods(&after_curve, HARMONICS, |peak| peak.height);
    let mut periods: Vec<f64> = highest.iter().copied().take(PEAKS).collect();
    periods.extend(best_periods(&after_curve, PEAKS, |peak| peak.prominence));
    periods.extend(best_periods(&after_line, PEAKS, |peak| peak.height));
    periods.extend(fundamental(&highest, period.reference));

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

fn best_periods(peaks: &[Peak], count: usize, merit: impl Fn(&Peak) -> f64) -> Vec<f64> {
    let mut peaks = peaks.to_vec();
    peaks.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    peaks.iter().take(count).map(|peak| peak.period).collect()
}

/// The strongest wave of a season may be its second or third harmonic. Then another peak is its first or its next.
///
/// Without such a peak the longer period is not offered: it fits whatever the true one does, and could win by chance.
fn fundamental(highest: &[f64], range: f64) -> Option<f64> {
    let (strongest, others) = highest.split_first()?;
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

/// The output less a sum of one polynomial in each input, of at most this degree and as the rows allow.
fn without_polynomial(data: &Data, degree: usize) -> Array1<f64> {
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
    let terms = terms.select(Axis(1), &independent_columns(terms.view()));
    let centred = &data.y() - data.y().sum() / data.rows() as f64;
    match LeastSquares::new(tape.constant(terms)) {
        Ok(polynomial) => polynomial.residuals(tape.constant(centred)).value(),
        // The terms are too nearly dependent to be fitted.
        Err(_) => centred,
    }
}
