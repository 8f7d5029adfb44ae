//! A scoring rule from text: a parser, and the stack machine that runs its result on a tape.

use super::{Normal, ScoringRule};
use crate::error::{Error, Result, require};
use crate::parameter::{Extent, ParameterSpec, Theta};
use crate::scanner::Scanner;
use krigrad_ad::Vector;
use ndarray::{Array1, array};

pub(super) const MAX_CHARACTERS: usize = 2000;

type Unary = for<'t> fn(Vector<'t>) -> Vector<'t>;
type Binary = for<'t> fn(Vector<'t>, Vector<'t>) -> Vector<'t>;

/// One step of a stack machine.
#[derive(Clone, Copy, Debug)]
enum Step {
    Number(f64),
    Outcome,
    Mean,
    Variance,
    /// y − μ, which keeps more digits than the two apart.
    Error,
    /// By its place among the formula's own.
    Parameter(usize),
    Unary(Unary),
    Binary(Binary),
}

const VARIABLES: [&str; 5] = ["y", "mu", "var", "sd", "pi"];

const FUNCTIONS: [(&str, Step); 13] = [
    ("exp", Step::Unary(|x| x.exp())),
    ("ln", Step::Unary(|x| x.ln())),
    ("log1p", Step::Unary(|x| x.ln_1p())),
    ("sqrt", Step::Unary(|x| x.sqrt())),
    ("abs", Step::Unary(|x| x.abs())),
    ("min", Step::Binary(|a, b| a.min(b))),
    ("max", Step::Binary(|a, b| a.max(b))),
    ("tanh", Step::Unary(|x| x.tanh())),
    ("erf", Step::Unary(|x| x.erf())),
    ("lgamma", Step::Unary(|x| x.lgamma())),
    ("normal_pdf", Step::Unary(|x| x.normal_pdf())),
    ("normal_cdf", Step::Unary(|x| x.normal_cdf())),
    ("normal_log_cdf", Step::Unary(|x| x.normal_log_cdf())),
];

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
    text: String,
    steps: Vec<Step>,
    /// Those that it may use.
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
        let mut formula = Self {
            text: text.trim().into(),
            steps: Vec::new(),
            parameters: Vec::new(),
        };
        for spec in parameters {
            let name = spec.name();
            let is_function = FUNCTIONS.iter().any(|(function, _)| *function == name);
            let is_taken =
                is_function || VARIABLES.contains(&name) || formula.place_of(name).is_some();
            require!(
                !is_taken,
                "a formula cannot name a parameter `{name}`: the name is taken"
            );
            require!(
                spec.extent == Extent::One,
                "in a formula, `{name}` must be one number"
            );
            formula.parameters.push(spec);
        }
        Scanner::whole(text, MAX_CHARACTERS, |scanner| sum(scanner, &mut formula))?;
        Ok(formula)
    }

    fn place_of(&self, parameter: &str) -> Option<usize> {
        self.parameters
            .iter()
            .position(|spec| spec.name() == parameter)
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
        let is_used = |&place: &usize| {
            self.steps
                .iter()
                .any(|step| matches!(step, Step::Parameter(used) if *used == place))
        };
        let places = (0..self.parameters.len()).filter(is_used);
        places.map(|place| self.parameters[place].clone()).collect()
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        let mut stack = Vec::new();
        for &step in &self.steps {
            let mut pop = || {
                stack
                    .pop()
                    .expect("the parser emits operands before their operator")
            };
            let result = match step {
                Step::Number(number) => y.tape().constant(array![number]),
                Step::Outcome => y,
                Step::Mean => p.mean(),
                Step::Variance => p.variance(),
                Step::Error => p.error(y),
                Step::Parameter(place) => theta.scalar(self.parameters[place].name()).reshape(1),
                Step::Unary(f) => f(pop()),
                Step::Binary(f) => {
                    let right = pop();
                    f(pop(), right)
                }
            };
            stack.push(result);
        }
        // A formula of numbers alone has one entry so far.
        stack[0] + y.tape().constant(Array1::zeros(y.len()))
    }

    fn name(&self) -> String {
        self.text.clone()
    }
}

