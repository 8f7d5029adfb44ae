//! The outer folds, and the fits without each.

use super::assessment::{Assessment, Units};
use crate::criterion::{Goal, Validation};
use crate::data::Data;
use crate::design;
use crate::error::{Result, require};
use crate::fit::FitOptions;
use crate::model::Model;
use crate::posterior::Prediction;
use ndarray::Array1;

/// Folds that are hidden from the fits. Models that are assessed on the same ones can be compared row by row.
#[derive(Clone, Debug)]
pub struct OuterFolds {
    data: Data,
    validation: Validation,
    units: Units,
    fold_of_row: Vec<usize>,
    count: usize,
}

impl OuterFolds {
    /// Up to `count` random folds, which split no group of `validation`. The fits cross-validate as it says.
    pub fn new(data: &Data, validation: &Validation, count: usize, seed: u64) -> Result<Self> {
        validation.check_rows(data.rows())?;
        let units = match validation.group_numbers() {
            Some(groups) => Units::new(groups.to_vec()),
            None => Units::new((0..data.rows()).collect()),
        };
        require!(
            count >= 2,
            "a comparison needs at least two outer folds, not {count}"
        );
        require!(
            units.count >= 2,
            "a comparison needs at least two rows, or two groups"
        );
        let count = count.min(units.count);
        let fold_of_unit = design::fold_labels(units.count, count, seed);
        Ok(Self {
            data: data.clone(),
            validation: validation.clone(),
            fold_of_row: units
                .of_row
                .iter()
                .map(|&unit| fold_of_unit[unit])
                .collect(),
            units,
            count,
        })
    }

    /// How many folds there are, and so how many fits an assessment takes.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Fits `model` without each fold in turn, calling `after_each_fit`, and scores its predictions of that fold.
    ///
    /// The rows in errors and warnings are those of the whole data.
    pub fn assess(
        &self,
        model: &Model,
        goal: &Goal,
        options: &FitOptions,
        mut after_each_fit: impl FnMut(),
    ) -> Result<Assessment> {
        let rows = self.data.rows();
        let mut mean = Array1::zeros(rows);
        // A known noise is part of what is predicted, and the posterior leaves it out.
        let mut variance = self
            .data
            .noise()
            .map_or(Array1::zeros(rows), |known| known.to_owned());
        let mut warnings = Vec::new();
        for fold in 0..self.count {
            let (hidden, shown): (Vec<usize>, Vec<usize>) =
                (0..rows).partition(|&row| self.fold_of_row[row] == fold);
            let criterion = goal.criterion(&self.validation.select(&shown));
            let fit = model.fit_with(&self.data.select(&shown), criterion, options);
            let fit = fit.map_err(|error| error.in_rows_of(&shown))?;
            let prediction = fit.posterior().predict(&self.data.select(&hidden).x());
            let prediction = prediction.map_err(|error| error.in_rows_of(&hidden))?;
            for (i, &row) in hidden.iter().enumerate() {
                mean[row] = prediction.mean()[i];
                variance[row] += prediction.variance()[i];
            }
            warnings.extend(
                fit.warnings()
                    .iter()
                    .map(|warning| warning.in_rows_of(&shown)),
            );
            after_each_fit();
        }
        Assessment::new(
            &Prediction::new(mean, variance)?,
            self.data.y(),
            self.units.clone(),
            warnings,
        )
    }
}
