//! Owen's T(h, a) = ∫₀ᵃ exp(−h²(1 + x²)/2)/(1 + x²) dx/2π.

use super::{exp_minus_square, normal_cdf};
use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

const NODES: usize = 32;
/// Beyond x = this over h, the integrand is negligible.
const REACH: f64 = 9.0;

/// The nodes and the weights of Gauss and Legendre's rule on [0, 1].
static RULE: LazyLock<[[f64; 2]; NODES]> = LazyLock::new(|| std::array::from_fn(node));

/// A root of Legendre's polynomial, by Newton's method.
fn node(number: usize) -> [f64; 2] {
    let degree = NODES as f64;
    let mut x = (PI * (number as f64 + 0.75) / (degree + 0.5)).cos();
    let mut slope = 0.0;
    for _ in 0..6 {
        let mut earlier = 1.0;
        let mut value = x;
        for k in (2..=NODES).map(|k| k as f64) {
            (earlier, value) = (
                value,
                ((2.0 * k - 1.0) * x * value - (k - 1.0) * earlier) / k,
            );
        }
        slope = degree * (x * value - earlier) / (x * x - 1.0);
        x -= value / slope;
    }
    [f64::midpoint(x, 1.0), 1.0 / ((1.0 - x * x) * slope * slope)]
}

pub(crate) fn owens_t(h: f64, a: f64) -> f64 {
    let h = h.abs();
    if a < 0.0 {
        return -owens_t(h, -a);
    }
    if a == f64::INFINITY || h == f64::INFINITY {
        return normal_cdf(-h) / 2.0;
    }
    if a > 1.0 {
        let one_beyond = normal_cdf(h) * normal_cdf(-a * h) + normal_cdf(-h) * normal_cdf(a * h);
        return one_beyond / 2.0 - owens_t(a * h, 1.0 / a);
    }
    let end = if a * h > REACH { REACH / h } else { a };
    let term = |&[node, weight]: &[f64; 2]| {
        let x = end * node;
        weight * (-0.5 * (h * x).powi(2)).exp() / (1.0 + x * x)
    };
    end * RULE.iter().map(term).sum::<f64>() * exp_minus_square(h, 0.5) / TAU
}
