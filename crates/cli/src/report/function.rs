//! What the fitted function looks like: a curve, maps, or slices, by the number of inputs.

use super::chart::{BLUE, Chart, INK, Mark, ORANGE, TickLabels};
use super::{escape, extremes};
use crate::table::format_date;
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1, Axis};
use krigrad_gp::{Data, Posterior, Result, design};

const MAP_NODES: usize = 56;
const MAX_SLICES: usize = 12;
/// Relevance is measured on at most this many rows.
const RELEVANCE_ROWS: usize = 500;

struct Painter<'a> {
    posterior: &'a Posterior,
    data: &'a Data,
    date_inputs: &'a [String],
}

pub fn section(posterior: &Posterior, date_inputs: &[String]) -> Result<String> {
    let data = posterior.problem().data();
    let painter = Painter {
        posterior,
        data,
        date_inputs,
    };
    let varies = |&j: &usize| matches!(extremes(data.x().column(j)), [low, high] if high > low);
    match (0..data.x().ncols()).filter(varies).collect::<Vec<_>>()[..] {
        [only] => painter.curve(only),
        [first, second] => painter.maps([first, second]),
        ref inputs => painter.slices(inputs),
    }
}

impl Painter<'_> {
    fn name(&self, input: usize) -> &str {
        &self.data.input_names()[input]
    }

    fn ticks(&self, input: usize) -> TickLabels {
        self.date_inputs
            .iter()
            .any(|name| name == self.name(input))
            .then_some(format_date)
    }

    fn nodes(&self, input: usize, count: usize) -> Vec<f64> {
        let [low, high] = extremes(self.data.x().column(input));
        Array1::linspace(low, high, count).to_vec()
    }

    /// The function along one input, with the others as in `base`.
    fn along(
        &self,
        title: &str,
        input: usize,
        base: ArrayView1<f64>,
        count: usize,
        noise: bool,
    ) -> Result<Chart> {
        let xs = self.nodes(input, count);
        let points = Array2::from_shape_fn((count, base.len()), |(i, j)| {
            if j == input { xs[i] } else { base[j] }
        });
        let mut chart = Chart::new(title, self.name(input), self.data.output_name())
            .tick_labels([self.ticks(input), None]);
        if noise {
            let (lower, upper) = self.posterior.predict(&points)?.interval(0.95)?;
            chart = chart.band(
                ORANGE,
                "95%, with noise",
                &xs,
                &lower.to_vec(),
                &upper.to_vec(),
            );
        }
        let latent = self.posterior.predict_latent(&points)?;
        let (lower, upper) = latent.interval(0.95)?;
        let chart = chart.band(BLUE, "95%, function", &xs, &lower.to_vec(), &upper.to_vec());
        Ok(chart.add(
            Mark::Line,
            BLUE,
            "mean",
            xs.iter().copied().zip(latent.mean().to_vec()),
        ))
    }

    fn curve(&self, input: usize) -> Result<String> {
        let (x, noise) = (
            self.data.x(),
            self.posterior.problem().parameters().get("noise").is_some(),
        );
        let chart = self.along(
            "The fit",
            input,
            x.row(0),
            self.data.rows().clamp(400, 2000),
            noise,
        )?;
        let chart = chart.add(
            Mark::Dots,
            INK,
            "data",
            x.column(input)
                .to_vec()
                .into_iter()
                .zip(self.data.y().to_vec()),
        );
        Ok(super::section(
            "The fitted function",
            "The posterior mean and its band, over the range of the data.",
            vec![chart],
        ))
    }

    fn maps(&self, inputs: [usize; 2]) -> Result<String> {
        let (x, [xs, ys]) = (
            self.data.x(),
            inputs.map(|input| self.nodes(input, MAP_NODES)),
        );
        let points = Array2::from_shape_fn((MAP_NODES * MAP_NODES, x.ncols()), |(i, j)| match j {
            _ if j == inputs[0] => xs[i % MAP_NODES],
            _ if j == inputs[1] => ys[i / MAP_NODES],
            _ => x[[0, j]],
        });
        let latent = self.posterior.predict_latent(&points)?;
        let map = |what: &str, values: Vec<f64>| {
            Chart::new(
                &format!("{what} of {}", self.data.output_name()),
                self.name(inputs[0]),
                self.name(inputs[1]),
            )
            .tick_labels(inputs.map(|input| self.ticks(input)))
            .map(&xs, &ys, &values)
            .add(
                Mark::Dots,
                INK,
                "",
                x.outer_iter().map(|row| (row[inputs[0]], row[inputs[1]])),
            )
        };
        let charts = vec![
            map("Mean", latent.mean().to_vec()),
            map("Standard deviation", latent.sd().to_vec()),
        ];
        Ok(super::section(
            "The fitted function",
            "The posterior of the function, without noise. Rings mark the data.",
            charts,
        ))
    }

    /// For each input, the root mean square change in the prediction when it is shuffled among the rows, over √2.
    fn relevance(&self, inputs: &[usize]) -> Result<Vec<(usize, f64)>> {
        let (x, n) = (self.data.x(), self.data.rows());
        let order = design::fold_labels(n, n, 0);
        let sample = x.select(Axis(0), &order[..n.min(RELEVANCE_ROWS)]);
        let before = self.posterior.predict_latent(&sample)?;
        let measure = |&input: &usize| {
            let mut shuffled = sample.clone();
            (0..sample.nrows()).for_each(|i| shuffled[[i, input]] = x[[order[(i + 1) % n], input]]);
            let change = &self.posterior.predict_latent(&shuffled)?.mean() - &before.mean();
            Ok((
                input,
                (change.dot(&change) / (2 * change.len()) as f64).sqrt(),
            ))
        };
        let mut relevance: Vec<_> = inputs.iter().map(measure).collect::<Result<_>>()?;
        relevance.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(relevance)
    }

    /// The row nearest to the inputs' means: unlike the means, it is a combination that occurs.
    fn central_row(&self, inputs: &[usize]) -> usize {
        let (x, mut distances) = (self.data.x(), Array1::<f64>::zeros(self.data.rows()));
        for column in inputs.iter().map(|&input| x.column(input)) {
            distances += &((&column - column.sum() / column.len() as f64).pow2() / column.var(0.0));
        }
        (0..distances.len())
            .min_by(|&a, &b| distances[a].total_cmp(&distances[b]))
            .unwrap_or(0)
    }

    fn slices(&self, inputs: &[usize]) -> Result<String> {
        let (relevance, x, y) = (self.relevance(inputs)?, self.data.x(), self.data.y());
        let bar = |&(input, size): &(usize, f64)| {
            let width = if size > 0.0 {
                100.0 * size / relevance[0].1
            } else {
                0.0
            };
            let (name, size) = (escape(self.name(input)), crate::summary::rounded(size));
            format!(
                "<tr><td>{name}</td><td>{size}</td><td class=\"bar\"><div style=\"width:{width:.1}%\"></div></td></tr>\n"
            )
        };
        let bars: String = relevance.iter().map(bar).collect();
        let centre = self.central_row(inputs);
        let slice = |&(input, _): &(usize, f64)| {
            let chart = self.along(self.name(input), input, x.row(centre), 120, false)?;
            // Segments of no length draw nothing, and give every slice the output's whole range.
            let range = extremes(y)
                .into_iter()
                .flat_map(|end| [(x[[centre, input]], end); 2]);
            Ok(chart.add(Mark::Segments, INK, "", range).add(
                Mark::Dots,
                INK,
                "central row",
                [(x[[centre, input]], y[centre])],
            ))
        };
        let charts = relevance
            .iter()
            .take(MAX_SLICES)
            .map(slice)
            .collect::<Result<_>>()?;
        let which = if relevance.len() > MAX_SLICES {
            format!(" Only the {MAX_SLICES} most relevant are shown.")
        } else {
            String::new()
        };
        let explanation = format!(
            "The function along each input, with the others held as in the most central row.{which}"
        );
        Ok(format!(
            "<h2>Relevance of each input</h2>\n<p>The standard deviation that an input gives to the prediction, in the \
             target's units, measured by shuffling it among the rows. Inputs that move together can hide or inflate \
             each other.</p>\n<table>\n{bars}</table>\n{}",
            super::section("Slices", &explanation, charts)
        ))
    }
}
