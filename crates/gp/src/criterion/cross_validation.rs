//! Criteria that score held-out predictions.

use super::{Criterion, Graph, Unit, Validation};
use crate::error::{Result, check_length, require};
use crate::parameter::ParameterSpec;
use crate::score::{Mse, Normal, ScoringRule};
use krigrad_ad::{Scalar, Vector};
use std::sync::Arc;

/// A rule's score for each of `outputs`, at the graph's values of its own parameters.
pub(super) fn scores<'t>(
    gp: &Graph<'t>,
    rule: &dyn ScoringRule,
    held_out: Normal<'t>,
    outputs: Vector<'t>,
) -> Result<Vector<'t>> {
    if rule.assumes_normal() {
        gp.require_normal(&format!("the rule `{}`", rule.name()))?;
    }
    let scores = rule.score_with(&gp.theta_of(&rule.parameters())?, held_out, outputs);
    check_length(
        "scores from the rule, one for each row",
        outputs.len(),
        scores.len(),
    )?;
    if let Some(family) = gp.process.family() {
        let has_moments = !family.is_censored() && !family.lacks_support();
        require!(
            has_moments
                || scores
                    .tensor()
                    .as_slice()
                    .iter()
                    .all(|score| !score.is_nan()),
            "the rule `{}` needs a mean and a variance, which censored outputs and a density that does not add up to 1 \
             do not have; use ml, nlpd or a rule in the log probability alone",
            rule.name()
        );
    }
    Ok(scores)
}

/// The mean of those scores, over rows that are held out and weighted as `validation` says.
pub(super) fn mean_score<'t>(
    gp: &Graph<'t>,
    rule: &dyn ScoringRule,
    validation: &Validation,
) -> Result<Scalar<'t>> {
    let shares = validation.shares(gp)?;
    let gp = &gp.weighted(shares.as_ref());
    let scores = scores(gp, rule, validation.predict(gp)?, gp.outputs())?;
    Ok(match shares {
        Some(shares) => scores.dot(gp.tape().constant(shares)),
        None => scores.mean(),
    })
}

/// The mean score of the leave-one-out predictions. Value and gradient take 2n³ flops, whatever the rule.
#[derive(Clone)]
#[must_use]
pub struct Loo {
    rule: Arc<dyn ScoringRule>,
    validation: Validation,
}

impl Loo {
    /// Leave-one-out with this rule.
    pub fn new(rule: impl ScoringRule + 'static) -> Self {
        Self::validated(Arc::new(rule), Validation::default())
    }

    /// With folds in place of single rows, if `validation` has any.
    pub(super) fn validated(rule: Arc<dyn ScoringRule>, validation: Validation) -> Self {
        Self { rule, validation }
    }

    /// Takes a weighted mean, with a weight of zero or more for each row of the data.
    pub fn weights(self, weights: impl IntoIterator<Item = f64>) -> Self {
        Self::validated(self.rule, self.validation.weights(weights))
    }

    /// Each held-out row also hides the rows within this Euclidean distance, in the inputs' own units.
    ///
    /// That tunes a model for points that lie so far from the data. A buffer of m rows adds m³/3 flops for each row.
    pub fn buffer(self, radius: f64) -> Self {
        Self::validated(self.rule, self.validation.buffer(radius))
    }
}

impl Criterion for Loo {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        self.held_out_mean(gp, self.rule.as_ref())
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        mean_score(gp, rule, &self.validation)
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
pub struct KFold(Loo);

impl KFold {
    /// Random folds of nearly equal size.
    pub fn new(rule: impl ScoringRule + 'static, folds: usize, seed: u64) -> Self {
        Self(Loo::validated(
            Arc::new(rule),
            Validation::folds(folds, seed),
        ))
    }

    /// One fold for each distinct label, given a label for each row of the data.
    pub fn groups<L: Eq + std::hash::Hash>(
        rule: impl ScoringRule + 'static,
        labels: impl IntoIterator<Item = L>,
    ) -> Self {
        Self(Loo::validated(Arc::new(rule), Validation::groups(labels)))
    }

    /// Takes a weighted mean, as [`Loo::weights`] does.
    pub fn weights(self, weights: impl IntoIterator<Item = f64>) -> Self {
        Self(self.0.weights(weights))
    }

    /// A fold also hides the rows within this distance of any of its own; see [`Loo::buffer`].
    pub fn buffer(self, radius: f64) -> Self {
        Self(self.0.buffer(radius))
    }
}

super::forward!([] KFold, |this| &this.0);

/// Generalised cross-validation: mean(α²)/mean(κ)², with α = Qy and κ = diag Q.
///
/// It does not see a common factor on variance and noise, so a fit by it is calibrated as one by [`Mse`] is.
#[derive(Clone, Copy, Debug)]
pub struct Gcv;

impl Criterion for Gcv {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        gp.require_normal("gcv")?;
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
