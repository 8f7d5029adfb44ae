//! Standard errors from one sample, held against the spread over many in Figure 1 of Petit et al. (2020).
//!
//! The design and the truth are those of `petit_figure1`.

use krigrad_examples::{Claims, Outcome, Sample, replicate, size};
use krigrad_gp::criterion::{Criterion, Loo, Ml};
use krigrad_gp::score::Crps;
use krigrad_gp::{Data, Model, Noise, Trend, design, kernel};

const TRUTH: [f64; 2] = [0.1, 0.2];
const NAME: &str = "lengthscale[x1]";

/// Of the logarithm of the first length scale.
struct Estimate {
    error: f64,
    standard_error: Option<f64>,
}

fn estimate(model: &Model, data: &Data, criterion: &dyn Criterion) -> Outcome<Estimate> {
    let fit = model.fit(data, criterion)?;
    let length = fit.parameters()[NAME];
    Ok(Estimate {
        error: (length / TRUTH[0]).ln(),
        standard_error: fit
            .uncertainty(criterion, 0)?
            .standard_error(NAME)
            .map(|error| error / length),
    })
}

fn report(name: &str, estimates: &[Estimate], claims: &mut Claims) {
    let errors: Sample = estimates.iter().map(|estimate| estimate.error).collect();
    // The sd of a normal with these quantiles: a few estimates that slide far along the ridge do not decide it.
    let spread = (errors.quantile(0.841) - errors.quantile(0.159)) / 2.0;
    let given: Sample = estimates
        .iter()
        .filter_map(|estimate| estimate.standard_error)
        .collect();
    let covers = |estimate: &Estimate| Some(estimate.error.abs() < 1.96 * estimate.standard_error?);
    let covered: Vec<bool> = estimates.iter().filter_map(covers).collect();
    let coverage = covered.iter().filter(|&&covers| covers).count() as f64 / covered.len() as f64;
    let ratio = given.quantile(0.5) / spread;
    let text = format!(
        "{name}: spread {spread:.3}, median standard error {:.3}; {} of {} fits have one, and {:.0}% of those cover",
        given.quantile(0.5),
        covered.len(),
        estimates.len(),
        100.0 * coverage
    );
    // The spread itself has a relative error of about 1/√samples.
    let slack = 3.0 / (estimates.len() as f64).sqrt();
    claims.add(
        ratio.ln().abs() < 0.1 + slack && coverage > 0.93 - slack / 3.0,
        text,
    );
}

fn main() -> Outcome {
    let x = design::maximin(size(500, 150), 2, 1000, 0);
    let truth = Model::new(kernel::matern52().with_each("lengthscale", TRUTH));
    let draws = truth.prior(&x)?.draws(size(100, 24), 0)?;
    let free = Model::new(kernel::matern52())
        .trend(Trend::Zero)
        .noise(Noise::None);
    let known = free.clone().set("variance", 1.0).fix("variance");
    let criteria: [&dyn Criterion; 2] = [&Loo::new(Crps), &Ml];

    let mut claims = Claims::default();
    for (case, model) in [("variance estimated", free), ("variance known", known)] {
        for criterion in criteria {
            let name = format!("{case}, {}", criterion.name());
            let estimates = replicate(&name, draws.nrows(), |sample| {
                estimate(
                    &model,
                    &Data::new(x.clone(), draws.row(sample as usize).to_owned())?,
                    criterion,
                )
            })?;
            report(&name, &estimates, &mut claims);
        }
    }
    claims.check()
}
