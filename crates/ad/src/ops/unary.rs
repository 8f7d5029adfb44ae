//! Elementwise functions of one variable: x̄ = ȳ·f′(x), and dy = dx·f′(x) with f′ as a graph.

use super::binary::{link, step};
use crate::kink;
use crate::simd::{self, Arithmetic, chain};
use crate::special::{self, exp_minus_square};
use crate::var::{AnyVar, Unranked};
use crate::{Backward, Error, Forward, Op, Operand, Rank, Tangent, Tensor, Var};
use std::f64::consts::FRAC_2_SQRT_PI;

/// `slope` and `slope_graph` get the argument and the value.
struct Unary<F, D, G> {
    name: &'static str,
    value: F,
    slope: D,
    slope_graph: G,
}

/// Applies a function. Without a graph for its slope, it has no tangent.
pub(super) fn unary<'t>(
    name: &'static str,
    x: AnyVar<'t>,
    value: impl Fn(Arithmetic, f64) -> f64 + 'static,
    slope: impl Fn(Arithmetic, f64, f64) -> f64 + 'static,
    slope_graph: impl for<'s> Fn(Unranked<'s>, Unranked<'s>) -> Option<Unranked<'s>> + 'static,
) -> AnyVar<'t> {
    x.tape.apply_one(
        Unary {
            name,
            value,
            slope,
            slope_graph,
        },
        &[x],
    )
}

