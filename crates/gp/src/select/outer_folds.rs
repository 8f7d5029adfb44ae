//! The outer folds, and the fits without each.

use super::assessment::{Assessment, Units};
use crate::criterion::{Goal, Validation};
use crate::data::Data;
use crate::design;
use crate::error::{Result, require};
use crate::fit::{Fit, FitOptions};
use crate::model::Model;
use crate::posterior::RowScores;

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

    /// The rows that a fit sees when this `fold` is hidden.
    pub(crate) fn rows_outside(&self, fold: usize) -> Vec<usize> {
        (0..self.data.rows())
            .filter(|&row| self.fold_of_row[row] != fold)
            .collect()
    }

    /// Fits `model` without each fold in turn, calling `after_each_fit`, and scores its predictions of that fold.
    ///
    /// The rows in errors and warnings are those of the whole data.
    pub fn assess(
        &self,
        model: &Model,
        goal: &Goal,
        options: &FitOptions,
        after_each_fit: impl FnMut(),
    ) -> Result<Assessment> {
        let fit = |data: &Data, validation: &Validation| {
            model.fit_with(data, goal.criterion(validation), options)
        };
        self.assess_with(fit, after_each_fit)
    }

    /// [`assess`](Self::assess) for any way to `fit` the rows that are shown, with their part of the validation.
    pub fn assess_with(
        &self,
        mut fit: impl FnMut(&Data, &Validation) -> Result<Fit>,
        mut after_each_fit: impl FnMut(),
    ) -> Result<Assessment> {
        let rows = self.data.rows();
        let mut scores = RowScores::zeros(rows);
        let mut warnings = Vec::new();
        let mut has_family = false;
        for fold in 0..self.count {
            let shown = self.rows_outside(fold);
            let hidden = Vec::from_iter((0..rows).filter(|&row| self.fold_of_row[row] == fold));
            let fitted = fit(&self.data.select(&shown), &self.validation.select(&shown));
            let fitted = fitted.map_err(|error| error.in_rows_of(&shown))?;
            has_family = fitted.problem().family.is_some();
            let of_fold = score(&fitted, &self.data.select(&hidden));
            scores.assign(
                &hidden,
                &of_fold.map_err(|error| error.in_rows_of(&hidden))?,
            );
            warnings.extend(
                fitted
                    .warnings()
                    .iter()
                    .map(|warning| warning.in_rows_of(&shown)),
            );
            after_each_fit();
        }
        Ok(Assessment::new(
            scores,
            has_family,
            self.data.y(),
            self.units.clone(),
            warnings,
        ))
    }
}

fn score(fit: &Fit, hidden: &Data) -> Result<RowScores> {
    fit.posterior()
        .predict_outputs_of(hidden)?
        .row_scores(&hidden.y())
}
