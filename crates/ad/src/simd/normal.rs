//! The standard normal density and distribution function, without branches.

use super::{Arithmetic, at_most};
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

/// Beyond this, the density and the tail are 0.
const FARTHEST: f64 = 40.0;
/// With t = (a − CENTRE)/(a + CENTRE), the function (a + CENTRE)·Φ(−a)·exp(a²/2) is nearly flat for all a ≥ 0.
const CENTRE: f64 = 5.0;
/// Its coefficients of t⁰ to t¹¹ and of t¹² to t²³, from mpmath's `chebyfit` for a up to `FARTHEST`.
const LOW: [f64; 12] = [
    0.769193049750063,
    -0.6653825028900568,
    0.4953056159699761,
    -0.31353315667128745,
    0.16502036617040755,
    -0.06911863870687827,
    0.020795066799251923,
    -0.0029933767618711546,
    -0.0007978693892060231,
    0.0005448989928207337,
    -5.937580789806318e-05,
    -4.9762456719378356e-05,
];
const HIGH: [f64; 12] = [
    1.668164148733726e-05,
    3.979807458462373e-06,
    -2.770724172517054e-06,
    -3.345807048082705e-07,
    4.3629597769055444e-07,
    4.0188502351482565e-08,
    -7.014151855271518e-08,
    -8.56412008240974e-09,
    1.0793477810959656e-08,
    2.2231550232580247e-09,
    -1.158706706841708e-09,
    -3.8115912168599914e-10,
];

impl Arithmetic {
    /// exp(−a²/2) for a from 0 to `FARTHEST`. The exponential would magnify the rounding of a², so that is put back.
    #[inline(always)]
    fn bell(self, a: f64) -> f64 {
        // The square of the upper 26 bits is exact, with or without a fused multiply-add.
        let upper = f64::from_bits(a.to_bits() & !0x7FF_FFFF);
        let square = a * a;
        let lost = (upper * upper - square) + (a - upper) * (a + upper);
        self.exp(-0.5 * square) * (1.0 - 0.5 * lost)
    }

    #[inline(always)]
    pub(crate) fn normal_pdf(self, x: f64) -> f64 {
        FRAC_2_SQRT_PI * FRAC_1_SQRT_2 / 2.0 * self.bell(at_most(x.abs(), FARTHEST))
    }

    #[inline(always)]
    pub(crate) fn normal_cdf(self, x: f64) -> f64 {
        let a = at_most(x.abs(), FARTHEST);
        let reciprocal = 1.0 / (a + CENTRE);
        let t = (a - CENTRE) * reciprocal;
        let t4 = (t * t) * (t * t);
        let flat = self.mul_add(
            t4 * t4 * t4,
            self.polynomial(t, HIGH),
            self.polynomial(t, LOW),
        );
        let tail = if x == 0.0 {
            0.5
        } else {
            flat * reciprocal * self.bell(a)
        };
        if x < 0.0 { tail } else { 1.0 - tail }
    }
}
