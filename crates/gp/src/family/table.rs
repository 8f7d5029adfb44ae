//! A distribution on a support, tabulated from its log density by an adaptive Simpson's rule.
//!
//! On counts, a panel is a power of two wide, and its rule sums the parabola over the whole numbers in it. The narrowest
//! panels hold every count, so small counts are exact and a count of a million takes no longer.

use super::support::Support;
use crate::error::{Result, require};

/// A panel is halved if its two trapezoid rules differ by this share of the total. Simpson's is then good to about 1e-6.
const TOLERANCE: f64 = 3e-4;
/// In the tails it is halved if the density changes by this many nats across it, unless it has less than the share below.
const STEEP: f64 = 3.0;
const NEGLIGIBLE: f64 = 1e-9;
/// The same for a panel with the highest node. A narrow peak between two nodes could pass for a straight line otherwise.
const STEEP_AT_PEAK: f64 = 1.0;
const FIRST_PANELS: usize = 16;
/// Counts get this many more panels at a time, each twice as wide as the last.
const MORE_PANELS: usize = 3;
const NARROWEST: f64 = 1e-11;
/// Only a density that oscillates without end needs more.
const MOST_PANELS: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Panel {
    left: f64,
    /// Half its width.
    half: f64,
    /// At its left end, its middle and its right end: logarithms while the table is built, and then densities.
    values: [f64; 3],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    support: Support,
    panels: Vec<Panel>,
    /// The probability up to the left end of each panel, and then 1.
    below: Vec<f64>,
    log_total: f64,
}

/// One outcome, and its weight in a sum over all.
pub(super) struct Node {
    pub outcome: f64,
    pub weight: f64,
}

/// The log density in the support's coordinate.
struct Density<F> {
    support: Support,
    last: f64,
    of_outcomes: F,
}

impl<F: Fn(&[f64]) -> Result<Vec<f64>>> Density<F> {
    /// A NaN counts as an outcome that cannot be.
    fn at(&self, coordinates: &[f64]) -> Result<Vec<f64>> {
        let outcomes = Vec::from_iter(
            coordinates
                .iter()
                .map(|&u| self.support.outcome(u.min(self.last))),
        );
        let of_outcomes = (self.of_outcomes)(&outcomes)?;
        let in_coordinate = |(&u, value): (&f64, f64)| {
            if u > self.last || value.is_nan() {
                f64::NEG_INFINITY
            } else {
                value + self.support.slope(u).ln()
            }
        };
        Ok(coordinates
            .iter()
            .zip(of_outcomes)
            .map(in_coordinate)
            .collect())
    }

    /// One between each two of these `edges`.
    fn panels(&self, edges: &[f64]) -> Result<Vec<Panel>> {
        let mut coordinates = vec![edges[0]];
        coordinates.extend(
            edges
                .windows(2)
                .flat_map(|pair| [f64::midpoint(pair[0], pair[1]), pair[1]]),
        );
        let values = self.at(&coordinates)?;
        let panel = |(pair, values): (&[f64], &[f64])| Panel {
            left: pair[0],
            half: (pair[1] - pair[0]) / 2.0,
            values: [values[0], values[1], values[2]],
        };
        Ok(edges
            .windows(2)
            .zip(values.windows(3).step_by(2))
            .map(panel)
            .collect())
    }

    fn first_panels(&self, first: f64) -> Result<Vec<Panel>> {
        if !self.support.is_discrete() {
            let width = (self.last - first) / FIRST_PANELS as f64;
            return self.panels(&Vec::from_iter(
                (0..=FIRST_PANELS).map(|edge| first + edge as f64 * width),
            ));
        }
        let mut panels: Vec<Panel> = Vec::new();
        let mut end = 0.0;
        while end < self.last && !has_died_out(&panels) {
            let mut edges = vec![end];
            while end < self.last && edges.len() <= MORE_PANELS {
                end = f64::max(2.0, 2.0 * end);
                edges.push(end);
            }
            panels.extend(self.panels(&edges)?);
        }
        Ok(panels)
    }

