//! The Matérn profile f(r², ν) for real ν, from a table that one evaluation builds as it needs it.
//!
//! The profile is a Gamma mixture of Gaussians: f = I(r²)/I(0), where I(r²) = ∫ exp(−ν(eᵛ − 1 − v) − r²e⁻ᵛ/2) dv.
//! The trapezoid rule converges geometrically on it, and both derivatives of ln f are averages under the same
//! integrand. ln f is what is interpolated, so the tail keeps its relative accuracy.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The orders that the quadrature covers in bounded time.
const ORDERS: std::ops::RangeInclusive<f64> = 1e-3..=1e6;
/// A piece is a quarter of a binade of r²: its index is the exponent and two bits of the mantissa.
const PIECE_SHIFT: u32 = 50;
const FIRST_PIECE: u64 = (1023 - 64) << 2;
const PIECES: usize = (64 + 32) << 2;
/// The nearest singularity is 9 half-widths from a piece's centre, so each term gains a factor of 18.
const TERMS: usize = 12;

/// ln f, ∂ln f/∂r², ∂ln f/∂ν, and a spare lane that makes it one SIMD register.
type Logs = [f64; 4];

/// The tables of one tape and of its tiles' tapes.
#[derive(Default)]
pub(crate) struct Tables(Mutex<Vec<Arc<Table>>>);

impl Tables {
    pub(crate) fn of_order(&self, nu: f64) -> Arc<Table> {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = tables
            .iter()
            .find(|table| table.nu.to_bits() == nu.to_bits())
        {
            return table.clone();
        }
        let at_zero = if ORDERS.contains(&nu) {
            Moments::new(nu, 0.0)
        } else {
            Moments::UNDEFINED
        };
        let pieces = (0..PIECES).map(|_| OnceLock::new()).collect();
        let table = Arc::new(Table {
            nu,
            at_zero,
            pieces,
        });
        tables.push(table.clone());
        table
    }
}

pub(crate) struct Table {
    nu: f64,
    at_zero: Moments,
    /// Polynomial coefficients in a piece's own coordinate, which runs from −1 to 1.
    pieces: Vec<OnceLock<Box<[Logs; TERMS]>>>,
}

/// The exponent and the leading bits of the mantissa.
#[inline(always)]
fn piece_key(r2: f64) -> u64 {
    r2.to_bits() >> PIECE_SHIFT
}

/// From −1 to 1: the other bits, read as the mantissa of a number from 2 to 4.
#[inline(always)]
fn position_in_piece(r2: f64) -> f64 {
    let within = r2.to_bits() & ((1 << PIECE_SHIFT) - 1);
    f64::from_bits(2f64.to_bits() | within << (52 - PIECE_SHIFT)) - 3.0
}

impl Table {
    #[inline(always)]
    pub(crate) fn logs(&self, r2: f64) -> Logs {
        let key = piece_key(r2);
        let Some(piece) = self.pieces.get(key.wrapping_sub(FIRST_PIECE) as usize) else {
            return self.integrate(r2);
        };
        let coefficients = piece.get_or_init(|| self.interpolate(key));
        let x = position_in_piece(r2);
        let mut sums = coefficients[TERMS - 1];
        for coefficient in coefficients[..TERMS - 1].iter().rev() {
            for lane in 0..4 {
                sums[lane] = sums[lane].mul_add(x, coefficient[lane]);
            }
        }
        sums
    }

    #[cold]
    fn integrate(&self, r2: f64) -> Logs {
        let nu = self.nu;
        if !(r2 >= 0.0 && ORDERS.contains(&nu)) {
            return [f64::NAN; 4];
        }
        if r2 == 0.0 {
            // Up to ν = 1 the slope is infinite. It is only ever multiplied by a zero there, so 0 stands for it.
            return [
                0.0,
                if nu > 1.0 {
                    -0.5 * nu / (nu - 1.0)
                } else {
                    0.0
                },
                0.0,
                0.0,
            ];
        }
        if r2 * nu.min(1.0) > 1e12 {
            return [f64::NEG_INFINITY, 0.0, 0.0, 0.0];
        }
        let here = Moments::new(nu, r2.max(1e-300));
        let log_profile = here.log_peak + (here.mass / self.at_zero.mass).ln();
        [
            log_profile,
            -0.5 * here.inverse,
            self.at_zero.deviance - here.deviance,
            0.0,
        ]
    }

