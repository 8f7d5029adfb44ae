//! The derivatives of ln Γ.

/// The series is summed from here on, where its last term is below the rounding error.
const LARGE: f64 = 30.0;
/// The way up from below this would take too long.
const LEAST: f64 = -1e6;
/// B₂ₖ/(2k)!, from the Bernoulli numbers.
const BERNOULLI: [f64; 6] = [
    1.0 / 12.0,
    -1.0 / 720.0,
    1.0 / 30_240.0,
    -1.0 / 1_209_600.0,
    1.0 / 47_900_160.0,
    -691.0 / 1_307_674_368_000.0,
];

/// ψ⁽ⁿ⁾(x), which from n = 1 on is (−1)ⁿ⁺¹·n!·Σₖ (x + k)⁻ⁿ⁻¹.
pub(crate) fn polygamma(order: i32, mut x: f64) -> f64 {
    if order == 0 {
        return pxfm::f_digamma(x);
    }
    if !(x >= LEAST) {
        return f64::NAN;
    }
    let mut sum = 0.0;
    while x < LARGE {
        sum += x.powi(-order - 1);
        x += 1.0;
    }
    let signed_factorial: f64 = (1..=order).map(|k| -f64::from(k)).product();
    -signed_factorial * (sum + tail(f64::from(order + 1), x))
}

/// Σₖ (x + k)⁻ˢ for a large x, by the formula of Euler and Maclaurin.
fn tail(s: f64, x: f64) -> f64 {
    let first = x.powf(-s);
    let mut sum = x.powf(1.0 - s) / (s - 1.0) + first / 2.0;
    let mut derivative = s * first / x;
    let mut next = s + 1.0;
    for coefficient in BERNOULLI {
        sum += coefficient * derivative;
        derivative *= next * (next + 1.0) / (x * x);
        next += 2.0;
    }
    sum
}
