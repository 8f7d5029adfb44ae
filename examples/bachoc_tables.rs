//! The three tables of Bachoc, Garnier and Martinez (2012): maximum likelihood against cross-validation on the Ishigami
//! and Morris functions. docs/reproductions.md lists the conventions that the slides leave out.

use krigrad_examples::chart::{BLUE, Chart, INK, Mark, ORANGE};
use krigrad_examples::functions::{ishigami, morris};
use krigrad_examples::{Outcome, Sample, claim, replicate, save_charts, save_csv, size, uniform};
use krigrad_gp::criterion::{Ml, TwoStep};
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::{Data, Model, Noise, Trend, design, kernel};

type Function = (&'static str, fn(&Array2<f64>) -> Array1<f64>, usize);
const ISHIGAMI: Function = ("Ishigami", ishigami, 3);
const MORRIS: Function = ("Morris", morris, 10);
const CELLS: [&str; 4] = ["MSE ML", "MSE CV", "PVA ML", "PVA CV"];

#[derive(Clone, Copy, Debug)]
enum Lengths {
    Enforced([f64; 3]),
    Isotropic,
    Anisotropic,
}
use Lengths::*;

/// Each row with its published cells.
const ROWS: [(Function, &str, Lengths, [f64; 4]); 18] = [
    (
        ISHIGAMI,
        "exponential",
        Enforced([1.0, 1.0, 1.0]),
        [2.01, 2.01, 0.50, 0.20],
    ),
    (
        ISHIGAMI,
        "exponential",
        Enforced([1.3, 1.3, 1.3]),
        [1.94, 1.94, 0.46, 0.23],
    ),
    (
        ISHIGAMI,
        "exponential",
        Enforced([1.2, 5.03, 2.6]),
        [1.70, 1.70, 0.54, 0.19],
    ),
    (
        ISHIGAMI,
        "Gaussian",
        Enforced([0.5, 0.5, 0.5]),
        [4.19, 4.19, 0.98, 0.35],
    ),
    (
        ISHIGAMI,
        "Gaussian",
        Enforced([0.31, 0.31, 0.31]),
        [2.03, 2.03, 0.16, 0.23],
    ),
    (
        ISHIGAMI,
        "Gaussian",
        Enforced([0.38, 0.32, 0.42]),
        [1.32, 1.32, 0.28, 0.29],
    ),
    (ISHIGAMI, "exponential", Isotropic, [1.99, 1.97, 0.35, 0.23]),
    (
        ISHIGAMI,
        "exponential",
        Anisotropic,
        [2.01, 1.77, 0.36, 0.24],
    ),
    (ISHIGAMI, "Gaussian", Isotropic, [2.06, 2.11, 0.18, 0.22]),
    (ISHIGAMI, "Gaussian", Anisotropic, [1.50, 1.53, 0.53, 0.50]),
    (ISHIGAMI, "Matérn", Isotropic, [2.19, 2.29, 0.18, 0.23]),
    (ISHIGAMI, "Matérn", Anisotropic, [1.69, 1.67, 0.38, 0.41]),
    (MORRIS, "exponential", Isotropic, [3.07, 2.99, 0.31, 0.24]),
    (MORRIS, "exponential", Anisotropic, [2.03, 1.99, 0.29, 0.21]),
    (MORRIS, "Gaussian", Isotropic, [1.33, 1.36, 0.26, 0.26]),
    (MORRIS, "Gaussian", Anisotropic, [0.86, 1.21, 0.79, 1.56]),
    (MORRIS, "Matérn", Isotropic, [1.26, 1.28, 0.24, 0.25]),
    (MORRIS, "Matérn", Anisotropic, [0.75, 1.06, 0.65, 1.43]),
];

fn model(family: &str, lengths: Lengths) -> Model {
    // His Gaussian is exp(−Σ h²/ℓ²), so our length scale is his over √2.
    let (kernel, factor) = match family {
        "exponential" => (kernel::matern12().tensor(), 1.0),
        "Gaussian" => (kernel::gaussian(), 0.5f64.sqrt()),
        _ => (kernel::matern(), 0.5f64.sqrt()),
    };
    let model = match lengths {
        Enforced(lengths) => {
            Model::new(kernel.with_each("lengthscale", lengths.map(|length| factor * length)))
                .fix("lengthscale")
        }
        Isotropic => Model::new(kernel.isotropic()),
        Anisotropic => Model::new(kernel),
    };
    model.trend(Trend::Zero).noise(Noise::None)
}

/// The four cells of a row, over maximin designs of 100 points.
fn cells(label: &str, model: &Model, (_, f, d): Function) -> Outcome<[Sample; 4]> {
    let results = replicate(label, size(100, 24), |seed| {
        let (x, test) = (
            design::maximin(100, d, 1000, seed),
            uniform(size(10_000, 2000), d, seed),
        );
        let (data, truth) = (Data::new(x.clone(), f(&x))?, f(&test));
        let [ml, cv] = [model.fit(&data, Ml), model.fit(&data, TwoStep)]
            .map(|fit| fit?.posterior().predict(&test)?.diagnostics(&truth));
        let (ml, cv) = (ml?, cv?);
        Ok([ml.rmse.powi(2), cv.rmse.powi(2), ml.pva, cv.pva])
    })?;
    Ok(std::array::from_fn(|cell| {
        results.iter().map(|result| result[cell]).collect()
    }))
}

fn main() -> Outcome {
    let (mut lines, mut points, mut disagreements) =
        (Vec::new(), [const { Vec::new() }; 4], Vec::new());
    println!(
        "Each cell: ours ± standard error (published). * marks a gap of over 3.5 standard errors of the difference."
    );
    println!(
        "{:48}{}",
        "",
        CELLS.map(|cell| format!("{cell:24}")).concat()
    );
    for (function, family, lengths, published) in ROWS {
        let (label, model) = (
            format!("{} {family} {lengths:?}", function.0).replace(',', ""),
            model(family, lengths),
        );
        let results = cells(&label, &model, function)?;
        print!("{label:48}");
        for (cell, (ours, published)) in results.iter().zip(published).enumerate() {
            // His mean of 100 designs has its own error, and is rounded. An outlier must not widen its own allowance.
            let error = ours.se().hypot(ours.sd() / 10.0).min(0.25 * published);
            let disagrees = (ours.mean() - published).abs() > 3.5 * error + 0.005;
            print!(
                "{:24}",
                format!(
                    "{ours} ({published:.2}){}",
                    if disagrees { "*" } else { "" }
                )
            );
            lines.push(format!(
                "{label},{},{},{},{},{published}",
                CELLS[cell],
                ours.mean(),
                ours.se(),
                ours.quantile(1.0)
            ));
            points[cell].push((published, ours.mean()));
            disagreements.extend(disagrees.then(|| {
                (
                    label.clone(),
                    model.clone(),
                    function,
                    cell,
                    ours.mean(),
                    published,
                )
            }));
        }
        println!();
    }
    let chart = |(title, cell, ends): (&str, usize, [f64; 2])| {
        let chart = Chart::new(title, "published", "ours").log(true, true).add(
            Mark::Dashes,
            INK,
            "equal",
            ends.map(|end| (end, end)),
        );
        chart
            .add(Mark::Dots, ORANGE, "ML", points[cell].clone())
            .add(Mark::Dots, BLUE, "CV", points[cell + 1].clone())
    };
    save_charts(
        "bachoc_tables",
        &[("MSE", 0, [0.7, 4.5]), ("PVA", 2, [0.15, 1.7])].map(chart),
        2,
    )?;
    save_csv(
        "bachoc_tables",
        "row,cell,mean,standard_error,largest,published",
        lines,
    )?;
    println!("{} of 72 cells agree.", 72 - disagreements.len());

    // The slides give no bounds on the lengths, and a search that may go further overfits more. A cell that disagrees
    // at the default bound of 1000 is an error unless a bound of 10 moves it past the published value.
    disagreements.into_iter().try_for_each(|(label, model, function, cell, wide, published)| {
        let narrow = cells(&label, &model.bound("lengthscale", 0.01, 10.0), function)?[cell].mean();
        let text = format!(
            "{label}, {}: {published} lies between {narrow:.2} (lengths up to 10) and {wide:.2} (up to 1000)",
            CELLS[cell]
        );
        claim((narrow - published) * (wide - published) < 0.0, text)
    })
}
