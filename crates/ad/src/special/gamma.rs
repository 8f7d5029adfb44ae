//! The regularised incomplete gamma functions P(a, x) and Q(a, x) = 1 − P, and the inverse of P.

use super::dual::{Number, continued_fraction, series};
use super::inverse;
use std::f64::consts::TAU;

/// From here on, Stirling's series has converged to the last digit.
pub(super) const LARGE: f64 = 15.0;
/// B₂ₖ/(2k(2k − 1)), from the Bernoulli numbers.
const STIRLING: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360_360.0,
    1.0 / 156.0,
];
/// With x within this share of a shape so huge, the series would take √a terms, and Temme's expansion takes over.
const HUGE: f64 = 1e4;
const NEAR: f64 = 0.1;
/// The power series in η of its first three terms (DLMF 8.12).
const TEMME: [&[f64]; 3] = [
    &[
        -1.0 / 3.0,
        1.0 / 12.0,
        -2.0 / 135.0,
        1.0 / 864.0,
        1.0 / 2835.0,
        -139.0 / 777_600.0,
        1.0 / 25_515.0,
        -571.0 / 261_273_600.0,
        -281.0 / 151_559_100.0,
    ],
    &[
        -1.0 / 540.0,
        -1.0 / 288.0,
        1.0 / 378.0,
        -77.0 / 77_760.0,
        1.0 / 4860.0,
    ],
    &[25.0 / 6048.0, -139.0 / 51_840.0, 1.0 / 1296.0],
];

/// ln Γ(a) less (a − ½)ln a − a + ½ln 2π, for a large a.
pub(super) fn stirling_error<T: Number>(a: T) -> T {
    let inverse = a.recip();
    (inverse * inverse).polynomial(&STIRLING) * inverse
}

/// 2(u − ln(1 + u))/u², for a small u.
fn deviance_ratio<T: Number>(u: T) -> T {
    series(|k| -u * ((k + 1.0) / (k + 2.0)))
}

/// x − a − a·ln(x/a), with `gap` = x − a. Near x = a its terms would cancel.
pub(super) fn deviance<T: Number>(a: T, x: T, gap: T) -> T {
    let u = gap / a;
    if u.value().abs() < 0.3 {
        gap * u * deviance_ratio(u) / 2.0
    } else {
        gap - a * (x / a).ln()
    }
}

/// xᵃe⁻ˣ/Γ(a).
fn leading_factor<T: Number>(a: T, x: T) -> T {
    if a.value() < LARGE {
        return (a * x.ln() - x - a.ln_gamma(0)).exp();
    }
    (a / TAU).sqrt() * (-deviance(a, x, x - a) - stirling_error(a)).exp()
}

/// A distribution function and its complement, of which the smaller has all its digits.
#[derive(Clone, Copy)]
pub(super) struct Tails<T> {
    pub lower: T,
    pub upper: T,
}

impl<T: Number> Tails<T> {
    pub(super) fn from_lower(lower: T) -> Self {
        Self {
            lower,
            upper: lower.one_minus(),
        }
    }

    pub(super) fn swapped(self) -> Self {
        Self {
            lower: self.upper,
            upper: self.lower,
        }
    }

    /// The lower one less a `level`, through the tail that is smaller there.
    pub(super) fn excess_over(self, level: T) -> T {
        if level.value() < 0.5 {
            self.lower - level
        } else {
            level.one_minus() - self.upper
        }
    }
}

fn tails<T: Number>(a: T, x: T) -> Tails<T> {
    match (a.value(), x.value()) {
        (shape, at) if !(shape > 0.0 && at >= 0.0) => Tails::from_lower(f64::NAN.into()),
        (_, 0.0) => Tails::from_lower(0.0.into()),
        (_, f64::INFINITY) => Tails::from_lower(1.0.into()),
        (shape, at) if shape > HUGE && (at - shape).abs() < NEAR * shape => by_temme(a, x),
        (shape, at) if at < shape + 1.0 => {
            Tails::from_lower(leading_factor(a, x) / a * series(|k| x / (a + k)))
        }
        _ => {
            let term = |k: u32| {
                let k = f64::from(k);
                [(a - k) * k, x - a + (2.0 * k + 1.0)]
            };
            Tails::from_lower(leading_factor(a, x) / continued_fraction(x - a + 1.0, term))
                .swapped()
        }
    }
}

/// Q = Φ(−η√a) + φ(η√a)/√a · Σ cₖ(η)/aᵏ, where aη²/2 is the deviance.
fn by_temme<T: Number>(a: T, x: T) -> Tails<T> {
    let u = (x - a) / a;
    let eta = u * deviance_ratio(u).sqrt();
    let z = eta * a.sqrt();
    let [first, second, third] = TEMME.map(|coefficients| eta.polynomial(coefficients));
    let correction = (z * z / -2.0).exp() / (a * TAU).sqrt() * (first + (second + third / a) / a);
    Tails {
        lower: z.normal_cdf() - correction,
        upper: (-z).normal_cdf() + correction,
    }
}

pub(crate) fn lower<T: Number>([a, x]: [T; 2]) -> T {
    tails(a, x).lower
}

pub(crate) fn upper<T: Number>([a, x]: [T; 2]) -> T {
    tails(a, x).upper
}

/// The x at which P(a, x) is `level`.
pub(crate) fn quantile<T: Number>([a, level]: [T; 2]) -> T {
    let x = match level.value() {
        at if !((0.0..=1.0).contains(&at) && a.value() > 0.0) => return f64::NAN.into(),
        0.0 => return 0.0.into(),
        1.0 => return f64::INFINITY.into(),
        at => inverse::root(f64::MAX, |x| tails(a.value(), x).excess_over(at)),
    };
    inverse::with_derivatives(x, leading_factor(a.value(), x) / x, |x| {
        tails(a, x).excess_over(level)
    })
}
