//! A scoring rule from text, which is compiled to a program.

use super::recorded::run_rule;
use super::{Normal, ScoringRule};
use crate::error::{Error, Result, require};
use crate::parameter::{Extent, ParameterSpec, Theta};
use crate::program::{Declared, Program, Step};
use crate::scanner::Scanner;
use krigrad_ad::Vector;
use ndarray::Array1;

pub(super) const MAX_CHARACTERS: usize = 2000;

const VARIABLES: [&str; 5] = ["y", "mu", "var", "sd", "pi"];
const FUNCTIONS: [&str; 13] = [
    "exp",
    "ln",
    "log1p",
    "sqrt",
    "abs",
    "min",
    "max",
    "tanh",
    "erf",
    "lgamma",
    "normal_pdf",
    "normal_cdf",
    "normal_log_cdf",
];

/// The steps that every formula begins with.
const OUTCOME: usize = 0;
const PREDICTION: usize = 1;
const MEAN: usize = 2;
const VARIANCE: usize = 3;
const ERROR: usize = 4;

/// A scoring rule parsed from text.
///
/// It may use `y`, `mu`, `var`, `sd`, `pi`, numbers, `+ - * / ^` and the functions `exp`, `ln`, `log1p`, `sqrt`, `abs`,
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
pub struct Formula {
    program: Program,
    /// Those that it uses.
    parameters: Vec<ParameterSpec>,
}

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
        let mut compiler = Compiler::new();
        for spec in parameters {
            compiler.declare(spec)?;
        }
        let result = Scanner::whole(text, MAX_CHARACTERS, |scanner| compiler.sum(scanner))?;
        Ok(compiler.finish(text.trim(), result))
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
        self.score_with(&Theta::at_starts(y.tape(), &self.parameters), p, y)
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.parameters.clone()
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        let scores = run_rule(&self.program, Some(theta), p, y).and_then(|scores| scores.flat());
        // A formula of numbers alone has one entry so far.
        scores.expect("there is a prediction for each outcome")
            + y.tape().constant(Array1::zeros(y.len()))
    }

    fn name(&self) -> String {
        self.program.name.clone()
    }
}

/// Each method reads one part of the grammar, and returns the step that has its value.
struct Compiler {
    steps: Vec<Step>,
    parameters: Vec<ParameterSpec>,
}

impl Compiler {
    fn new() -> Self {
        let item = |place| Step::new("item", &[PREDICTION]).with_integer(place);
        let steps = vec![
            Step::named("ask", "y"),
            Step::named("ask", "p"),
            item(0),
            item(1),
            item(2),
        ];
        Self {
            steps,
            parameters: Vec::new(),
        }
    }

    fn declare(&mut self, spec: ParameterSpec) -> Result<()> {
        let name = spec.name();
        let is_taken =
            FUNCTIONS.contains(&name) || VARIABLES.contains(&name) || self.has_parameter(name);
        require!(
            !is_taken,
            "a formula cannot name a parameter `{name}`: the name is taken"
        );
        require!(
            spec.extent == Extent::One,
            "in a formula, `{name}` must be one number"
        );
        self.parameters.push(spec);
        Ok(())
    }

    fn has_parameter(&self, name: &str) -> bool {
        self.parameters.iter().any(|spec| spec.name() == name)
    }

    fn finish(self, text: &str, result: usize) -> Formula {
        let Self {
            mut steps,
            mut parameters,
        } = self;
        // A program's result is its last step.
        steps.truncate(result + 1);
        parameters.retain(|spec| steps.contains(&Step::named("parameter", spec.name())));
        let program = Program {
            is_of_second_version: false,
            name: text.into(),
            parameters: parameters.iter().map(Declared::number).collect(),
            steps,
        };
        Formula {
            program,
            parameters,
        }
    }

    fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn apply(&mut self, op: &str, operands: &[usize]) -> usize {
        self.push(Step::new(op, operands))
    }

    fn sum(&mut self, scanner: &mut Scanner) -> Result<usize> {
        let mut sum = self.product(scanner)?;
        while let Some(sign) = scanner.eat_any(['+', '-']) {
            sum = match (sum, sign, self.product(scanner)?) {
                // It keeps more digits than the two apart.
                (OUTCOME, '-', MEAN) => ERROR,
                (_, '-', term) => self.apply("sub", &[sum, term]),
                (_, _, term) => self.apply("add", &[sum, term]),
            };
        }
        Ok(sum)
    }

    fn product(&mut self, scanner: &mut Scanner) -> Result<usize> {
        let mut product = self.signed(scanner)?;
        while let Some(sign) = scanner.eat_any(['*', '/']) {
            if sign == '*' && scanner.peek() == Some('*') {
                return Err(scanner.error("a power is written with `^`"));
            }
            let factor = self.signed(scanner)?;
            product = self.apply(if sign == '*' { "mul" } else { "div" }, &[product, factor]);
        }
        Ok(product)
    }

    /// Signs, then a power.
    fn signed(&mut self, scanner: &mut Scanner) -> Result<usize> {
        let mut is_negative = false;
        while let Some(sign) = scanner.eat_any(['+', '-']) {
            is_negative ^= sign == '-';
        }
        let mut value = self.atom(scanner)?;
        if scanner.eat('^') {
            let exponent = scanner.nested(|scanner| self.signed(scanner))?;
            value = self.apply("pow", &[value, exponent]);
        }
        if is_negative {
            value = self.apply("neg", &[value]);
        }
        Ok(value)
    }

    fn atom(&mut self, scanner: &mut Scanner) -> Result<usize> {
        if scanner.eat('(') {
            let inner = scanner.nested(|scanner| self.sum(scanner))?;
            scanner.expect(')')?;
            return Ok(inner);
        }
        if scanner.at_number() {
            return Ok(self.push(Step::number(scanner.number()?)));
        }
        let (at, name) = scanner.word("a number, a name or `(`")?;
        Ok(match name {
            "y" => OUTCOME,
            "mu" => MEAN,
            "var" => VARIANCE,
            "sd" => self.apply("sqrt", &[VARIANCE]),
            "pi" => self.push(Step::number(std::f64::consts::PI)),
            _ if self.has_parameter(name) => self.push(Step::named("parameter", name)),
            _ => self.call(scanner, at, name)?,
        })
    }

    /// The arguments of the function whose `name` was read `at` that place.
    fn call(&mut self, scanner: &mut Scanner, at: usize, name: &str) -> Result<usize> {
        if !FUNCTIONS.contains(&name) {
            let functions = FUNCTIONS.join(", ");
            let message = format!(
                "unknown name `{name}`; use y, mu, var, sd, pi, a declared parameter, or {functions}"
            );
            return Err(scanner.error_at(at, message));
        }
        scanner.expect('(')?;
        let arguments = scanner.nested(|scanner| scanner.list(')', |scanner| self.sum(scanner)))?;
        let expected = if matches!(name, "min" | "max") { 2 } else { 1 };
        if arguments.len() != expected {
            let message = format!(
                "`{name}` takes {expected} argument(s), not {}",
                arguments.len()
            );
            return Err(scanner.error_at(at, message));
        }
        Ok(self.apply(if name == "log1p" { "ln_1p" } else { name }, &arguments))
    }
}
