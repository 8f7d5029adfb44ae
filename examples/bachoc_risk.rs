//! The risk of the ML and CV estimators of the variance when the correlation function is wrong, from Bachoc, Garnier
//! and Martinez (2012): the closed form, a Monte Carlo check of it, and the slides' curves.

use krigrad_examples::chart::{BLUE, Chart, Mark, ORANGE};
use krigrad_examples::{Outcome, Sample, claim, replicate, save_charts, save_csv, size};
use krigrad_gp::ad::Tape;
use krigrad_gp::criterion::{Ml, TwoStep};
use krigrad_gp::ndarray::{Array1, Array2, Axis, concatenate, s};
use krigrad_gp::{Data, Model, Noise, Trend, design, kernel};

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

/// A model's R, R⁻¹, the kriging weights R⁻¹r with a column for each point, and the variances 1 − rᵀR⁻¹r.
fn kriging(
    model: &Model,
    x: &Array2<f64>,
    points: &Array2<f64>,
) -> Outcome<([Array2<f64>; 3], Array1<f64>)> {
    let tape = Tape::new();
    let gp = model
        .bind(&Data::new(x.clone(), Array1::ones(x.nrows()))?)?
        .graph(&tape);
    let (cholesky, cross) = (
        gp.covariance().cholesky()?,
        gp.prior_covariance(gp.inputs(), tape.constant(points)),
    );
    let weights = cholesky.solve(cross);
    let variances = 1.0 - (cross * weights).sum_axis(Axis(0));
    Ok((
        [gp.covariance(), cholesky.inverse(), weights].map(|matrix| matrix.value()),
        variances.value(),
    ))
}

/// For ML and for CV, and at each point: the risk, the bias, and the mean squared error that is being estimated.
///
/// M₀ = aaᵀR₁ has rank one, so every trace in the slides' formula is a quadratic form in a.
fn risks(
    truth: &Model,
    assumed: &Model,
    x: &Array2<f64>,
    points: &Array2<f64>,
) -> Outcome<[[Array1<f64>; 3]; 2]> {
    let (([r1, _, weights1], c1), ([_, inverse, weights2], c2)) =
        (kriging(truth, x, points)?, kriging(assumed, x, points)?);
    let a = weights2 - weights1;
    let r1a = r1.dot(&a);
    let trace0 = (&a * &r1a).sum_axis(Axis(0));
    Ok(
        [inverse.clone(), (&inverse / &inverse.diag()).dot(&inverse)].map(|m| {
            let m = m / x.nrows() as f64;
            let m1 = m.dot(&r1);
            let (trace1, trace11, trace01) = (
                m1.diag().sum(),
                (&m1 * &m1.t()).sum(),
                (&r1a * &m.dot(&r1a)).sum_axis(Axis(0)),
            );
            let (f00, f01, f11) = (
                3.0 * trace0.pow2(),
                &trace0 * trace1 + 2.0 * trace01,
                trace1 * trace1 + 2.0 * trace11,
            );
            let risk = f00 + 2.0 * &c1 * &trace0 - 2.0 * &c2 * f01 + c1.pow2()
                - 2.0 * trace1 * &c1 * &c2
                + c2.pow2() * f11;
            [risk, &trace0 + &c1 - trace1 * &c2, &trace0 + &c1]
        }),
    )
}

/// IRTR for ML and CV, then IBTR, averaged over designs. At a single point they are RTR and BTR.
fn ratios(
    family: &Family,
    value: f64,
    designs: &[Array2<f64>],
    points: &Array2<f64>,
) -> Outcome<[f64; 4]> {
    let results = replicate(family.parameter, designs.len(), |index| {
        let both = risks(
            &(family.model)(family.truth),
            &(family.model)(value),
            &designs[index as usize],
            points,
        )?;
        let integrate = |squares: &Array1<f64>, target: &Array1<f64>| {
            ((squares / target.pow2()).sum() / target.len() as f64).sqrt()
        };
        Ok([
            both.each_ref()
                .map(|[risk, _, target]| integrate(risk, target)),
            both.each_ref()
                .map(|[_, bias, target]| integrate(&bias.pow2(), target)),
        ])
    })?;
    Ok(std::array::from_fn(|k| {
        results
            .iter()
            .map(|result| result[k / 2][k % 2])
            .collect::<Sample>()
            .mean()
    }))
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
    let (truth, assumed, x, count) = (
        matern(1.5, 1.2),
        matern(2.5, 1.2),
        design::maximin(30, D, 100, 0),
        size(20_000, 2000),
    );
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
        let loss = |ours: krigrad_gp::Prediction| {
            ((ours.mean()[0] - best.mean()[0]).powi(2) + best.variance()[0] - ours.variance()[0])
                .powi(2)
        };
        Ok([
            loss(assumed.fit(&data, Ml)?.posterior().predict(centre)?),
            loss(assumed.fit(&data, TwoStep)?.posterior().predict(centre)?),
        ])
    })?;
    for (k, [risk, ..]) in risks(&truth, &assumed, &x, centre)?.iter().enumerate() {
        let ratio: Sample = losses.iter().map(|loss| loss[k] / risk[0]).collect();
        let text = format!(
            "{}: the simulated risk is {ratio} times the closed form (4 standard errors allowed)",
            ["ML", "CV"][k]
        );
        claim((ratio.mean() - 1.0).abs() < 4.0 * ratio.se(), text)?;
    }
    Ok(())
}

