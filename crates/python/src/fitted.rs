//! A fitted model: its predictions, its draws, its report and its file.

use crate::host::{Host, Link};
use crate::table::Scoring;
use crate::{describe, to_python};
use krigrad_gp::ndarray::{Array1, Array2, ArrayRef2, Axis, s, stack};
use krigrad_gp::{Error, Fit, Loader, Posterior, Result};
use krigrad_report::Report;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

/// Points between two looks at whether the work is still wanted.
const BATCH: usize = 49_152;

#[pyclass(frozen, module = "krigrad._native")]
pub struct Fitted(pub Arc<Fit>);

/// Where to predict, and what.
#[derive(FromPyObject)]
pub struct Query<'py> {
    x: PyReadonlyArray2<'py, f64>,
    is_latent: bool,
    noise: Option<PyReadonlyArray1<'py, f64>>,
    neighbors: Option<usize>,
}

/// A [`Query`] that other threads can have.
struct Points {
    x: Array2<f64>,
    is_latent: bool,
    noise: Option<Array1<f64>>,
}

/// A matrix, and the warnings about its points.
type Answer<'py> = PyResult<(Bound<'py, PyArray2<f64>>, Vec<String>)>;

impl Points {
    /// A row for each point: the mean, the standard deviation, and a quantile for each of `levels`.
    fn marginals(
        &self,
        posterior: &Posterior,
        levels: &[f64],
        link: &Link,
        warnings: &mut Vec<String>,
    ) -> Result<Array2<f64>> {
        let count = self.x.nrows();
        let mut results = Array2::zeros((count, 2 + levels.len()));
        for first in (0..count).step_by(BATCH) {
            link.control.check()?;
            let batch = first..count.min(first + BATCH);
            let x: &ArrayRef2<f64> = &self.x.slice(s![batch.clone(), ..]);
            let mut prediction = if self.is_latent {
                posterior.predict_latent(x)?
            } else {
                posterior.predict(x)?
            };
            if let Some(noise) = &self.noise {
                prediction = prediction.with_noise(&noise.slice(s![batch.clone()]))?;
            }
            for warning in prediction.warnings() {
                warnings.push(warning.naming_rows(|row| format!("row {}", first + row)));
            }
            let mut out = results.slice_mut(s![batch, ..]);
            out.column_mut(0).assign(&prediction.mean());
            out.column_mut(1).assign(&prediction.sd());
            for (column, &level) in levels.iter().enumerate() {
                out.column_mut(2 + column)
                    .assign(&prediction.quantile(level)?);
            }
        }
        Ok(results)
    }

    fn covariance(&self, posterior: &Posterior) -> Result<Array2<f64>> {
        let mut joint = if self.is_latent {
            posterior.joint_latent(&self.x)?
        } else {
            posterior.joint(&self.x)?
        };
        if let Some(noise) = &self.noise {
            joint = joint.with_noise(noise)?;
        }
        Ok(joint.covariance().to_owned())
    }
}

impl Fitted {
    fn ask<'py>(
        &self,
        py: Python<'py>,
        host: &Host,
        query: &Query,
        work: impl FnOnce(&Posterior, &Points, &Link, &mut Vec<String>) -> Result<Array2<f64>>
        + Send
        + 'static,
    ) -> Answer<'py> {
        let fit = self.0.clone();
        let neighbors = query.neighbors;
        let points = Points {
            x: query.x.as_array().to_owned(),
            is_latent: query.is_latent,
            noise: query
                .noise
                .as_ref()
                .map(|noise| noise.as_array().to_owned()),
        };
        let (results, warnings) = host.run(py, move |link| {
            let changed = neighbors
                .map(|count| fit.posterior().with_neighbors(count))
                .transpose()?;
            let posterior = changed.as_ref().unwrap_or(fit.posterior());
            let mut warnings = describe::sentences(&posterior.warnings_at(&points.x)?);
            Ok((work(posterior, &points, link, &mut warnings)?, warnings))
        })?;
        Ok((results.into_pyarray(py), warnings))
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        host: &Host,
        work: impl FnOnce(&Fit) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let fit = self.0.clone();
        host.run(py, move |_| work(&fit))
    }
}

