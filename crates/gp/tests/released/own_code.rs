//! A user's kernel and basis, as the saved files had them.

use krigrad_gp::Trend;
use krigrad_gp::ad::Matrix;
use krigrad_gp::kernel::{Kernel, ParameterSpec, Theta};

/// A Cauchy kernel with a season, under an amplitude that is log-linear in the inputs.
pub struct Tilted;

impl Kernel for Tilted {
    fn name(&self) -> &str {
        "tilted"
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        vec![
            ParameterSpec::lengthscale(),
            ParameterSpec::period(),
            ParameterSpec::positive("tail", 1.0, 0.1, 10.0).valid_within(0.01, 100.0),
            ParameterSpec::real("tilt", 0.1, -2.0, 2.0).per_input(),
        ]
    }

    fn covariance<'t>(&self, theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let r2 = a.squared_distances(b, theta.vector("lengthscale"));
        let season = (a.differences(b, 0) / theta.scalar("period")).cos();
        let amplitude = |points: Matrix<'t>| points.matmul(theta.vector("tilt")).exp();
        (1.0 + r2).pow(-theta.scalar("tail")) * season * amplitude(a).outer(amplitude(b))
    }
}

pub fn cosines() -> Trend {
    Trend::basis(|x| x.cos())
}
