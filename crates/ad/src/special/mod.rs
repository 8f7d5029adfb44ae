//! The standard normal distribution on plain numbers, accurate far into the tails.

// The other special functions serve only the ops.

pub(crate) mod bessel;
pub(crate) mod beta;
pub(crate) mod dual;
mod exponential_integral;
pub(crate) mod gamma;
pub(crate) mod hypergeometric;
mod inverse;
pub(crate) mod matern;
mod owens_t;
mod polygamma;
mod quadrature;

pub(crate) use exponential_integral::exponential_integral;
pub(crate) use owens_t::owens_t;
pub(crate) use polygamma::polygamma;

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, SQRT_2};

const DENSITY_AT_ZERO: f64 = FRAC_2_SQRT_PI * FRAC_1_SQRT_2 / 2.0;

/// exp(−scale·x²) for a power of two `scale`, corrected for the rounding of x², which the exponential would magnify.
pub(crate) fn exp_minus_square(x: f64, scale: f64) -> f64 {
    let square = x * x;
    if square > 1e4 {
        0.0
    } else {
        (-scale * square).exp() * (1.0 - scale * x.mul_add(x, -square))
    }
}

/// The density φ(x).
pub fn normal_pdf(x: f64) -> f64 {
    DENSITY_AT_ZERO * exp_minus_square(x, 0.5)
}

/// Φ(x)·exp(x²/2).
fn scaled_cdf(x: f64) -> f64 {
    0.5 * pxfm::f_erfcx(-x * FRAC_1_SQRT_2)
}

/// The distribution function Φ(x).
pub fn normal_cdf(x: f64) -> f64 {
    if x < -3.0 {
        scaled_cdf(x) * exp_minus_square(x, 0.5)
    } else {
        0.5 * pxfm::f_erfc(-x * FRAC_1_SQRT_2)
    }
}

/// ln Φ(x).
pub fn normal_log_cdf(x: f64) -> f64 {
    if x < 0.0 {
        scaled_cdf(x).ln() - 0.5 * x * x
    } else {
        (-normal_cdf(-x)).ln_1p()
    }
}

/// φ(x)/Φ(x).
pub(crate) fn normal_log_cdf_slope(x: f64) -> f64 {
    if x < 0.0 {
        DENSITY_AT_ZERO / scaled_cdf(x)
    } else {
        normal_pdf(x) / normal_cdf(x)
    }
}

/// The slope of `erfcx` at x, where its value is y. Far out, 2xy − 2/√π cancels, and its asymptotic series takes over.
pub(crate) fn erfcx_slope(x: f64, y: f64) -> f64 {
    const FAR: f64 = 10.0;
    if !(x > FAR) {
        return 2.0 * x * y - FRAC_2_SQRT_PI;
    }
    let next = |term: &mut f64, k: u8| {
        *term *= -(f64::from(k) - 0.5) / (x * x);
        Some(*term)
    };
    FRAC_2_SQRT_PI * (1..=16).scan(1.0, next).sum::<f64>()
}

/// The quantile function Φ⁻¹(p); NaN outside [0, 1].
///
/// ```
/// assert!((krigrad_ad::special::normal_quantile(0.975) - 1.959963984540054).abs() < 1e-15);
/// ```
pub fn normal_quantile(p: f64) -> f64 {
    if (0.0..=1.0).contains(&p) {
        -SQRT_2 * pxfm::f_erfcinv(2.0 * p)
    } else {
        f64::NAN
    }
}
