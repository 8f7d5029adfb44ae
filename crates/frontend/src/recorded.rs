//! A rule and a criterion that replay a user's function, and answer its questions about the model.

use crate::trace::Trace;
use crate::wording::Wording;
use krigrad_gp::ad::{Scalar, Vector};
use krigrad_gp::criterion::{Criterion, Goal, Split, Validation};
use krigrad_gp::internal::{Declared, Question, Value, covariance};
use krigrad_gp::kernel::{ParameterSpec, Theta};
use krigrad_gp::score::{JointNormal, JointRule, Normal, ScoringRule};
use krigrad_gp::{Error, Graph, Result};
use serde::Deserialize;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A rule cannot return an error, so it leaves its first one here and gives NaN.
pub(crate) type Fault = Arc<OnceLock<String>>;

/// A recorded rule's own error says more than the NaN that it led to.
pub(crate) fn explain(error: Error, fault: &Fault, wording: &Wording) -> Error {
    match fault.get() {
        Some(reason) => Error::Invalid(reason.clone()),
        None => wording.explain(error),
    }
}

/// What a function is given, and so what it is.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Rule,
    JointRule,
    Criterion,
}

/// What is known of a function at any size.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Heading {
    kind: Kind,
    name: String,
    parameters: Vec<Declared>,
}

type Tracer = dyn Fn(usize) -> Result<Trace> + Send + Sync;

/// A user's function, which is traced once for each number of rows that it meets.
pub struct Recorded {
    heading: Heading,
    tracer: Box<Tracer>,
    traces: Mutex<HashMap<usize, Arc<Trace>>>,
}

impl Recorded {
    /// The `tracer` gets the number of rows.
    pub fn new(
        heading: Heading,
        tracer: impl Fn(usize) -> Result<Trace> + Send + Sync + 'static,
    ) -> Self {
        Self {
            heading,
            tracer: Box::new(tracer),
            traces: Mutex::default(),
        }
    }

    pub(crate) fn goal(self: &Arc<Self>, fault: &Fault) -> Goal {
        let replay = Arc::new(Replay {
            function: self.clone(),
            fault: fault.clone(),
        });
        match self.heading.kind {
            Kind::Rule => Goal::Rule(replay),
            Kind::JointRule => Goal::JointRule(replay),
            Kind::Criterion => Goal::Criterion(replay),
        }
    }

    /// No lock is held while the user's code runs. If two threads trace at once, both use the first result.
    fn trace(&self, rows: usize) -> Result<Arc<Trace>> {
        let traces = || self.traces.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = traces().get(&rows) {
            return Ok(known.clone());
        }
        let trace = Arc::new((self.tracer)(rows)?);
        Ok(traces().entry(rows).or_insert(trace).clone())
    }

    fn specs(&self) -> Vec<ParameterSpec> {
        self.heading.parameters.iter().map(Declared::spec).collect()
    }
}

struct Replay {
    function: Arc<Recorded>,
    fault: Fault,
}

impl Replay {
    fn scores<'t>(
        &self,
        theta: Option<&Theta<'t>>,
        p: Normal<'t>,
        y: Vector<'t>,
    ) -> Result<Vector<'t>> {
        let scores =
            self.function
                .trace(y.len())?
                .run(y.tape(), theta, |question| match question.name {
                    "y" => Ok(y.into()),
                    "p" => Ok(Value::of_prediction(p, y)),
                    other => refuse!("a rule is not given `{other}`"),
                })?;
        if scores.shape()? != [y.len()] {
            refuse!(
                "the rule `{}` must give a score for each of the {} rows, not the shape {:?}",
                self.function.heading.name,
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

    fn joint_score<'t>(
        &self,
        theta: Option<&Theta<'t>>,
        p: JointNormal<'t>,
        y: Vector<'t>,
    ) -> Result<Scalar<'t>> {
        let score =
            self.function
                .trace(y.len())?
                .run(y.tape(), theta, |question| match question.name {
                    "y" => Ok(y.into()),
                    "p" => Ok(Value::Several(vec![
                        p.mean().into(),
                        p.covariance().into(),
                        p.error(y).into(),
                    ])),
                    other => refuse!("a joint rule is not given `{other}`"),
                })?;
        self.one_number(&score, "joint rule")
    }

    fn one_number<'t>(&self, result: &Value<'t>, role: &str) -> Result<Scalar<'t>> {
        result.scalar().or_else(|_| {
            Err(Error::Invalid(format!(
                "the {role} `{}` must give one number, not the shape {:?}",
                self.function.heading.name,
                result.shape()?
            )))
        })
    }
}

/// The methods that all three traits have.
macro_rules! heading {
    () => {
        fn name(&self) -> String {
            self.function.heading.name.clone()
        }

        fn parameters(&self) -> Vec<ParameterSpec> {
            self.function.specs()
        }
    };
}

impl ScoringRule for Replay {
    heading!();

    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.or_nan(self.scores(None, p, y), y)
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.or_nan(self.scores(Some(theta), p, y), y)
    }
}

impl JointRule for Replay {
    heading!();

    fn score<'t>(&self, p: JointNormal<'t>, y: Vector<'t>) -> Result<Scalar<'t>> {
        self.joint_score(None, p, y)
    }

    fn score_with<'t>(
        &self,
        theta: &Theta<'t>,
        p: JointNormal<'t>,
        y: Vector<'t>,
    ) -> Result<Scalar<'t>> {
        self.joint_score(Some(theta), p, y)
    }
}

impl Criterion for Replay {
    heading!();

    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        let theta = gp.theta_of(&self.function.specs())?;
        let trace = self.function.trace(gp.outputs().len())?;
        let result = trace.run(gp.tape(), Some(&theta), |question| answer(gp, question))?;
        self.one_number(&result, "criterion")
    }
}

fn moments(p: Normal) -> Value {
    Value::Several(vec![p.mean().into(), p.variance().into()])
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
