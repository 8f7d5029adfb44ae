//! The risk of the ML and CV estimators of the variance when the correlation function is wrong, from Bachoc, Garnier
//! and Martinez (2012): the closed form, a Monte Carlo check of it, and the slides' curves.

use krigrad_examples::chart::{BLUE, Chart, Colour, Mark, ORANGE};
use krigrad_examples::{Outcome, Sample, claim, replicate, save_charts, save_csv, size};
use krigrad_gp::ad::Tape;
use krigrad_gp::criterion::{Ml, TwoStep};
use krigrad_gp::ndarray::{Array1, Array2, Axis, concatenate, s};
use krigrad_gp::{Data, Fit, Model, Noise, Trend, design, kernel};

const D: usize = 5;

/// A family of correlation functions with one parameter that the model gets wrong.
struct Family {
    parameter: &'static str,
    model: fn(f64) -> Model,
    truth: f64,
    range: [f64; 2],
    /// The wrong value in the study of n.
    wrong: f64,
}

fn model(kernel: kernel::KernelExpr, length: f64) -> Model {
    Model::new(kernel.with("lengthscale", length))
        .fix("lengthscale")
        .trend(Trend::Zero)
        .noise(Noise::None)
}

/// His Matérn has t = 2√ν·r, so our length scale is his over √2.
fn matern(nu: f64, length: f64) -> Model {
    model(kernel::matern().with("nu", nu), length / 2f64.sqrt()).fix("nu")
}

const FAMILIES: [Family; 3] = [
    Family {
        parameter: "power",
        model: |p| model(kernel::powexp().with("power", p), 1.2),
        truth: 1.5,
        range: [1.2, 1.9],
        wrong: 1.7,
    },
    Family {
        parameter: "Matérn ν",
        model: |nu| matern(nu, 1.2),
        truth: 1.5,
        range: [0.5, 2.5],
        wrong: 1.8,
    },
    Family {
        parameter: "Matérn length",
        model: |length| matern(1.5, length),
        truth: 1.2,
        range: [0.6, 1.8],
        wrong: 1.8,
    },
];

/// Simple kriging under a correlation matrix R, with a column or an entry for each point.
struct Kriging {
    correlation: Array2<f64>,
    inverse: Array2<f64>,
    /// R⁻¹r.
    weights: Array2<f64>,
    /// 1 − rᵀR⁻¹r.
    variances: Array1<f64>,
}

impl Kriging {
    fn new(model: &Model, x: &Array2<f64>, points: &Array2<f64>) -> Outcome<Self> {
        let tape = Tape::new();
        let data = Data::new(x.clone(), Array1::ones(x.nrows()))?;
        let gp = model.bind(&data)?.graph(&tape);
        let cholesky = gp.covariance().cholesky()?;
        let cross = gp.prior_covariance(gp.inputs(), tape.constant(points));
        let weights = cholesky.solve(cross);
        Ok(Self {
            correlation: gp.covariance().value(),
            inverse: cholesky.inverse().value(),
            weights: weights.value(),
            variances: (1.0 - (cross * weights).sum_axis(Axis(0))).value(),
        })
    }
}

/// How an estimator of the predictive variance does at each point.
struct Risk {
    risk: Array1<f64>,
    bias: Array1<f64>,
    /// The mean squared error that is being estimated.
    target: Array1<f64>,
}

impl Risk {
    /// For the estimator yᵀMy. M₀ = aaᵀR₁ has rank one, so every trace in the slides' formula is a quadratic form in a.
    fn new(truth: &Kriging, assumed: &Kriging, m: &Array2<f64>) -> Self {
        let c1 = &truth.variances;
        let c2 = &assumed.variances;
        let a = &assumed.weights - &truth.weights;
        let r1a = truth.correlation.dot(&a);
        let m1 = m.dot(&truth.correlation);

        let trace0 = (&a * &r1a).sum_axis(Axis(0));
        let trace1 = m1.diag().sum();
        let trace01 = (&r1a * &m.dot(&r1a)).sum_axis(Axis(0));
        let trace11 = (&m1 * &m1.t()).sum();
        let f00 = 3.0 * trace0.pow2();
        let f01 = &trace0 * trace1 + 2.0 * trace01;
        let f11 = trace1 * trace1 + 2.0 * trace11;
        Self {
            risk: f00 + 2.0 * c1 * &trace0 - 2.0 * c2 * f01 + c1.pow2() - 2.0 * trace1 * c1 * c2
                + c2.pow2() * f11,
            bias: &trace0 + c1 - trace1 * c2,
            target: &trace0 + c1,
        }
    }

