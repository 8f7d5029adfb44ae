//! Criteria by name, for front ends, and before it is known which rows they will see.

use super::{Criterion, Gcv, JointKFold, Loo, Ml, Reml, TwoStep, Validation};
use crate::error::{Error, Result};
use crate::score::{self, JointNlpd, JointRule, ScoringRule};
use std::sync::Arc;

/// What a fit is to minimise. With a [`Validation`] it becomes a [`Criterion`].
///
/// It parses from `ml`, `reml`, `gcv`, `two-step` (or `bachoc`), `joint-nlpd`, or any rule that [`score::named`] knows.
///
/// ```
/// use krigrad_gp::criterion::{Criterion, Goal, Validation};
///
/// let goal: Goal = "crps".parse()?;
/// assert_eq!(goal.criterion(&Validation::folds(5, 0)).name(), "5-fold crps");
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub enum Goal {
    /// A criterion that is complete as it is, and takes no folds or weights.
    Criterion(Arc<dyn Criterion>),
    /// A rule, to be cross-validated.
    Rule(Arc<dyn ScoringRule>),
    /// A rule that scores each fold as a whole.
    JointRule(Arc<dyn JointRule>),
}

impl std::str::FromStr for Goal {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let criterion: Arc<dyn Criterion> = match name.trim().to_lowercase().as_str() {
            "ml" => Arc::new(Ml),
            "reml" => Arc::new(Reml),
            "gcv" => Arc::new(Gcv),
            "two-step" | "bachoc" => Arc::new(TwoStep),
            "joint-nlpd" => return Ok(Self::JointRule(Arc::new(JointNlpd))),
            _ => return score::named(name).map(Self::Rule),
        };
        Ok(Self::Criterion(criterion))
    }
}

impl Goal {
    /// The criterion for data whose rows are held out and weighted as `validation` says.
    pub fn criterion(&self, validation: &Validation) -> Arc<dyn Criterion> {
        match self {
            Self::Criterion(criterion) => criterion.clone(),
            Self::Rule(rule) => Arc::new(Loo::validated(rule.clone(), validation.clone())),
            Self::JointRule(rule) => {
                Arc::new(JointKFold::validated(rule.clone(), validation.clone()))
            }
        }
    }
}
