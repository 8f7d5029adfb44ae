//! One estimator on one table: its fit, its evaluation, its rank among others, and the jobs of those.

use crate::fitted::Fitted;
use crate::host::Host;
use crate::objective::Objective;
use crate::table::{Scoring, Table};
use crate::{from_json, to_python, traces};
use krigrad_frontend::{
    self as frontend, CriterionSetting, EvaluationRequest, Observations, Settings, Task,
};
use krigrad_gp::internal::encode;
use pyo3::prelude::*;
use std::sync::Arc;

#[pyclass(frozen, module = "krigrad._native")]
pub struct Study(Arc<frontend::Study>);

#[pymethods]
impl Study {
    /// `settings` are JSON. A `criterion` that is a function takes the place of theirs.
    #[new]
    fn new(
        table: Table,
        scoring: Scoring,
        settings: &str,
        criterion: Option<Bound<PyAny>>,
    ) -> PyResult<Self> {
        let mut settings: Settings = from_json(settings)?;
        if let (Task::Single(single), Some(function)) = (&mut settings.task, criterion) {
            single.criterion = CriterionSetting::Function(Arc::new(traces::recorded(function)?));
        }
        let observations = Observations {
            data: table.data().map_err(to_python)?,
            scoring: scoring.into(),
            origin: table.origin(),
        };
        let study = frontend::Study::new(Arc::new(observations), settings);
        Ok(Self(Arc::new(study.map_err(to_python)?)))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }

    fn fit(&self, py: Python, host: Host) -> PyResult<Fitted> {
        let study = self.0.clone();
        host.run(py, move |caller| Ok(Fitted(Arc::new(study.fit(caller)?))))
    }

    fn objective(&self, py: Python, host: Host) -> PyResult<Objective> {
        let study = self.0.clone();
        host.run(py, move |_| Ok(Objective(Arc::new(study.objective()?))))
    }

    /// The summary's JSON.
    fn evaluate(&self, py: Python, host: Host, hessian: bool) -> PyResult<String> {
        let study = self.0.clone();
        let request = EvaluationRequest {
            hessian,
            timed_repeats: None,
        };
        host.run(py, move |caller| {
            Ok(study.evaluate(request, caller)?.json())
        })
    }
}

fn shared(studies: &[PyRef<Study>]) -> Vec<Arc<frontend::Study>> {
    studies.iter().map(|study| study.0.clone()).collect()
}

/// The ranking's JSON.
#[pyfunction]
pub fn rank(
    py: Python,
    host: Host,
    studies: Vec<PyRef<Study>>,
    folds: usize,
    seed: u64,
) -> PyResult<String> {
    let studies = shared(&studies);
    host.run(py, move |caller| {
        let studies = Vec::from_iter(studies.iter().map(Arc::as_ref));
        Ok(encode(&frontend::rank(&studies, folds, seed, caller)?))
    })
}

/// Does a job that a fit or a ranking of the same `studies` has handed to its delegate.
#[pyfunction]
pub fn run_job(
    py: Python,
    host: Host,
    studies: Vec<PyRef<Study>>,
    job: String,
) -> PyResult<String> {
    let studies = shared(&studies);
    host.run(py, move |caller| {
        let studies = Vec::from_iter(studies.iter().map(Arc::as_ref));
        frontend::run_job(&studies, &job, caller)
    })
}
