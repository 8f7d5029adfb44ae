//! The increasing map from a criterion to what the optimiser sees: a number without units that starts at 0.
//!
//! It lets one tolerance serve every criterion, whatever the units of the data.

use super::lbfgsb::Iterate;

/// Keeps the logarithm of a perfect score finite.
const LEAST_POSITIVE: f64 = 1e-300;

#[derive(Clone, Copy)]
pub(in crate::fit) enum Rescaling {
    /// (value − origin)/unit.
    Linear { origin: f64, unit: f64 },
    /// ln(value/origin).
    Logarithmic { origin: f64 },
}

/// The move, in every coordinate at once, over which a function of unknown unit is measured.
const PROBE: f64 = 0.5;

impl Rescaling {
    /// For a function of unknown unit, which is `origin` here and `value_after` a move in every coordinate.
    ///
    /// The unit is how much it changes. If it does not, that is its size, or else 1.
    pub(in crate::fit) fn measured(origin: f64, value_after: impl Fn(f64) -> Option<f64>) -> Self {
        let change = |step: f64| value_after(step).map_or(0.0, |value| (value - origin).abs());
        let variation = change(PROBE).max(change(-PROBE));
        let size = origin.abs();
        let unit = if variation > 1e-12 * size {
            variation
        } else if size > 0.0 {
            size
        } else {
            1.0
        };
        Self::Linear { origin, unit }
    }
    fn value(self, criterion: f64) -> f64 {
        match self {
            Self::Linear { origin, unit } => (criterion - origin) / unit,
            Self::Logarithmic { origin } => {
                criterion.max(LEAST_POSITIVE).ln() - origin.max(LEAST_POSITIVE).ln()
            }
        }
    }

    fn slope(self, criterion: f64) -> f64 {
        match self {
            Self::Linear { unit, .. } => 1.0 / unit,
            Self::Logarithmic { .. } => 1.0 / criterion.max(LEAST_POSITIVE),
        }
    }

    pub(in crate::fit) fn apply<T>(self, iterate: Iterate<T>) -> Iterate<T> {
        let slope = self.slope(iterate.value);
        Iterate {
            value: self.value(iterate.value),
            gradient: iterate.gradient.iter().map(|entry| entry * slope).collect(),
            ..iterate
        }
    }

    /// Whether a descent under this one would stop about where one under `other` did.
    pub(in crate::fit) fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Linear { unit, .. }, Self::Linear { unit: other, .. }) => {
                (0.3..3.0).contains(&(unit / other))
            }
            _ => true,
        }
    }
}
