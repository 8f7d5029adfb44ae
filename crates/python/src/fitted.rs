//! A fitted model: its summary, its predictions, its draws, its report and its file.

use crate::dialect::Keywords;
use crate::host::Host;
use crate::table::{Scoring, Table};
use crate::{from_json, to_python};
use krigrad_frontend::prediction::{Points, Predictor, Quantiles, Target};
use krigrad_frontend::{Caller, Outcome, Scores, SolverRequest, Wording};
use krigrad_gp::internal::{DetailKind, detail_kind, encode, write_atomically};
use krigrad_gp::ndarray::Array2;
use krigrad_gp::{Member, Result};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "krigrad._native")]
pub struct Fitted(pub Arc<Outcome>);

/// Where to predict, and what.
#[derive(FromPyObject)]
pub struct Query<'py> {
    x: PyReadonlyArray2<'py, f64>,
    new_levels: BTreeMap<String, Vec<String>>,
    is_latent: bool,
    /// Whether more than the mean is wanted.
    wants_spread: bool,
    noise: Option<PyReadonlyArray1<'py, f64>>,
    sizes: Option<PyReadonlyArray1<'py, f64>>,
    neighbors: Option<usize>,
    max_rows: Option<usize>,
}

impl Query<'_> {
    pub fn into_points(self) -> Points {
        Points {
            x: self.x.as_array().to_owned(),
            noise: self.noise.map(|noise| noise.as_array().to_owned()),
            sizes: self.sizes.map(|sizes| sizes.as_array().to_owned()),
            new_levels: self.new_levels,
            wording: Wording::new(&Keywords),
        }
    }
}

/// A summary, in each form that Python shows.
#[derive(IntoPyObject)]
pub struct Forms {
    json: String,
    text: String,
    tables: Vec<(String, Vec<Vec<String>>)>,
}

/// A matrix, and the warnings about its points.
type Answer<'py> = PyResult<(Bound<'py, PyArray2<f64>>, Vec<String>)>;

impl Fitted {
    fn ask<'py>(
        &self,
        py: Python<'py>,
        host: &Host,
        query: Query,
        work: impl FnOnce(&Predictor, &Points, &Caller, &mut Vec<String>) -> Result<Array2<f64>>
        + Send
        + 'static,
    ) -> Answer<'py> {
        let Query {
            is_latent,
            wants_spread,
            neighbors,
            max_rows,
            ..
        } = query;
        let target = Target {
            is_latent,
            has_known_noise: query.noise.is_some(),
            solver: SolverRequest {
                neighbors,
                inducing: None,
                max_rows,
            },
        };
        let points = query.into_points();
        let outcome = self.0.clone();
        let (results, warnings) = host.run(py, move |caller| {
            let predictor = Predictor::new(&outcome.fit, target, &Keywords)?;
            let mut warnings = predictor.warnings(&points)?;
            warnings.extend(predictor.noise_left_out().filter(|_| wants_spread));
            Ok((work(&predictor, &points, caller, &mut warnings)?, warnings))
        })?;
        Ok((results.into_pyarray(py), warnings))
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        host: &Host,
        work: impl FnOnce(&Outcome) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let outcome = self.0.clone();
        host.run(py, move |_| work(&outcome))
    }
}

#[pymethods]
impl Fitted {
    /// From the text of a model file, and perhaps of its `findings`. With None, it may have any number of rows.
    #[new]
    fn new(
        py: Python,
        host: Host,
        json: String,
        findings: Option<&str>,
        max_rows: Option<usize>,
    ) -> PyResult<Self> {
        let solver = SolverRequest {
            neighbors: None,
            inducing: None,
            max_rows: max_rows.or(Some(usize::MAX)),
        };
        let findings = findings.map(from_json).transpose()?;
        host.run(py, move |_| {
            let wording = Wording::new(&Keywords);
            let fit = solver
                .loader()
                .parse(&json)
                .map_err(|error| wording.explain(error))?;
            Ok(Self(Arc::new(Outcome::loaded(fit, findings, wording))))
        })
    }

    fn to_json(&self, py: Python, host: Host) -> PyResult<String> {
        self.run(py, &host, |outcome| Ok(outcome.fit.to_json()))
    }

