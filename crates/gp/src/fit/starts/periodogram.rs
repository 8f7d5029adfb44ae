//! The periodogram of values at uneven times, and its peaks.

use crate::statistics::median;
use ndarray::{Array1, ArrayView1};
use std::f64::consts::TAU;

/// Frequencies for each cycle over the range of the times.
const OVERSAMPLING: usize = 8;
/// No more frequencies are tried than these, nor more than make this many terms with the rows.
const MOST_FREQUENCIES: usize = 400_000;
const MOST_TERMS: usize = 400_000_000;
/// A peak's background is the median height within this many frequencies on each side.
const BACKGROUND: usize = 8 * OVERSAMPLING;
/// Only this many of the highest peaks are returned.
const MOST_PEAKS: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub period: f64,
    pub height: f64,
    /// Its height over its background. What a trend leaks into long periods is high, but not prominent.
    pub prominence: f64,
}

/// The highest peaks, for periods from the `range` of the times down to the `shortest`.
pub(super) fn peaks(
    times: ArrayView1<f64>,
    values: ArrayView1<f64>,
    range: f64,
    shortest: f64,
) -> Vec<Peak> {
    let wanted = (OVERSAMPLING as f64 * range / shortest) as usize;
    let count = wanted.min(MOST_FREQUENCIES).min(MOST_TERMS / times.len());
    let step = 1.0 / (OVERSAMPLING as f64 * range);
    let heights = heights(times, values, step, count);

    let is_peak = |&k: &usize| heights[k] > heights[k - 1].max(heights[k + 1]);
    let mut places: Vec<usize> = (OVERSAMPLING..count.saturating_sub(1))
        .filter(is_peak)
        .collect();
    places.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
    places.truncate(MOST_PEAKS);
    let describe = |k: usize| Peak {
        period: 1.0 / (step * (k as f64 + vertex(heights[k - 1], heights[k], heights[k + 1]))),
        height: heights[k],
        prominence: heights[k]
            / median(heights[k.saturating_sub(BACKGROUND)..count.min(k + BACKGROUND)].to_vec()),
    };
    places.into_iter().map(describe).collect()
}

/// |Σ y·exp(2πi·f·t)| at the frequencies f = 0, step, 2·step, ….
///
/// Each term is turned through its own angle from one frequency to the next, which spares the sines.
fn heights(times: ArrayView1<f64>, values: ArrayView1<f64>, step: f64, count: usize) -> Vec<f64> {
    let angles = (&times - times[0]) * (TAU * step);
    let cosines = angles.cos();
    let sines = angles.sin();
    let mut real = values.to_owned();
    let mut imaginary = Array1::<f64>::zeros(times.len());
    let mut heights = Vec::with_capacity(count);
    for _ in 0..count {
        heights.push(f64::hypot(real.sum(), imaginary.sum()));
        ndarray::azip!((re in &mut real, im in &mut imaginary, &cosine in &cosines, &sine in &sines) {
            let turned = *re * cosine - *im * sine;
            *im = *re * sine + *im * cosine;
            *re = turned;
        });
    }
    heights
}

/// Where the parabola through three heights at −1, 0 and 1 has its top.
fn vertex(before: f64, at: f64, after: f64) -> f64 {
    0.5 * (before - after) / (before - 2.0 * at + after)
}
