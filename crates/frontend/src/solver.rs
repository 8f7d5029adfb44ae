//! Which solver a table gets, and how that is told.

use crate::dialect::Dialect;
use krigrad_gp::internal::{SolverSetting, solver_of};
use krigrad_gp::select::Auto;
use krigrad_gp::{Error, Loader, Posterior, Problem, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The most rows of an exact model, or of its joint draw, unless the user gives a limit.
pub const MOST_EXACT_ROWS: usize = 20_000;

/// What the user said about the solver.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SolverRequest {
    /// How many rows each is conditioned on.
    pub neighbors: Option<usize>,
    /// How many inducing points go with them.
    pub inducing: Option<usize>,
    /// It asks for the exact model, on up to this many rows.
    pub max_rows: Option<usize>,
}

impl SolverRequest {
    fn limit(self) -> usize {
        self.max_rows.unwrap_or(MOST_EXACT_ROWS)
    }

    fn asked(self) -> SolverSetting {
        SolverSetting::new(self.neighbors, self.inducing)
    }

    /// The solver for a table of so many rows.
    pub fn choose(self, rows: usize, dialect: &dyn Dialect) -> Result<SolverSetting> {
        if self.asked() != SolverSetting::Exact || rows <= self.limit() {
            return Ok(self.asked());
        }
        match self.max_rows {
            Some(limit) => Err(too_many_rows(Work::Model, rows, limit, dialect)),
            None => Ok(SolverSetting::new(
                Some(SolverSetting::USUAL_NEIGHBORS),
                self.inducing,
            )),
        }
    }

    /// If the `chosen` solver is an approximation that the user did not ask for.
    pub(crate) fn warning(
        self,
        chosen: SolverSetting,
        rows: usize,
        dialect: &'static dyn Dialect,
    ) -> Option<String> {
        let count = chosen
            .neighbors()
            .filter(|_| self.asked() == SolverSetting::Exact)?;
        Some(format!(
            "{rows} rows are too many for the exact model, so each is conditioned on {count} neighbours; \
             {} says that this is meant, and {} allows the exact one.",
            dialect.set("neighbors", count),
            dialect.setting("max_rows")
        ))
    }

    /// `auto` leaves the exact model sooner than a single fit does, unless the user has asked for it.
    pub(crate) fn for_auto(self, chosen: SolverSetting, mut auto: Auto) -> Auto {
        if let Some(count) = self.inducing {
            auto = auto.inducing_points(count);
        }
        if chosen == SolverSetting::Exact && self.max_rows.is_none() {
            return auto;
        }
        auto.neighbors(chosen.neighbors())
    }

    /// It refuses an exact model beyond the limit.
    pub fn loader(self) -> Loader {
        Loader::new().max_rows(self.limit())
    }

    pub(crate) fn for_predictions(self, posterior: &Posterior) -> Result<Posterior> {
        match self.neighbors {
            Some(count) => posterior.with_neighbors(count),
            None => Ok(posterior.clone()),
        }
    }

    /// Before the joint distribution of so many `points` is formed.
    pub(crate) fn check_joint(
        self,
        problem: &Problem,
        points: usize,
        dialect: &dyn Dialect,
    ) -> Result<()> {
        if solver_of(problem).matrix_side(points) > self.limit() {
            return Err(too_many_rows(
                Work::JointDraw,
                points,
                self.limit(),
                dialect,
            ));
        }
        Ok(())
    }
}

/// What takes memory by the square of its rows.
pub(crate) enum Work {
    Model,
    JointDraw,
}

pub(crate) fn too_many_rows(work: Work, rows: usize, limit: usize, dialect: &dyn Dialect) -> Error {
    // As measured in docs/performance.md.
    let matrices = match work {
        Work::Model if rows > 6700 => 4.0,
        Work::Model => 8.0,
        Work::JointDraw => 10.0,
    };
    let gigabytes = matrices * 8.0 * (rows as f64).powi(2) / 1e9;
    let memory = if gigabytes < 1.0 {
        format!("{:.1} MB", 1e3 * gigabytes)
    } else {
        format!("{gigabytes:.1} GB")
    };
    Error::Invalid(format!(
        "{rows} rows are more than the limit of {limit}: they would take about {memory} of memory; use {} or \
         fewer rows, or raise {}",
        dialect.setting("neighbors"),
        dialect.setting("max_rows")
    ))
}

/// For an exact model that is slow.
pub(crate) fn suggestion(dialect: &'static dyn Dialect) -> String {
    format!(
        "With this many rows, {} is far faster, and on noisy data about as good.",
        dialect.set("neighbors", SolverSetting::USUAL_NEIGHBORS)
    )
}

/// A model's solver, for its summary. Of the exact one there is nothing to say.
#[derive(Serialize)]
pub(crate) struct SolverSummary {
    #[serde(skip_serializing_if = "Option::is_none")]
    neighbors: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inducing: Option<usize>,
}

impl SolverSummary {
    pub(crate) fn of(problem: &Problem) -> Self {
        Self {
            neighbors: problem.neighbors(),
            inducing: problem.neighbors().map(|_| problem.inducing_points()),
        }
    }

    pub(crate) fn row(&self) -> Option<Vec<String>> {
        let mut text = format!("{} for each row", self.neighbors?);
        if let Some(count @ 1..) = self.inducing {
            text += &format!(", and {count} inducing points");
        }
        Some(vec!["neighbours".into(), text])
    }
}

/// The settings that ask for the problem's solver.
pub(crate) fn settings_of(problem: &Problem) -> Vec<(&'static str, Value)> {
    let setting = solver_of(problem);
    let counts = [
        ("neighbors", setting.neighbors()),
        ("inducing", setting.inducing()),
    ];
    counts
        .into_iter()
        .filter_map(|(name, count)| Some((name, count?.into())))
        .collect()
}

/// Whether its leave-one-out scores may come from a sample of the rows.
pub(crate) fn may_sample(problem: &Problem) -> bool {
    problem.neighbors().is_some()
}
