//! What the fitted function looks like: a curve, maps, or slices, by the number of inputs.

use crate::chart::{BLUE, Chart, Colour, INK, Mark, ORANGE, TickLabels};
use crate::{html, relevance, text};
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1};
use krigrad_gp::{Data, Noise, Posterior, Prediction, Result};
use krigrad_linalg::Extremes;

const HEADING: &str = "The fitted function";
const MAP_NODES: usize = 56;
const SLICE_NODES: usize = 120;
const MAX_SLICES: usize = 12;

struct Painter<'a> {
    posterior: &'a Posterior,
    data: &'a Data,
    date_inputs: &'a [String],
}

/// Points along one input, with the others held still.
struct Line {
    nodes: Vec<f64>,
    points: Array2<f64>,
}

pub(crate) fn section(posterior: &Posterior, date_inputs: &[String]) -> Result<String> {
    let data = posterior.problem().data();
    let painter = Painter {
        posterior,
        data,
        date_inputs,
    };
    let varies = |&input: &usize| Extremes::of(data.x().column(input)).range() > 0.0;
    let inputs: Vec<usize> = (0..data.x().ncols()).filter(varies).collect();
    match inputs[..] {
        [only] => painter.curve(only),
        [across, up] => painter.maps(across, up),
        _ => painter.slices(&inputs),
    }
}

/// `count` copies of a row.
fn repeated(row: ArrayView1<f64>, count: usize) -> Array2<f64> {
    Array2::from_shape_fn((count, row.len()), |(_, input)| row[input])
}

fn add_band(
    chart: Chart,
    colour: Colour,
    label: &str,
    line: &Line,
    prediction: &Prediction,
) -> Result<Chart> {
    let (lower, upper) = prediction.interval(0.95)?;
    Ok(chart.band(colour, label, &line.nodes, &lower.to_vec(), &upper.to_vec()))
}

impl Painter<'_> {
    fn name(&self, input: usize) -> &str {
        &self.data.input_names()[input]
    }

    fn ticks(&self, input: usize) -> TickLabels {
        let is_date = self.date_inputs.iter().any(|name| name == self.name(input));
        is_date.then_some(text::date)
    }

    fn nodes(&self, input: usize, count: usize) -> Vec<f64> {
        let Extremes { least, greatest } = Extremes::of(self.data.x().column(input));
        Array1::linspace(least, greatest, count).to_vec()
    }

    fn line_through(&self, row: usize, input: usize, count: usize) -> Line {
        let nodes = self.nodes(input, count);
        let mut points = repeated(self.data.x().row(row), count);
        points.column_mut(input).assign(&ArrayView1::from(&nodes));
        Line { nodes, points }
    }

    fn axes(&self, title: &str, input: usize) -> Chart {
        Chart::new(title, self.name(input), self.data.output_name())
            .tick_labels([self.ticks(input), None])
    }

    /// Adds the posterior mean along a line, and its band.
    fn add_function(&self, chart: Chart, line: &Line) -> Result<Chart> {
        let latent = self.posterior.predict_latent(&line.points)?;
        let chart = add_band(chart, BLUE, "95%, function", line, &latent)?;
        let mean = line.nodes.iter().copied().zip(latent.mean().to_vec());
        Ok(chart.add(Mark::Line, BLUE, "mean", mean))
    }

    fn curve(&self, input: usize) -> Result<String> {
        let line = self.line_through(0, input, self.data.rows().clamp(400, 2000));
        let mut chart = self.axes("The fit", input);
        if !matches!(
            self.posterior.problem().noise(),
            Noise::None | Noise::PerRow
        ) {
            let noisy = self.posterior.predict(&line.points)?;
            chart = add_band(chart, ORANGE, "95%, with noise", &line, &noisy)?;
        }
        let observed =
            (0..self.data.rows()).map(|row| (self.data.x()[[row, input]], self.data.y()[row]));
        let chart = self
            .add_function(chart, &line)?
            .add(Mark::Dots, INK, "data", observed);
        let explanation = "The posterior mean and its band, over the range of the data.";
        Ok(html::heading(HEADING, explanation) + &html::charts(vec![chart]))
    }

    fn maps(&self, across: usize, up: usize) -> Result<String> {
        let x = self.data.x();
        let nodes_across = self.nodes(across, MAP_NODES);
        let nodes_up = self.nodes(up, MAP_NODES);
        let mut points = repeated(x.row(0), MAP_NODES * MAP_NODES);
        for (i, mut point) in points.outer_iter_mut().enumerate() {
            point[across] = nodes_across[i % MAP_NODES];
            point[up] = nodes_up[i / MAP_NODES];
        }
        let latent = self.posterior.predict_latent(&points)?;
        let map = |what: &str, values: Vec<f64>| {
            let title = format!("{what} of {}", self.data.output_name());
            let observed = x.outer_iter().map(|row| (row[across], row[up]));
            Chart::new(&title, self.name(across), self.name(up))
                .tick_labels([self.ticks(across), self.ticks(up)])
                .map(&nodes_across, &nodes_up, &values)
                .add(Mark::Dots, INK, "", observed)
        };
        let charts = vec![
            map("Mean", latent.mean().to_vec()),
            map("Standard deviation", latent.sd().to_vec()),
        ];
        let explanation = "The posterior of the function, without noise. Rings mark the data.";
        Ok(html::heading(HEADING, explanation) + &html::charts(charts))
    }

    fn slices(&self, inputs: &[usize]) -> Result<String> {
        let relevances = relevance::measure(self.posterior, inputs)?;
        let centre = self.central_row(inputs);
        let mut charts = Vec::new();
        for relevance in relevances.iter().take(MAX_SLICES) {
            charts.push(self.slice(centre, relevance.input)?);
        }
        let mut explanation = String::from(
            "The function along each input, with the others held as in the most central row.",
        );
        if relevances.len() > MAX_SLICES {
            explanation += &format!(" Only the {MAX_SLICES} most relevant are shown.");
        }
        let slices = html::heading("Slices", &explanation) + &html::charts(charts);
        Ok(relevance::section(self.data, &relevances) + &slices)
    }

    fn slice(&self, row: usize, input: usize) -> Result<Chart> {
        let line = self.line_through(row, input, SLICE_NODES);
        let chart = self.add_function(self.axes(self.name(input), input), &line)?;
        let x = self.data.x()[[row, input]];
        // Segments of no length draw nothing, and give every slice the output's whole range.
        let Extremes { least, greatest } = Extremes::of(self.data.y());
        let ends = [least, least, greatest, greatest].map(|y| (x, y));
        Ok(chart.add(Mark::Segments, INK, "", ends).add(
            Mark::Dots,
            INK,
            "central row",
            [(x, self.data.y()[row])],
        ))
    }

    /// The row nearest to the inputs' means: unlike the means, it is a combination that occurs.
    fn central_row(&self, inputs: &[usize]) -> usize {
        let x = self.data.x();
        let mut distances = Array1::<f64>::zeros(x.nrows());
        for column in inputs.iter().map(|&input| x.column(input)) {
            let mean = column.sum() / column.len() as f64;
            distances += &((&column - mean).pow2() / column.var(0.0));
        }
        let nearest = (0..x.nrows()).min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        nearest.unwrap_or(0)
    }
}
