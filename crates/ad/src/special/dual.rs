//! Numbers that carry their derivatives, for functions whose slope in a shape parameter has no closed form.
//!
//! A series or a continued fraction is written once, for any [`Number`]. On a [`Dual`] it sums its own derivative term by
//! term, and on a dual of duals its second derivatives.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// An `f64`, perhaps with derivatives.
pub(crate) trait Number:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    fn value(self) -> f64;
    /// The greatest magnitude among the value and the derivatives.
    fn size(self) -> f64;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn ln_1p(self) -> Self;
    fn sqrt(self) -> Self;
    fn normal_cdf(self) -> Self;
    /// The derivative of ln Γ of this `order`, which may be 0.
    fn ln_gamma(self, order: i32) -> Self;

    fn recip(self) -> Self {
        Self::from(1.0) / self
    }

    fn one_minus(self) -> Self {
        -self + 1.0
    }

    /// Whether adding it would change neither the `sum` nor its derivatives. NaN ends a series too.
    fn is_negligible_in(self, sum: Self) -> bool {
        let matters = |term: f64, sum: f64| term > f64::EPSILON / 2.0 * sum;
        !matters(self.size(), sum.size()) && !matters(self.value().abs(), sum.value().abs())
    }

    /// Σ cₖxᵏ.
    fn polynomial(self, coefficients: &[f64]) -> Self {
        let horner = |sum: Self, &coefficient: &f64| sum * self + coefficient;
        coefficients.iter().rev().fold(0.0.into(), horner)
    }
}

impl Number for f64 {
    fn value(self) -> f64 {
        self
    }

    fn size(self) -> f64 {
        self.abs()
    }

    fn exp(self) -> Self {
        self.exp()
    }

    fn ln(self) -> Self {
        self.ln()
    }

    fn ln_1p(self) -> Self {
        self.ln_1p()
    }

    fn sqrt(self) -> Self {
        self.sqrt()
    }

    fn normal_cdf(self) -> Self {
        super::normal_cdf(self)
    }

    fn ln_gamma(self, order: i32) -> Self {
        match order {
            0 => pxfm::f_lgamma(self),
            _ => super::polygamma(order - 1, self),
        }
    }
}

/// A value with its slope in each of `N` arguments.
#[derive(Clone, Copy)]
pub(crate) struct Dual<T, const N: usize> {
    pub value: T,
    pub slopes: [T; N],
}

impl<T: Number, const N: usize> Dual<T, N> {
    /// Each argument, with a slope of 1 in itself.
    pub(crate) fn arguments(values: [T; N]) -> [Self; N] {
        std::array::from_fn(|own| Self {
            value: values[own],
            slopes: std::array::from_fn(|other| f64::from(other == own).into()),
        })
    }

    fn through(self, value: T, slope: T) -> Self {
        Self {
            value,
            slopes: self.slopes.map(|own| own * slope),
        }
    }
}

impl<T: Number, const N: usize> Number for Dual<T, N> {
    fn value(self) -> f64 {
        self.value.value()
    }

    fn size(self) -> f64 {
        let sizes = self.slopes.into_iter().map(T::size);
        sizes.fold(self.value.size(), f64::max)
    }

    fn exp(self) -> Self {
        let power = self.value.exp();
        self.through(power, power)
    }

    fn ln(self) -> Self {
        self.through(self.value.ln(), self.value.recip())
    }

    fn ln_1p(self) -> Self {
        self.through(self.value.ln_1p(), (self.value + 1.0).recip())
    }

    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.through(root, root.recip() / 2.0)
    }

    fn normal_cdf(self) -> Self {
        let density = (self.value * self.value / -2.0).exp() * super::DENSITY_AT_ZERO;
        self.through(self.value.normal_cdf(), density)
    }

    fn ln_gamma(self, order: i32) -> Self {
        self.through(self.value.ln_gamma(order), self.value.ln_gamma(order + 1))
    }
}

impl<T: Number, const N: usize> From<f64> for Dual<T, N> {
    fn from(constant: f64) -> Self {
        Self {
            value: constant.into(),
            slopes: [0.0.into(); N],
        }
    }
}

impl<T: Number, const N: usize> Neg for Dual<T, N> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

/// Operators from lines of the form `Trait method: |a, b, y, da, db| slope, slope if b is constant;`.
macro_rules! operators {
    ($($trait:ident $method:ident: |$a:pat_param, $b:pat_param, $y:pat_param, $da:ident, $db:ident| $slope:expr, $with_constant:expr;)*) => {$(
        impl<T: Number, const N: usize> $trait for Dual<T, N> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let value = self.value.$method(other.value);
                let slope = |$a: T, $b: T, $y: T, $da: T, $db: T| $slope;
                let slopes = std::array::from_fn(|i| slope(self.value, other.value, value, self.slopes[i], other.slopes[i]));
                Self { value, slopes }
            }
        }

        impl<T: Number, const N: usize> $trait<f64> for Dual<T, N> {
            type Output = Self;

            fn $method(self, constant: f64) -> Self {
                let slope = |$b: f64, $da: T| $with_constant;
                Self {
                    value: self.value.$method(constant),
                    slopes: self.slopes.map(|own| slope(constant, own)),
                }
            }
        }
    )*};
}

operators! {
    Add add: |_, _, _, da, db| da + db, da;
    Sub sub: |_, _, _, da, db| da - db, da;
    Mul mul: |a, b, _, da, db| da * b + a * db, da * b;
    Div div: |_, b, y, da, db| (da - y * db) / b, da / b;
}

/// A series or a continued fraction that has not converged after so many terms gives NaN.
const MOST_TERMS: u32 = 200_000;

/// 1 + r₁ + r₁r₂ + …, where `ratio(k)` is rₖ.
pub(super) fn series<T: Number>(ratio: impl Fn(f64) -> T) -> T {
    let mut term = T::from(1.0);
    let mut sum = term;
    for k in 1..MOST_TERMS {
        term = term * ratio(k.into());
        sum = sum + term;
        if term.is_negligible_in(sum) {
            return sum;
        }
    }
    f64::NAN.into()
}

/// b₀ + a₁/(b₁ + a₂/(b₂ + …)), where `term(k)` is [aₖ, bₖ]. It is summed as the series of the steps between its
/// convergents, by Steed's method.
pub(super) fn continued_fraction<T: Number>(first: T, term: impl Fn(u32) -> [T; 2]) -> T {
    let [numerator, denominator] = term(1);
    let mut ratio = denominator.recip();
    let mut step = numerator * ratio;
    let mut sum = first + step;
    for k in 2..MOST_TERMS {
        let [numerator, denominator] = term(k);
        let next = (denominator + numerator * ratio).recip();
        let was_negligible = step.is_negligible_in(sum);
        step = -step * numerator * ratio * next;
        ratio = next;
        sum = sum + step;
        if was_negligible && step.is_negligible_in(sum) {
            return sum;
        }
    }
    f64::NAN.into()
}
