//! Which solver a table gets, and what that allows the comparison of candidates.

use super::profile::Profile;
use crate::model::SolverSetting;

/// A longer table gets neighbours. A series stays exact for longer.
const MOST_ROWS_EXACT: usize = 4000;
const LONGEST_EXACT_SERIES: usize = 10_000;
/// Candidates are compared on about this many rows. On four long tables, 1000 chose models with a CRPS 2% above that of 1400.
const ROWS_COMPARED: usize = 800;
const ROWS_COMPARED_IF_LONG: usize = 1400;
/// On those, two members with more inducing points did better than five with fewer, in the same time.
const MEMBERS_IF_LONG: usize = 2;
/// The members' rows times the square of their inducing points, to which the work of conditioning is proportional.
const WORK_OF_POINTS: f64 = 1.1e10;
/// Their number is a multiple of this, and at most so many. With no more than a fit would take, the fit chooses.
const STEP_OF_POINTS: usize = 50;
const MOST_POINTS: usize = 800;
/// The members of an average with neighbours together have at most this many rows, unless there is only one. Each costs a
/// whole fit, and a pass over its rows whenever it is loaded.
const ROWS_OF_MEMBERS: usize = 100_000;

/// What the user has said. What is None is chosen.
#[derive(Clone, Copy, Default)]
pub(super) struct SolverRequest {
    /// The inner None asks for the exact model.
    pub neighbors: Option<Option<usize>>,
    pub inducing: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct SolverChoice {
    /// That of the members of the average, and that of the candidates.
    pub setting: SolverSetting,
    pub compared_by: SolverSetting,
    /// Candidates are bound to at most so many rows, of which their solver may score only a batch.
    pub rows_bound: usize,
    pub rows_compared: usize,
    pub most_members: usize,
    /// For [`Profile::is_long`].
    pub is_long: bool,
}

impl SolverChoice {
    pub(super) fn new(request: SolverRequest, profile: &Profile) -> Self {
        let neighbors = request
            .neighbors
            .unwrap_or_else(|| neighbors_by_size(profile));
        let setting = SolverSetting::new(neighbors, request.inducing);
        let mut choice = Self {
            setting,
            compared_by: SolverSetting::Exact,
            rows_bound: ROWS_COMPARED,
            rows_compared: ROWS_COMPARED,
            most_members: usize::MAX,
            is_long: false,
        };
        if setting != SolverSetting::Exact {
            choice.most_members = (ROWS_OF_MEMBERS / profile.rows).max(1);
            choice.is_long = profile.rows > MOST_ROWS_EXACT;
            // Only the exact solver can forecast parts of a series.
            if profile.time.is_none() {
                choice.compared_by = setting;
                choice.rows_bound = profile.rows;
            }
        }
        if choice.is_long && profile.time.is_none() && !profile.is_field() {
            choice.rows_compared = ROWS_COMPARED_IF_LONG;
            choice.most_members = choice.most_members.min(MEMBERS_IF_LONG);
            let inducing = request
                .inducing
                .or(affordable_points(profile.rows * choice.most_members));
            choice.setting = SolverSetting::new(neighbors, inducing);
        }
        choice
    }
}

fn affordable_points(rows_of_members: usize) -> Option<usize> {
    let count = (WORK_OF_POINTS / rows_of_members as f64).sqrt() as usize;
    let count = count.min(MOST_POINTS) / STEP_OF_POINTS * STEP_OF_POINTS;
    (count > SolverSetting::USUAL_INDUCING).then_some(count)
}

fn neighbors_by_size(profile: &Profile) -> Option<usize> {
    let most_rows = match profile.time {
        Some(_) => LONGEST_EXACT_SERIES,
        None => MOST_ROWS_EXACT,
    };
    (profile.rows > most_rows).then_some(SolverSetting::USUAL_NEIGHBORS)
}
