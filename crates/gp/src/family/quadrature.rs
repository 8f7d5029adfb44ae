//! Where to put the nodes of an integral over the latent function.
//!
//! The trapezoid rule converges geometrically on a smooth integrand that has died out at both ends. So each row gets evenly
//! spaced nodes, which are moved and zoomed until they just cover its integrand. That needs no derivative, and serves a
//! count of a million, which is far sharper than its normal factor, as well as a density with two modes.

use ndarray::{Array2, ArrayView1};

pub(super) const NODES: usize = 48;
/// The integrand has died out this many nats below its maximum.
const DEPTH: f64 = 22.0;
/// A normal integrand then reaches 6.6 standard deviations, and its first nodes reach this many.
const REACH: f64 = 8.0;
/// The nodes are zoomed if the integrand covers less than this share of them. They then leave the second share free at each end.
const LEAST_COVERED: f64 = 0.55;
const MARGIN: f64 = 0.08;

/// The first and the last node of one row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    low: f64,
    high: f64,
}

impl Span {
    pub(super) fn around(mean: f64, variance: f64) -> Self {
        let reach = REACH * variance.sqrt();
        Self {
            low: mean - reach,
            high: mean + reach,
        }
    }

    pub(super) fn step(self) -> f64 {
        (self.high - self.low) / (NODES - 1) as f64
    }

    pub(super) fn node(self, place: usize) -> f64 {
        self.low + place as f64 * self.step()
    }

    /// A better span, given the logarithm of the integrand at its nodes. None if this one serves.
    pub(super) fn improved(self, integrand: ArrayView1<f64>) -> Option<Self> {
        let greatest = integrand.fold(f64::NEG_INFINITY, |greatest, &value| greatest.max(value));
        let counts = |&value: &f64| value >= greatest - DEPTH;
        let first = integrand.iter().position(counts)?;
        let last = integrand.iter().rposition(counts)?;
        let low = self.node(first) - self.step();
        let high = self.node(last) + self.step();

        let width = self.high - self.low;
        let is_cut_below = first == 0;
        let is_cut_above = last == NODES - 1;
        if is_cut_below || is_cut_above {
            return Some(Self {
                low: if is_cut_below { low - 2.0 * width } else { low },
                high: if is_cut_above {
                    high + 2.0 * width
                } else {
                    high
                },
            });
        }
        let margin = MARGIN * (high - low);
        (high - low < LEAST_COVERED * width).then_some(Self {
            low: low - margin,
            high: high + margin,
        })
    }
}

/// A row of nodes for each span.
pub(super) fn nodes(spans: &[Span]) -> Array2<f64> {
    Array2::from_shape_fn((spans.len(), NODES), |(row, place)| spans[row].node(place))
}
