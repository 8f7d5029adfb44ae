//! What the example programs share: test functions, progress, output files, statistics and checks.

pub mod functions;

pub use krigrad_report::chart;

use chart::Chart;
use indicatif::{ProgressBar, ProgressStyle};
use krigrad_gp::ndarray::{Array1, Array2};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use std::path::Path;

/// What an example's `main` returns.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// `full`, or `quick` if the program was given `--quick`.
pub fn size<T>(full: T, quick: T) -> T {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => full,
        [flag] if flag == "--quick" => quick,
        _ => {
            eprintln!("the only option is --quick");
            std::process::exit(2)
        }
    }
}

/// Runs `work` on the seeds from 0 to `count − 1`, in parallel, under a progress bar.
pub fn replicate<T: Send>(
    task: &str,
    count: usize,
    work: impl Fn(u64) -> Outcome<T> + Sync,
) -> Outcome<Vec<T>> {
    let style =
        ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len} {eta}")?.progress_chars("=> ");
    let bar = ProgressBar::new(count as u64)
        .with_style(style)
        .with_message(task.to_owned());
    let results = (0..count as u64)
        .into_par_iter()
        .map(|seed| work(seed).inspect(|_| bar.inc(1)))
        .collect();
    bar.finish_and_clear();
    results
}

/// Independent uniform points in the unit cube.
pub fn uniform(n: usize, d: usize, seed: u64) -> Array2<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(1);
    Array2::from_shape_simple_fn((n, d), || rng.random())
}

/// Independent standard normal numbers.
pub fn normals(n: usize, seed: u64) -> Array1<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(2);
    Array1::from_shape_simple_fn(n, || rng.sample(rand_distr::StandardNormal))
}

/// The results of some replications. It prints as its mean ± standard error.
#[derive(Clone)]
pub struct Sample(Array1<f64>);

impl FromIterator<f64> for Sample {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        Self(values.into())
    }
}

impl Sample {
    /// The mean.
    pub fn mean(&self) -> f64 {
        self.0.sum() / self.0.len() as f64
    }

    /// The standard deviation of one replication.
    pub fn sd(&self) -> f64 {
        self.0.std(1.0)
    }

    /// The standard error of the mean.
    pub fn se(&self) -> f64 {
        self.sd() / (self.0.len() as f64).sqrt()
    }

    /// The value with this share of the others below it.
    pub fn quantile(&self, share: f64) -> f64 {
        self.0[(share * (self.0.len() - 1) as f64).round() as usize]
    }
}

impl std::fmt::Display for Sample {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.3} ± {:.3}", self.mean(), self.se())
    }
}

/// Prints a claim, and is an error unless it `holds`.
pub fn claim(holds: bool, text: impl std::fmt::Display) -> Outcome {
    println!("{} {text}", if holds { "ok:" } else { "FAILED:" });
    if holds {
        Ok(())
    } else {
        Err(text.to_string().into())
    }
}

/// Claims that are printed together at the end, so that one that fails hides no other.
#[derive(Default)]
pub struct Claims(Vec<(bool, String)>);

impl Claims {
    /// Notes a claim.
    pub fn add(&mut self, holds: bool, text: String) {
        self.0.push((holds, text));
    }

    /// Prints them all, and is an error unless all hold.
    pub fn check(self) -> Outcome {
        let outcomes: Vec<Outcome> = self
            .0
            .into_iter()
            .map(|(holds, text)| claim(holds, text))
            .collect();
        outcomes.into_iter().collect()
    }
}

fn write(name: &str, text: &str) -> Outcome {
    let folder = Path::new("target/reproductions");
    std::fs::create_dir_all(folder)?;
    std::fs::write(folder.join(name), text)?;
    println!("wrote {}", folder.join(name).display());
    Ok(())
}

/// Writes `target/reproductions/NAME.svg`, with `columns` charts to a row.
pub fn save_charts(name: &str, charts: &[Chart], columns: usize) -> Outcome {
    write(&format!("{name}.svg"), &Chart::svg(charts, columns))
}

/// Writes `target/reproductions/NAME.csv`.
pub fn save_csv(name: &str, header: &str, rows: impl IntoIterator<Item = String>) -> Outcome {
    let mut text = format!("{header}\n");
    for row in rows {
        text += &row;
        text += "\n";
    }
    write(&format!("{name}.csv"), &text)
}

/// The manual's Rust blocks run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/extending.md")]
#[doc = include_str!("../../docs/library.md")]
#[doc = include_str!("../../docs/ops.md")]
struct Manual;
