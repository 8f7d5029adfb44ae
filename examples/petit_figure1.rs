//! Figure 1 of Petit et al. (2020): two length scales, estimated by leave-one-out CRPS and by maximum likelihood.
//!
//! The paper names neither its kernel nor its true values, so those below are ours.

use krigrad_examples::chart::{BLUE, Chart, INK, Mark, ORANGE};
use krigrad_examples::{Outcome, Sample, claim, replicate, save_charts, save_csv, size};
use krigrad_gp::criterion::{Loo, Ml};
use krigrad_gp::score::Crps;
use krigrad_gp::{Data, Fit, Model, Noise, Trend, WarningKind, design, kernel};

const TRUTH: [f64; 2] = [0.1, 0.2];
const METHODS: [&str; 2] = ["LOO-CRPS", "ML"];

fn main() -> Outcome {
    let (samples, x) = (size(500, 24), design::maximin(size(500, 250), 2, 1000, 0));
    let draws = Model::new(kernel::matern52().with_each("lengthscale", TRUTH))
        .prior(&x)?
        .draws(samples, 0)?;
    let free = Model::new(kernel::matern52())
        .trend(Trend::Zero)
        .noise(Noise::None);
    let known = free.clone().set("variance", 1.0).fix("variance");

    let (mut charts, mut rows, mut claims) = (Vec::new(), Vec::new(), Vec::new());
    for (case, model, log) in [
        ("variance estimated", free, true),
        ("variance known", known, false),
    ] {
        let estimate = |fit: Fit| {
            let doubtful = fit
                .warnings()
                .iter()
                .any(|warning| warning.kind() != WarningKind::Coverage);
            (
                ["lengthscale[x1]", "lengthscale[x2]"].map(|name| fit.parameters()[name]),
                doubtful,
            )
        };
        let results = replicate(case, samples, |sample| {
            let data = Data::new(x.clone(), draws.row(sample as usize).to_owned())?;
            Ok([
                estimate(model.fit(&data, Loo::new(Crps))?),
                estimate(model.fit(&data, Ml)?),
            ])
        })?;

        let (mut chart, mut spreads) = (
            Chart::new(case, "length scale 1", "length scale 2").log(log, log),
            Vec::new(),
        );
        for (m, (method, colour)) in METHODS.into_iter().zip([BLUE, ORANGE]).enumerate() {
            let estimates = || results.iter().map(|result| result[m].0);
            chart = chart.add(
                Mark::Dots,
                colour,
                method,
                estimates().map(|[first, second]| (first, second)),
            );
            rows.extend(
                estimates().map(|[first, second]| format!("{case},{method},{first},{second}")),
            );
            println!(
                "{case}, {method}: {} of {samples} fits warned",
                results.iter().filter(|result| result[m].1).count()
            );
            for (j, truth) in TRUTH.into_iter().enumerate() {
                let errors: Sample = estimates()
                    .map(|estimate| (estimate[j] / truth).ln())
                    .collect();
                let (bias, sd) = (errors.quantile(0.5), errors.sd());
                // A median's standard error is about 1.25 times a mean's.
                let text = format!(
                    "{case}, {method}: median {:.4} (truth {truth}), sd of the logarithm {sd:.3}",
                    truth * bias.exp()
                );
                claims.push((bias.abs() < 4.0 * 1.25 * errors.se(), text));
                spreads.push(sd);
            }
        }
        claims.push((
            spreads[2] < spreads[0] && spreads[3] < spreads[1],
            format!("{case}: ML varies less than LOO-CRPS"),
        ));
        let [[left, right], [bottom, top]] = [0, 1].map(|j| {
            let all: Sample = results
                .iter()
                .flatten()
                .map(|(estimate, _)| estimate[j])
                .collect();
            [all.quantile(0.0), all.quantile(1.0)]
        });
        let chart = chart.add(
            Mark::Dashes,
            INK,
            "truth",
            [(left, TRUTH[1]), (right, TRUTH[1])],
        );
        charts.push(chart.add(Mark::Dashes, INK, "", [(TRUTH[0], bottom), (TRUTH[0], top)]));
    }
    save_charts("petit_figure1", &charts, 2)?;
    save_csv(
        "petit_figure1",
        "case,method,lengthscale1,lengthscale2",
        rows,
    )?;
    println!(
        "The paper shows a picture and no numbers. A median must be within 4 standard errors of the truth."
    );
    claims
        .into_iter()
        .map(|(holds, text)| claim(holds, text))
        .collect::<Vec<_>>()
        .into_iter()
        .collect()
}
