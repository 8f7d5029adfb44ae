//! A recorded function with the things of its author's process that it refers to, which no file could hold.

use krigrad_gp::ad::{self, Array, Backward, Forward, Op, Tangent, Tape, Tensor};
use krigrad_gp::internal::{Machine, Program, Question, Value};
use krigrad_gp::kernel::Theta;
use krigrad_gp::{Error, Posterior, Result};
use std::sync::Arc;

/// A program, and what its questions by the name `object:…` mean.
pub struct Trace {
    /// Each such question has a place among the objects as its whole number.
    pub program: Program,
    /// In order.
    pub objects: Vec<Object>,
}

/// Something that a trace uses as it is.
pub enum Object {
    /// A constant that is too large to be text.
    Array(Tensor),
    /// Elementwise, with its derivatives.
    Function(Arc<dyn Primitive>),
    /// That of a fitted model.
    Posterior(Arc<dyn AsRef<Posterior> + Send + Sync>),
}

/// An elementwise function that its author computes.
pub trait Primitive: Send + Sync {
    /// At `arguments` of one shape, which the result has too.
    fn call(&self, arguments: &[Tensor]) -> Result<Tensor, String>;
    /// Its derivative in one argument, if that was given.
    fn partial(&self, argument: usize) -> Result<Arc<dyn Primitive>, String>;
}

impl Trace {
    /// `answer` gets the questions that are not about its objects.
    pub fn run<'t>(
        &self,
        tape: &'t Tape,
        theta: Option<&Theta<'t>>,
        answer: impl Fn(Question<'_, 't>) -> Result<Value<'t>>,
    ) -> Result<Value<'t>> {
        self.program
            .run(Machine::unlimited(tape), theta, |question| {
                match question.name.strip_prefix("object:") {
                    Some(part) => self.about_object(tape, part, &question),
                    None => answer(question),
                }
            })
    }

    fn about_object<'t>(
        &self,
        tape: &'t Tape,
        part: &str,
        question: &Question<'_, 't>,
    ) -> Result<Value<'t>> {
        let object = question
            .integers
            .first()
            .and_then(|&place| self.objects.get(place as usize));
        Ok(match (object, part, question.operands) {
            (Some(Object::Array(tensor)), "", []) => tape.shared::<ad::AnyRank>(tensor).into(),
            (Some(Object::Function(function)), "", operands) => {
                let arguments: Vec<Array> =
                    operands.iter().map(Value::array).collect::<Result<_>>()?;
                tape.apply::<_, Array>(Call(function.clone()), arguments)?
                    .into()
            }
            (Some(Object::Posterior(model)), "moments", [points]) => {
                let latent = (**model).as_ref().latent_graph(points.matrix()?)?;
                Value::Several(vec![latent.mean().into(), latent.variance().into()])
            }
            (Some(Object::Posterior(model)), "covariance", [points]) => (**model)
                .as_ref()
                .covariance_graph(points.matrix()?)?
                .into(),
            _ => {
                return Err(Error::Invalid(format!(
                    "there is no such `{}`",
                    question.name
                )));
            }
        })
    }
}

/// x̄ᵢ = ȳ·fᵢ and dy = Σ fᵢ dxᵢ, where fᵢ is the derivative that the author gave.
struct Call(Arc<dyn Primitive>);

impl Op for Call {
    /// The slope in each argument that is wanted. They are found here, as a backward pass cannot fail.
    type Saved = Vec<Option<Tensor>>;

    fn name(&self) -> &'static str {
        "primitive"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, ad::Error> {
        let arguments = Vec::from_iter((0..pass.inputs()).map(|input| pass.input(input).clone()));
        pass.output(self.0.call(&arguments).map_err(ad::Error::Other)?);
        let slope = |input: usize| self.0.partial(input)?.call(&arguments);
        let slopes =
            (0..pass.inputs()).map(|input| pass.wants(input).then(|| slope(input)).transpose());
        slopes.collect::<Result<_, _>>().map_err(ad::Error::Other)
    }

    fn backward(&self, slopes: &Self::Saved, pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        for (input, slope) in slopes.iter().enumerate() {
            let Some(mut term) = slope.clone() else {
                continue;
            };
            for (slope, &adjoint) in term.as_mut_slice().iter_mut().zip(adjoint.as_slice()) {
                // A branch that is not taken leaks no NaN.
                *slope = if adjoint == 0.0 {
                    0.0
                } else {
                    adjoint * *slope
                };
            }
            pass.give(input, term);
        }
    }

    fn tangent(&self, _: &Self::Saved, pass: &mut Tangent) -> Result<(), ad::Error> {
        let arguments: Vec<Array> = (0..pass.inputs()).map(|input| pass.input(input)).collect();
        for input in 0..arguments.len() {
            if pass.moves(input) {
                let partial = self.0.partial(input).map_err(ad::Error::Other)?;
                let slope: Array = arguments[0]
                    .tape()
                    .apply(Self(partial), arguments.clone())?;
                let tangent: Array = pass.tangent(input);
                pass.give(0, slope * tangent);
            }
        }
        Ok(())
    }
}