    /// The root mean over the points of `squares` relative to the squared target.
    fn relative(&self, squares: &Array1<f64>) -> f64 {
        ((squares / self.target.pow2()).sum() / self.target.len() as f64).sqrt()
    }
}

/// Of ML, then of CV.
fn risks(
    truth: &Model,
    assumed: &Model,
    x: &Array2<f64>,
    points: &Array2<f64>,
) -> Outcome<[Risk; 2]> {
    let truth = Kriging::new(truth, x, points)?;
    let assumed = Kriging::new(assumed, x, points)?;
    let inverse = &assumed.inverse;
    let rows = x.nrows() as f64;
    let ml = inverse / rows;
    let cv = (inverse / &inverse.diag()).dot(inverse) / rows;
    Ok([
        Risk::new(&truth, &assumed, &ml),
        Risk::new(&truth, &assumed, &cv),
    ])
}

/// The slides' integrated risk and bias over the target, in the order of [`RATIOS`].
type Ratios = [f64; 4];
const RATIOS: [(&str, Mark, Colour); 4] = [
    ("RTR, ML", Mark::Line, ORANGE),
    ("RTR, CV", Mark::Line, BLUE),
    ("BTR, ML", Mark::Dashes, ORANGE),
    ("BTR, CV", Mark::Dashes, BLUE),
];
const ML: usize = 0;
const CV: usize = 1;

/// Averaged over designs, when the family's parameter is taken to be `value`.
fn ratios(
    family: &Family,
    value: f64,
    designs: &[Array2<f64>],
    points: &Array2<f64>,
) -> Outcome<Ratios> {
    let truth = (family.model)(family.truth);
    let assumed = (family.model)(value);
    let results = replicate(family.parameter, designs.len(), |index| {
        let [ml, cv] = risks(&truth, &assumed, &designs[index as usize], points)?;
        Ok([
            ml.relative(&ml.risk),
            cv.relative(&cv.risk),
            ml.relative(&ml.bias.pow2()),
            cv.relative(&cv.bias.pow2()),
        ])
    })?;
    let mean = |k: usize| {
        results
            .iter()
            .map(|result| result[k])
            .collect::<Sample>()
            .mean()
    };
    Ok(std::array::from_fn(mean))
}

/// The 71 points of Smolyak's sparse grid of level 3 on the nested nodes k/2, k/4, k/8.
fn smolyak() -> Array2<f64> {
    let eighths = (0..7usize.pow(D as u32))
        .map(|code| std::array::from_fn(|j| 1 + code / 7usize.pow(j as u32) % 7));
    let kept: Vec<[usize; D]> = eighths
        .filter(|node: &[usize; D]| node.iter().map(|k| 2 - k.trailing_zeros()).sum::<u32>() <= 2)
        .collect();
    Array2::from(kept).mapv(|k| k as f64 / 8.0)
}

/// Simulates the definition of the risk, with the library's own fits as the estimators.
fn check_by_monte_carlo(centre: &Array2<f64>) -> Outcome {
    let truth = matern(1.5, 1.2);
    let assumed = matern(2.5, 1.2);
    let x = design::maximin(30, D, 100, 0);
    let count = size(20_000, 2000);
    let draws = truth
        .prior(&concatenate![Axis(0), x, *centre])?
        .draws(count, 0)?;
    let losses = replicate("Monte Carlo", count, |draw| {
        let data = Data::new(x.clone(), draws.slice(s![draw as usize, ..30]).to_owned())?;
        let best = truth
            .clone()
            .set("variance", 1.0)
            .posterior(&data)?
            .predict(centre)?;
        let loss = |fit: Fit| {
            let ours = fit.posterior().predict(centre)?;
            let squared_error = (ours.mean()[0] - best.mean()[0]).powi(2) + best.variance()[0];
            Outcome::Ok((squared_error - ours.variance()[0]).powi(2))
        };
        Ok([
            loss(assumed.fit(&data, Ml)?)?,
            loss(assumed.fit(&data, TwoStep)?)?,
        ])
    })?;
    let closed_form = risks(&truth, &assumed, &x, centre)?;
    for (name, k) in [("ML", ML), ("CV", CV)] {
        let ratio: Sample = losses
            .iter()
            .map(|loss| loss[k] / closed_form[k].risk[0])
            .collect();
        let text = format!(
            "{name}: the simulated risk is {ratio} times the closed form (4 standard errors allowed)"
        );
        claim((ratio.mean() - 1.0).abs() < 4.0 * ratio.se(), text)?;
    }
    Ok(())
}

/// One panel of the figure.
struct Curve {
    study: String,
    axis: String,
    /// `I` where the ratios are integrated over the cube.
    prefix: &'static str,
    points: Vec<(f64, Ratios)>,
}

