//! Classes, counts and censored values.

mod awkward;
mod oracle;
mod predictions;

use crate::normals;
use krigrad_gp::ad::special::normal_cdf;
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::{Censoring, Data, Family, Model, Noise, Trend, design, kernel};

/// The limit of detection, and the sd of the noise, of the censored table.
const LIMIT: f64 = -0.3;
const NOISE_SD: f64 = 0.3;

fn inputs(rows: usize) -> Array2<f64> {
    design::latin_hypercube(rows, 2, 1)
}

fn latent(x: &Array2<f64>) -> Array1<f64> {
    1.5 * (5.0 * &x.column(0)).sin() + x.column(1) - 0.7
}

/// By inversion, or for a large mean by its normal limit.
fn poisson(means: &Array1<f64>, seed: u64) -> Array1<f64> {
    let draw = |(&mean, z): (&f64, f64)| {
        if mean > 500.0 {
            return (mean + z * mean.sqrt()).round();
        }
        let mut count = 0.0;
        let mut probability = (-mean).exp();
        let mut left = normal_cdf(z) - probability;
        while left > 0.0 {
            count += 1.0;
            probability *= mean / count;
            left -= probability;
        }
        count
    };
    let draws = means.iter().zip(normals(means.len(), seed));
    draws.map(draw).collect()
}

fn classes(rows: usize) -> Data {
    let x = inputs(rows);
    let y = (latent(&x) + normals(rows, 2)).mapv(|sum| f64::from(sum > 0.0));
    Data::new(x, y).unwrap()
}

fn counts(rows: usize) -> Data {
    let x = inputs(rows);
    let exposure = (1.0 + normals(rows, 3)).exp();
    let y = poisson(&(latent(&x).exp() * &exposure), 2);
    Data::new(x, y).unwrap().with_exposure(exposure).unwrap()
}

fn events(rows: usize) -> Data {
    let x = inputs(rows);
    let trials = Array1::from_shape_fn(rows, |row| (1 + row % 9) as f64);
    let f = latent(&x);
    let y = Array1::from_shape_fn(rows, |row| {
        let sums = f[row] + normals(trials[row] as usize, row as u64);
        sums.iter().filter(|&&sum| sum > 0.0).count() as f64
    });
    Data::new(x, y).unwrap().with_trials(trials).unwrap()
}

fn censored(rows: usize) -> Data {
    let x = inputs(rows);
    let truth = latent(&x) + NOISE_SD * normals(rows, 2);
    let side = |y: f64| match y < LIMIT {
        true => Censoring::Left,
        false => Censoring::No,
    };
    let data = Data::new(x, truth.mapv(|y| y.max(LIMIT))).unwrap();
    data.with_censoring(truth.mapv(side)).unwrap()
}

/// With given values, and no trend, whose prior would depend on the rows.
fn given(family: Family) -> Model {
    let is_normal = matches!(family, Family::Normal);
    let kernel = kernel::matern52().with("variance", 1.7);
    let model = Model::new(kernel.with("lengthscale", 0.4)).trend(Trend::Zero);
    match is_normal {
        true => model.noise(Noise::Fixed(NOISE_SD * NOISE_SD)),
        false => model.family(family),
    }
}

fn each_kind(rows: usize) -> [(Model, Data); 5] {
    [
        (given(Family::Bernoulli), classes(rows)),
        (given(Family::Binomial), events(rows)),
        (given(Family::Poisson), counts(rows)),
        (given(Family::NegativeBinomial), counts(rows)),
        (given(Family::Normal), censored(rows)),
    ]
}