fn sum(scanner: &mut Scanner, formula: &mut Formula) -> Result<()> {
    product(scanner, formula)?;
    while let Some(sign) = scanner.eat_any(['+', '-']) {
        product(scanner, formula)?;
        match (sign, &formula.steps[..]) {
            ('+', _) => formula.steps.push(Step::Binary(|a, b| a + b)),
            (_, [.., Step::Outcome, Step::Mean]) => {
                formula.steps.truncate(formula.steps.len() - 2);
                formula.steps.push(Step::Error);
            }
            _ => formula.steps.push(Step::Binary(|a, b| a - b)),
        }
    }
    Ok(())
}

fn product(scanner: &mut Scanner, formula: &mut Formula) -> Result<()> {
    signed(scanner, formula)?;
    while let Some(sign) = scanner.eat_any(['*', '/']) {
        if sign == '*' && scanner.peek() == Some('*') {
            return Err(scanner.error("a power is written with `^`"));
        }
        signed(scanner, formula)?;
        formula.steps.push(Step::Binary(if sign == '*' {
            |a, b| a * b
        } else {
            |a, b| a / b
        }));
    }
    Ok(())
}

/// Signs, then a power.
fn signed(scanner: &mut Scanner, formula: &mut Formula) -> Result<()> {
    let mut negative = false;
    while let Some(sign) = scanner.eat_any(['+', '-']) {
        negative ^= sign == '-';
    }
    atom(scanner, formula)?;
    if scanner.eat('^') {
        scanner.nested(|scanner| signed(scanner, formula))?;
        formula.steps.push(Step::Binary(|a, b| a.pow(b)));
    }
    if negative {
        formula.steps.push(Step::Unary(|x| -x));
    }
    Ok(())
}

fn atom(scanner: &mut Scanner, formula: &mut Formula) -> Result<()> {
    if scanner.eat('(') {
        scanner.nested(|scanner| sum(scanner, formula))?;
        return scanner.expect(')');
    }
    if scanner.at_number() {
        formula.steps.push(Step::Number(scanner.number()?));
        return Ok(());
    }
    let (at, name) = scanner.word("a number, a name or `(`")?;
    match name {
        "y" => formula.steps.push(Step::Outcome),
        "mu" => formula.steps.push(Step::Mean),
        "var" => formula.steps.push(Step::Variance),
        "sd" => formula
            .steps
            .extend([Step::Variance, Step::Unary(|x| x.sqrt())]),
        "pi" => formula.steps.push(Step::Number(std::f64::consts::PI)),
        _ => match formula.place_of(name) {
            Some(place) => formula.steps.push(Step::Parameter(place)),
            None => call(scanner, at, name, formula)?,
        },
    }
    Ok(())
}

/// The arguments of the function whose `name` was read `at` that place.
fn call(scanner: &mut Scanner, at: usize, name: &str, formula: &mut Formula) -> Result<()> {
    let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
        let functions = FUNCTIONS.map(|(name, _)| name).join(", ");
        let message = format!(
            "unknown name `{name}`; use y, mu, var, sd, pi, a declared parameter, or {functions}"
        );
        return Err(scanner.error_at(at, message));
    };
    scanner.expect('(')?;
    let arguments = scanner.nested(|scanner| scanner.list(')', |scanner| sum(scanner, formula)))?;
    let expected = if let Step::Binary(_) = function { 2 } else { 1 };
    if arguments.len() != expected {
        let message = format!(
            "`{name}` takes {expected} argument(s), not {}",
            arguments.len()
        );
        return Err(scanner.error_at(at, message));
    }
    formula.steps.push(function);
    Ok(())
}