    /// With the rows of the `table` too.
    fn observe(&self, py: Python, host: Host, table: Table) -> PyResult<Self> {
        let more = table.data().map_err(to_python)?;
        self.run(py, &host, move |outcome| {
            Ok(Self(Arc::new(outcome.observing(&more)?)))
        })
    }

    fn findings(&self) -> String {
        encode(&self.0.findings)
    }

    fn save(&self, py: Python, host: Host, path: PathBuf) -> PyResult<()> {
        self.run(py, &host, move |outcome| outcome.fit.save(path))
    }

    /// The summary's JSON, without what takes time.
    fn describe(&self) -> String {
        self.0.description().json()
    }

    fn summary(&self, py: Python, host: Host) -> PyResult<Forms> {
        self.run(py, &host, |outcome| {
            let summary = outcome.summary();
            let tables = summary
                .tables()
                .into_iter()
                .map(|table| (table.heading, table.rows));
            Ok(Forms {
                json: summary.json(),
                text: summary.text(),
                tables: tables.collect(),
            })
        })
    }

    fn scores(&self, py: Python, host: Host) -> PyResult<String> {
        self.run(py, &host, |outcome| {
            Ok(encode(&Scores::of(outcome.fit.posterior())?))
        })
    }

    fn dates(&self) -> Vec<String> {
        self.0.origin.dates.clone()
    }

    fn classes(&self) -> Option<[String; 2]> {
        self.0.origin.classes.clone()
    }

    /// The keyword for the trials or the exposures of new rows, if the fit had any.
    fn size_keyword(&self) -> Option<&'static str> {
        match detail_kind(self.0.fit.problem().data())? {
            DetailKind::Trials => Some("trials"),
            DetailKind::Exposure => Some("exposure"),
            DetailKind::Censoring => None,
        }
    }

    fn keeps_missing(&self) -> bool {
        self.0.fit.problem().data().missing().is_some()
    }

    /// All of them, where the summary has only those that the average lacks.
    fn member_warnings(&self) -> Vec<Vec<String>> {
        let sentences = |member: &Member| {
            member
                .fit
                .warnings()
                .iter()
                .map(ToString::to_string)
                .collect()
        };
        self.0.fit.members().iter().map(sentences).collect()
    }

    /// A row for each point: the mean, the standard deviation, and a quantile for each of `levels`.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        host: Host,
        query: Query,
        levels: Vec<f64>,
    ) -> Answer<'py> {
        let quantiles = Quantiles {
            interval: None,
            levels,
        };
        self.ask(
            py,
            &host,
            query,
            move |predictor, points, caller, warnings| {
                predictor.marginals(points, &quantiles, |_, of_batch| {
                    warnings.extend(of_batch);
                    caller.control.check()
                })
            },
        )
    }

    fn covariance<'py>(&self, py: Python<'py>, host: Host, query: Query) -> Answer<'py> {
        self.ask(py, &host, query, |predictor, points, _, _| {
            predictor.covariance(points)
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
        self.ask(py, &host, query, move |predictor, points, _, _| {
            predictor.draws(points, count, seed)
        })
    }

    /// The places of the rows that are used, among those that were given.
    fn rows<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<isize>> {
        let rows = self.0.fit.problem().source_rows();
        PyArray1::from_iter(py, rows.iter().map(|&row| row as isize))
    }

    /// For each of those rows: the mean, the standard deviation and the standardised error.
    fn held_out<'py>(
        &self,
        py: Python<'py>,
        host: Host,
        scoring: Scoring,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let scoring = scoring.into();
        let results = self.run(py, &host, move |outcome| outcome.held_out(&scoring))?;
        Ok(results.into_pyarray(py))
    }

    /// The HTML page, which is also written to `path` if there is one.
    fn report(&self, py: Python, host: Host, path: Option<PathBuf>) -> PyResult<String> {
        let page = self.run(py, &host, Outcome::report)?;
        if let Some(path) = path {
            write_atomically(&path, |out| out.write_all(page.as_bytes()))
                .map_err(|error| to_python(error.into()))?;
        }
        Ok(page)
    }
}
