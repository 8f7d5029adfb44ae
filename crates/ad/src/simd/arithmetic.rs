//! Multiply-add as the instruction set has it, and branch-free exp and ln on top of that.

use super::at_most;
use pulp::{Simd, WithSimd};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Where the processor has no fused multiply-add, `f64::mul_add` is a library call, many times slower than a product
/// and a sum. This says which to use, and is a constant once a loop is inlined into [`dispatch_with`].
#[derive(Clone, Copy)]
pub(crate) struct Arithmetic {
    is_fused: bool,
}

/// [`dispatch`](super::dispatch), for a `body` that needs the [`Arithmetic`].
#[inline(always)]
pub(crate) fn dispatch_with<T>(body: impl FnOnce(Arithmetic) -> T) -> T {
    pulp::Arch::new().dispatch(Body(body))
}

struct Body<F>(F);

impl<T, F: FnOnce(Arithmetic) -> T> WithSimd for Body<F> {
    type Output = T;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> T {
        (self.0)(Arithmetic {
            is_fused: !S::IS_SCALAR,
        })
    }
}

/// ln 2 = LN_2 + LN_2_REST to twice the working precision.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// The same sum, split so that the first part times any exponent is exact.
const LN_2_SHORT: f64 = f64::from_bits(LN_2.to_bits() & !0xFFF);
const LN_2_SHORT_REST: f64 = (LN_2 - LN_2_SHORT) + LN_2_REST;
/// Adding 1.5·2⁵² rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// 1/2!, 1/3!, …
const INVERSE_FACTORIALS: [f64; 12] = {
    let mut terms = [0.5; 12];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / (k + 2) as f64;
        k += 1;
    }
    terms
};

/// 2/3, 2/5, …
const ODD_RECIPROCALS: [f64; 12] = {
    let mut terms = [0.0; 12];
    let mut k = 0;
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 3) as f64;
        k += 1;
    }
    terms
};

impl Arithmetic {
    /// a·b + c.
    #[inline(always)]
    pub(crate) fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        if self.is_fused {
            a.mul_add(b, c)
        } else {
            a * b + c
        }
    }

    /// eˣ = 2ᵏ·eʳ with |r| ≤ (ln 2)/2, and eʳ from its Taylor series.
    #[inline(always)]
    pub(crate) fn exp(self, x: f64) -> f64 {
        let x = -at_most(-at_most(x, 710.0), 746.0);
        let k = self.mul_add(x, LOG2_E, ROUNDER) - ROUNDER;
        let r = self.mul_add(k, -LN_2_SHORT_REST, self.mul_add(k, -LN_2_SHORT, x));
        // Two factors, so that results near overflow and subnormal ones come out right.
        let half = self.mul_add(k, 0.5, ROUNDER) - ROUNDER;
        let exp_r = 1.0 + self.mul_add(r * r, self.polynomial(r, INVERSE_FACTORIALS), r);
        exp_r * power_of_two(half) * power_of_two(k - half)
    }

    /// ln x = k·ln 2 + 2·atanh s, where x = 2ᵏ·m with m in [√½, √2) and s = (m − 1)/(m + 1).
    #[inline(always)]
    pub(crate) fn ln(self, x: f64) -> f64 {
        const MANTISSA: u64 = (1 << 52) - 1;
        const SQRT_HALF: u64 = FRAC_1_SQRT_2.to_bits();
        let subnormal = x < f64::MIN_POSITIVE;
        let normal = if subnormal {
            x * (1u64 << 54) as f64
        } else {
            x
        };
        let shifted = normal.to_bits().wrapping_add(1f64.to_bits() - SQRT_HALF);
        let bias = if subnormal { 1077.0 } else { 1023.0 };
        let k = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - ROUNDER - bias;
        let f = f64::from_bits((shifted & MANTISSA).wrapping_add(SQRT_HALF)) - 1.0;
        let s = f / (2.0 + f);
        // 2s = f − sf, which keeps the leading term exact.
        let series = self.mul_add(s * s, self.polynomial(s * s, ODD_RECIPROCALS), -f);
        let log_m = self.mul_add(s, series, f);
        let log = self.mul_add(k, LN_2, self.mul_add(k, LN_2_REST, log_m));
        let special = if x == 0.0 {
            f64::NEG_INFINITY
        } else if x < 0.0 {
            f64::NAN
        } else {
            x
        };
        if (x > 0.0) & (x < f64::INFINITY) {
            log
        } else {
            special
        }
    }

    /// Σ cₖxᵏ, by Estrin's scheme: short chains of dependent steps instead of one long one.
    #[inline(always)]
    pub(super) fn polynomial(self, x: f64, coefficients: [f64; 12]) -> f64 {
        let [a, b, c, d, e, f, g, h, i, j, k, l] = coefficients;
        let x4 = (x * x) * (x * x);
        let low = self.cubic(x, [a, b, c, d]);
        let middle = self.cubic(x, [e, f, g, h]);
        let high = self.cubic(x, [i, j, k, l]);
        self.mul_add(x4, self.mul_add(x4, high, middle), low)
    }

    #[inline(always)]
    fn cubic(self, x: f64, [c0, c1, c2, c3]: [f64; 4]) -> f64 {
        self.mul_add(x * x, self.mul_add(x, c3, c2), self.mul_add(x, c1, c0))
    }
}

#[inline(always)]
fn power_of_two(k: f64) -> f64 {
    f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOTH: [Arithmetic; 2] = [
        Arithmetic { is_fused: true },
        Arithmetic { is_fused: false },
    ];

    fn assert_within_two_ulps(ours: f64, library: f64) {
        let ulps = ours.to_bits().abs_diff(library.to_bits());
        assert!(ulps <= 2, "{ours} is not {library}");
    }

    #[test]
    fn the_normal_distribution_agrees_with_the_scalar_one_fused_or_not() {
        for math in BOTH {
            for step in -37_000..9000 {
                let x = f64::from(step) * 0.001_000_7;
                let cdf = math.normal_cdf(x) / crate::special::normal_cdf(x);
                let pdf = math.normal_pdf(x) / crate::special::normal_pdf(x);
                assert!(
                    (cdf - 1.0).abs() < 3e-15 && (pdf - 1.0).abs() < 1e-15,
                    "{x}"
                );
            }
            let ends = [f64::NEG_INFINITY, 0.0, f64::INFINITY].map(|x| math.normal_cdf(x));
            assert_eq!(ends, [0.0, 0.5, 1.0]);
            assert!(math.normal_cdf(f64::NAN).is_nan() && math.normal_pdf(f64::NAN).is_nan());
        }
    }

    /// The other tests reach only the arithmetic of the processor that runs them.
    #[test]
    fn exp_and_ln_agree_with_the_c_library_fused_or_not() {
        for math in BOTH {
            for step in -75_000..72_000 {
                let x = f64::from(step) * 0.010_007;
                assert_within_two_ulps(math.exp(x), x.exp());
                assert_within_two_ulps(math.ln(x.exp()), x.exp().ln());
                assert_within_two_ulps(math.ln(x.abs()), x.abs().ln());
            }
            assert!(math.exp(f64::NAN).is_nan() && math.ln(-1.0).is_nan());
        }
    }
}
