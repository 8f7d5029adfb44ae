//! Starts for a period, from the periodogram.

use crate::data::Data;
use crate::parameter::Parameter;
use ndarray::{Array1, ArrayView1};
use std::f64::consts::TAU;

const PEAKS: usize = 3;
/// Frequencies for each cycle over the range.
const OVERSAMPLING: usize = 8;
const MOST_CYCLES: usize = 1000;

/// Periods as shares of the input's range: the highest peaks of the periodogram, after a straight line is removed, and
/// then the whole range.
pub(super) fn likely(period: &Parameter, data: &Data) -> Vec<f64> {
    let &[input] = period.inputs() else {
        return vec![1.0, 0.5, 0.25];
    };
    let t = centred(data.x().column(input)) / period.reference;
    let y = centred(data.y());
    let y = &y - &t * (t.dot(&y) / t.dot(&t));

    let cycles = |k: usize| 1.0 + k as f64 / OVERSAMPLING as f64;
    let frequencies = OVERSAMPLING * (data.rows() / 2).clamp(1, MOST_CYCLES);
    let heights: Vec<f64> = (0..frequencies)
        .map(|k| amplitude(&t, &y, cycles(k)))
        .collect();
    let is_peak = |&k: &usize| heights[k] > heights[k - 1].max(heights[k + 1]);
    let mut peaks: Vec<usize> = (1..frequencies - 1).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));

    let mut periods: Vec<f64> = peaks.iter().take(PEAKS).map(|&k| 1.0 / cycles(k)).collect();
    periods.push(1.0);
    periods
}

fn centred(values: ArrayView1<f64>) -> Array1<f64> {
    &values - values.sum() / values.len() as f64
}

fn amplitude(t: &Array1<f64>, y: &Array1<f64>, cycles: f64) -> f64 {
    let mut with_sine = 0.0;
    let mut with_cosine = 0.0;
    for (t, y) in t.iter().zip(y) {
        let (sine, cosine) = (TAU * cycles * t).sin_cos();
        with_sine += y * sine;
        with_cosine += y * cosine;
    }
    f64::hypot(with_sine, with_cosine)
}
