//! What the fitted function looks like: curves, maps or slices, by the number and the kinds of the inputs.

mod lines;
mod maps;
mod noise;

use crate::chart::{Chart, TickLabels, spans_decades};
use crate::outcome::{self, Shown};
use crate::{html, relevance, text};
use krigrad_gp::ndarray::{Array1, Array2, ArrayView1};
use krigrad_gp::{Data, Posterior, Result, design};

const HEADING: &str = "The fitted function";
const MAX_SLICES: usize = 12;
/// More dots would only make the page heavy, and hide what is under them.
const MAX_DOTS: usize = 2000;

/// Each level gets a curve of its own colour if there are no more.
const MAX_CURVES: usize = 6;
/// Of more levels, the most frequent are shown.
const MAX_LEVELS: usize = 12;

struct Painter<'a> {
    posterior: &'a Posterior,
    data: &'a Data,
    shown: Shown,
    /// That of the axis of what is shown, and each row's output on it.
    label: String,
    observed: Array1<f64>,
    date_inputs: &'a [String],
    /// The inputs that vary.
    inputs: Vec<usize>,
}

/// Points along one input, with the others held still.
struct Line {
    input: usize,
    /// Where they are on the axis.
    nodes: Vec<f64>,
    points: Array2<f64>,
}

pub(crate) fn section(posterior: &Posterior, date_inputs: &[String]) -> Result<String> {
    let data = posterior.problem().data();
    let varies = |&input: &usize| data.extent(input).start() < data.extent(input).end();
    let inputs: Vec<usize> = (0..data.x().ncols()).filter(varies).collect();
    let (categories, numbers): (Vec<usize>, Vec<usize>) = inputs
        .iter()
        .partition(|&&input| data.levels(input).is_some());
    let shown = Shown::of(posterior);
    let painter = Painter {
        posterior,
        data,
        shown,
        label: shown.label(posterior),
        observed: outcome::observed(posterior),
        date_inputs,
        inputs,
    };

    let places = data.lonlat().filter(|pair| pair.iter().all(varies));
    let mut section = String::new();
    match (&numbers[..], &categories[..]) {
        (&[only], []) => section += &painter.curve(only)?,
        (&[only], &[category]) if painter.shown_levels(category).len() <= MAX_CURVES => {
            section += &painter.curves(only, category)?;
        }
        (&[across, up], []) => section += &painter.maps(places.unwrap_or([across, up]))?,
        _ => {
            if let Some(pair) = places.or(numbers.try_into().ok()) {
                section += &painter.maps(pair)?;
            }
            section += &painter.slices()?;
        }
    }
    Ok(section + &painter.noise()?)
}

/// `count` copies of a row.
fn repeated(row: ArrayView1<f64>, count: usize) -> Array2<f64> {
    Array2::from_shape_fn((count, row.len()), |(_, input)| row[input])
}