impl<F, D, G> Op for Unary<F, D, G>
where
    F: Fn(Arithmetic, f64) -> f64 + 'static,
    D: Fn(Arithmetic, f64, f64) -> f64 + 'static,
    G: for<'s> Fn(Unranked<'s>, Unranked<'s>) -> Option<Unranked<'s>> + 'static,
{
    type Saved = ();

    fn name(&self) -> &'static str {
        self.name
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let mut result = Tensor::scratch(pass.input(0).shape());
        let xs = pass.input(0).as_slice();
        let ys = result.as_mut_slice();
        simd::dispatch_with(
            #[inline(always)]
            |math| {
                for (y, &x) in ys.iter_mut().zip(xs) {
                    *y = (self.value)(math, x);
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
        simd::dispatch_with(
            #[inline(always)]
            |math| {
                for ((adjoint, &x), &y) in adjoints.iter_mut().zip(xs).zip(ys) {
                    *adjoint = chain(*adjoint, (self.slope)(math, x, y));
                }
            },
        );
        pass.give(0, adjoint);
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let slope = (self.slope_graph)(pass.unranked_input(0), pass.unranked_output(0));
        let slope = slope.ok_or(Error::NoTangent { op: self.name })?;
        pass.give(0, link(pass.unranked_tangent(0), slope));
        Ok(())
    }
}

/// Methods from lines of the form `name: |x| value, |x, y| slope, slope as a graph;`, after a name for the [`Arithmetic`].
macro_rules! elementwise {
    ($math:ident; $($(#[$doc:meta])* $name:ident: |$x:ident| $value:expr, |$at:pat_param, $y:pat_param| $slope:expr, $graph:expr;)*) => {
        impl<R: Rank> Var<'_, R> {$(
            $(#[$doc])*
            pub fn $name(self) -> Self {
                #[allow(unused_variables, reason = "the two forms of a slope may need different arguments")]
                fn erased(x: AnyVar) -> AnyVar {
                    unary(
                        stringify!($name),
                        x,
                        #[inline(always)] |$math, $x: f64| $value,
                        #[inline(always)] |$math, $at: f64, $y: f64| $slope,
                        |$at, $y| Some($graph),
                    )
                }
                erased(self.any).typed()
            }
        )*}
    };
}
pub(super) use elementwise;

#[inline(always)]
fn sigmoid(math: Arithmetic, x: f64) -> f64 {
    let small = math.exp(-x.abs());
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}

elementwise! {
    math;
    /// x².
    square: |x| x * x, |x, _| 2.0 * x, 2.0 * x;
    /// 1/x.
    recip: |x| 1.0 / x, |_, y| -y * y, -y.square();
    /// √x.
    sqrt: |x| x.sqrt(), |_, y| 0.5 / y, 0.5 / kink::note_where(y, 0.0);
    /// |x|, with slope 0 at 0.
    abs: |x| x.abs(), |x, _| if x == 0.0 { 0.0 } else { x.signum() }, 2.0 * step(x, -x) - 1.0;
    /// eˣ.
    exp: |x| math.exp(x), |_, y| y, y;
    /// eˣ − 1, accurate near 0.
    exp_m1: |x| x.exp_m1(), |x, _| math.exp(x), x.exp();
    /// The natural logarithm.
    ln: |x| math.ln(x), |x, _| 1.0 / x, x.recip();
    /// ln(1 + x), accurate near 0.
    ln_1p: |x| x.ln_1p(), |x, _| 1.0 / (1.0 + x), (1.0 + x).recip();
    /// The sine.
    sin: |x| x.sin(), |x, _| x.cos(), x.cos();
    /// The cosine.
    cos: |x| x.cos(), |x, _| -x.sin(), -x.sin();
    /// The hyperbolic tangent.
    tanh: |x| x.tanh(), |x, _| 4.0 * sigmoid(math, 2.0 * x) * sigmoid(math, -2.0 * x),
        4.0 * (2.0 * x).sigmoid() * (-2.0 * x).sigmoid();
    /// ln(1 + eˣ).
    softplus: |x| x.max(0.0) + math.exp(-x.abs()).ln_1p(), |x, _| sigmoid(math, x), x.sigmoid();
    /// 1/(1 + e⁻ˣ).
    sigmoid: |x| sigmoid(math, x), |x, y| y * sigmoid(math, -x), y * (-x).sigmoid();
    /// The error function.
    erf: |x| pxfm::f_erf(x), |x, _| FRAC_2_SQRT_PI * exp_minus_square(x, 1.0),
        FRAC_2_SQRT_PI * (-x.square()).exp();
    /// 1 − erf x, accurate in the tail.
    erfc: |x| pxfm::f_erfc(x), |x, _| -FRAC_2_SQRT_PI * exp_minus_square(x, 1.0),
        -FRAC_2_SQRT_PI * (-x.square()).exp();
    /// The standard normal density φ.
    normal_pdf: |x| math.normal_pdf(x), |x, y| -chain(x, y), -link(x, y);
    /// The standard normal distribution function Φ.
    normal_cdf: |x| math.normal_cdf(x), |x, _| math.normal_pdf(x), x.normal_pdf();
    /// ln Φ, accurate in both tails.
    normal_log_cdf: |x| special::normal_log_cdf(x), |x, _| special::normal_log_cdf_slope(x), mills(x);
    /// Φ⁻¹.
    normal_quantile: |p| special::normal_quantile(p), |_, y| 1.0 / special::normal_pdf(y),
        y.normal_pdf().recip();
    /// ln |Γ(x)|.
    lgamma: |x| pxfm::f_lgamma(x), |x, _| pxfm::f_digamma(x), polygamma(0, x);
    /// Γ(x).
    gamma: |x| pxfm::f_tgamma(x), |x, y| y * pxfm::f_digamma(x), y * polygamma(0, x);
    /// ψ(x), the derivative of ln Γ.
    digamma: |x| pxfm::f_digamma(x), |x, _| special::polygamma(1, x), polygamma(1, x);
    /// exp(x²)·erfc x.
    erfcx: |x| pxfm::f_erfcx(x), |x, y| special::erfcx_slope(x, y), 2.0 * x * y - FRAC_2_SQRT_PI;
    /// The inverse of the error function.
    erf_inverse: |x| pxfm::f_erfinv(x), |_, y| (y * y).exp() / FRAC_2_SQRT_PI, y.square().exp() / FRAC_2_SQRT_PI;
    /// The exponential integral Ei(x).
    exponential_integral: |x| special::exponential_integral(x), |x, _| x.exp() / x, x.exp() / x;
    /// The tangent.
    tan: |x| x.tan(), |_, y| 1.0 + y * y, 1.0 + y.square();
    /// The inverse sine.
    asin: |x| x.asin(), |x, _| 1.0 / ((1.0 - x) * (1.0 + x)).sqrt(), ((1.0 - x) * (1.0 + x)).sqrt().recip();
    /// The inverse cosine.
    acos: |x| x.acos(), |x, _| -1.0 / ((1.0 - x) * (1.0 + x)).sqrt(), -((1.0 - x) * (1.0 + x)).sqrt().recip();
    /// The inverse tangent.
    atan: |x| x.atan(), |x, _| 1.0 / (1.0 + x * x), (1.0 + x.square()).recip();
    /// The hyperbolic sine.
    sinh: |x| x.sinh(), |x, _| x.cosh(), x.cosh();
    /// The hyperbolic cosine.
    cosh: |x| x.cosh(), |x, _| x.sinh(), x.sinh();
    /// The inverse hyperbolic sine.
    asinh: |x| pxfm::f_asinh(x), |x, y| 1.0 / x.hypot(1.0), y.cosh().recip();
    /// The inverse hyperbolic cosine.
    acosh: |x| pxfm::f_acosh(x), |x, y| 1.0 / (x - 1.0).sqrt() / (x + 1.0).sqrt(), y.sinh().recip();
    /// The inverse hyperbolic tangent.
    atanh: |x| pxfm::f_atanh(x), |x, _| 1.0 / ((1.0 - x) * (1.0 + x)), ((1.0 - x) * (1.0 + x)).recip();
    /// The greatest whole number that is at most x. It has no slope.
    floor: |x| x.floor(), |x, _| 0.0, x.any.zeros().unranked();
}

/// m = φ/Φ, the inverse Mills ratio, whose slope is −m(x + m).
fn mills(x: Unranked) -> Unranked {
    let slope = |_, x, m| -chain(m, x + m);
    unary(
        "normal_log_cdf",
        x.any,
        |_, x| special::normal_log_cdf_slope(x),
        slope,
        |x, m| Some(-link(m, x + m)),
    )
    .unranked()
}

fn polygamma(order: i32, x: Unranked) -> Unranked {
    let value = move |_, x| special::polygamma(order, x);
    let slope = move |_, x, _| special::polygamma(order + 1, x);
    unary("lgamma", x.any, value, slope, move |x, _| {
        Some(polygamma(order + 1, x))
    })
    .unranked()
}

fn whole_power(x: Unranked, n: i32) -> Unranked {
    let slope = move |_, x: f64, _| chain(f64::from(n), x.powi(n.saturating_sub(1)));
    let op = unary(
        "powi",
        x.any,
        move |_, x| x.powi(n),
        slope,
        move |x, _| {
            let factor = x.tape().constant(f64::from(n)).any.unranked();
            Some(link(factor, whole_power(x, n.saturating_sub(1))))
        },
    );
    op.unranked()
}

impl<'t, R: Rank> Var<'t, R> {
    /// xⁿ for a whole `n`.
    pub fn powi(self, n: i32) -> Self {
        whole_power(self.any.unranked(), n).any.typed()
    }

    /// Huber's loss: x²/2 up to |x| = `threshold`, and straight beyond.
    pub fn huber(self, threshold: impl Operand<'t, R, Output = R>) -> Self {
        let x = self.any.unranked();
        let threshold = threshold.on(self.tape()).unranked();
        let inside = x.min(threshold).max(-threshold);
        (inside * (x - 0.5 * inside)).any.typed()
    }

    /// Your own elementwise function, given with its derivative. For second derivatives, implement [`Op`] instead.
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
        unary(
            "map",
            self.any,
            move |_, x| value(x),
            move |_, x, _| derivative(x),
            |_, _| None,
        )
        .typed()
    }
}