fn main() -> Outcome {
    let (centre, points) = (
        Array2::from_elem((1, D), 0.5),
        design::halton(size(2000, 300), D, 0),
    );
    check_by_monte_carlo(&centre)?;

    let maximin = |n| {
        (0..size(40, 6))
            .map(|seed| design::maximin(n, D, size(1000, 100), seed))
            .collect::<Vec<_>>()
    };
    let (mut charts, mut rows, mut curves) = (Vec::new(), Vec::new(), Vec::new());
    let mut draw = |study: &str, axis: &str, prefix: &str, curve: Vec<(f64, [f64; 4])>| {
        let mut chart = Chart::new(study, axis, "error relative to the target");
        for (k, label) in ["RTR, ML", "RTR, CV", "BTR, ML", "BTR, CV"]
            .into_iter()
            .enumerate()
        {
            let (mark, colour) = ([Mark::Line, Mark::Dashes][k / 2], [ORANGE, BLUE][k % 2]);
            chart = chart.add(
                mark,
                colour,
                &format!("{prefix}{label}"),
                curve.iter().map(|(at, ratios)| (*at, ratios[k])),
            );
        }
        rows.extend(curve.iter().map(|(at, ratios)| {
            format!(
                "{study},{axis},{at},{}",
                ratios.map(|ratio| ratio.to_string()).join(",")
            )
        }));
        charts.push(chart);
        curves.push(curve);
    };
    for (study, designs) in [
        ("Maximin designs of 70 points", maximin(70)),
        ("Smolyak grid of 71 points", vec![smolyak()]),
    ] {
        for family @ Family {
            parameter,
            truth,
            range: [low, high],
            ..
        } in &FAMILIES
        {
            let values = Array1::linspace(*low, *truth, 6)
                .into_iter()
                .chain(Array1::linspace(*truth, *high, 6).into_iter().skip(1));
            let curve = values
                .map(|value| Ok((value, ratios(family, value, &designs, &points)?)))
                .collect::<Outcome<_>>()?;
            draw(
                study,
                &format!("assumed {parameter} (truth {truth})"),
                "I",
                curve,
            );
        }
    }
    let by_n: Vec<_> = size(&[25, 50, 100, 200, 400][..], &[25, 70, 200])
        .iter()
        .map(|&n| (n as f64, maximin(n)))
        .collect();
    for family @ Family {
        parameter,
        truth,
        wrong,
        ..
    } in &FAMILIES
    {
        let curve = by_n
            .iter()
            .map(|(n, designs)| Ok((*n, ratios(family, *wrong, designs, &centre)?)))
            .collect::<Outcome<_>>()?;
        draw(
            &format!("At the centre; {parameter} {wrong} for {truth}"),
            "n",
            "",
            curve,
        );
    }
    save_charts("bachoc_risk", &charts, 3)?;
    save_csv(
        "bachoc_risk",
        "study,axis,value,rtr_ml,rtr_cv,btr_ml,btr_cv",
        rows,
    )?;

    println!(
        "The slides give curves and conclusions, and no numbers. Their conclusions, with our IRTR:"
    );
    let worst = |curve: &[(f64, [f64; 4])], k: usize| {
        curve
            .iter()
            .map(|(_, ratios)| ratios[k])
            .fold(0.0, f64::max)
    };
    for (family, curve) in FAMILIES.iter().zip(&curves) {
        let ([ml, cv, ..], name) = (curve[5].1, family.parameter);
        claim(
            ml < cv,
            format!("{name}: with the right model ML is best, {ml:.2} against {cv:.2}"),
        )?;
        let (ml, cv) = (worst(curve, 0), worst(curve, 1));
        claim(
            cv < ml,
            format!("{name}: CV is more robust to a wrong one, at worst {cv:.2} against {ml:.2}"),
        )?;
    }
    let reversed = curves[3..6]
        .iter()
        .filter(|curve| worst(curve, 1) > worst(curve, 0))
        .count();
    claim(
        reversed > 0,
        format!(
            "that is not true on the Smolyak grid, where CV is the worse in {reversed} of 3 families"
        ),
    )
}
