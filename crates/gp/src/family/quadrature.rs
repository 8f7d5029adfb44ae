//! Where to put the nodes of an integral over the latent function.
//!
//! The trapezoid rule converges geometrically on a smooth integrand that has died out at both ends. So each row gets evenly
//! spaced nodes, which are moved and zoomed until they just cover its integrand. That needs no derivative, and serves a
//! count of a million, which is far sharper than its normal factor, as well as a density with two modes.

use ndarray::{Array2, ArrayView1};

pub(super) const NODES: usize = 48;
/// The integrand has died out this many nats below its maximum.
const DEPTH: f64 = 22.0;
/// For an outcome that is all but impossible, those nats are lost in rounding, and this share of the maximum stands for them.
const RESOLUTION: f64 = 1e-10;
/// A normal integrand reaches 6.6 standard deviations, and its first nodes reach this many.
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
        let counts = |&value: &f64| value >= greatest - DEPTH.max(-RESOLUTION * greatest);
        let first = integrand.iter().position(counts)?;
        let last = integrand.iter().rposition(counts)?;
        let low = self.node(first) - self.step();
        let high = self.node(last) + self.step();

        let width = self.high - self.low;
        let is_cut_below = first == 0;
        let is_cut_above = last == NODES - 1;
        if is_cut_below || is_cut_above {
            // The other end needs room for the wider steps too, or a narrow peak near it would look cut off in turn.
            let beyond = |is_cut: bool| 2.0 * width * if is_cut { 1.0 } else { MARGIN };
            return Some(Self {
                low: low - beyond(is_cut_below),
                high: high + beyond(is_cut_above),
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

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::Array1;

    #[test]
    fn the_nodes_find_a_peak_of_any_width_anywhere() {
        for place in 0..400 {
            let peak = 1.05f64.powi(place) - 1.0;
            let sd = [1e-4, 0.3, 50.0][place as usize % 3];
            let better = |span: &Span| {
                let at = |node: usize| -0.5 * ((span.node(node) - peak) / sd).powi(2);
                span.improved(Array1::from_shape_fn(NODES, at).view())
            };
            let spans = std::iter::successors(Some(Span::around(0.0, 1.0)), better);
            let last = spans.take(50).last().unwrap();
            let is_covered = last.low < peak - 6.0 * sd && last.high > peak + 6.0 * sd;
            assert!(
                is_covered && last.step() < 0.7 * sd,
                "{peak} ± {sd}: {last:?}"
            );
        }
    }
}
