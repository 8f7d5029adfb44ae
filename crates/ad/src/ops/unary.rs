//! Elementwise functions of one variable: x̄ = ȳ·f′(x).

use crate::simd::{self, chain};
use crate::special::{self, exp_minus_square};
use crate::var::AnyVar;
use crate::{Backward, Error, Forward, Op, Rank, Tensor, Var};
use std::f64::consts::FRAC_2_SQRT_PI;

/// `slope` gets the argument and the value.
pub(super) struct Unary<F, D> {
    pub name: &'static str,
    pub value: F,
    pub slope: D,
}

impl<F: Fn(f64) -> f64 + 'static, D: Fn(f64, f64) -> f64 + 'static> Op for Unary<F, D> {
    type Saved = ();

    fn name(&self) -> &'static str {
        self.name
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let mut result = Tensor::scratch(pass.input(0).shape());
        let xs = pass.input(0).as_slice();
        let ys = result.as_mut_slice();
        simd::dispatch(
            #[inline(always)]
            || {
                for (y, &x) in ys.iter_mut().zip(xs) {
                    *y = (self.value)(x);
                }
            },
        );
        pass.output(result);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let mut adjoint = pass.adjoint(0);
        let xs = pass.input(0).as_slice();
        let ys = pass.output(0).as_slice();
        let adjoints = adjoint.as_mut_slice();
        simd::dispatch(
            #[inline(always)]
            || {
                for ((adjoint, &x), &y) in adjoints.iter_mut().zip(xs).zip(ys) {
                    *adjoint = chain(*adjoint, (self.slope)(x, y));
                }
            },
        );
        pass.give(0, adjoint);
    }
}

/// Methods from lines of the form `name: |x| value, |x, y| slope;`.
macro_rules! elementwise {
    ($($(#[$doc:meta])* $name:ident: |$x:ident| $value:expr, |$at:pat_param, $y:pat_param| $slope:expr;)*) => {
        impl<R: Rank> Var<'_, R> {$(
            $(#[$doc])*
            pub fn $name(self) -> Self {
                fn erased(x: AnyVar) -> AnyVar {
                    let op = Unary {
                        name: stringify!($name),
                        value: std::convert::identity(#[inline(always)] |$x: f64| $value),
                        slope: std::convert::identity(#[inline(always)] |$at: f64, $y: f64| $slope),
                    };
                    x.tape.apply_one(op, &[x])
                }
                erased(self.any).typed()
            }
        )*}
    };
}
pub(super) use elementwise;

#[inline(always)]
fn sigmoid(x: f64) -> f64 {
    let small = simd::exp(-x.abs());
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}

elementwise! {
    /// x².
    square: |x| x * x, |x, _| 2.0 * x;
    /// 1/x.
    recip: |x| 1.0 / x, |_, y| -y * y;
    /// √x.
    sqrt: |x| x.sqrt(), |_, y| 0.5 / y;
    /// |x|, with slope 0 at 0.
    abs: |x| x.abs(), |x, _| if x == 0.0 { 0.0 } else { x.signum() };
    /// eˣ.
    exp: |x| simd::exp(x), |_, y| y;
    /// eˣ − 1, accurate near 0.
    exp_m1: |x| x.exp_m1(), |x, _| simd::exp(x);
    /// The natural logarithm.
    ln: |x| simd::ln(x), |x, _| 1.0 / x;
    /// ln(1 + x), accurate near 0.
    ln_1p: |x| x.ln_1p(), |x, _| 1.0 / (1.0 + x);
    /// The sine.
    sin: |x| x.sin(), |x, _| x.cos();
    /// The cosine.
    cos: |x| x.cos(), |x, _| -x.sin();
    /// The hyperbolic tangent.
    tanh: |x| x.tanh(), |x, _| 4.0 * sigmoid(2.0 * x) * sigmoid(-2.0 * x);
    /// ln(1 + eˣ).
    softplus: |x| x.max(0.0) + simd::exp(-x.abs()).ln_1p(), |x, _| sigmoid(x);
    /// 1/(1 + e⁻ˣ).
    sigmoid: |x| sigmoid(x), |x, y| y * sigmoid(-x);
    /// The error function.
    erf: |x| pxfm::f_erf(x), |x, _| FRAC_2_SQRT_PI * exp_minus_square(x, 1.0);
    /// 1 − erf x, accurate in the tail.
    erfc: |x| pxfm::f_erfc(x), |x, _| -FRAC_2_SQRT_PI * exp_minus_square(x, 1.0);
    /// The standard normal density φ.
    normal_pdf: |x| special::normal_pdf(x), |x, y| -chain(x, y);
    /// The standard normal distribution function Φ.
    normal_cdf: |x| special::normal_cdf(x), |x, _| special::normal_pdf(x);
    /// ln Φ, accurate in both tails.
    normal_log_cdf: |x| special::normal_log_cdf(x), |x, _| special::normal_log_cdf_slope(x);
    /// Φ⁻¹.
    normal_quantile: |p| special::normal_quantile(p), |_, y| 1.0 / special::normal_pdf(y);
    /// ln |Γ(x)|.
    lgamma: |x| pxfm::f_lgamma(x), |x, _| pxfm::f_digamma(x);
}

impl<R: Rank> Var<'_, R> {
    /// xⁿ for a whole `n`.
    pub fn powi(self, n: i32) -> Self {
        let slope = move |x: f64, _| chain(f64::from(n), x.powi(n.saturating_sub(1)));
        self.tape()
            .apply_one(
                Unary {
                    name: "powi",
                    value: move |x: f64| x.powi(n),
                    slope,
                },
                &[self.any],
            )
            .typed()
    }

    /// Your own elementwise function, given with its derivative.
    ///
    /// ```
    /// let tape = krigrad_ad::Tape::new();
    /// let x = tape.var(0.0);
    /// assert_eq!(x.map(f64::sinh, f64::cosh).backward().wrt(x), 1.0);
    /// ```
    pub fn map(
        self,
        value: impl Fn(f64) -> f64 + 'static,
        derivative: impl Fn(f64) -> f64 + 'static,
    ) -> Self {
        self.tape()
            .apply_one(
                Unary {
                    name: "map",
                    value,
                    slope: move |x, _| derivative(x),
                },
                &[self.any],
            )
            .typed()
    }
}
