//! Where to measure next.

mod criteria;
mod suggestions;

use krigrad_gp::sampling::Region;
use krigrad_gp::{Model, Noise, Posterior, kernel};

const NOISE: f64 = 0.04;

fn unit_square() -> Region {
    Region::new().range("x1", 0.0, 1.0).range("x2", 0.0, 1.0)
}

fn given() -> Model {
    let kernel = kernel::matern52().with("variance", 1.0);
    Model::new(kernel.with("lengthscale", 0.35)).noise(Noise::Fixed(NOISE))
}

fn posterior() -> Posterior {
    given().posterior(&crate::wavy(12, 2, 0.2)).unwrap()
}
