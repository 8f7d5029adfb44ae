//! The outcomes that a family can have, and the coordinate in which a distribution on them is tabulated.

use super::bound::LARGEST_COUNT;
use super::{FittedFamily, LatentScale};
use crate::data::Data;
use serde::{Deserialize, Serialize};

/// A user's density belongs to a support if it adds up to 1 there, to within this.
const NORMALISED: f64 = 0.005;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Support {
    Binary,
    /// From 0 to the number of trials.
    Trials,
    Counts,
    /// All numbers. The outputs lie about here.
    Real(LatentScale),
    /// The logarithms of the outputs lie about here.
    Positive(f64),
    /// Between 0 and 1.
    Fractions,
}

impl Support {
    pub(super) fn is_discrete(self) -> bool {
        matches!(self, Self::Binary | Self::Trials | Self::Counts)
    }

    /// The least and the greatest coordinate, for a row with so many `trials`.
    pub(super) fn ends(self, trials: f64) -> [f64; 2] {
        match self {
            Self::Binary => [0.0, 1.0],
            Self::Trials => [0.0, trials],
            Self::Counts => [0.0, LARGEST_COUNT],
            Self::Real(_) => [-24.0, 24.0],
            Self::Positive(centre) => [centre - 60.0, centre + 60.0],
            Self::Fractions => [-32.0, 32.0],
        }
    }

    /// The outcome at the coordinate `u`.
    pub(super) fn outcome(self, u: f64) -> f64 {
        match self {
            Self::Binary | Self::Trials | Self::Counts => u,
            Self::Real(scale) => scale.centre + scale.variance.sqrt() * u.sinh(),
            Self::Positive(_) => u.exp(),
            Self::Fractions => 1.0 / (1.0 + (-u).exp()),
        }
    }

    /// Its derivative.
    pub(super) fn slope(self, u: f64) -> f64 {
        match self {
            Self::Binary | Self::Trials | Self::Counts => 1.0,
            Self::Real(scale) => scale.variance.sqrt() * u.cosh(),
            Self::Positive(_) => u.exp(),
            Self::Fractions => self.outcome(u) * self.outcome(-u),
        }
    }

    /// Its inverse.
    pub(super) fn coordinate(self, y: f64) -> f64 {
        match self {
            Self::Binary | Self::Trials | Self::Counts => y.floor(),
            Self::Real(scale) => ((y - scale.centre) / scale.variance.sqrt()).asinh(),
            Self::Positive(_) => y.max(0.0).ln(),
            Self::Fractions => y.max(0.0).ln() - (1.0 - y).max(0.0).ln(),
        }
    }

    /// Those that hold every output, the smallest first.
    fn holding(data: &Data) -> Vec<Self> {
        let y = data.y();
        let are_counts = y.iter().all(|&y| y >= 0.0 && y.fract() == 0.0);
        let are_positive = y.iter().all(|&y| y > 0.0);
        let candidates = [
            (are_counts && y.iter().all(|&y| y <= 1.0), Self::Binary),
            (are_counts, Self::Counts),
            (are_positive && y.iter().all(|&y| y < 1.0), Self::Fractions),
            (are_positive, Self::Positive(y.ln().sum() / y.len() as f64)),
            (true, Self::Real(LatentScale::of_bulk(&y.to_owned()))),
        ];
        candidates
            .into_iter()
            .filter_map(|(holds, support)| holds.then_some(support))
            .collect()
    }
}

impl FittedFamily {
    /// Of a user's density: the smallest that holds the outputs, and on which it adds up to 1.
    ///
    /// Far from 0, a normal density adds up to 1 over the counts too, so 0 is among the values of f that are tried.
    pub(super) fn find_support(&self, data: &Data) -> Option<Support> {
        let LatentScale { centre, variance } = self.bound.scale;
        let adds_up_at = |support: Support, f: f64| {
            let table = self.conditional_table(support, f, 1.0);
            table.is_ok_and(|table| table.log_total().abs() < NORMALISED)
        };
        let adds_up = |&support: &Support| {
            [centre, centre + variance.sqrt(), 0.0]
                .into_iter()
                .all(|f| adds_up_at(support, f))
        };
        Support::holding(data).into_iter().find(adds_up)
    }
}
