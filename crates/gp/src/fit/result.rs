//! What a fit returns.

use super::options::Step;
use crate::criterion::Criterion;
use crate::error::Result;
use crate::model::{Model, Problem};
use crate::parameter::Parameters;
use crate::posterior::Posterior;
use crate::propagation::Accuracy;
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
    /// Where the search ended, if there was one.
    pub(crate) optimum: Option<Optimum>,
    pub(crate) members: Vec<Member>,
    /// For a member of an average: the same model at other plausible parameters, which share its weight.
    pub(crate) draws: Vec<Posterior>,
}

/// One model of an average.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// Its share. The shares add up to 1.
    pub weight: f64,
    /// The model, with its own parameters and warnings.
    pub fit: Fit,
}

/// Where a search ended, before any calibration.
#[derive(Clone, Debug)]
pub(crate) struct Optimum {
    pub(super) problem: Problem,
    /// After any calibration, on the rows that the estimate comes from.
    pub(super) fitted: Problem,
    /// Places in θ.
    pub(super) at_bounds: Vec<usize>,
    /// The first free variance, if the criterion does not see the common scale.
    pub(super) unseen_variance: Option<usize>,
    pub(super) is_calibrated: bool,
}

impl Fit {
    /// At the problem's own values, with the least jitter that works.
    pub(super) fn at(problem: &Problem, criterion: &dyn Criterion) -> Result<Self> {
        problem.renewed().with_least_jitter(|problem| {
            let problem = problem.propagated(Accuracy::Full)?;
            Ok(Self {
                criterion: criterion.name(),
                value: problem.value(criterion)?,
                evaluations: 1,
                trace: Vec::new(),
                warnings: problem.warnings(),
                metadata: BTreeMap::new(),
                optimum: None,
                members: Vec::new(),
                draws: Vec::new(),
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

    /// The model with these parameters as its values, to use on other data or to start another fit.
    ///
    /// What was fixed or bounded still is. A [scaled](crate::kernel::KernelExpr::scaled) kernel takes its scale from the
    /// data that it meets, so its variance carries over only if their ranges are alike.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Reml, design, kernel};
    ///
    /// let x = design::latin_hypercube(200, 1, 0);
    /// let all = Data::new(x.clone(), x.column(0).mapv(|x| (6.0 * x).sin() + 0.1 * (9000.0 * x).cos()))?;
    /// let fit = Model::new(kernel::matern52()).fit(&all.select(&Vec::from_iter(0..50)), Reml)?;
    /// let on_all = fit.model().posterior(&all)?;
    /// assert_eq!(on_all.problem().parameters().values(), fit.parameters().values());
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn model(&self) -> Model {
        let model = self.problem().model();
        match self.problem().inducing_points() {
            0 => model,
            count => model.inducing_points(count),
        }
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
