//! A function as data, and its replay on a tape. It was recorded in Python, or compiled from a formula.
//!
//! docs/model-file.md has the format. A program
//! is a list of steps without loops or jumps. Each checks its operands' shapes, so a bad one is an error and no panic.
//!
//! | file | job |
//! | --- | --- |
//! | `declared` | a program's parameters |
//! | `formula` | a program from text |
//! | `value` | what a step makes |
//! | `elementwise`, `reduction`, `shapes`, `indexing`, `algebra`, `derivative` | the ops |
//! | `versions` | which of those an earlier release knows |

mod algebra;
mod declared;
mod derivative;
mod elementwise;
pub(crate) mod formula;
mod indexing;
mod reduction;
mod shapes;
mod value;
mod versions;

pub use declared::Declared;
pub use value::Value;

use crate::error::{Error, Result, require};
use crate::parameter::{ParameterSpec, Theta};
use krigrad_ad::{Array, Tape};
use serde::{Deserialize, Serialize};
use shapes::Key;

/// A recorded function. Its result is that of its last step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Program {
    /// That of the function.
    pub name: String,
    pub(crate) parameters: Vec<Declared>,
    pub(crate) steps: Vec<Step>,
    /// Whether it was read from a model file of the second version, and so can be written as one.
    #[serde(skip)]
    pub(crate) is_of_second_version: bool,
}

/// One op, with whichever arguments it takes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Step {
    op: String,
    /// The earlier steps that are its operands.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    of: Vec<usize>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    name: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    integers: Vec<i64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    numbers: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    keys: Vec<Key>,
}

/// What a step of the op `ask` wants from whoever runs the program, such as an argument of the function.
#[cfg_attr(not(feature = "internal"), allow(dead_code))]
pub struct Question<'a, 't> {
    /// What it is called.
    pub name: &'a str,
    /// Arrays that go with it.
    pub operands: &'a [Value<'t>],
    /// Whole numbers that go with it, such as labels.
    pub integers: &'a [i64],
}

/// Where a program runs.
#[derive(Clone, Copy)]
pub struct Machine<'t> {
    /// The tape of its arguments.
    pub tape: &'t Tape,
    /// No step may make a larger array.
    pub most_entries: usize,
    /// The most that all steps may cost together, in entries that are read or made.
    pub most_work: usize,
}

/// A matrix product does about this many multiplications in the time that another op takes for one entry.
const MULTIPLICATIONS_PER_ENTRY: usize = 16;
/// The limits of a program in a model file.
pub(crate) const MOST_STEPS: usize = 2000;
pub(crate) const MOST_NUMBERS: usize = 100_000;
const MOST_PARAMETERS: usize = 32;
/// NumPy's limit.
const MOST_AXES: usize = 64;

impl Step {
    pub(crate) fn new(op: &str, operands: &[usize]) -> Self {
        Self {
            op: op.into(),
            of: operands.into(),
            ..Self::default()
        }
    }

    pub(crate) fn named(op: &str, name: &str) -> Self {
        Self {
            name: name.into(),
            ..Self::new(op, &[])
        }
    }

    pub(crate) fn number(value: f64) -> Self {
        Self {
            numbers: vec![value],
            ..Self::new("constant", &[])
        }
    }

    pub(crate) fn with_integer(mut self, integer: i64) -> Self {
        self.integers.push(integer);
        self
    }

    /// How many numbers it holds.
    pub(crate) fn size(&self) -> usize {
        let of_keys: usize = self.keys.iter().map(Key::size).sum();
        self.of.len() + self.integers.len() + self.numbers.len() + of_keys
    }

    /// What is known of its work before it runs: the entries of its operands, and its multiplications. A derivative
    /// does the `earlier` work again.
    fn cost(&self, operands: &[Value], earlier: usize) -> usize {
        let entries: usize = operands.iter().map(Value::entries).sum();
        let multiplications = algebra::multiplications(self, operands);
        let again = derivative::passes(&self.op, operands).saturating_mul(earlier);
        (entries * elementwise::work_per_entry(&self.op))
            .saturating_add(multiplications / MULTIPLICATIONS_PER_ENTRY)
            .saturating_add(again)
    }

    fn integer(&self) -> Result<i64> {
        match self.integers[..] {
            [only] => Ok(only),
            _ => Err(Error::Invalid("it takes one whole number".into())),
        }
    }
}

impl Program {
    /// Its parameters, as its owner declares them.
    pub fn specs(&self) -> Vec<ParameterSpec> {
        self.parameters.iter().map(Declared::spec).collect()
    }

    /// For a program that a model file holds, and that is therefore never trusted. `role` is what it serves as.
    pub(crate) fn check_for_file(&self, role: &str) -> Result<()> {
        let name = &self.name;
        let is_word = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
                && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let names = Vec::from_iter(
            self.parameters
                .iter()
                .map(|declared| declared.name.as_str()),
        );
        self.check_limits(role)?;
        let is_fit = |(place, key): (usize, &&str)| {
            is_word(key) && *key != "variance" && !names[..place].contains(key)
        };
        require!(
            is_word(name) && names.iter().enumerate().all(is_fit),
            "the {role} `{name}` and its parameters need different names of letters, digits and `_`; there is a `variance` already"
        );
        Ok(())
    }

