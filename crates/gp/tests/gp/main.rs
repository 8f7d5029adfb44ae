//! The GP layer against brute-force refits, finite differences, numerical integration and published numbers.

mod auto;
mod awkward_outputs;
mod categories;
mod columns;
mod criteria;
mod designs;
mod families;
mod file;
mod fitting;
mod hard_cases;
mod held_out;
mod kernels;
mod means;
mod minimize;
mod missing;
mod neighbors;
mod noise;
mod oracle;
mod own_parameters;
mod places;
mod pools;
mod posterior;
mod prepared;
mod reshaped;
mod robust;
mod rules;
mod sampling;
mod second_order;
mod select;
mod series;
mod simulators;
mod starts;
mod tails;
mod transforms;
mod uncertainty;
mod version2;
mod version3;
mod warnings;

use krigrad_gp::kernel::KernelExpr;
use krigrad_gp::ndarray::{Array1, Array2, Axis};
use krigrad_gp::warning::{Facts, Side};
use krigrad_gp::{Data, Fit, WarningKind, design};
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};

fn normals(n: usize, seed: u64) -> Array1<f64> {
    let mut rng = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
    (0..n)
        .map(|_| rng.sample::<f64, _>(rand_distr::StandardNormal))
        .collect()
}

fn waves(x: &Array2<f64>) -> Array1<f64> {
    (5.0 * x).sin().sum_axis(Axis(1))
}

fn wavy(n: usize, d: usize, noise: f64) -> Data {
    let x = design::latin_hypercube(n, d, 1);
    Data::new(x.clone(), waves(&x) + noise * normals(n, 2)).unwrap()
}

/// Of the predicted means at the rows of `x`.
fn rmse(fit: &Fit, x: &Array2<f64>, truth: &Array1<f64>) -> f64 {
    let errors = truth - &fit.posterior().predict(x).unwrap().mean();
    errors.pow2().mean().unwrap().sqrt()
}

fn parse(kernel: &str) -> KernelExpr {
    kernel.parse().unwrap()
}

fn warned(fit: &Fit, kind: WarningKind) -> bool {
    fit.warnings().iter().any(|warning| warning.kind() == kind)
}

/// Each parameter that a warning says is at a bound.
fn bounds_hit(fit: &Fit) -> Vec<(String, Side)> {
    let mut hits = Vec::new();
    for warning in fit.warnings() {
        if let Some(Facts::AtBound {
            parameters, side, ..
        }) = warning.facts()
        {
            hits.extend(parameters.iter().map(|name| (name.clone(), *side)));
        }
    }
    hits
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
