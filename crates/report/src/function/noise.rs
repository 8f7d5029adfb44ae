//! How large the noise is, where that differs from row to row.

use super::Painter;
use crate::chart::{Chart, Mark, ORANGE};
use crate::html;
use crate::outcome::Shown;
use krigrad_gp::Result;
use krigrad_gp::ndarray::Array1;
use krigrad_linalg::Extremes;

/// The noise is shown if its standard deviation changes by this factor among the rows.
const UNEVEN: f64 = 1.3;
/// Noise below this share of the output's standard deviation is not worth a picture.
const NEGLIGIBLE: f64 = 1e-3;
const MAX_CHARTS: usize = 3;
const MAX_ROWS: usize = 1000;
/// How much an input moves the noise is judged from this many parts of the rows.
const PARTS: usize = 5;
const LABEL: &str = "standard deviation of the noise";

impl Painter<'_> {
    /// Nothing if the noise is even, or is not in the target's units.
    pub(super) fn noise(&self) -> Result<String> {
        let rows =
            Vec::from_iter((0..self.data.rows()).step_by(self.data.rows().div_ceil(MAX_ROWS)));
        let sd = self.posterior.noise_sd(&self.data.select(&rows).x())?;
        let Extremes { least, greatest } = Extremes::of(&sd);
        if self.shown != Shown::Function
            || greatest <= UNEVEN * least
            || greatest <= NEGLIGIBLE * self.data.y().std(0.0)
        {
            return Ok(String::new());
        }

        let mut explanation = String::from(
            "How far a new observation scatters about the function, in the target's units.",
        );
        let charts = if let [only] = self.inputs[..] {
            let line = self.slice_through(0, only);
            let sd = self.posterior.noise_sd(&line.points)?;
            vec![
                self.noise_axes(only)
                    .add(self.mark_for(only), ORANGE, "", line.with(sd)),
            ]
        } else {
            explanation += " Each dot is a row, against the inputs that say most about it.";
            self.noise_at_rows(&rows, &sd)
        };
        Ok(html::heading("The noise", &explanation) + &html::charts(charts))
    }

    fn noise_axes(&self, input: usize) -> Chart {
        self.axes(self.name(input), input, LABEL).reaching(&[0.0])
    }

    fn noise_at_rows(&self, rows: &[usize], sd: &Array1<f64>) -> Vec<Chart> {
        let dots_of = |&input: &usize| {
            let places = self.places_on_axis(input);
            let dots = rows
                .iter()
                .zip(sd)
                .filter_map(|(&row, &sd)| Some((places[row]?, sd)));
            (input, Vec::from_iter(dots))
        };
        let mut all: Vec<_> = self.inputs.iter().map(dots_of).collect();
        all.sort_by(|(_, a), (_, b)| movement(b).total_cmp(&movement(a)));
        let chart = |(input, dots)| self.noise_axes(input).add(Mark::Dots, ORANGE, "", dots);
        all.into_iter().take(MAX_CHARTS).map(chart).collect()
    }
}

/// The range of the dots' mean height, among equal parts of them from left to right.
fn movement(dots: &[(f64, f64)]) -> f64 {
    let mut sorted = dots.to_vec();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mean = |part: &[(f64, f64)]| {
        part.iter().map(|(_, height)| height).sum::<f64>() / part.len() as f64
    };
    Extremes::of(sorted.chunks(sorted.len().div_ceil(PARTS).max(1)).map(mean)).range()
}
