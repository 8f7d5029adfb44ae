//! What a fit returns.

use super::Step;
use crate::criterion::Criterion;
use crate::error::Result;
use crate::model::Problem;
use crate::parameter::Parameters;
use crate::posterior::Posterior;
use crate::warning::Warning;
use std::collections::BTreeMap;

/// A model at the parameters that a criterion chose, with what was noticed on the way.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) posterior: Posterior,
    pub(crate) criterion: String,
    pub(crate) value: f64,
    pub(crate) evaluations: usize,
    pub(crate) trace: Vec<Step>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) metadata: BTreeMap<String, String>,
}

impl Fit {
    /// At the problem's own values, with the least jitter that works.
    pub(super) fn at(problem: &Problem, criterion: &dyn Criterion) -> Result<Self> {
        problem.with_least_jitter(|problem| {
            Ok(Self {
                criterion: criterion.name(),
                value: problem.value(criterion)?,
                evaluations: 1,
                trace: Vec::new(),
                warnings: problem.warnings(),
                metadata: BTreeMap::new(),
                posterior: Posterior::new(problem)?,
            })
        })
    }

    /// The parameters.
    pub fn parameters(&self) -> &Parameters {
        self.problem().parameters()
    }

    /// The model and the data, at these parameters.
    pub fn problem(&self) -> &Problem {
        self.posterior.problem()
    }

    /// The posterior at these parameters. Cloning it is cheap.
    pub fn posterior(&self) -> &Posterior {
        &self.posterior
    }

    /// The criterion's name.
    pub fn criterion(&self) -> &str {
        &self.criterion
    }

    /// The criterion at these parameters.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How often the search evaluated a criterion, with or without its gradient, over all starts.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// The iterations of the descent that won. A model file does not keep them.
    pub fn trace(&self) -> &[Step] {
        &self.trace
    }

    /// Dropped rows and inputs, jitter, bounds that were hit, no convergence, and poor coverage.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Your own notes, which the model file keeps.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }

    /// Your own notes, to change.
    pub fn metadata_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.metadata
    }
}