impl Painter<'_> {
    /// Those of `rows` that get a dot: all, or some at random.
    fn dotted(rows: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let rows = Vec::from_iter(rows);
        // With a fold for each row, the labels are a permutation.
        let order = design::fold_labels(rows.len(), rows.len().max(1), 0);
        rows.into_iter()
            .zip(order)
            .filter_map(|(row, place)| (place < MAX_DOTS).then_some(row))
            .collect()
    }

    /// Those of `rows` that get a dot beside the function. The latent function is on another scale than the data.
    fn dotted_outputs(&self, rows: impl IntoIterator<Item = usize>) -> Vec<usize> {
        Self::dotted(rows.into_iter().filter(|_| self.shown != Shown::Latent))
    }

    /// A sentence to add if some rows have no dot.
    fn about_dots(&self) -> String {
        if self.data.rows() <= MAX_DOTS {
            return String::new();
        }
        format!(
            " Of the {} rows, some are drawn at random.",
            self.data.rows()
        )
    }

    fn name(&self, input: usize) -> &str {
        &self.data.input_names()[input]
    }

    fn ticks(&self, input: usize) -> TickLabels {
        let is_date = self.date_inputs.iter().any(|name| name == self.name(input));
        is_date.then_some(text::date)
    }

    /// An input's values, with longitudes in the convention of its axis.
    fn values(&self, input: usize) -> Array1<f64> {
        let values = self.data.x().column(input).to_owned();
        if self
            .data
            .lonlat()
            .is_none_or(|[longitude, _]| longitude != input)
        {
            return values;
        }
        let (west, east) = self.data.extent(input).into_inner();
        values.mapv_into(|degrees| {
            degrees - 360.0 * ((degrees - west.midpoint(east)) / 360.0).round()
        })
    }

    fn is_logarithmic(&self, input: usize) -> bool {
        self.data.levels(input).is_none()
            && self.ticks(input).is_none()
            && spans_decades(self.data.x().column(input))
    }

    fn level_counts(&self, input: usize) -> Vec<usize> {
        let mut counts = vec![0; self.data.levels(input).map_or(0, <[_]>::len)];
        for &code in self.data.x().column(input) {
            counts[code as usize] += 1;
        }
        counts
    }

    /// The codes of a category's most frequent levels, in order.
    fn shown_levels(&self, input: usize) -> Vec<usize> {
        let counts = self.level_counts(input);
        let mut codes: Vec<usize> = (0..counts.len()).filter(|&code| counts[code] > 0).collect();
        codes.sort_by_key(|&code| std::cmp::Reverse(counts[code]));
        codes.truncate(MAX_LEVELS);
        codes.sort_unstable();
        codes
    }

    /// Where each row stands along an input's axis. One whose level is not shown has no place.
    fn places_on_axis(&self, input: usize) -> Vec<Option<f64>> {
        let values = self.values(input).into_iter();
        if self.data.levels(input).is_none() {
            return values.map(Some).collect();
        }
        let shown = self.shown_levels(input);
        let place = |code: f64| Some(shown.binary_search(&(code as usize)).ok()? as f64);
        values.map(place).collect()
    }

    fn even_nodes(&self, input: usize, count: usize) -> Vec<f64> {
        let (least, greatest) = self.data.extent(input).into_inner();
        let nodes = Array1::linspace(least, greatest, count);
        nodes
            .iter()
            .map(|node| node.clamp(least, greatest))
            .collect()
    }

    /// Through `row`: at `count` values of a number, or at the levels of a category.
    fn line_through(&self, row: ArrayView1<f64>, input: usize, count: usize) -> Line {
        let mut values = self.even_nodes(input, count);
        if self.is_logarithmic(input) {
            values = Array1::linspace(values[0].ln(), values[count - 1].ln(), count)
                .exp()
                .to_vec();
        }
        let mut nodes = values.clone();
        if self.data.levels(input).is_some() {
            values = self
                .shown_levels(input)
                .into_iter()
                .map(|code| code as f64)
                .collect();
            nodes = (0..values.len()).map(|place| place as f64).collect();
        }
        let mut points = repeated(row, values.len());
        points.column_mut(input).assign(&ArrayView1::from(&values));
        Line {
            input,
            nodes,
            points: self.within_degrees(points),
        }
    }

    /// An axis across the date line may run beyond the longitudes that a model takes.
    fn within_degrees(&self, mut points: Array2<f64>) -> Array2<f64> {
        if let Some([longitude, _]) = self.data.lonlat() {
            points
                .column_mut(longitude)
                .mapv_inplace(|degrees| degrees % 360.0);
        }
        points
    }

    fn axes(&self, title: &str, input: usize, up: &str) -> Chart {
        let Some(levels) = self.data.levels(input) else {
            let chart =
                Chart::new(title, self.name(input), up).tick_labels([self.ticks(input), None]);
            return chart.log(self.is_logarithmic(input), false);
        };
        let shown = self.shown_levels(input);
        let mut label = self.name(input).to_owned();
        if shown.len() == MAX_LEVELS && levels.len() > MAX_LEVELS {
            label += &format!(" (the {MAX_LEVELS} most frequent of {})", levels.len());
        }
        Chart::new(title, &label, up)
            .levels(shown.into_iter().map(|code| levels[code].clone()).collect())
    }

    fn slices(&self) -> Result<String> {
        let relevances = relevance::measure(self.posterior, &self.inputs)?;
        let centre = self.central_row();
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
        Ok(relevance::section(self.posterior, &relevances) + &slices)
    }

    /// The row nearest to the inputs' means and commonest levels: unlike those, it is a combination that occurs.
    fn central_row(&self) -> usize {
        let rows = self.data.rows();
        let mut distances = Array1::<f64>::zeros(rows);
        for &input in &self.inputs {
            let values = self.values(input);
            distances += &if self.data.levels(input).is_some() {
                let counts = self.level_counts(input);
                values.mapv(|code| 1.0 - counts[code as usize] as f64 / rows as f64)
            } else {
                (&values - values.sum() / rows as f64).pow2() / values.var(0.0)
            };
        }
        let nearest = (0..rows).min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        nearest.unwrap_or(0)
    }
}
