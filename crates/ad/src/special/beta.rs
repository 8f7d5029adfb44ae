//! The beta function, its regularised incomplete form Iₓ(a, b), and Student's distribution, which is a case of that.

use super::dual::{Number, continued_fraction};
use super::gamma::{LARGE, Tails, deviance, stirling_error};
use super::inverse;
use std::f64::consts::TAU;

/// ln |B(a, b)|. For large arguments the three terms ln Γ would cancel, so Stirling's formula joins them first.
pub(crate) fn ln_beta<T: Number>([a, b]: [T; 2]) -> T {
    let [small, large] = if a.value() < b.value() {
        [a, b]
    } else {
        [b, a]
    };
    let sum = small + large;
    if !(large.value() >= LARGE && sum.value() >= LARGE) {
        return small.ln_gamma(0) + large.ln_gamma(0) - sum.ln_gamma(0);
    }
    let of_large =
        stirling_error(large) - stirling_error(sum) - (large - 0.5) * (small / large).ln_1p();
    if small.value() < LARGE {
        return of_large + small.ln_gamma(0) + small - small * sum.ln();
    }
    of_large + stirling_error(small) + small * (small / sum).ln() - (small / TAU).ln() / 2.0
}

/// A number from 0 to 1 and 1 minus it, of which the smaller has all its digits.
#[derive(Clone, Copy)]
struct Share<T> {
    x: T,
    rest: T,
}

impl<T: Number> Share<T> {
    fn new(x: T) -> Self {
        Self {
            x,
            rest: x.one_minus(),
        }
    }

    fn swapped(self) -> Self {
        Self {
            x: self.rest,
            rest: self.x,
        }
    }

    fn ln(self) -> T {
        if self.x.value() < 0.5 {
            self.x.ln()
        } else {
            (-self.rest).ln_1p()
        }
    }
}

/// xᵃ(1 − x)ᵇ/B(a, b).
fn leading_factor<T: Number>(a: T, b: T, at: Share<T>) -> T {
    if a.value().min(b.value()) < LARGE {
        return (a * at.ln() + b * at.swapped().ln() - ln_beta([a, b])).exp();
    }
    let sum = a + b;
    let gap = at.x * b - at.rest * a;
    let deviances = deviance(a, at.x * sum, gap) + deviance(b, at.rest * sum, -gap);
    let errors = stirling_error(sum) - stirling_error(a) - stirling_error(b);
    (a * b / sum / TAU).sqrt() * (errors - deviances).exp()
}

/// Whether the continued fraction converges quickly there.
fn is_in_lower_tail(a: f64, b: f64, x: f64) -> bool {
    x < (a + 1.0) / (a + b + 2.0)
}

/// The leading factor over a·Iₓ(a, b). This is the even part of the usual fraction, which in terms of
/// λ = a(1 − x) − bx does not cancel where a is large and x near 1 (DiDonato and Morris, 1992).
fn fraction<T: Number>(a: T, b: T, at: Share<T>) -> T {
    let x = at.x;
    let shifted = a * at.rest - b * x + 1.0;
    let term = |k: u32| {
        let k = f64::from(k);
        let before = a + (2.0 * k - 1.0);
        let weight = (b - k) * x * k / before;
        [
            (a + (k - 1.0)) * (a + b + (k - 1.0)) * weight * x / before,
            weight + (a + k) * (shifted + (at.rest + 1.0) * k) / (before + 2.0) + k,
        ]
    };
    continued_fraction(a * shifted / (a + 1.0), term) / a
}

fn tails<T: Number>(a: T, b: T, at: Share<T>) -> Tails<T> {
    let lower = |a: T, b: T, at: Share<T>| {
        Tails::from_lower(leading_factor(a, b, at) / a / fraction(a, b, at))
    };
    match [at.x.value(), at.rest.value()] {
        [x, rest] if !(a.value() > 0.0 && b.value() > 0.0 && x >= 0.0 && rest >= 0.0) => {
            Tails::from_lower(f64::NAN.into())
        }
        [0.0, _] => Tails::from_lower(0.0.into()),
        [_, 0.0] => Tails::from_lower(1.0.into()),
        [x, _] if is_in_lower_tail(a.value(), b.value(), x) => lower(a, b, at),
        _ => lower(b, a, at.swapped()).swapped(),
    }
}

pub(crate) fn incomplete<T: Number>([a, b, x]: [T; 3]) -> T {
    tails(a, b, Share::new(x)).lower
}

/// The x at which Iₓ(a, b) is `level`.
pub(crate) fn quantile<T: Number>([a, b, level]: [T; 3]) -> T {
    let [first, second, at] = [a, b, level].map(T::value);
    if !((0.0..=1.0).contains(&at) && first > 0.0 && second > 0.0) {
        return f64::NAN.into();
    }
    let x = inverse::root(1.0, |x| tails(first, second, Share::new(x)).excess_over(at));
    if at == 0.0 || at == 1.0 || x == 1.0 {
        return f64::from(at > 0.0).into();
    }
    let density = leading_factor(first, second, Share::new(x)) / x / (1.0 - x);
    inverse::with_derivatives(x, density, |x| {
        tails(a, b, Share::new(x)).excess_over(level)
    })
}

fn student_density<T: Number>(df: T, t: T) -> T {
    let log_power = -(df + 1.0) / 2.0 * (t * t / df).ln_1p();
    (log_power - ln_beta([df / 2.0, 0.5.into()])).exp() / df.sqrt()
}

/// With x = t²/(df + t²), the probability between −t and t is Iₓ(½, df/2).
pub(crate) fn student_cdf<T: Number>([df, t]: [T; 2]) -> T {
    let square = t * t;
    match [df.value(), square.value()] {
        [freedom, _] if !(freedom > 0.0) => return f64::NAN.into(),
        [f64::INFINITY, _] => return t.normal_cdf(),
        [_, f64::INFINITY] => return f64::from(t.value() > 0.0).into(),
        _ => {}
    }
    let at = Share {
        x: square / (df + square),
        rest: df / (df + square),
    };
    let half = T::from(0.5);
    if is_in_lower_tail(0.5, df.value() / 2.0, at.x.value()) {
        // In this form it is smooth at t = 0, where √x is not.
        return t * student_density(df, t) / fraction(half, df / 2.0, at) + 0.5;
    }
    let beyond = tails(half, df / 2.0, at).upper / 2.0;
    if t.value() < 0.0 {
        beyond
    } else {
        beyond.one_minus()
    }
}

/// The t at which Student's distribution function is `level`.
pub(crate) fn student_quantile<T: Number>([df, level]: [T; 2]) -> T {
    let [freedom, at] = [df, level].map(T::value);
    if at > 0.5 {
        return -student_quantile([df, level.one_minus()]);
    }
    let t = match at {
        _ if !(at >= 0.0 && freedom > 0.0) => return f64::NAN.into(),
        0.0 => return f64::NEG_INFINITY.into(),
        0.5 => 0.0,
        _ => -inverse::root(f64::MAX, |size| at - student_cdf([freedom, -size])),
    };
    inverse::with_derivatives(t, student_density(freedom, t), |t| {
        student_cdf([df, t]) - level
    })
}
