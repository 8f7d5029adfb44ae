//! The function over two inputs.

use super::{HEADING, Painter, repeated};
use crate::chart::{Chart, INK, Mark, ORANGE};
use crate::html;
use crate::outcome::{Shown, has_two_classes};
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::{Result, Transform};
use krigrad_linalg::Extremes;

const NODES: usize = 56;
/// The colours reach beyond the observed outputs by this share of their range.
const MARGIN: f64 = 0.1;

/// The values of one map.
struct Layer {
    title: String,
    values: Array1<f64>,
    /// Those that its colours span at most.
    limits: [f64; 2],
}

impl Painter<'_> {
    pub(super) fn maps(&self, [across, up]: [usize; 2]) -> Result<String> {
        let nodes_across = self.even_nodes(across, NODES);
        let nodes_up = self.even_nodes(up, NODES);
        let mut points = repeated(self.data.x().row(self.central_row()), NODES * NODES);
        for (i, mut point) in points.outer_iter_mut().enumerate() {
            point[across] = nodes_across[i % NODES];
            point[up] = nodes_up[i / NODES];
        }
        let points = self.within_degrees(points);
        let layers = match self.shown {
            Shown::Function => self.layers_of_function(&points)?,
            _ => self.layers_of_family(&points)?,
        };

        let places = [across, up].map(|input| self.values(input));
        let has_classes = has_two_classes(self.posterior);
        let is_event = |&row: &usize| has_classes && self.observed[row] == 1.0;
        let (events, others): (Vec<usize>, Vec<usize>) = Self::dotted(0..self.data.rows())
            .into_iter()
            .partition(is_event);
        let dots = |rows: &[usize]| {
            Vec::from_iter(rows.iter().map(|&row| (places[0][row], places[1][row])))
        };
        let mut is_clamped = false;
        let mut charts = Vec::new();
        for Layer {
            title,
            values,
            limits,
        } in layers
        {
            let clamped = values.clamp(limits[0], limits[1]);
            is_clamped |= clamped != values;
            let chart = Chart::new(&title, self.name(across), self.name(up))
                .tick_labels([self.ticks(across), self.ticks(up)])
                .map(&nodes_across, &nodes_up, &clamped.to_vec())
                .add(Mark::Dots, INK, "", dots(&others));
            charts.push(if has_classes {
                chart.add(Mark::Dots, ORANGE, "", dots(&events))
            } else {
                chart
            });
        }

        let mut explanation = match self.shown {
            Shown::Function => {
                String::from("The posterior of the function, without noise. Rings mark the data.")
            }
            _ => format!("The posterior of the {}. Rings mark the data.", self.label),
        };
        if has_classes {
            explanation += " Events are orange.";
        }
        explanation += &self.about_dots();
        if is_clamped {
            explanation += " Values beyond a colour bar have the colour of its end.";
        }
        if self.inputs.len() > 2 {
            explanation += " The other inputs are held as in the most central row.";
        }
        Ok(html::heading(HEADING, &explanation) + &html::charts(charts))
    }

    fn layers_of_function(&self, points: &Array2<f64>) -> Result<[Layer; 2]> {
        let latent = self.posterior.predict_latent(points)?;
        // Far from the data a transformed output can be huge, and would take all the colours.
        let y = Extremes::of(self.data.y());
        let margin = MARGIN * y.range();
        let (what, middle) = match self.posterior.problem().transform() {
            Transform::None => ("Mean", latent.mean().to_owned()),
            _ => ("Median", latent.quantile(0.5)?),
        };
        Ok([
            Layer {
                title: format!("{what} of {}", self.label),
                values: middle,
                limits: [y.least - margin, y.greatest + margin],
            },
            Layer {
                title: format!("Standard deviation of {}", self.label),
                values: latent.sd(),
                limits: [0.0, y.range() / 2.0],
            },
        ])
    }

    fn layers_of_family(&self, points: &Array2<f64>) -> Result<[Layer; 2]> {
        let curve = self.shown.curve(self.posterior, points)?;
        let most = match self.shown {
            Shown::Expectation => Extremes::of(&self.observed).magnitude(),
            _ => f64::INFINITY,
        };
        Ok([
            Layer {
                title: format!("The {}", self.label),
                values: curve.mean,
                limits: [-most, most],
            },
            Layer {
                title: "Width of its 95% interval".into(),
                values: curve.upper - curve.lower,
                limits: [0.0, 2.0 * most],
            },
        ])
    }
}
