//! The built-in kernels. They are written as a user's are.

use super::expr::{Author, Leaf};
use super::tree::Tree;
use super::{Kernel, KernelExpr, ParameterSpec, Theta};
use krigrad_ad::{Matrix, Scalar, Var};
use ndarray::{Array2, Axis};
use std::f64::consts::PI;

/// Each entry becomes a function that returns the kernel: its parameters, then its graph.
macro_rules! kernels {
    ($($(#[$doc:meta])* $name:ident [$($spec:expr),*] |$theta:pat_param, $a:ident, $b:ident| $graph:expr;)*) => {
        $(
            $(#[$doc])*
            pub fn $name() -> KernelExpr {
                struct BuiltIn;
                impl Kernel for BuiltIn {
                    fn name(&self) -> &str {
                        stringify!($name)
                    }
                    fn parameters(&self) -> Vec<ParameterSpec> {
                        vec![$($spec),*]
                    }
                    fn covariance<'t>(&self, $theta: &Theta<'t>, $a: Matrix<'t>, $b: Matrix<'t>) -> Matrix<'t> {
                        $graph
                    }
                }
                KernelExpr(Tree::Leaf(Leaf::new(std::sync::Arc::new(BuiltIn), Author::BuiltIn)))
            }
        )*
        pub(super) const BUILT_IN: &[(&str, fn() -> KernelExpr)] = &[$((stringify!($name), $name)),*];
    };
}

fn r2<'t>(theta: &Theta<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
    a.squared_distances(b, theta.vector("lengthscale"))
}

/// Σⱼ term(xⱼ − x′ⱼ, j).
fn sum_over_inputs<'t>(
    a: Matrix<'t>,
    b: Matrix<'t>,
    term: impl Fn(Matrix<'t>, usize) -> Matrix<'t>,
) -> Matrix<'t> {
    let mut sum = term(a.differences(b, 0), 0);
    for j in 1..a.ncols() {
        sum += term(a.differences(b, j), j);
    }
    sum
}

/// sin(frequency·(aⱼ − bⱼ))/scale, as sin a·cos b − cos a·sin b. That takes a sine for each row, and not for each pair.
fn sines_of_differences<'t>(
    a: Matrix<'t>,
    b: Matrix<'t>,
    j: usize,
    frequency: Scalar<'t>,
    scale: Scalar<'t>,
) -> Matrix<'t> {
    // Measured from one of the rows, inputs that are far from zero keep their digits.
    let origin = a
        .tensor()
        .matrix()
        .column(j)
        .first()
        .copied()
        .unwrap_or(0.0);
    let [a, b] = [a, b].map(|points| (points.slice(.., j..=j) - origin) * frequency);
    let left = Var::concatenate(Axis(1), &[a.sin(), a.cos()]);
    let right = Var::concatenate(Axis(1), &[b.cos(), -b.sin()]);
    (left / scale).matmul(right.t())
}

kernels! {
    /// The exponential kernel e⁻ʳ.
    matern12 [ParameterSpec::lengthscale()] |theta, a, b| r2(theta, a, b).matern12();

    /// (1 + t)e⁻ᵗ with t = √3·r.
    matern32 [ParameterSpec::lengthscale()] |theta, a, b| r2(theta, a, b).matern32();

    /// (1 + t + t²/3)e⁻ᵗ with t = √5·r.
    matern52 [ParameterSpec::lengthscale()] |theta, a, b| r2(theta, a, b).matern52();

    /// 2¹⁻ᵛ/Γ(ν)·tᵛK_ν(t) with t = √(2ν)·r. `nu` is searched from 2.5, between 0.3 and 50.
    matern [ParameterSpec::lengthscale(), ParameterSpec::positive("nu", 2.5, 0.3, 50.0).valid_within(1e-3, 1e6)]
        |theta, a, b| r2(theta, a, b).matern(theta.scalar("nu"));

    /// exp(−r²/2).
    gaussian [ParameterSpec::lengthscale()] |theta, a, b| (-0.5 * r2(theta, a, b)).exp();

    /// exp(−Σ hⱼ^power). `power` is searched from 1.5, between 0.1 and 2.
    powexp [ParameterSpec::lengthscale(), ParameterSpec::positive("power", 1.5, 0.1, 2.0).valid_within(0.0, 2.0)]
        |theta, a, b| {
            let scales = theta.vector("lengthscale");
            let power = theta.scalar("power");
            let term = |gap: Matrix<'t>, j| ((gap.abs() / scales.at(j)).ln() * power).exp();
            (-sum_over_inputs(a, b, term)).exp()
        };

    /// The rational quadratic (1 + r²/(2·alpha))^(−alpha). `alpha` is searched from 1, between 0.01 and 1000.
    rq [ParameterSpec::lengthscale(), ParameterSpec::positive("alpha", 1.0, 0.01, 1e3)]
        |theta, a, b| {
            let alpha = theta.scalar("alpha");
            ((r2(theta, a, b) * (0.5 / alpha)).ln_1p() * -alpha).exp()
        };

    /// exp(−2 Σ sin²(π(xⱼ − x′ⱼ)/period)/ℓⱼ²). These length scales have no units.
    periodic [ParameterSpec::positive("lengthscale", 1.0, 0.01, 1e3).per_input(), ParameterSpec::period()]
        |theta, a, b| {
            let scales = theta.vector("lengthscale");
            let frequency = PI / theta.scalar("period");
            let term = |j| sines_of_differences(a, b, j, frequency, scales.at(j)).square();
            let sum = (1..a.ncols()).fold(term(0), |sum, j| sum + term(j));
            (-2.0 * sum).exp()
        };

    /// x·x′, on the inputs as they are unless it is [`scaled`](KernelExpr::scaled).
    linear [] |_, a, b| a.matmul(b.t());

    /// 1.
    constant [] |_, a, b| a.tape().constant(Array2::ones((a.nrows(), b.nrows())));
}
