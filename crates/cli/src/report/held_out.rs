//! How well the model predicts each row from the others.

use super::chart::{BLUE, Chart, INK, Mark, ORANGE};
use super::extremes;
use krigrad_gp::ad::special::normal_quantile;
use krigrad_gp::{Diagnostics, Posterior, Result};

const BINS: usize = 10;
/// More dots than this would only make the page heavy.
const MAX_DOTS: usize = 3000;

pub fn section(posterior: &Posterior, diagnostics: &Diagnostics) -> Result<String> {
    let (data, loo) = (posterior.problem().data(), posterior.loo()?);
    let (y, n, (lower, upper)) = (data.y(), data.rows(), loo.interval(0.95)?);
    let shown = || (0..n).step_by(n.div_ceil(MAX_DOTS));
    let dots = |inside: bool| {
        shown()
            .filter(|&i| (lower[i]..=upper[i]).contains(&y[i]) == inside)
            .map(|i| (y[i], loo.mean()[i]))
            .collect::<Vec<_>>()
    };
    let against = Chart::new(
        "Held-out against observed",
        &format!("observed {}", data.output_name()),
        "held-out prediction",
    )
    .add(
        Mark::Segments,
        BLUE,
        "95% interval",
        shown().flat_map(|i| [(y[i], lower[i]), (y[i], upper[i])]),
    )
    .add(Mark::Dots, BLUE, "inside", dots(true))
    .add(Mark::Dots, ORANGE, "outside", dots(false))
    .add(
        Mark::Dashes,
        INK,
        "perfect",
        extremes(y).map(|end| (end, end)),
    );

    let mut z = diagnostics.standardized.to_vec();
    z.sort_by(f64::total_cmp);
    let expected = |rank: usize| normal_quantile((rank as f64 + 0.5) / n as f64);
    let qq = Chart::new(
        "QQ plot of standardised errors",
        "normal quantile",
        "(observed − mean) / sd",
    )
    .add(
        Mark::Dots,
        BLUE,
        "rows",
        shown().chain([n - 1]).map(|rank| (expected(rank), z[rank])),
    )
    .add(
        Mark::Dashes,
        INK,
        "calibrated",
        [0, n - 1].map(|rank| (expected(rank), expected(rank))),
    );

    let mut counts = [0.0; BINS];
    diagnostics
        .pit()
        .iter()
        .for_each(|pit| counts[((pit * BINS as f64) as usize).min(BINS - 1)] += 1.0);
    let bar = |(bin, count): (usize, f64)| {
        let [left, right] = [0.03, 0.97].map(|within| (bin as f64 + within) / BINS as f64);
        [(left, 0.0), (left, count), (right, count), (right, 0.0)]
    };
    let pit = Chart::new(
        "PIT histogram",
        "predicted probability of a lower value",
        "rows",
    )
    .add(
        Mark::Area,
        BLUE,
        "rows",
        counts.into_iter().enumerate().flat_map(bar),
    )
    .add(
        Mark::Dashes,
        INK,
        "calibrated",
        [0.0, 1.0].map(|end| (end, n as f64 / BINS as f64)),
    );

    let thinned = if n > MAX_DOTS {
        format!(" One row in {} is drawn.", n.div_ceil(MAX_DOTS))
    } else {
        String::new()
    };
    let explanation = format!(
        "Each row is predicted from all the others. Honest intervals put the QQ plot on its line and make the histogram \
         flat: a U shape means that they are too narrow, a hump that they are too wide for most rows.{thinned}"
    );
    Ok(super::section(
        "Held-out predictions",
        &explanation,
        vec![against, qq, pit],
    ))
}
