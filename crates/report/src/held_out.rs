//! How well the model predicts each row from the others.

use crate::chart::{BLUE, Chart, INK, Mark, ORANGE, spans_decades};
use crate::outcome::has_two_classes;
use crate::{html, reliability};
use krigrad_gp::ad::special::normal_quantile;
use krigrad_gp::{Censoring, Data, Diagnostics, Family, Posterior, Result, SpotCheck};
use krigrad_linalg::Extremes;

const HEADING: &str = "Held-out predictions";
const OF_INTERVALS: &str = "Each row is predicted from all the others. Honest intervals put the QQ plot on its line \
    and make the histogram flat: a U shape means that they are too narrow, a hump that they are too wide for most rows.";
const OF_CLASSES: &str = "Each row's probability is predicted from all the others. Honest ones put the reliability diagram \
    on its line. The less the two histograms overlap, the better the model tells the classes apart.";
const BINS: usize = 10;
/// More dots than this would only make the page heavy.
const MAX_DOTS: usize = 3000;

pub(crate) fn section(posterior: &Posterior) -> Result<String> {
    let data = posterior.problem().data();
    let scored = posterior
        .spot_check()
        .and_then(|check| Ok((check, posterior.diagnostics()?)));
    let (check, diagnostics) = match scored {
        Ok(scored) => scored,
        Err(error) => return Ok(html::heading(HEADING, &format!("There are none: {error}."))),
    };
    let checked = check.rows.len();
    let stride = checked.div_ceil(MAX_DOTS);
    let has_classes = has_two_classes(posterior);
    let mut explanation = String::from(if has_classes {
        OF_CLASSES
    } else {
        OF_INTERVALS
    });
    if checked < data.rows() {
        explanation += &format!(" These are {checked} of the rows, at random.");
    }
    if has_classes {
        let axes = ["held-out probability of the event", "share of events"];
        let charts = vec![
            reliability::diagram(check, "Reliability diagram", axes),
            reliability::by_class(check),
        ];
        return Ok(html::heading(HEADING, &explanation) + &html::charts(charts));
    }
    if stride > 1 {
        explanation += &format!(" One row in {stride} is drawn.");
    }
    let mut charts = vec![against_observed(data, check, stride)?];
    if !matches!(posterior.problem().family(), Family::Normal) {
        let [across, up] =
            ["expected", "observed"].map(|which| format!("mean {which} {}", data.output_name()));
        charts.push(reliability::diagram(
            check,
            "Observed against expected",
            [&across, &up],
        ));
    }
    charts.extend([qq_plot(&diagnostics, stride), pit_histogram(&diagnostics)]);
    Ok(html::heading(HEADING, &explanation) + &html::charts(charts))
}

fn against_observed(data: &Data, check: &SpotCheck, stride: usize) -> Result<Chart> {
    let y = check.observed.view();
    let loo = &check.prediction;
    let (lower, upper) = loo.interval(0.95)?;
    let mut intervals = Vec::new();
    let mut inside = Vec::new();
    let mut outside = Vec::new();
    let mut limits = Vec::new();
    let sides = data.censoring();
    for row in (0..y.len()).step_by(stride) {
        if sides
            .as_ref()
            .is_some_and(|sides| sides[check.rows[row]] != Censoring::No)
        {
            limits.push((y[row], loo.mean()[row]));
            continue;
        }
        intervals.extend([(y[row], lower[row]), (y[row], upper[row])]);
        let dots = if (lower[row]..=upper[row]).contains(&y[row]) {
            &mut inside
        } else {
            &mut outside
        };
        dots.push((y[row], loo.mean()[row]));
    }
    let Extremes { least, greatest } = Extremes::of(y);
    let x_label = format!("observed {}", data.output_name());
    let log = spans_decades(y) && lower.iter().all(|&end| end > 0.0);
    let mut chart = Chart::new("Held-out against observed", &x_label, "held-out prediction");
    if sides.is_some() {
        chart = chart.add(Mark::Dots, INK, "censored, at the limit", limits);
    }
    Ok(chart
        .log(log, log)
        .add(Mark::Segments, BLUE, "95% interval", intervals)
        .add(Mark::Dots, BLUE, "inside", inside)
        .add(Mark::Dots, ORANGE, "outside", outside)
        .add(
            Mark::Dashes,
            INK,
            "perfect",
            [(least, least), (greatest, greatest)],
        ))
}

fn qq_plot(diagnostics: &Diagnostics, stride: usize) -> Chart {
    let mut z = diagnostics.standardized.to_vec();
    z.sort_by(f64::total_cmp);
    let last = z.len() - 1;
    let expected = |rank: usize| normal_quantile((rank as f64 + 0.5) / z.len() as f64);
    let ranks = (0..z.len()).step_by(stride).chain([last]);
    let dots = ranks.map(|rank| (expected(rank), z[rank]));
    let diagonal = [0, last].map(|rank| (expected(rank), expected(rank)));
    Chart::new(
        "QQ plot of standardised errors",
        "normal quantile",
        "standardised error",
    )
    .add(Mark::Dots, BLUE, "rows", dots)
    .add(Mark::Dashes, INK, "calibrated", diagonal)
}

fn pit_histogram(diagnostics: &Diagnostics) -> Chart {
    let mut counts = [0.0; BINS];
    for pit in diagnostics.pit() {
        let bin = (pit * BINS as f64) as usize;
        counts[bin.min(BINS - 1)] += 1.0;
    }
    let mut outline = Vec::new();
    for (bin, count) in counts.into_iter().enumerate() {
        let left = (bin as f64 + 0.03) / BINS as f64;
        let right = (bin as f64 + 0.97) / BINS as f64;
        outline.extend([(left, 0.0), (left, count), (right, count), (right, 0.0)]);
    }
    let even = diagnostics.standardized.len() as f64 / BINS as f64;
    Chart::new(
        "PIT histogram",
        "predicted probability of a lower value",
        "rows",
    )
    .add(Mark::Area, BLUE, "rows", outline)
    .add(Mark::Dashes, INK, "calibrated", [(0.0, even), (1.0, even)])
}