    /// The part of that check that is about its size.
    pub(crate) fn check_limits(&self, role: &str) -> Result<()> {
        let of_steps: usize = self.steps.iter().map(Step::size).sum();
        let of_parameters: usize = self.parameters.iter().map(Declared::size).sum();
        require!(
            self.steps.len() <= MOST_STEPS
                && of_steps + of_parameters <= MOST_NUMBERS
                && self.parameters.len() <= MOST_PARAMETERS,
            "the {role} `{}` is beyond the limit of {MOST_STEPS} steps, {MOST_NUMBERS} numbers and {MOST_PARAMETERS} parameters",
            self.name
        );
        Ok(())
    }

    /// `theta` has the program's parameters, if it has any.
    pub fn run<'t>(
        &self,
        machine: Machine<'t>,
        theta: Option<&Theta<'t>>,
        answer: impl Fn(Question<'_, 't>) -> Result<Value<'t>>,
    ) -> Result<Value<'t>> {
        let mut values: Vec<Value> = Vec::with_capacity(self.steps.len());
        let mut operands = Vec::new();
        let mut work: usize = 0;
        for step in &self.steps {
            operands.clear();
            for &earlier in &step.of {
                require!(
                    earlier < values.len(),
                    "`{}` uses a step before it is made",
                    self.name
                );
                operands.push(values[earlier].clone());
            }
            work = work.saturating_add(step.cost(&operands, work));
            require!(
                work <= machine.most_work,
                "`{}` is beyond the limit of its work, at `{}`",
                self.name,
                step.op
            );
            let is_nudge = |&earlier: &usize| self.steps[earlier].op == "nudge";
            require!(
                derivative::passes(&step.op, &operands) == 0
                    || step.of.last().is_some_and(is_nudge),
                "`{}` takes a derivative in what is no `nudge`",
                self.name
            );
            let outcome = match step.op.as_str() {
                "ask" => answer(Question {
                    name: &step.name,
                    operands: &operands,
                    integers: &step.integers,
                }),
                "parameter" => self.parameter(&step.name, machine, theta),
                _ => machine.apply(step, &operands),
            };
            work = work.saturating_add(outcome.as_ref().map_or(0, Value::entries));
            values.push(outcome.map_err(|error| match error {
                Error::Invalid(reason) => {
                    Error::Invalid(format!("in `{}`, at `{}`: {reason}", self.name, step.op))
                }
                other => other,
            })?);
        }
        values
            .pop()
            .ok_or_else(|| Error::Invalid(format!("`{}` has no steps", self.name)))
    }

    fn parameter<'t>(
        &self,
        name: &str,
        machine: Machine<'t>,
        theta: Option<&Theta<'t>>,
    ) -> Result<Value<'t>> {
        let declared = self
            .parameters
            .iter()
            .find(|declared| declared.name == name);
        match declared.zip(theta) {
            Some((declared, theta)) => declared.read(machine, theta),
            None => Err(Error::Invalid(format!("there is no parameter `{name}`"))),
        }
    }
}

impl<'t> Machine<'t> {
    /// For a program of the user's own, which needs no limits.
    pub fn unlimited(tape: &'t Tape) -> Self {
        Self {
            tape,
            most_entries: isize::MAX as usize / size_of::<f64>(),
            most_work: usize::MAX,
        }
    }

    fn apply(self, step: &Step, operands: &[Value<'t>]) -> Result<Value<'t>> {
        if let ("item", [several]) = (step.op.as_str(), operands) {
            return several.item(step.integer()?);
        }
        let arrays: Vec<Array> = operands.iter().map(Value::array).collect::<Result<_>>()?;
        let families = [
            Self::elementwise,
            Self::reshaping,
            Self::reduction,
            Self::indexing,
            Self::derivative,
        ];
        for family in families {
            if let Some(result) = family(self, step, &arrays)? {
                return Ok(result.into());
            }
        }
        self.algebra(step, &arrays)
    }

    /// The shape that all of `shapes` stretch to, if an array may have it.
    fn common_shape(self, shapes: impl IntoIterator<Item = Vec<usize>>) -> Result<Vec<usize>> {
        let mut common = Vec::new();
        for shape in shapes {
            common = Array::common_shape(&common, &shape).ok_or_else(|| {
                Error::Invalid(format!(
                    "the shapes {common:?} and {shape:?} cannot be broadcast together"
                ))
            })?;
        }
        self.allow(&common)?;
        Ok(common)
    }

    /// Before an array of this shape is made.
    fn allow(self, shape: &[usize]) -> Result<()> {
        let entries = shape.iter().fold(1, |product: usize, &length| {
            product.saturating_mul(length.max(1))
        });
        require!(
            entries <= self.most_entries && shape.len() <= MOST_AXES,
            "an array of shape {shape:?} is beyond the limit"
        );
        Ok(())
    }
}
