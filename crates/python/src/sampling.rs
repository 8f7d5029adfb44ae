//! Where to measure next, and a first design.

use crate::dialect::Keywords;
use crate::fitted::{Fitted, Query};
use crate::host::Host;
use crate::{from_json, to_python, traces};
use krigrad_frontend::Wording;
use krigrad_frontend::sampling::{self, Choices, Range, RecordedGoal};
use krigrad_gp::sampling::SamplingCriterion;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub enum Goal<'py> {
    Name(String),
    /// And whether it gives one number for all the points.
    Function(traces::Trace<'py>, bool),
}

#[derive(FromPyObject)]
pub struct Request<'py> {
    goal: Goal<'py>,
    /// JSON.
    ranges: String,
    candidates: Option<Query<'py>>,
    count: usize,
    seed: u64,
}

#[derive(IntoPyObject)]
pub struct Suggested<'py> {
    points: Bound<'py, PyArray2<f64>>,
    candidates: Option<Vec<usize>>,
    results: Bound<'py, PyArray2<f64>>,
    warnings: Vec<String>,
}

#[pyfunction]
pub fn suggest<'py>(
    py: Python<'py>,
    host: Host,
    model: PyRef<Fitted>,
    request: Request,
) -> PyResult<Suggested<'py>> {
    let criterion: Box<dyn SamplingCriterion> = match request.goal {
        Goal::Name(name) => sampling::goal(&name, &Keywords).map_err(to_python)?,
        Goal::Function(trace, is_joint) => Box::new(RecordedGoal {
            trace: trace.read()?,
            is_joint,
        }),
    };
    let ranges: Vec<(String, Range)> = from_json(&request.ranges)?;
    let candidates = request.candidates.map(Query::into_points);
    let Request { count, seed, .. } = request;
    let outcome = model.0.clone();
    let suggested = host.run(py, move |_| {
        let choices = candidates
            .as_ref()
            .map_or(Choices::Ranges(&ranges), Choices::Candidates);
        sampling::suggest(
            &outcome.fit,
            criterion.as_ref(),
            choices,
            count,
            seed,
            &Wording::new(&Keywords),
        )
    })?;
    Ok(Suggested {
        points: suggested.points.into_pyarray(py),
        candidates: suggested.candidates,
        results: suggested.results.into_pyarray(py),
        warnings: suggested.warnings,
    })
}

/// `ranges` are JSON.
#[pyfunction]
pub fn design<'py>(
    py: Python<'py>,
    host: Host,
    ranges: &str,
    count: Option<usize>,
    seed: u64,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let ranges: Vec<(String, Range)> = from_json(ranges)?;
    let points = host.run(py, move |_| sampling::design(&ranges, count, seed))?;
    Ok(points.into_pyarray(py))
}
