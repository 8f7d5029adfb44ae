//! The three tables of Bachoc, Garnier and Martinez (2012): maximum likelihood against cross-validation on the Ishigami
//! and Morris functions. docs/reproductions.md lists the conventions that the slides leave out.

use krigrad_examples::chart::{BLUE, Chart, INK, Mark, ORANGE};
use krigrad_examples::functions::{ishigami, morris};
use krigrad_examples::{Outcome, Sample, claim, replicate, save_charts, save_csv, size, uniform};
use krigrad_gp::criterion::{Ml, TwoStep};
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::{Data, Fit, Model, Noise, Trend, design, kernel};

#[derive(Clone, Copy)]
struct Function {
    name: &'static str,
    values: fn(&Array2<f64>) -> Array1<f64>,
    inputs: usize,
}

const ISHIGAMI: Function = Function {
    name: "Ishigami",
    values: ishigami,
    inputs: 3,
};
const MORRIS: Function = Function {
    name: "Morris",
    values: morris,
    inputs: 10,
};
const CELLS: [&str; 4] = ["MSE ML", "MSE CV", "PVA ML", "PVA CV"];

#[derive(Clone, Copy, Debug)]
enum Lengths {
    Enforced([f64; 3]),
    Isotropic,
    Anisotropic,
}
use Lengths::*;

/// Each row with its published cells.
#[rustfmt::skip]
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
fn cells(label: &str, model: &Model, function: Function) -> Outcome<[Sample; 4]> {
    let results = replicate(label, size(100, 24), |seed| {
        let x = design::maximin(100, function.inputs, 1000, seed);
        let data = Data::new(x.clone(), (function.values)(&x))?;
        let test = uniform(size(10_000, 2000), function.inputs, seed);
        let truth = (function.values)(&test);
        let score = |fit: Fit| fit.posterior().predict(&test)?.diagnostics(&truth);
        let ml = score(model.fit(&data, Ml)?)?;
        let cv = score(model.fit(&data, TwoStep)?)?;
        Ok([ml.rmse.powi(2), cv.rmse.powi(2), ml.pva, cv.pva])
    })?;
    let sample = |cell: usize| results.iter().map(|result| result[cell]).collect();
    Ok(std::array::from_fn(sample))
}

/// One cell of the tables, ours beside his.
struct Cell {
    label: String,
    model: Model,
    function: Function,
    /// Its place in [`CELLS`].
    column: usize,
    ours: Sample,
    published: f64,
}

impl Cell {
    fn disagrees(&self) -> bool {
        // His mean of 100 designs has its own error, and is rounded. An outlier must not widen its own allowance.
        let error = self
            .ours
            .se()
            .hypot(self.ours.sd() / 10.0)
            .min(0.25 * self.published);
        (self.ours.mean() - self.published).abs() > 3.5 * error + 0.005
    }

    fn text(&self) -> String {
        let star = if self.disagrees() { "*" } else { "" };
        format!("{} ({:.2}){star}", self.ours, self.published)
    }

    fn csv_row(&self) -> String {
        let Self {
            label,
            ours,
            published,
            ..
        } = self;
        format!(
            "{label},{},{},{},{},{published}",
            CELLS[self.column],
            ours.mean(),
            ours.se(),
            ours.quantile(1.0)
        )
    }

    /// The slides give no bounds on the lengths, and a search that may go further overfits more. A cell that disagrees
    /// at the default bound of 1000 is an error unless a bound of 10 moves it past the published value.
    fn check_with_shorter_lengths(&self) -> Outcome {
        let Self {
            label, published, ..
        } = self;
        let bounded = self.model.clone().bound("lengthscale", 0.01, 10.0);
        let narrow = cells(label, &bounded, self.function)?[self.column].mean();
        let wide = self.ours.mean();
        let text = format!(
            "{label}, {}: {published} lies between {narrow:.2} (lengths up to 10) and {wide:.2} \
             (up to 1000)",
            CELLS[self.column]
        );
        claim((narrow - published) * (wide - published) < 0.0, text)
    }
}

/// Ours against the published values, for ML in `column` and CV in the next.
fn chart(title: &str, table: &[Cell], column: usize, ends: [f64; 2]) -> Chart {
    let points = |column: usize| {
        let cells = table.iter().filter(move |cell| cell.column == column);
        cells.map(|cell| (cell.published, cell.ours.mean()))
    };
    Chart::new(title, "published", "ours")
        .log(true, true)
        .add(Mark::Dashes, INK, "equal", ends.map(|end| (end, end)))
        .add(Mark::Dots, ORANGE, "ML", points(column))
        .add(Mark::Dots, BLUE, "CV", points(column + 1))
}

fn main() -> Outcome {
    println!(
        "Each cell: ours ± standard error (published). * marks a gap of over 3.5 standard errors \
         of the difference."
    );
    println!(
        "{:48}{}",
        "",
        CELLS.map(|cell| format!("{cell:24}")).concat()
    );
    let mut table = Vec::new();
    for (function, family, lengths, published) in ROWS {
        let label = format!("{} {family} {lengths:?}", function.name).replace(',', "");
        let model = model(family, lengths);
        let results = cells(&label, &model, function)?;
        print!("{label:48}");
        for (column, ours) in results.into_iter().enumerate() {
            let cell = Cell {
                label: label.clone(),
                model: model.clone(),
                function,
                column,
                ours,
                published: published[column],
            };
            print!("{:24}", cell.text());
            table.push(cell);
        }
        println!();
    }
    let charts = [
        chart("MSE", &table, 0, [0.7, 4.5]),
        chart("PVA", &table, 2, [0.15, 1.7]),
    ];
    save_charts("bachoc_tables", &charts, 2)?;
    save_csv(
        "bachoc_tables",
        "row,cell,mean,standard_error,largest,published",
        table.iter().map(Cell::csv_row),
    )?;

    let disagreeing: Vec<&Cell> = table.iter().filter(|cell| cell.disagrees()).collect();
    println!(
        "{} of {} cells agree.",
        table.len() - disagreeing.len(),
        table.len()
    );
    disagreeing
        .into_iter()
        .try_for_each(Cell::check_with_shorter_lengths)
}