impl Curve {
    fn chart(&self) -> Chart {
        let mut chart = Chart::new(&self.study, &self.axis, "error relative to the target");
        for (k, (label, mark, colour)) in RATIOS.into_iter().enumerate() {
            let points = self.points.iter().map(|(at, ratios)| (*at, ratios[k]));
            chart = chart.add(mark, colour, &format!("{}{label}", self.prefix), points);
        }
        chart
    }

    fn csv_rows(&self) -> impl Iterator<Item = String> {
        self.points.iter().map(|(at, ratios)| {
            let ratios = ratios.map(|ratio| ratio.to_string()).join(",");
            format!("{},{},{at},{ratios}", self.study, self.axis)
        })
    }

    fn worst(&self, k: usize) -> f64 {
        self.points
            .iter()
            .map(|(_, ratios)| ratios[k])
            .fold(0.0, f64::max)
    }
}

/// The assumed values on each side of the truth, which is then the point of this index.
const STEPS: usize = 5;

fn maximin_designs(n: usize) -> Vec<Array2<f64>> {
    (0..size(40, 6))
        .map(|seed| design::maximin(n, D, size(1000, 100), seed))
        .collect()
}

/// For each family, the integrated ratios against the assumed value of its parameter.
fn against_the_parameter(study: &str, designs: &[Array2<f64>]) -> Outcome<Vec<Curve>> {
    let nodes = design::halton(size(2000, 300), D, 0);
    let mut curves = Vec::new();
    for family in &FAMILIES {
        let [low, high] = family.range;
        let below = Array1::linspace(low, family.truth, STEPS + 1);
        let above = Array1::linspace(family.truth, high, STEPS + 1);
        let mut points = Vec::new();
        for value in below.into_iter().chain(above.into_iter().skip(1)) {
            points.push((value, ratios(family, value, designs, &nodes)?));
        }
        let axis = format!("assumed {} (truth {})", family.parameter, family.truth);
        curves.push(Curve {
            study: study.into(),
            axis,
            prefix: "I",
            points,
        });
    }
    Ok(curves)
}

/// For each family, the ratios at the centre against the number of points.
fn against_the_size(centre: &Array2<f64>) -> Outcome<Vec<Curve>> {
    let sizes = size(&[25, 50, 100, 200, 400][..], &[25, 70, 200]);
    let designs: Vec<_> = sizes.iter().map(|&n| maximin_designs(n)).collect();
    let mut curves = Vec::new();
    for family in &FAMILIES {
        let mut points = Vec::new();
        for (&n, designs) in sizes.iter().zip(&designs) {
            points.push((n as f64, ratios(family, family.wrong, designs, centre)?));
        }
        let study = format!(
            "At the centre; {} {} for {}",
            family.parameter, family.wrong, family.truth
        );
        curves.push(Curve {
            study,
            axis: "n".into(),
            prefix: "",
            points,
        });
    }
    Ok(curves)
}

fn main() -> Outcome {
    let centre = Array2::from_elem((1, D), 0.5);
    check_by_monte_carlo(&centre)?;

    let on_maximin = against_the_parameter("Maximin designs of 70 points", &maximin_designs(70))?;
    let on_smolyak = against_the_parameter("Smolyak grid of 71 points", &[smolyak()])?;
    let by_size = against_the_size(&centre)?;
    let curves = || on_maximin.iter().chain(&on_smolyak).chain(&by_size);
    save_charts(
        "bachoc_risk",
        &curves().map(Curve::chart).collect::<Vec<_>>(),
        3,
    )?;
    save_csv(
        "bachoc_risk",
        "study,axis,value,rtr_ml,rtr_cv,btr_ml,btr_cv",
        curves().flat_map(Curve::csv_rows),
    )?;

    println!(
        "The slides give curves and conclusions, and no numbers. Their conclusions, with our IRTR:"
    );
    for (family, curve) in FAMILIES.iter().zip(&on_maximin) {
        let name = family.parameter;
        let (_, [ml, cv, ..]) = curve.points[STEPS];
        claim(
            ml < cv,
            format!("{name}: with the right model ML is best, {ml:.2} against {cv:.2}"),
        )?;
        let ml = curve.worst(ML);
        let cv = curve.worst(CV);
        claim(
            cv < ml,
            format!("{name}: CV is more robust to a wrong one, at worst {cv:.2} against {ml:.2}"),
        )?;
    }
    let reversed = on_smolyak
        .iter()
        .filter(|curve| curve.worst(CV) > curve.worst(ML))
        .count();
    let text = format!(
        "that is not true on the Smolyak grid, where CV is the worse in {reversed} of 3 families"
    );
    claim(reversed > 0, text)
}
