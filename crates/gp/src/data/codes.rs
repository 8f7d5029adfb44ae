//! Outputs that are no measurements, but what a program writes when a run fails: 1e10, or −9999.

use super::Data;
use krigrad_linalg::Extremes;
use ndarray::Axis;

const MOST_CODES: usize = 3;
/// A code is so many times as large as any measurement. One that occurs only once may be a real extreme.
const REPEATED_RATIO: f64 = 100.0;
const LONE_RATIO: f64 = 1e5;
/// A repeated value stands apart if it is this many times the others' range from them.
const APART: f64 = 3.0;

impl Data {
    /// The few values of the output that dwarf all the others, the smallest first.
    pub(crate) fn output_codes(&self) -> Vec<f64> {
        let mut sorted = self.y.to_vec();
        sorted.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()));
        let runs: Vec<&[f64]> = sorted.chunk_by(|a, b| a == b).collect();
        for first in runs.len().saturating_sub(MOST_CODES).max(1)..runs.len() {
            let count: usize = runs[first..].iter().map(|run| run.len()).sum();
            let others = &sorted[..sorted.len() - count];
            let ratio = if runs[first].len() > 1 {
                REPEATED_RATIO
            } else {
                LONE_RATIO
            };
            let is_dwarfing = runs[first][0].abs() > ratio * runs[first - 1][0].abs();
            if is_dwarfing && mostly_vary(others) {
                return runs[first..].iter().map(|run| run[0]).collect();
            }
        }
        Vec::new()
    }

    /// The least or the greatest output, if it is repeated and far from the rest. It may be a code, or a real plateau.
    pub(crate) fn output_apart(&self) -> Option<f64> {
        let Extremes { least, greatest } = Extremes::of(&self.y);
        [greatest, least].into_iter().find(|&value| {
            let others = self
                .y
                .select(Axis(0), &self.rows_without(&[value]))
                .to_vec();
            let extremes = Extremes::of(&others);
            let gap = f64::max(extremes.least - value, value - extremes.greatest);
            others.len() + 2 <= self.rows()
                && gap > APART * extremes.range()
                && mostly_vary(&others)
        })
    }

    /// The rows whose output is none of these `values`.
    pub(crate) fn rows_without(&self, values: &[f64]) -> Vec<usize> {
        (0..self.rows())
            .filter(|&row| !values.contains(&self.y[row]))
            .collect()
    }

    /// The rows whose output is one of them.
    pub(crate) fn rows_with(&self, values: &[f64]) -> Vec<usize> {
        (0..self.rows())
            .filter(|&row| values.contains(&self.y[row]))
            .collect()
    }
}

/// Beside values that are mostly equal, any other is far away, and is the signal.
fn mostly_vary(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.len() >= 4 && sorted[sorted.len() / 4] < sorted[3 * sorted.len() / 4]
}
