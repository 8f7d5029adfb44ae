//! Which solver a table gets, and what that allows the comparison of candidates.

use super::profile::Profile;
use crate::model::SolverSetting;

/// A longer table gets this many neighbours. A series stays exact for longer: neighbours cannot see a season.
const MOST_ROWS_EXACT: usize = 4000;
const LONGEST_EXACT_SERIES: usize = 10_000;
const NEIGHBORS: usize = 30;
/// Exact candidates see at most this many rows.
const MOST_ROWS_COMPARED: usize = 800;

#[derive(Clone, Copy)]
pub(super) struct SolverChoice {
    pub setting: SolverSetting,
    /// Candidates are bound to at most so many rows, of which the solver may score only a batch.
    pub rows_compared: usize,
    /// Forecasts and seasons need rows that are far apart.
    pub sees_far_rows: bool,
}

impl SolverChoice {
    /// The solver that was `asked` for, or else one that suits the number of rows.
    pub(super) fn new(asked: Option<SolverSetting>, profile: &Profile) -> Self {
        let setting = asked.unwrap_or_else(|| by_size(profile));
        match setting {
            SolverSetting::Exact => Self {
                setting,
                rows_compared: MOST_ROWS_COMPARED,
                sees_far_rows: true,
            },
            SolverSetting::Neighbors(_) => Self {
                setting,
                rows_compared: profile.rows,
                sees_far_rows: false,
            },
        }
    }
}

fn by_size(profile: &Profile) -> SolverSetting {
    let most_rows = match profile.time {
        Some(_) => LONGEST_EXACT_SERIES,
        None => MOST_ROWS_EXACT,
    };
    if profile.rows > most_rows {
        SolverSetting::Neighbors(NEIGHBORS)
    } else {
        SolverSetting::Exact
    }
}
