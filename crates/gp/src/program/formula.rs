//! Compiles a formula to a program.

use super::{Declared, Program, Step};
use crate::error::{Result, require};
use crate::parameter::{Extent, ParameterSpec};
use crate::scanner::Scanner;

pub(crate) const MAX_CHARACTERS: usize = 2000;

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

/// The steps that a formula begins with: the outcome, and then the latent function or the prediction.
const OUTCOME: usize = 0;
const LATENT: usize = 1;
const PREDICTION: usize = 1;
const MEAN: usize = 2;
const VARIANCE: usize = 3;
const ERROR: usize = 4;

/// What a formula is written in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Variables {
    /// An outcome and its prediction.
    OfRule,
    /// An outcome and the latent function.
    OfDensity,
}

impl Variables {
    /// No parameter may have these. One may be called `logp`, and then hides that variable.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::OfRule => &["y", "mu", "var", "sd", "pi"],
            Self::OfDensity => &["y", "f", "pi"],
        }
    }

    fn first_steps(self) -> Vec<Step> {
        let item = |place| Step::new("item", &[PREDICTION]).with_integer(place);
        match self {
            Self::OfRule => vec![
                Step::named("ask", "y"),
                Step::named("ask", "p"),
                item(0),
                item(1),
                item(2),
            ],
            Self::OfDensity => vec![Step::named("ask", "y"), Step::named("ask", "f")],
        }
    }
}

/// A formula as a program, which is named by its text.
#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    pub program: Program,
    /// Those that it uses.
    pub parameters: Vec<ParameterSpec>,
}

pub(crate) fn compile(
    text: &str,
    variables: Variables,
    parameters: impl IntoIterator<Item = ParameterSpec>,
) -> Result<Compiled> {
    let mut compiler = Compiler {
        variables,
        steps: variables.first_steps(),
        parameters: Vec::new(),
    };
    for spec in parameters {
        compiler.declare(spec)?;
    }
    let result = Scanner::whole(text, MAX_CHARACTERS, |scanner| compiler.sum(scanner))?;
    Ok(compiler.finish(text.trim(), result))
}

impl Program {
    /// For the formula of a density.
    pub(crate) fn uses_latent(&self) -> bool {
        self.steps.len() == LATENT + 1 || self.steps.iter().any(|step| step.of.contains(&LATENT))
    }
}

/// Each method reads one part of the grammar, and returns the step that has its value.
struct Compiler {
    variables: Variables,
    steps: Vec<Step>,
    parameters: Vec<ParameterSpec>,
}

impl Compiler {
    fn declare(&mut self, spec: ParameterSpec) -> Result<()> {
        let name = spec.name();
        let is_taken = FUNCTIONS.contains(&name)
            || self.variables.names().contains(&name)
            || self.has_parameter(name);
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

    fn finish(self, text: &str, result: usize) -> Compiled {
        let Self {
            mut steps,
            mut parameters,
            ..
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
        Compiled {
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
                (OUTCOME, '-', MEAN) if self.variables == Variables::OfRule => ERROR,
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
        Ok(match (name, self.variables) {
            _ if self.has_parameter(name) => self.push(Step::named("parameter", name)),
            ("y", _) => OUTCOME,
            ("f", Variables::OfDensity) => LATENT,
            ("mu", Variables::OfRule) => MEAN,
            ("var", Variables::OfRule) => VARIANCE,
            ("sd", Variables::OfRule) => self.apply("sqrt", &[VARIANCE]),
            ("logp", Variables::OfRule) => self.push(Step::named("ask", "log_probability")),
            ("pi", _) => self.push(Step::number(std::f64::consts::PI)),
            _ => self.call(scanner, at, name)?,
        })
    }

    /// The arguments of the function whose `name` was read `at` that place.
    fn call(&mut self, scanner: &mut Scanner, at: usize, name: &str) -> Result<usize> {
        if !FUNCTIONS.contains(&name) {
            let functions = FUNCTIONS.join(", ");
            let variables = self.variables.names().join(", ");
            let message = format!(
                "unknown name `{name}`; use {variables}, a declared parameter, or {functions}"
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