    /// Halves the panels that need it. None if none does.
    fn refined(&self, panels: &[Panel]) -> Result<Option<Vec<Panel>>> {
        let narrowest = if self.support.is_discrete() {
            1.0
        } else {
            NARROWEST
        };
        let greatest = greatest_value(panels);
        let total: f64 = panels
            .iter()
            .map(|panel| panel.over(greatest).trapezoid())
            .sum();
        let is_coarse = |panel: &Panel| panel.half > narrowest && panel.is_coarse(greatest, total);
        let quarters = |panel: &Panel| [0.5, 1.5].map(|halves| panel.left + halves * panel.half);
        let coordinates = Vec::from_iter(
            panels
                .iter()
                .filter(|panel| is_coarse(panel))
                .flat_map(quarters),
        );
        if coordinates.is_empty() {
            return Ok(None);
        }
        let values = self.at(&coordinates)?;
        let mut pairs = values.chunks(2);
        let mut refined = Vec::new();
        for panel in panels {
            match is_coarse(panel).then(|| pairs.next()).flatten() {
                Some(pair) => refined.extend(panel.halves(pair[0], pair[1])),
                None => refined.push(*panel),
            }
        }
        Ok(Some(refined))
    }
}

fn greatest_value(panels: &[Panel]) -> f64 {
    panels
        .iter()
        .flat_map(|panel| panel.values)
        .fold(f64::NEG_INFINITY, f64::max)
}

fn has_died_out(panels: &[Panel]) -> bool {
    panels.last().is_some_and(|last| {
        (last.values[2] - greatest_value(panels)).exp() * last.half < NEGLIGIBLE
    })
}

impl Panel {
    /// From logarithms to densities, in this unit.
    fn over(self, log_unit: f64) -> Self {
        Self {
            values: self.values.map(|value| (value - log_unit).exp()),
            ..self
        }
    }

    fn trapezoid(self) -> f64 {
        let [left, middle, right] = self.values;
        self.half * (0.5 * left + middle + 0.5 * right)
    }

    fn is_coarse(self, log_unit: f64, total: f64) -> bool {
        let [left, middle, right] = self.over(log_unit).values;
        let highest = left.max(middle).max(right);
        let steep = if highest < 1.0 { STEEP } else { STEEP_AT_PEAK };
        let is_steep = highest > steep.exp() * left.min(middle).min(right);
        let error = 0.5 * self.half * (left - 2.0 * middle + right).abs();
        error > TOLERANCE * total || (is_steep && self.half * highest > NEGLIGIBLE * total)
    }

    fn halves(self, first_quarter: f64, third_quarter: f64) -> [Self; 2] {
        let [left, middle, right] = self.values;
        let half = self.half / 2.0;
        [
            Self {
                left: self.left,
                half,
                values: [left, first_quarter, middle],
            },
            Self {
                left: self.left + self.half,
                half,
                values: [middle, third_quarter, right],
            },
        ]
    }

    /// The integral of its parabola q over the first `length`. For counts it is the sum without the left end, which by
    /// the Euler-Maclaurin formula has Δq/2 + Δq′/12 more.
    fn mass(self, length: f64, support: Support) -> f64 {
        let [left, middle, right] = self.values;
        let square = (left - 2.0 * middle + right) / (2.0 * self.half * self.half);
        let linear = (middle - left) / self.half - square * self.half;
        let integral = length * (left + length * (linear / 2.0 + length * square / 3.0));
        if support.is_discrete() {
            integral + length * ((linear + square * length) / 2.0 + square / 6.0)
        } else {
            integral
        }
    }

    /// Those of its three values in its whole mass.
    fn weights(self, support: Support) -> [f64; 3] {
        let of_values = |values: [f64; 3]| Self { values, ..self }.mass(2.0 * self.half, support);
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(of_values)
    }
}

