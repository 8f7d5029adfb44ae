//! Gauss's hypergeometric function ₂F₁(a, b; c; z), for z < 1.

use super::beta::ln_beta;
use super::dual::{Number, series};

/// Within this of 0 the series serves.
const SMALL: f64 = 0.9;
const MOST_NODES: i32 = 100_000;

/// Euler's integral needs c > b > 0, or the same of a. Otherwise it is NaN unless z is small.
pub(crate) fn gauss<T: Number>([a, b, c, z]: [T; 4]) -> T {
    let suits = |b: T| 0.0 < b.value() && b.value() < c.value();
    match z.value() {
        at if at < 1.0 && suits(b) => by_euler(a, b, c, z),
        at if at < 1.0 && suits(a) => by_euler(b, a, c, z),
        at if at.abs() < SMALL => {
            series(|k| (a + (k - 1.0)) * (b + (k - 1.0)) / (c + (k - 1.0)) * z / k)
        }
        _ => f64::NAN.into(),
    }
}

/// The mean of (1 − zt)⁻ᵃ under the beta distribution of b and c − b. In the logit of t the integrand is analytic and
/// falls off exponentially, so the trapezoid rule converges geometrically.
fn by_euler<T: Number>(a: T, b: T, c: T, z: T) -> T {
    let step = 0.6 / (4.0 + a.value().abs() + c.value()).sqrt();
    let log_constant = ln_beta([b, c - b]);
    let node = |number: i32| {
        let logit = step * f64::from(number);
        let log_of_larger = -(-logit.abs()).exp().ln_1p();
        let log_t = log_of_larger + logit.min(0.0);
        let log_rest = log_of_larger - logit.max(0.0);
        let base = z.one_minus() * log_t.exp() + log_rest.exp();
        (b * log_t + (c - b) * log_rest - a * base.ln() - log_constant).exp()
    };
    // The integrand may peak anywhere between the beta's own mode and where zt is about 1.
    let reach = (b / (c - b)).value().ln().abs()
        + z.one_minus().value().ln().abs()
        + a.value().abs().ln_1p();
    let mut sum = node(0);
    for number in 1..MOST_NODES {
        let pair = node(number) + node(-number);
        sum = sum + pair;
        if step * f64::from(number) > reach && (pair / step).is_negligible_in(sum) {
            return sum * step;
        }
    }
    f64::NAN.into()
}