#[pymethods]
impl Fitted {
    /// From the text of a model file.
    #[new]
    fn new(py: Python, host: Host, json: String, max_rows: Option<usize>) -> PyResult<Self> {
        let loader = Loader::new().max_rows(max_rows.unwrap_or(usize::MAX));
        Ok(Self(Arc::new(host.run(py, move |_| loader.parse(&json))?)))
    }

    fn to_json(&self, py: Python, host: Host) -> PyResult<String> {
        self.run(py, &host, |fit| Ok(fit.to_json()))
    }

    fn save(&self, py: Python, host: Host, path: PathBuf) -> PyResult<()> {
        self.run(py, &host, move |fit| fit.save(path))
    }

    fn describe(&self) -> String {
        describe::model(&self.0).to_string()
    }

    fn scores(&self, py: Python, host: Host) -> PyResult<String> {
        self.run(py, &host, |fit| {
            Ok(describe::scores(fit.posterior())?.to_string())
        })
    }

    fn predict<'py>(
        &self,
        py: Python<'py>,
        host: Host,
        query: Query,
        levels: Vec<f64>,
    ) -> Answer<'py> {
        self.ask(
            py,
            &host,
            &query,
            move |posterior, points, link, warnings| {
                points.marginals(posterior, &levels, link, warnings)
            },
        )
    }

    fn covariance<'py>(&self, py: Python<'py>, host: Host, query: Query) -> Answer<'py> {
        self.ask(py, &host, &query, |posterior, points, _, _| {
            points.covariance(posterior)
        })
    }

    /// A row for each draw.
    fn draw<'py>(
        &self,
        py: Python<'py>,
        host: Host,
        query: Query,
        count: usize,
        seed: u64,
    ) -> Answer<'py> {
        self.ask(py, &host, &query, move |posterior, points, _, _| {
            if points.is_latent {
                posterior.draws_latent(&points.x, count, seed)
            } else {
                posterior.draws(&points.x, points.noise.as_deref(), count, seed)
            }
        })
    }

    /// The places of the rows that are used, among those that were given.
    fn rows<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<isize>> {
        PyArray1::from_iter(
            py,
            self.0
                .problem()
                .source_rows()
                .iter()
                .map(|&row| row as isize),
        )
    }

    /// The means, the standard deviations and the standardised errors, one row of the result each.
    fn held_out<'py>(
        &self,
        py: Python<'py>,
        host: Host,
        scoring: Scoring,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let validation = scoring.validation();
        let results = self.run(py, &host, move |fit| {
            let prediction = fit.posterior().held_out(&validation)?;
            let z = prediction
                .diagnostics(&fit.problem().data().y())?
                .standardized;
            Ok(stack![Axis(0), prediction.mean(), prediction.sd(), z])
        })?;
        Ok(results.into_pyarray(py))
    }

    /// The HTML page, which is also written to `path` if there is one.
    fn report(
        &self,
        py: Python,
        host: Host,
        head: Head,
        path: Option<PathBuf>,
    ) -> PyResult<String> {
        let page = self.run(py, &host, move |fit| {
            let mut report = Report::new(fit.posterior())
                .warnings(&head.warnings)
                .date_inputs(&head.dates);
            for (heading, rows) in &head.tables {
                report = report.table(heading, rows);
            }
            report.html()
        })?;
        if let Some(path) = path {
            krigrad_gp::write_atomically(&path, |out| out.write_all(page.as_bytes()))
                .map_err(|error| to_python(Error::from(error)))?;
        }
        Ok(page)
    }
}

/// What a report has above its pictures.
#[derive(FromPyObject)]
pub struct Head {
    tables: Vec<(String, Vec<Vec<String>>)>,
    warnings: Vec<String>,
    dates: Vec<String>,
}
