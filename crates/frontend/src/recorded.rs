//! A rule and a criterion that replay a program, and answer its questions about the model.

use krigrad_gp::ad::{Scalar, Vector};
use krigrad_gp::criterion::{Criterion, Goal, Split, Validation};
use krigrad_gp::internal::{Machine, Program, Question, Value, covariance, run_rule};
use krigrad_gp::kernel::{ParameterSpec, Theta};
use krigrad_gp::score::{Normal, ScoringRule};
use krigrad_gp::{Error, Graph, Result};
use std::sync::{Arc, OnceLock};

/// A rule cannot return an error, so it leaves its first one here and gives NaN.
pub(crate) type Fault = Arc<OnceLock<String>>;

pub(crate) struct RecordedRule {
    pub program: Program,
    pub fault: Fault,
}

impl RecordedRule {
    fn run<'t>(
        &self,
        theta: Option<&Theta<'t>>,
        p: Normal<'t>,
        y: Vector<'t>,
    ) -> Result<Vector<'t>> {
        let scores = run_rule(&self.program, theta, p, y)?;
        if scores.shape()? != [y.len()] {
            refuse!(
                "the rule `{}` must give a score for each of the {} rows, not the shape {:?}",
                self.program.name,
                y.len(),
                scores.shape()?
            );
        }
        scores.vector()
    }

    fn or_nan<'t>(&self, outcome: Result<Vector<'t>>, y: Vector<'t>) -> Vector<'t> {
        outcome.unwrap_or_else(|error| {
            self.fault.get_or_init(|| error.to_string());
            y * f64::NAN
        })
    }
}

impl ScoringRule for RecordedRule {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.or_nan(self.run(None, p, y), y)
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.or_nan(self.run(Some(theta), p, y), y)
    }

    fn name(&self) -> String {
        self.program.name.clone()
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.program.specs()
    }
}

fn moments(p: Normal) -> Value {
    Value::Several(vec![p.mean().into(), p.variance().into()])
}

pub(crate) struct RecordedCriterion(pub Program);

impl Criterion for RecordedCriterion {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        let theta = gp.theta_of(&self.0.specs())?;
        let result = self
            .0
            .run(Machine::unlimited(gp.tape()), Some(&theta), |question| {
                answer(gp, question)
            })?;
        result.scalar().or_else(|_| {
            Err(Error::Invalid(format!(
                "the criterion `{}` must give one number, not the shape {:?}",
                self.0.name,
                result.shape()?
            )))
        })
    }

    fn name(&self) -> String {
        self.0.name.clone()
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.0.specs()
    }
}

fn answer<'t>(gp: &Graph<'t>, question: Question<'_, 't>) -> Result<Value<'t>> {
    let (name, argument) = question.name.split_once(':').unwrap_or((question.name, ""));
    let integers: Vec<usize> = question
        .integers
        .iter()
        .map(|&integer| integer as usize)
        .collect();
    Ok(match (name, question.operands) {
        ("inputs", []) => gp.inputs().into(),
        ("outputs", []) => gp.outputs().into(),
        ("basis", []) => gp.basis().into(),
        ("covariance", []) => covariance(gp)?.into(),
        ("parameter", []) => gp.parameter(argument)?.into(),
        ("parameter_vector", []) => gp.parameter_vector(argument)?.into(),
        ("criterion", []) => argument
            .parse::<Goal>()?
            .criterion(&Validation::default())
            .value(gp)?
            .into(),
        ("loo", []) => Value::of_prediction(gp.loo()?, gp.outputs()),
        ("k_fold", []) => Value::of_prediction(gp.k_fold(&integers)?, gp.outputs()),
        ("held_out", []) => moments(gp.held_out(&splits(&integers))?),
        ("loo_covariance", []) => gp.loo_covariance()?.into(),
        ("precision", []) => {
            let precision = gp.precision()?;
            Value::Several(vec![precision.matrix.into(), precision.alpha.into()])
        }
        ("likelihood_terms", []) => {
            let terms = gp.likelihood_terms()?;
            Value::Several(vec![
                terms.quadratic.into(),
                terms.log_det.into(),
                terms.trend_log_det.into(),
            ])
        }
        ("predict_latent", [points]) => moments(gp.predict_latent(points.matrix()?)?),
        ("posterior_covariance", [points]) => gp.posterior_covariance(points.matrix()?)?.into(),
        _ => refuse!("a criterion is not given `{name}`"),
    })
}

/// From lists that each follow their length: the scored rows of a split, then its hidden ones, and so on.
fn splits(mut integers: &[usize]) -> Vec<Split> {
    let mut next_list = || {
        let (&length, rest) = integers.split_first()?;
        let (list, rest) = rest.split_at_checked(length)?;
        integers = rest;
        Some(list.to_vec())
    };
    std::iter::from_fn(|| Some(Split::new(next_list()?, next_list()?))).collect()
}
