//! From Python's table of arrays to observations.

use crate::dialect::Keywords;
use krigrad_frontend::family::censoring;
use krigrad_frontend::{Gaps, Origin, Wording};
use krigrad_gp::{Data, Result};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use std::collections::BTreeMap;

#[derive(FromPyObject)]
pub struct Table<'py> {
    x: PyReadonlyArray2<'py, f64>,
    y: PyReadonlyArray1<'py, f64>,
    inputs: Vec<String>,
    output: String,
    levels: BTreeMap<String, Vec<String>>,
    lonlat: Option<[String; 2]>,
    noise: Option<PyReadonlyArray1<'py, f64>>,
    dates: Vec<String>,
    warnings: Vec<String>,
    keep_missing: bool,
    details: Details<'py>,
    classes: Option<[String; 2]>,
}

/// What a family needs beside the outputs.
#[derive(FromPyObject)]
struct Details<'py> {
    trials: Option<PyReadonlyArray1<'py, f64>>,
    exposure: Option<PyReadonlyArray1<'py, f64>>,
    censored: Option<Vec<String>>,
}

impl Details<'_> {
    fn add_to(&self, mut data: Data) -> Result<Data> {
        if let Some(trials) = &self.trials {
            data = data.with_trials(trials.as_array().to_owned())?;
        }
        if let Some(exposure) = &self.exposure {
            data = data.with_exposure(exposure.as_array().to_owned())?;
        }
        if let Some(sides) = &self.censored {
            data = data.with_censoring(censoring(sides, &Wording::new(&Keywords))?)?;
        }
        Ok(data)
    }
}

impl Table<'_> {
    pub fn origin(&self) -> Origin {
        Origin {
            dates: self.dates.clone(),
            warnings: self.warnings.clone(),
            classes: self.classes.clone(),
            ..Origin::new(Wording::new(&Keywords))
        }
    }

    pub fn data(&self) -> Result<Data> {
        let mut x = self.x.as_array().to_owned();
        let gaps = self.keep_missing.then(|| Gaps::take_from(&mut x));
        let data = Data::new(x, self.y.as_array().to_owned())?;
        let mut data = data.with_names(&self.inputs, &self.output)?;
        for (input, levels) in &self.levels {
            data = data.with_levels(input, levels)?;
        }
        if let Some([longitude, latitude]) = &self.lonlat {
            data = data.with_lonlat(longitude, latitude)?;
        }
        if let Some(gaps) = gaps {
            data = gaps.mark(data)?;
        }
        data = self.details.add_to(data)?;
        match &self.noise {
            Some(noise) => data.with_noise(noise.as_array().to_owned()),
            None => Ok(data),
        }
    }
}

/// What is held out together, and what each row weighs.
#[derive(FromPyObject)]
pub struct Scoring<'py> {
    folds: Option<usize>,
    seed: u64,
    buffer: Option<f64>,
    groups: Option<PyReadonlyArray1<'py, i64>>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
}

impl From<Scoring<'_>> for krigrad_frontend::Scoring {
    fn from(scoring: Scoring) -> Self {
        let numbers = |groups: PyReadonlyArray1<i64>| {
            groups
                .as_array()
                .iter()
                .map(|&group| group as usize)
                .collect()
        };
        Self {
            folds: scoring.folds,
            seed: scoring.seed,
            buffer: scoring.buffer,
            groups: scoring.groups.map(numbers),
            weights: scoring.weights.map(|weights| weights.as_array().to_vec()),
        }
    }
}
