//! Writes the table of counts in the manual: the nests that a simulated survey found on 120 plots.
//!
//! `cargo run --release --example nests > examples/data/nests.csv`

use krigrad_gp::design;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::Poisson;

const PLOTS: usize = 120;

/// Nests are densest at 900 m, near water, and in woods.
fn per_hectare(elevation: f64, to_water: f64, is_wood: bool) -> f64 {
    let best = if is_wood { 3.0 } else { 1.0 };
    best * (-((elevation - 900.0) / 450.0).powi(2) - 0.4 * to_water).exp()
}

fn main() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    println!("elevation,to_water,habitat,hectares,nests");
    for (plot, unit) in design::latin_hypercube(PLOTS, 3, 0)
        .outer_iter()
        .enumerate()
    {
        let elevation = (200.0 + 1600.0 * unit[0]).round();
        let to_water = (40.0 * unit[1]).round() / 10.0;
        let hectares = (1.0 + 11.0 * unit[2]).round();
        let is_wood = plot % 2 == 0;
        let mean = hectares * per_hectare(elevation, to_water, is_wood);
        let nests: f64 = rng.sample(Poisson::new(mean).expect("the mean is positive"));
        let habitat = if is_wood { "wood" } else { "heath" };
        println!("{elevation},{to_water},{habitat},{hectares},{nests}");
    }
}
