//! The exponential integral Ei.

use super::dual::{continued_fraction, series};

const EULER: f64 = 0.577_215_664_901_532_9;
/// From here on the asymptotic series reaches the last digit before it diverges.
const LARGE: f64 = 45.0;

pub(crate) fn exponential_integral(x: f64) -> f64 {
    match x {
        f64::NEG_INFINITY => 0.0,
        f64::INFINITY => x,
        _ if x < -1.0 => {
            let term = |k: u32| [-f64::from(k).powi(2), f64::from(2 * k + 1) - x];
            -x.exp() / continued_fraction(1.0 - x, term)
        }
        _ if x > LARGE => x.exp() / x * series(|k| k / x),
        _ => EULER + x.abs().ln() + x * series(|k| x * k / (k + 1.0).powi(2)),
    }
}
