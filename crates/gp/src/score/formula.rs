//! A scoring rule from text: a parser, and the stack machine that runs its result on a tape.

use super::{Normal, ScoringRule};
use crate::error::{Error, Result};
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
    Unary(Unary),
    Binary(Binary),
}

const FUNCTIONS: [(&str, Step); 12] = [
    ("exp", Step::Unary(|x| x.exp())),
    ("ln", Step::Unary(|x| x.ln())),
    ("log1p", Step::Unary(|x| x.ln_1p())),
    ("sqrt", Step::Unary(|x| x.sqrt())),
    ("abs", Step::Unary(|x| x.abs())),
    ("min", Step::Binary(|a, b| a.min(b))),
    ("max", Step::Binary(|a, b| a.max(b))),
    ("tanh", Step::Unary(|x| x.tanh())),
    ("erf", Step::Unary(|x| x.erf())),
    ("normal_pdf", Step::Unary(|x| x.normal_pdf())),
    ("normal_cdf", Step::Unary(|x| x.normal_cdf())),
    ("normal_log_cdf", Step::Unary(|x| x.normal_log_cdf())),
];

/// A scoring rule parsed from text.
///
/// It may use `y`, `mu`, `var`, `sd`, `pi`, numbers, `+ - * / ^` and the functions `exp`, `ln`, `log1p`, `sqrt`, `abs`,
/// `min`, `max`, `tanh`, `erf`, `normal_pdf`, `normal_cdf` and `normal_log_cdf`. `^` binds to the right, and tighter
/// than a leading minus. The limits are 2000 characters and 64 levels of nesting.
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
}

impl std::str::FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut steps = Vec::new();
        Scanner::whole(text, MAX_CHARACTERS, |scanner| sum(scanner, &mut steps))?;
        Ok(Self {
            text: text.trim().into(),
            steps,
        })
    }
}

impl ScoringRule for Formula {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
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

fn sum(scanner: &mut Scanner, steps: &mut Vec<Step>) -> Result<()> {
    product(scanner, steps)?;
    while let Some(sign) = scanner.eat_any(['+', '-']) {
        product(scanner, steps)?;
        match (sign, &steps[..]) {
            ('+', _) => steps.push(Step::Binary(|a, b| a + b)),
            (_, [.., Step::Outcome, Step::Mean]) => {
                steps.truncate(steps.len() - 2);
                steps.push(Step::Error);
            }
            _ => steps.push(Step::Binary(|a, b| a - b)),
        }
    }
    Ok(())
}

fn product(scanner: &mut Scanner, steps: &mut Vec<Step>) -> Result<()> {
    signed(scanner, steps)?;
    while let Some(sign) = scanner.eat_any(['*', '/']) {
        if sign == '*' && scanner.peek() == Some('*') {
            return Err(scanner.error("a power is written with `^`"));
        }
        signed(scanner, steps)?;
        steps.push(Step::Binary(if sign == '*' {
            |a, b| a * b
        } else {
            |a, b| a / b
        }));
    }
    Ok(())
}

/// Signs, then a power.
fn signed(scanner: &mut Scanner, steps: &mut Vec<Step>) -> Result<()> {
    let mut negative = false;
    while let Some(sign) = scanner.eat_any(['+', '-']) {
        negative ^= sign == '-';
    }
    atom(scanner, steps)?;
    if scanner.eat('^') {
        scanner.nested(|scanner| signed(scanner, steps))?;
        steps.push(Step::Binary(|a, b| a.pow(b)));
    }
    if negative {
        steps.push(Step::Unary(|x| -x));
    }
    Ok(())
}

fn atom(scanner: &mut Scanner, steps: &mut Vec<Step>) -> Result<()> {
    if scanner.eat('(') {
        scanner.nested(|scanner| sum(scanner, steps))?;
        return scanner.expect(')');
    }
    if scanner.at_number() {
        steps.push(Step::Number(scanner.number()?));
        return Ok(());
    }
    let (at, name) = scanner.word("a number, a name or `(`")?;
    match name {
        "y" => steps.push(Step::Outcome),
        "mu" => steps.push(Step::Mean),
        "var" => steps.push(Step::Variance),
        "sd" => steps.extend([Step::Variance, Step::Unary(|x| x.sqrt())]),
        "pi" => steps.push(Step::Number(std::f64::consts::PI)),
        _ => call(scanner, at, name, steps)?,
    }
    Ok(())
}

/// The arguments of the function whose `name` was read `at` that place.
fn call(scanner: &mut Scanner, at: usize, name: &str, steps: &mut Vec<Step>) -> Result<()> {
    let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
        let functions = FUNCTIONS.map(|(name, _)| name).join(", ");
        let message = format!("unknown name `{name}`; use y, mu, var, sd, pi, or {functions}");
        return Err(scanner.error_at(at, message));
    };
    scanner.expect('(')?;
    let arguments = scanner.nested(|scanner| scanner.list(')', |scanner| sum(scanner, steps)))?;
    let expected = if let Step::Binary(_) = function { 2 } else { 1 };
    if arguments.len() != expected {
        let message = format!(
            "`{name}` takes {expected} argument(s), not {}",
            arguments.len()
        );
        return Err(scanner.error_at(at, message));
    }
    steps.push(function);
    Ok(())
}
