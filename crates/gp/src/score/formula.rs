//! A scoring rule from text.

use super::recorded::run_rule;
use super::{Normal, ScoringRule};
use crate::error::{Error, Result};
use crate::parameter::{ParameterSpec, Theta};
use crate::program::formula::{self, Compiled, Variables};
use krigrad_ad::Vector;
use ndarray::Array1;

/// A scoring rule parsed from text.
///
/// It may use `y`, `mu`, `var`, `sd`, [`logp`](Normal::log_probability), `pi`, numbers,
/// `+ - * / ^` and the functions `exp`, `ln`, `log1p`, `sqrt`, `abs`,
/// `min`, `max`, `tanh`, `erf`, `lgamma`, `normal_pdf`, `normal_cdf` and `normal_log_cdf`. `^` binds to the right, and
/// tighter than a leading minus. The limits are 2000 characters and 64 levels of nesting.
///
/// ```
/// use krigrad_gp::{criterion::Loo, score::Formula};
///
/// let criterion = Loo::new("((y - mu)^2 / var - 2) / var".parse::<Formula>()?);
/// assert!("(y - mu".parse::<Formula>().is_err());
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formula(Compiled);

impl Formula {
    /// A formula that may also use these parameters, each one number. Those that it uses are its own, and are fitted.
    ///
    /// ```
    /// use krigrad_gp::{kernel::ParameterSpec, score::Formula};
    ///
    /// let shape = ParameterSpec::positive("b", 2.0, 1.0, 8.0);
    /// let rule = Formula::with_parameters("abs((y - mu) / sd)^b + ln(sd) + lgamma(1 + 1/b)", [shape])?;
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn with_parameters(
        text: &str,
        parameters: impl IntoIterator<Item = ParameterSpec>,
    ) -> Result<Self> {
        formula::compile(text, Variables::OfRule, parameters).map(Self)
    }
}

impl std::str::FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::with_parameters(text, [])
    }
}

impl ScoringRule for Formula {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.score_with(&Theta::at_starts(y.tape(), &self.0.parameters), p, y)
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.0.parameters.clone()
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        let scores = run_rule(&self.0.program, Some(theta), p, y).and_then(|scores| scores.flat());
        // A formula of numbers alone has one entry so far.
        scores.expect("there is a prediction for each outcome")
            + y.tape().constant(Array1::zeros(y.len()))
    }

    fn name(&self) -> String {
        self.0.program.name.clone()
    }
}
