//! How differences between scores are to be judged.

/// How a search judges a change in a criterion, so that it stops at the same place whatever the data's units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Differences have no units, as for a log density.
    Nats,
    /// It is positive, and ratios have no units. The search minimises its logarithm.
    Positive,
    /// Neither is known. The search measures how much it varies.
    Unknown,
}
