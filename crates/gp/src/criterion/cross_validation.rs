//! Criteria that score held-out predictions.

use super::goal::number_groups;
use super::{Criterion, Graph, Unit};
use crate::design;
use crate::error::{Result, check_length, require};
use crate::score::{Mse, Normal, ScoringRule};
use krigrad_ad::Scalar;
use ndarray::Array1;

use std::sync::Arc;

/// The mean score of the leave-one-out predictions. Value and gradient take 2n³ flops, whatever the rule.
#[derive(Clone)]
#[must_use]
pub struct Loo {
    rule: Arc<dyn ScoringRule>,
    weights: Option<Vec<f64>>,
}

impl Loo {
    /// Leave-one-out with this rule.
    pub fn new(rule: impl ScoringRule + 'static) -> Self {
        Self {
            rule: Arc::new(rule),
            weights: None,
        }
    }

    /// Takes a weighted mean, with a weight of zero or more for each row of the data.
    pub fn weights(self, weights: impl IntoIterator<Item = f64>) -> Self {
        Self {
            weights: Some(weights.into_iter().collect()),
            ..self
        }
    }

    fn mean_score<'t>(
        &self,
        gp: &Graph<'t>,
        rule: &dyn ScoringRule,
        held_out: Normal<'t>,
    ) -> Result<Scalar<'t>> {
        let scores = rule.score(held_out, gp.outputs());
        check_length(
            "scores from the rule, one for each row",
            gp.outputs().len(),
            scores.len(),
        )?;
        let Some(weights) = &self.weights else {
            return Ok(scores.mean());
        };
        let weights = Array1::from(gp.problem().rows.select("weights", weights)?);
        let total = weights.sum();
        let usable =
            weights.iter().all(|&weight| weight >= 0.0) && total > 0.0 && total.is_finite();
        require!(
            usable,
            "weights must be finite, not negative, and not all zero"
        );
        Ok(scores.dot(gp.tape().constant(weights / total)))
    }
}

impl Criterion for Loo {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        self.held_out_mean(gp, self.rule.as_ref())
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        self.mean_score(gp, rule, gp.loo()?)
    }

    fn name(&self) -> String {
        format!("leave-one-out {}", self.rule.name())
    }

    fn unit(&self) -> Unit {
        self.rule.unit()
    }
}

/// The mean score of each row's prediction from the rows outside its fold. It costs about as much as [`Loo`].
///
/// ```
/// use krigrad_gp::{criterion::KFold, score::Crps};
///
/// let random = KFold::new(Crps, 10, 0);
/// let by_site = KFold::groups(Crps, ["north", "north", "south", "west"]);
/// ```
#[derive(Clone)]
#[must_use]
pub struct KFold {
    scoring: Loo,
    folds: Folds,
}

#[derive(Clone)]
enum Folds {
    Random { count: usize, seed: u64 },
    Groups(Vec<usize>),
}

impl KFold {
    /// Random folds of nearly equal size.
    pub fn new(rule: impl ScoringRule + 'static, folds: usize, seed: u64) -> Self {
        Self {
            scoring: Loo::new(rule),
            folds: Folds::Random { count: folds, seed },
        }
    }

    /// One fold for each distinct label, given a label for each row of the data.
    pub fn groups<L: Eq + std::hash::Hash>(
        rule: impl ScoringRule + 'static,
        labels: impl IntoIterator<Item = L>,
    ) -> Self {
        Self {
            scoring: Loo::new(rule),
            folds: Folds::Groups(number_groups(labels)),
        }
    }

    /// Takes a weighted mean, as [`Loo::weights`] does.
    pub fn weights(self, weights: impl IntoIterator<Item = f64>) -> Self {
        Self {
            scoring: self.scoring.weights(weights),
            ..self
        }
    }
}

impl Criterion for KFold {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        self.held_out_mean(gp, self.scoring.rule.as_ref())
    }

    fn name(&self) -> String {
        match self.folds {
            Folds::Random { count, .. } => format!("{count}-fold {}", self.scoring.rule.name()),
            Folds::Groups(_) => format!("leave-group-out {}", self.scoring.rule.name()),
        }
    }

    fn unit(&self) -> Unit {
        self.scoring.unit()
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        let rows = gp.outputs().len();
        let labels = match self.folds {
            Folds::Random { count, seed } => {
                require!(
                    (2..=rows).contains(&count),
                    "the number of folds must be from 2 to the {rows} rows, not {count}"
                );
                design::fold_labels(rows, count, seed)
            }
            Folds::Groups(ref labels) => gp.problem().rows.select("group labels", labels)?,
        };
        require!(
            labels.iter().any(|&label| label != labels[0]),
            "every row is in the same group; at least two are needed"
        );
        self.scoring.mean_score(gp, rule, gp.k_fold(&labels)?)
    }
}

/// Generalised cross-validation: mean(α²)/mean(κ)², with α = Qy and κ = diag Q.
///
/// It does not see a common factor on variance and noise, so a fit by it is calibrated as one by [`Mse`] is.
#[derive(Clone, Copy, Debug)]
pub struct Gcv;

impl Criterion for Gcv {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        let loo = gp.loo()?;
        let kappa = loo.variance().recip();
        Ok((loo.error(gp.outputs()) * kappa / kappa.mean())
            .square()
            .mean())
    }

    fn name(&self) -> String {
        "gcv".into()
    }

    fn unit(&self) -> Unit {
        Unit::Positive
    }
}

/// Bachoc's two-step estimator: the correlation by leave-one-out squared error, then the variance that makes the
/// mean squared standardised error 1. It is what a fit by `Loo::new(Mse)` does.
#[derive(Clone, Copy, Debug)]
pub struct TwoStep;

impl Criterion for TwoStep {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        Loo::new(Mse).value(gp)
    }

    fn name(&self) -> String {
        "two-step".into()
    }

    fn unit(&self) -> Unit {
        Unit::Positive
    }
}
