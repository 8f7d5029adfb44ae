//! Figure 1 of Petit et al. (2020): two length scales, estimated by leave-one-out CRPS and by maximum likelihood.
//!
//! The paper names neither its kernel nor its true values, so those below are ours.

use krigrad_examples::chart::{BLUE, Chart, Colour, INK, Mark, ORANGE};
use krigrad_examples::{Claims, Outcome, Sample, replicate, save_charts, save_csv, size};
use krigrad_gp::criterion::{Loo, Ml};
use krigrad_gp::ndarray::Array2;
use krigrad_gp::score::Crps;
use krigrad_gp::{Data, Fit, Model, Noise, Trend, WarningKind, design, kernel};

const TRUTH: [f64; 2] = [0.1, 0.2];
const METHODS: [(&str, Colour); 2] = [("LOO-CRPS", BLUE), ("ML", ORANGE)];

struct Estimate {
    lengths: [f64; 2],
    /// Whether the fit warned of anything but its coverage.
    doubtful: bool,
}

impl Estimate {
    fn new(fit: Fit) -> Self {
        Self {
            lengths: ["lengthscale[x1]", "lengthscale[x2]"].map(|name| fit.parameters()[name]),
            doubtful: fit
                .warnings()
                .iter()
                .any(|warning| warning.kind() != WarningKind::Coverage),
        }
    }
}

/// The estimates under one model: for each sample, one by each of [`METHODS`].
struct Study {
    name: &'static str,
    estimates: Vec<[Estimate; 2]>,
}

impl Study {
    fn run(
        name: &'static str,
        model: &Model,
        x: &Array2<f64>,
        draws: &Array2<f64>,
    ) -> Outcome<Self> {
        let estimates = replicate(name, draws.nrows(), |sample| {
            let data = Data::new(x.clone(), draws.row(sample as usize).to_owned())?;
            let by_crps = model.fit(&data, Loo::new(Crps))?;
            let by_ml = model.fit(&data, Ml)?;
            Ok([Estimate::new(by_crps), Estimate::new(by_ml)])
        })?;
        Ok(Self { name, estimates })
    }

    fn by(&self, method: usize) -> impl Iterator<Item = &Estimate> {
        self.estimates.iter().map(move |both| &both[method])
    }

    fn log_errors(&self, method: usize, input: usize) -> Sample {
        self.by(method)
            .map(|estimate| (estimate.lengths[input] / TRUTH[input]).ln())
            .collect()
    }

    fn report(&self, claims: &mut Claims) {
        let name = self.name;
        for (method, (method_name, _)) in METHODS.into_iter().enumerate() {
            let warned = self.by(method).filter(|estimate| estimate.doubtful).count();
            println!(
                "{name}, {method_name}: {warned} of {} fits warned",
                self.estimates.len()
            );
            for (input, truth) in TRUTH.into_iter().enumerate() {
                let errors = self.log_errors(method, input);
                let bias = errors.quantile(0.5);
                let text = format!(
                    "{name}, {method_name}: median {:.4} (truth {truth}), sd of the logarithm {:.3}",
                    truth * bias.exp(),
                    errors.sd()
                );
                // A median's standard error is about 1.25 times a mean's.
                claims.add(bias.abs() < 4.0 * 1.25 * errors.se(), text);
            }
        }
        let ml_varies_less =
            |input| self.log_errors(1, input).sd() < self.log_errors(0, input).sd();
        claims.add(
            ml_varies_less(0) && ml_varies_less(1),
            format!("{name}: ML varies less than LOO-CRPS"),
        );
    }

    fn chart(&self) -> Chart {
        let mut chart = Chart::new(self.name, "length scale 1", "length scale 2");
        for (method, (label, colour)) in METHODS.into_iter().enumerate() {
            let dots = self.by(method).map(|estimate| estimate.lengths.into());
            chart = chart.add(Mark::Dots, colour, label, dots);
        }
        let ends = |input: usize| {
            let all = self.estimates.iter().flatten();
            let lengths: Sample = all.map(|estimate| estimate.lengths[input]).collect();
            [lengths.quantile(0.0), lengths.quantile(1.0)]
        };
        chart
            .add(Mark::Dashes, INK, "truth", ends(0).map(|x| (x, TRUTH[1])))
            .add(Mark::Dashes, INK, "", ends(1).map(|y| (TRUTH[0], y)))
    }

    fn csv_rows(&self) -> Vec<String> {
        let mut rows = Vec::new();
        for (method, (label, _)) in METHODS.into_iter().enumerate() {
            for estimate in self.by(method) {
                let [first, second] = estimate.lengths;
                rows.push(format!("{},{label},{first},{second}", self.name));
            }
        }
        rows
    }
}

fn main() -> Outcome {
    let x = design::maximin(size(500, 250), 2, 1000, 0);
    let truth = Model::new(kernel::matern52().with_each("lengthscale", TRUTH));
    let draws = truth.prior(&x)?.draws(size(500, 24), 0)?;
    let model = Model::new(kernel::matern52())
        .trend(Trend::Zero)
        .noise(Noise::None);
    let free = Study::run("variance estimated", &model, &x, &draws)?;
    let model = model.set("variance", 1.0).fix("variance");
    let known = Study::run("variance known", &model, &x, &draws)?;

    let mut claims = Claims::default();
    free.report(&mut claims);
    known.report(&mut claims);
    save_charts(
        "petit_figure1",
        &[free.chart().log(true, true), known.chart()],
        2,
    )?;
    let rows = [free.csv_rows(), known.csv_rows()].concat();
    save_csv(
        "petit_figure1",
        "case,method,lengthscale1,lengthscale2",
        rows,
    )?;
    println!(
        "The paper shows a picture and no numbers. A median must be within 4 standard errors of the truth."
    );
    claims.check()
}
