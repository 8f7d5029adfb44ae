//! Whether held-out probabilities and expected counts come true, in groups of rows with like predictions.

use crate::chart::{BLUE, Chart, INK, Mark, ORANGE, spans_decades};
use krigrad_gp::SpotCheck;
use krigrad_gp::ndarray::{Array1, Axis};

const MOST_GROUPS: usize = 10;
const FEWEST_ROWS: usize = 15;
const BINS: usize = 20;

/// Each group's mean outcome against its mean prediction, with the range that chance gives the first 95 times in 100.
pub(crate) fn diagram(check: &SpotCheck, title: &str, [across, up]: [&str; 2]) -> Chart {
    let expected = check.prediction.mean();
    let mut order = Vec::from_iter(0..expected.len());
    order.sort_by(|&a, &b| expected[a].total_cmp(&expected[b]));
    let count = (order.len() / FEWEST_ROWS).clamp(1, MOST_GROUPS);

    let mut dots = Vec::new();
    let mut by_chance = Vec::new();
    for group in 0..count {
        let rows = &order[group * order.len() / count..(group + 1) * order.len() / count];
        let size = rows.len() as f64;
        let predicted = expected.select(Axis(0), rows).sum() / size;
        let reach = 1.96
            * check
                .prediction
                .variance()
                .select(Axis(0), rows)
                .sum()
                .sqrt()
            / size;
        dots.push((predicted, check.observed.select(Axis(0), rows).sum() / size));
        by_chance.extend([
            (predicted, predicted - reach),
            (predicted, predicted + reach),
        ]);
    }
    let heights: Array1<f64> = dots
        .iter()
        .chain(&by_chance)
        .map(|&(_, height)| height)
        .collect();
    let log = spans_decades(heights.view());
    let ends = [dots[0].0, dots[count - 1].0];
    Chart::new(title, across, up)
        .log(log, log)
        .add(Mark::Segments, BLUE, "95% by chance", by_chance)
        .add(Mark::Dashes, INK, "calibrated", ends.map(|end| (end, end)))
        .add(Mark::Dots, BLUE, "groups of rows", dots)
}

/// How the held-out probabilities are spread, among the events and among the other rows.
pub(crate) fn by_class(check: &SpotCheck) -> Chart {
    let outline = |class: f64| {
        let mut counts = [0.0; BINS];
        for (&probability, _) in check
            .prediction
            .mean()
            .iter()
            .zip(&check.observed)
            .filter(|(_, y)| **y == class)
        {
            counts[((probability * BINS as f64) as usize).min(BINS - 1)] += 1.0;
        }
        let mut outline = vec![(0.0, 0.0)];
        for (bin, count) in counts.into_iter().enumerate() {
            outline.extend([bin, bin + 1].map(|edge| (edge as f64 / BINS as f64, count)));
        }
        outline.push((1.0, 0.0));
        outline
    };
    Chart::new(
        "Probabilities by class",
        "held-out probability of the event",
        "rows",
    )
    .add(Mark::Area, BLUE, "others", outline(0.0))
    .add(Mark::Area, ORANGE, "events", outline(1.0))
}
