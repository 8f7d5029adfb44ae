//! How close together the rows are, which says how fine a detail they can show. The range alone does not.

use super::Data;
use super::rounding::ROUNDING;

/// Nearest rows are looked for from at most this many, which keeps the cost linear in the rows.
const PROBES: usize = 200;
/// A long table has fewer, so that they take about this many distances in all.
const FEWEST_PROBES: usize = 15;
const MOST_DISTANCES: usize = 4_000_000;
/// An input is clustered if a quarter of its gaps are below this share of the mean gap. At random it is 0.29.
const CLUSTERED: f64 = 0.03;
/// An input sorts the rows into groups if it has so many of them for each value.
const ROWS_PER_GROUP: usize = 4;

/// The distances from each distinct value of an input to the next, least first.
struct Gaps(Vec<f64>);

impl Gaps {
    /// The gap with this share of the others below it. None if the input is constant.
    fn quantile(&self, share: f64) -> Option<f64> {
        self.0.get((share * self.0.len() as f64) as usize).copied()
    }

    /// The usual gap within a cluster, if the values come in clusters.
    fn within_clusters(&self) -> Option<f64> {
        let mean = self.0.iter().sum::<f64>() / self.0.len() as f64;
        self.quantile(0.25)
            .filter(|&small| small < CLUSTERED * mean)
    }
}

impl Data {
    fn gaps(&self, input: usize) -> Gaps {
        let mut values = self.x.column(input).to_vec();
        values.sort_unstable_by(f64::total_cmp);
        let mut gaps = Vec::new();
        for pair in values.windows(2) {
            let gap = pair[1] - pair[0];
            if gap > ROUNDING * pair[0].abs() {
                gaps.push(gap);
            }
        }
        gaps.sort_unstable_by(f64::total_cmp);
        Gaps(gaps)
    }

    /// The usual gap between the values of an input that many rows share, as they do a day. Each value may then have an
    /// effect of its own, which is no noise.
    pub(crate) fn gap_between_groups(&self, input: usize) -> Option<f64> {
        let gaps = self.gaps(input);
        let has_groups = self.is_number(input) && ROWS_PER_GROUP * gaps.0.len() < self.rows();
        gaps.quantile(0.5).filter(|_| has_groups)
    }

    /// The shortest period that an input can show, if it varies.
    ///
    /// That is two steps of an even series. Uneven times have no aliases, and resolve far less than their mean gap.
    pub(crate) fn shortest_period(&self, input: usize) -> Option<f64> {
        Some(2.0 * self.gaps(input).quantile(0.02)?)
    }

    /// For each of `inputs`, how far apart near rows are along it, in its own units.
    ///
    /// If some inputs are clustered, the fine detail can only be along those, and the others have none.
    pub(crate) fn spacings(&self, inputs: &[usize]) -> Vec<Option<f64>> {
        let clustered: Vec<_> = inputs
            .iter()
            .map(|&input| {
                let gaps = (!self.is_longitude(input)).then(|| self.gaps(input));
                gaps?.within_clusters()
            })
            .collect();
        if clustered.iter().any(Option::is_some) {
            return clustered;
        }
        let share = self.median_nearest_distance(inputs);
        let in_units =
            |&input: &usize| Some(share? * self.span(input)).filter(|&spacing| spacing > 0.0);
        inputs.iter().map(in_units).collect()
    }

    /// From a row to the nearest one that is elsewhere, with each input measured in its range.
    fn median_nearest_distance(&self, inputs: &[usize]) -> Option<f64> {
        let mut columns = Vec::new();
        for &input in inputs {
            let span = self.span(input);
            if span > 0.0 {
                let coordinates = self.coordinates(input);
                columns.extend(
                    coordinates
                        .columns()
                        .into_iter()
                        .map(|column| &column / span),
                );
            }
        }
        let mut nearest = Vec::new();
        let probes = (MOST_DISTANCES / self.rows()).clamp(FEWEST_PROBES, PROBES);
        for probe in (0..self.rows()).step_by(self.rows().div_ceil(probes)) {
            let mut squares = ndarray::Array1::<f64>::zeros(self.rows());
            for column in &columns {
                let here = column[probe];
                squares.zip_mut_with(column, |sum, value| *sum += (value - here).powi(2));
            }
            // A branch that is seldom taken is several times as fast as a chain of `min`.
            let mut least = f64::INFINITY;
            for &square in &squares {
                if square < least && square > ROUNDING * ROUNDING {
                    least = square;
                }
            }
            if least.is_finite() {
                nearest.push(least);
            }
        }
        nearest.sort_unstable_by(f64::total_cmp);
        nearest.get(nearest.len() / 2).map(|square| square.sqrt())
    }
}
