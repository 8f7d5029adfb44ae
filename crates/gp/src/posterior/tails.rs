//! A departure from normal errors, learnt from the held-out ones.
//!
//! Each standard normal quantile t becomes h(t) = scale·sinh(weight·asinh t + skew), less its mean (Jones and Pewsey, 2009).
//! Outputs are then held within any floor and ceiling.

use krigrad_ad::special::normal_pdf;
use krigrad_ad::{Tape, Vector};
use ndarray::{Array1, array};
use serde::{Deserialize, Serialize};

/// Few rows lie beyond this t, so h goes on from there with a slope of 1.
const REACH: f64 = 3.0;
/// The mean of h is a sum over t in these steps, out to here.
const STEP: f64 = 0.05;
const FARTHEST: f64 = 8.0;

/// How the predictive distributions differ from those of the model's normal errors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tails {
    /// A factor on the errors near the middle.
    pub scale: f64,
    /// Above 1 the tails are heavier than normal ones.
    pub weight: f64,
    /// Above 0 the upper tail is the longer one.
    pub skew: f64,
    /// No output is below this.
    pub floor: Option<f64>,
    /// No output is above this.
    pub ceiling: Option<f64>,
}

impl Tails {
    pub(crate) const NORMAL: Self = Self {
        scale: 1.0,
        weight: 1.0,
        skew: 0.0,
        floor: None,
        ceiling: None,
    };

    /// Whether a file could have been written with it.
    pub(crate) fn is_sound(&self) -> bool {
        let [floor, ceiling] = self.limits();
        let are_factors = [self.scale, self.weight]
            .iter()
            .all(|factor| (0.01..=100.0).contains(factor));
        are_factors && self.skew.abs() <= 10.0 && floor < ceiling
    }

    pub(crate) fn limits(&self) -> [f64; 2] {
        [
            self.floor.unwrap_or(f64::NEG_INFINITY),
            self.ceiling.unwrap_or(f64::INFINITY),
        ]
    }

    /// h at each of `t`, for `shape` = (scale, weight, skew).
    pub(crate) fn graph<'t>(shape: Vector<'t>, t: &Array1<f64>) -> Vector<'t> {
        let curve = |t: &Array1<f64>| {
            let inside = t.clamp(-REACH, REACH);
            let angle = shape.tape().constant(inside.mapv(f64::asinh)) * shape.at(1) + shape.at(2);
            0.5 * shape.at(0) * (angle.exp() - (-angle).exp()) + &(t - inside)
        };
        let nodes = Array1::range(-FARTHEST, FARTHEST + STEP / 2.0, STEP);
        let mean = (curve(&nodes) * &(STEP * nodes.mapv(normal_pdf))).sum();
        curve(t) - mean
    }
}

/// [`Tails`], ready for plain numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reshaping {
    pub tails: Tails,
    at_zero: f64,
}

impl Reshaping {
    pub(super) fn new(tails: Tails) -> Self {
        let tape = Tape::new();
        let shape = tape.constant(array![tails.scale, tails.weight, tails.skew]);
        let at_zero = Tails::graph(shape, &array![0.0]).value()[0];
        Self { tails, at_zero }
    }

    fn angle(&self, t: f64) -> f64 {
        self.tails.weight * t.asinh() + self.tails.skew
    }

    /// h(t).
    pub(super) fn at(&self, t: f64) -> f64 {
        let inside = t.clamp(-REACH, REACH);
        let rise = self.angle(inside).sinh() - self.tails.skew.sinh();
        self.at_zero + self.tails.scale * rise + (t - inside)
    }

    /// h′(t).
    pub(super) fn slope(&self, t: f64) -> f64 {
        if t.abs() > REACH {
            return 1.0;
        }
        self.tails.scale * self.tails.weight * self.angle(t).cosh() / t.hypot(1.0)
    }
}