    /// Interpolates at the Chebyshev nodes of one piece.
    #[cold]
    fn interpolate(&self, key: u64) -> Box<[Logs; TERMS]> {
        let low = f64::from_bits(key << PIECE_SHIFT);
        let high = f64::from_bits((key + 1) << PIECE_SHIFT);
        let nodes: [f64; TERMS] =
            std::array::from_fn(|k| (PI * (k as f64 + 0.5) / TERMS as f64).cos());
        let mut terms = nodes.map(|x| self.integrate(low + 0.5 * (x + 1.0) * (high - low)));
        // Björck and Pereyra: divided differences, then from Newton's form to powers of x.
        for k in 1..TERMS {
            for i in (k..TERMS).rev() {
                terms[i] = std::array::from_fn(|lane| {
                    (terms[i][lane] - terms[i - 1][lane]) / (nodes[i] - nodes[i - k])
                });
            }
        }
        for k in (0..TERMS - 1).rev() {
            for i in k..TERMS - 1 {
                terms[i] =
                    std::array::from_fn(|lane| terms[i][lane] - nodes[k] * terms[i + 1][lane]);
            }
        }
        Box::new(terms)
    }
}

/// I(r²) = exp(log_peak)·mass, and the averages of e⁻ᵛ and of eᵛ − 1 − v under its integrand.
struct Moments {
    log_peak: f64,
    mass: f64,
    inverse: f64,
    deviance: f64,
}

impl Moments {
    const UNDEFINED: Self = Self {
        log_peak: f64::NAN,
        mass: f64::NAN,
        inverse: f64::NAN,
        deviance: f64::NAN,
    };

    fn new(nu: f64, r2: f64) -> Self {
        const NEGLIGIBLE: f64 = 1e-18;
        let peak = 0.5 + (0.25 + 0.5 * r2 / nu).sqrt();
        let centre = peak.ln();
        let curvature = nu * peak + 0.5 * r2 / peak;
        let step = 1.0 / (20.0 + 3.0 * curvature).sqrt();
        let log_peak = Integrand::at(centre, nu, r2).log;
        let mut mass = 0.0;
        let mut inverse = 0.0;
        let mut deviance = 0.0;
        for (first, direction) in [(0, 1.0), (1, -1.0)] {
            for k in first.. {
                let node = Integrand::at(centre + direction * step * f64::from(k), nu, r2);
                let weight = (node.log - log_peak).exp();
                mass += weight;
                deviance += weight * node.deviance;
                inverse += weight * node.inverse;
                // Both integrands are log-concave, so what is left is smaller still.
                if !(weight > NEGLIGIBLE * mass || weight * node.inverse > NEGLIGIBLE * inverse) {
                    break;
                }
            }
        }
        Self {
            log_peak,
            mass: mass * step,
            inverse: inverse / mass,
            deviance: deviance / mass,
        }
    }
}

/// The integrand of I(r²) at one v.
struct Integrand {
    log: f64,
    /// eᵛ − 1 − v.
    deviance: f64,
    /// e⁻ᵛ, or 0 at r = 0, where it is not needed and may overflow.
    inverse: f64,
}

impl Integrand {
    fn at(v: f64, nu: f64, r2: f64) -> Self {
        let grown = v.exp();
        let growth = if v.abs() < 1.0 {
            v.exp_m1()
        } else {
            grown - 1.0
        };
        let deviance = growth - v;
        let inverse = if r2 > 0.0 { 1.0 / grown } else { 0.0 };
        Self {
            log: -nu * deviance - 0.5 * r2 * inverse,
            deviance,
            inverse,
        }
    }
}
