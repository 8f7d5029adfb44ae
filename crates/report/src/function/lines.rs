//! The function along one input.

use super::{HEADING, Line, Painter};
use crate::chart::{BLUE, Chart, Colour, INK, Mark, ORANGE, colour};
use crate::html;
use crate::outcome::{Curve, Shown};
use krigrad_gp::ndarray::Array1;
use krigrad_gp::{Censoring, Noise, Result};
use krigrad_linalg::Extremes;

const SLICE_NODES: usize = 120;
/// Half the width of a level's bar.
const HALF_BAR: f64 = 0.2;

impl Line {
    pub(super) fn with(&self, values: Array1<f64>) -> impl Iterator<Item = (f64, f64)> {
        self.nodes.iter().copied().zip(values)
    }
}

impl Painter<'_> {
    /// Adds the 95% intervals along a line: a band, or a bar for each level.
    fn add_intervals(
        &self,
        mut chart: Chart,
        colour: Colour,
        mut label: &str,
        line: &Line,
        Curve { lower, upper, .. }: &Curve,
    ) -> Chart {
        if self.data.levels(line.input).is_none() {
            return chart.band(colour, label, &line.nodes, &lower.to_vec(), &upper.to_vec());
        }
        for (level, node) in line.nodes.iter().enumerate() {
            let sides = [node - HALF_BAR, node + HALF_BAR];
            chart = chart.band(
                colour,
                label,
                &sides,
                &[lower[level]; 2],
                &[upper[level]; 2],
            );
            label = "";
        }
        chart
    }

    /// Levels have no order, so no line joins them.
    pub(super) fn mark_for(&self, input: usize) -> Mark {
        if self.data.levels(input).is_some() {
            Mark::Dots
        } else {
            Mark::Line
        }
    }

    fn add_function(&self, chart: Chart, line: &Line) -> Result<Chart> {
        let curve = self.shown.curve(self.posterior, &line.points)?;
        let chart = self.add_intervals(chart, BLUE, "95%, function", line, &curve);
        Ok(chart.add(
            self.mark_for(line.input),
            BLUE,
            "mean",
            line.with(curve.mean),
        ))
    }

    fn curve_nodes(&self) -> usize {
        self.data.rows().clamp(400, 2000)
    }

    pub(super) fn curve(&self, input: usize) -> Result<String> {
        let problem = self.posterior.problem();
        let line = self.line_through(self.data.x().row(0), input, self.curve_nodes());
        let mut chart = self.axes("The fit", input, &self.label);
        if self.shown == Shown::Function && !matches!(problem.noise(), Noise::None | Noise::PerRow)
        {
            let noisy = self.posterior.predict(&line.points)?;
            let (lower, upper) = noisy.interval(0.95)?;
            let mean = noisy.mean().to_owned();
            chart = self.add_intervals(
                chart,
                ORANGE,
                "95%, with noise",
                &line,
                &Curve { mean, lower, upper },
            );
        }
        let values = self.values(input);
        let observed = |row: usize| (values[row], self.observed[row]);
        chart = self.add_function(chart, &line)?.add(
            Mark::Dots,
            INK,
            "data",
            self.dotted_outputs(0..self.data.rows())
                .into_iter()
                .map(observed),
        );
        if let Some(sides) = self.data.censoring() {
            let censored = Self::dotted(0..sides.len())
                .into_iter()
                .filter(|&row| sides[row] != Censoring::No);
            chart = chart.add(Mark::Dots, ORANGE, "censored", censored.map(observed));
        }
        if !problem.outliers().is_empty() {
            let used = problem
                .outliers()
                .into_iter()
                .filter_map(|row| problem.source_rows().binary_search(&row).ok());
            chart = chart.add(
                Mark::Dots,
                ORANGE,
                "set aside",
                Self::dotted(used).into_iter().map(observed),
            );
        }
        let explanation = &format!(
            "The posterior mean and its band, over the range of the data.{}",
            self.about_dots()
        );
        Ok(html::heading(HEADING, explanation) + &html::charts(vec![chart]))
    }

    /// One for each level of `category`.
    pub(super) fn curves(&self, input: usize, category: usize) -> Result<String> {
        let levels = self.data.levels(category).unwrap_or_default();
        let values = self.values(input);
        let title = format!("The fit for each {}", self.name(category));
        let mut chart = self.axes(&title, input, &self.label);
        for (index, code) in self.shown_levels(category).into_iter().enumerate() {
            let has_level = |&row: &usize| self.data.x()[[row, category]] == code as f64;
            let rows: Vec<usize> = Self::dotted((0..self.data.rows()).filter(has_level));
            let line = self.line_through(self.data.x().row(rows[0]), input, self.curve_nodes());
            let curve = self.shown.curve(self.posterior, &line.points)?;
            chart = self
                .add_intervals(chart, colour(index), "", &line, &curve)
                .add(
                    Mark::Line,
                    colour(index),
                    &levels[code],
                    line.with(curve.mean),
                )
                .add(
                    Mark::Dots,
                    colour(index),
                    "",
                    self.dotted_outputs(rows)
                        .into_iter()
                        .map(|row| (values[row], self.observed[row])),
                );
        }
        let explanation = &format!(
            "The posterior mean for each level, with the 95% band of the function and the data.{}",
            self.about_dots()
        );
        Ok(html::heading(HEADING, explanation) + &html::charts(vec![chart]))
    }

    pub(super) fn slice_through(&self, row: usize, input: usize) -> Line {
        self.line_through(self.data.x().row(row), input, SLICE_NODES)
    }

    pub(super) fn slice(&self, row: usize, input: usize) -> Result<Chart> {
        // Every slice has the output's whole range, so that they can be compared.
        let reach = match self.shown {
            Shown::Function => Extremes::of(&self.observed),
            Shown::Probability => Extremes::of([0.0, 1.0]),
            // A few large counts would flatten every slice.
            Shown::Expectation | Shown::Latent => {
                let some = self.data.select(&Self::dotted(0..self.data.rows()));
                Extremes::of(self.shown.curve(self.posterior, &some.x())?.mean)
            }
        };
        let chart = self
            .axes(self.name(input), input, &self.label)
            .reaching(&[reach.least, reach.greatest]);
        let line = self.slice_through(row, input);
        let place = self.places_on_axis(input)[row].filter(|_| self.shown != Shown::Latent);
        let observed = place.map(|at| (at, self.observed[row]));
        Ok(self
            .add_function(chart, &line)?
            .add(Mark::Dots, INK, "central row", observed))
    }
}
