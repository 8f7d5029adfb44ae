//! Modified Bessel functions, scaled so that they neither overflow nor underflow at a large argument.

use super::dual::{Number, series};
use std::f64::consts::TAU;

/// From here on the asymptotic series of I reaches the last digit before it diverges.
const LARGE: f64 = 30.0;
const MOST_NODES: u32 = 100_000;

/// Iₙ(x)·exp(−|x|), for n = 0 or 1.
fn first_kind<T: Number>(order: f64, x: T) -> T {
    if x.value() < 0.0 {
        return first_kind(order, -x) * (1.0 - 2.0 * order);
    }
    if x.value() > LARGE {
        let ratio = |k: f64| x.recip() * (((k - 0.5).powi(2) - order * order) / (2.0 * k));
        return series(ratio) / (x * TAU).sqrt();
    }
    let even = series(|k| x * x / (4.0 * k * (k + order))) * (-x).exp();
    if order == 0.0 { even } else { even * x / 2.0 }
}

pub(crate) fn i0_scaled<T: Number>([x]: [T; 1]) -> T {
    first_kind(0.0, x)
}

pub(crate) fn i1_scaled<T: Number>([x]: [T; 1]) -> T {
    first_kind(1.0, x)
}

/// K_ν(x)·eˣ = ∫₀^∞ exp(−x(cosh u − 1))·cosh νu du, on which the trapezoid rule converges geometrically.
pub(crate) fn k_scaled<T: Number>([order, x]: [T; 2]) -> T {
    match x.value() {
        0.0 => return f64::INFINITY.into(),
        f64::INFINITY => return 0.0.into(),
        at if !(at > 0.0) => return f64::NAN.into(),
        _ => {}
    }
    let step = 0.6 / (9.0 + order.value().hypot(x.value())).sqrt();
    let peak = (order.value().abs() / x.value()).asinh();
    let mut sum = T::from(0.5);
    for number in 1..MOST_NODES {
        let u = step * f64::from(number);
        let decay = x * (2.0 * (u / 2.0).sinh().powi(2));
        let node = ((order * u - decay).exp() + (-order * u - decay).exp()) / 2.0;
        sum = sum + node;
        if u > peak && node.is_negligible_in(sum) {
            return sum * step;
        }
    }
    f64::NAN.into()
}
