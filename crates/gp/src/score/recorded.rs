//! A program as a scoring rule.

use super::Normal;
use crate::error::{Error, Result};
use crate::parameter::Theta;
use crate::program::{Machine, Program, Value};
use krigrad_ad::Vector;

/// Runs a program that asks for the outcomes `y`, and for `p`: the means, the variances and the errors.
pub(super) fn run_rule<'t>(
    program: &Program,
    theta: Option<&Theta<'t>>,
    p: Normal<'t>,
    y: Vector<'t>,
) -> Result<Value<'t>> {
    program.run(
        Machine::unlimited(y.tape()),
        theta,
        |question| match question.name {
            "y" => Ok(y.into()),
            "p" => Ok(Value::of_prediction(p, y)),
            "log_probability" => Ok(p.log_probability(y).into()),
            other => Err(Error::Invalid(format!("a rule is not given `{other}`"))),
        },
    )
}

impl<'t> Value<'t> {
    /// The means, the variances, and y less the means with all its digits. A family adds the log probabilities of y.
    pub fn of_prediction(p: Normal<'t>, y: Vector<'t>) -> Self {
        let mut items = vec![p.mean().into(), p.variance().into(), p.error(y).into()];
        items.extend(p.is_of_family().then(|| p.log_probability(y).into()));
        Self::Several(items)
    }
}