impl Table {
    /// `log_density` takes several outcomes at once. It need not add up to 1.
    pub(super) fn new(
        support: Support,
        trials: f64,
        log_density: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let [first, last] = support.ends(trials);
        let density = Density {
            support,
            last,
            of_outcomes: log_density,
        };
        let mut panels = density.first_panels(first)?;
        while let Some(refined) = density.refined(&panels)? {
            require!(
                refined.len() <= MOST_PANELS,
                "the family's density is too rough to be summed over its outcomes"
            );
            panels = refined;
        }
        let greatest = greatest_value(&panels);
        require!(
            greatest.is_finite(),
            "the family's density is not finite for any outcome"
        );
        let unscaled = Self::accumulated(support, &panels, greatest);
        let log_total = greatest + unscaled.below[panels.len()].ln();
        Ok(Self::accumulated(support, &panels, log_total))
    }

    fn accumulated(support: Support, panels: &[Panel], log_total: f64) -> Self {
        let panels = Vec::from_iter(panels.iter().map(|panel| panel.over(log_total)));
        let mut sum = if support.is_discrete() {
            panels[0].values[0]
        } else {
            0.0
        };
        let mut below = vec![sum];
        for panel in &panels {
            sum += panel.mass(2.0 * panel.half, support);
            below.push(sum);
        }
        Self {
            support,
            panels,
            below,
            log_total,
        }
    }

    /// The logarithm of what the density added up to.
    pub(super) fn log_total(&self) -> f64 {
        self.log_total
    }

    /// The probability of an outcome of at most `y`.
    pub(crate) fn cdf(&self, y: f64) -> f64 {
        let u = self.support.coordinate(y);
        let Some(place) = self
            .panels
            .partition_point(|panel| panel.left <= u)
            .checked_sub(1)
        else {
            return 0.0;
        };
        let panel = self.panels[place];
        let length = (u - panel.left).min(2.0 * panel.half);
        (self.below[place] + panel.mass(length, self.support)).clamp(0.0, 1.0)
    }

    /// The probability of an outcome below `y`.
    pub(crate) fn cdf_before(&self, y: f64) -> f64 {
        self.cdf(if self.support.is_discrete() {
            y.ceil() - 1.0
        } else {
            y
        })
    }

    /// The least outcome whose [`cdf`](Self::cdf) is at least `level`.
    pub(crate) fn quantile(&self, level: f64) -> f64 {
        let Some(place) = self
            .below
            .partition_point(|&below| below < level)
            .checked_sub(1)
        else {
            return self.support.outcome(self.panels[0].left);
        };
        let place = place.min(self.panels.len() - 1);
        let panel = self.panels[place];
        let finest = if self.support.is_discrete() {
            1.0
        } else {
            1e-9 * panel.half
        };
        let mut length = 2.0 * panel.half;
        let mut step = panel.half;
        while step >= finest {
            if self.below[place] + panel.mass(length - step, self.support) >= level {
                length -= step;
            }
            step /= 2.0;
        }
        self.support.outcome(panel.left + length)
    }

    /// Calls `visit` with the coordinate, the weight and the density of each node. Those that panels share come twice.
    fn for_each_node(&self, mut visit: impl FnMut(f64, f64, f64)) {
        if self.support.is_discrete() {
            visit(0.0, 1.0, self.panels[0].values[0]);
        }
        for panel in &self.panels {
            for (place, weight) in panel.weights(self.support).into_iter().enumerate() {
                visit(
                    panel.left + place as f64 * panel.half,
                    weight,
                    panel.values[place],
                );
            }
        }
    }

    /// Those that have some probability.
    pub(super) fn nodes(&self) -> Vec<Node> {
        let mut nodes = Vec::new();
        self.for_each_node(|u, weight, density| {
            if density > 0.0 && weight != 0.0 {
                nodes.push(Node {
                    outcome: self.support.outcome(u),
                    weight: weight * self.support.slope(u),
                });
            }
        });
        nodes
    }

    /// E|X − y| − E|X − X′|/2, which is twice the mean of (X − y)(1{X > y} − F(X)), with F in the middle of any jump.
    pub(crate) fn crps(&self, y: f64) -> f64 {
        let mut sum = 0.0;
        self.for_each_node(|u, weight, density| {
            let x = self.support.outcome(u);
            let middle = f64::midpoint(self.cdf(x), self.cdf_before(x));
            sum += weight * density * (x - y) * (f64::from(x > y) - middle);
        });
        2.0 * sum
    }
}
