//! The criterion that scores each fold as a whole.

use super::cross_validation::mean_score;
use super::{Criterion, Graph, Unit, Validation};
use crate::error::{Result, require};
use crate::model::rows_by_label;
use crate::parameter::ParameterSpec;
use crate::score::{JointRule, ScoringRule};
use krigrad_ad::{Scalar, Vector};
use ndarray::{Array1, Axis};
use std::sync::Arc;

/// The sum of a joint rule's scores for the folds, each given the others, over the number of rows.
///
/// It costs about as much as [`KFold`](super::KFold).
///
/// ```
/// use krigrad_gp::{criterion::JointKFold, score::JointNlpd};
///
/// let by_site = JointKFold::groups(JointNlpd, ["north", "north", "south", "west"]);
/// ```
#[derive(Clone)]
#[must_use]
pub struct JointKFold {
    rule: Arc<dyn JointRule>,
    validation: Validation,
}

impl JointKFold {
    /// Random folds of nearly equal size.
    pub fn new(rule: impl JointRule + 'static, folds: usize, seed: u64) -> Self {
        Self::validated(Arc::new(rule), Validation::folds(folds, seed))
    }

    /// One fold for each distinct label, given a label for each row of the data.
    pub fn groups<L: Eq + std::hash::Hash>(
        rule: impl JointRule + 'static,
        labels: impl IntoIterator<Item = L>,
    ) -> Self {
        Self::validated(Arc::new(rule), Validation::groups(labels))
    }

    /// With weights, a fold counts with the mean weight of its rows.
    pub(super) fn validated(rule: Arc<dyn JointRule>, validation: Validation) -> Self {
        Self { rule, validation }
    }
}

impl Criterion for JointKFold {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        require!(
            !self.validation.has_buffer(),
            "`{}` scores whole folds, and takes no buffer",
            self.rule.name()
        );
        let labels = self.validation.labels(gp)?;
        let shares = self.validation.shares(gp)?;
        let shares = shares.map(|shares| even_within_folds(shares, &labels));
        let gp = &gp.weighted(shares.as_ref());

        let theta = gp.theta_of(&self.rule.parameters())?;
        let folds = gp.joint_folds(&labels)?;
        let mut scores = Vec::new();
        for fold in &folds {
            scores.push(
                self.rule
                    .score_with(&theta, fold.distribution, fold.outputs)?,
            );
        }
        let scores = Vector::stack(scores);
        let Some(shares) = shares else {
            return Ok(scores.sum() / gp.outputs().len() as f64);
        };
        let weights: Array1<f64> = folds.iter().map(|fold| shares[fold.rows[0]]).collect();
        Ok((scores * &weights).sum())
    }

    fn name(&self) -> String {
        self.validation.name_with(&self.rule.name())
    }

    fn unit(&self) -> Unit {
        self.rule.unit()
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.rule.parameters()
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        mean_score(gp, rule, &self.validation)
    }
}

/// Each row with the mean share of its fold.
fn even_within_folds(mut shares: Array1<f64>, labels: &[usize]) -> Array1<f64> {
    for rows in rows_by_label(labels) {
        let mean = shares.select(Axis(0), &rows).sum() / rows.len() as f64;
        for row in rows {
            shares[row] = mean;
        }
    }
    shares
}
