//! The reverse sweep, and the search for the op that made a NaN.

use crate::tape::{Node, Record, Role};
use crate::var::AnyVar;
use crate::{Backward, Rank, Scalar, Tape, Tensor, Value, Var};

/// The result of a backward pass.
#[derive(Debug)]
pub struct Gradients<'t> {
    tape: &'t Tape,
    adjoints: Vec<Option<Tensor>>,
}

impl<'t> Gradients<'t> {
    /// The gradient with respect to a variable made by [`Tape::var`]; zeros if the result does not depend on it.
    ///
    /// Panics on a constant or an intermediate result, whose adjoints are not kept.
    #[track_caller]
    pub fn wrt<R: Rank>(&self, variable: Var<'t, R>) -> R::Owned {
        R::own(&self.tensor(variable.any))
    }

    #[track_caller]
    pub(crate) fn tensor(&self, variable: AnyVar) -> Tensor {
        assert!(
            std::ptr::eq(variable.tape, self.tape),
            "wrt got a variable of another tape"
        );
        let entry = &self.tape.record.borrow().entries[variable.id];
        assert!(
            entry.role == Role::Variable,
            "wrt needs a variable made by Tape::var, not a constant or a result"
        );
        match self.adjoints.get(variable.id) {
            Some(Some(adjoint)) => adjoint.clone(),
            _ => Tensor::filled(entry.value.shape(), 0.0),
        }
    }
}

impl<'t> AnyVar<'t> {
    /// The reverse sweep. `inspect` sees the adjoints after each op.
    #[track_caller]
    fn sweep(
        self,
        cotangent: Tensor,
        mut inspect: impl FnMut(&Node, &[Option<Tensor>]),
    ) -> Gradients<'t> {
        let Record {
            entries,
            nodes,
            edges,
        } = &*self.tape.record.borrow();
        let shape = entries[self.id].value.shape();
        assert!(
            cotangent.shape() == shape,
            "the cotangent is {:?}, but the value is {shape:?}",
            cotangent.shape()
        );
        let mut adjoints = vec![None; entries.len()];
        adjoints[self.id] = Some(cotangent);
        for node in nodes.iter().rev() {
            let reached = adjoints[node.outputs.clone()].iter().any(Option::is_some);
            if reached && let Some(rules) = &node.rules {
                rules.backward(&mut Backward {
                    name: node.name,
                    entries,
                    inputs: &edges[node.edges.clone()],
                    outputs: node.outputs.clone(),
                    adjoints: &mut adjoints,
                });
                adjoints[node.outputs.clone()].fill(None);
                inspect(node, &adjoints);
            }
        }
        Gradients {
            tape: self.tape,
            adjoints,
        }
    }

    #[track_caller]
    pub(crate) fn backward_from(self, cotangent: Tensor) -> Gradients<'t> {
        self.sweep(cotangent, |_, _| ())
    }
}

impl<'t> Scalar<'t> {
    /// The gradient of this number with respect to every variable. The tape is unchanged, so it can be asked again.
    pub fn backward(self) -> Gradients<'t> {
        self.backward_from(1.0)
    }
}

/// Where a NaN or an infinity came from; see [`Var::find_non_finite`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the {} of `{op}` is not finite", if *in_gradient { "derivative" } else { "value" })]
#[non_exhaustive]
pub struct NonFinite {
    /// The op's name, or `"input"` for a value that was put on the tape that way.
    pub op: &'static str,
    /// Whether it arose in the backward pass, from finite values.
    pub in_gradient: bool,
}

impl<'t, R: Rank> Var<'t, R> {
    /// The backward pass from a given cotangent: the gradient of the sum of `cotangent * self`.
    #[track_caller]
    pub fn backward_from(self, cotangent: impl Value<Rank = R>) -> Gradients<'t> {
        self.any.backward_from(cotangent.into_tensor())
    }

    /// The op that first made this value, or else the gradient of its sum, NaN or infinite. `None` if both are finite.
    ///
    /// ```
    /// let tape = krigrad_ad::Tape::new();
    /// let loss = (tape.var(-1.0).ln() + 1.0).square();
    /// assert_eq!(loss.find_non_finite().unwrap().to_string(), "the value of `ln` is not finite");
    /// ```
    pub fn find_non_finite(self) -> Option<NonFinite> {
        let in_gradient = self.tensor().is_finite();
        let op = if in_gradient {
            self.any.blame_for_gradient()?
        } else {
            self.any.blame_for_value()
        };
        Some(NonFinite { op, in_gradient })
    }
}

impl AnyVar<'_> {
    /// Follows this bad value upstream, so that one which was masked on the way is not blamed.
    fn blame_for_value(self) -> &'static str {
        let Record {
            entries,
            nodes,
            edges,
        } = &*self.tape.record.borrow();
        let mut id = self.id;
        loop {
            let maker = nodes.get(nodes.partition_point(|node| node.outputs.end <= id));
            let Some(node) = maker.filter(|node| node.outputs.contains(&id)) else {
                return "input";
            };
            let inputs = edges[node.edges.clone()].iter();
            match inputs
                .filter(|&&input| !entries[input].value.is_finite())
                .min()
            {
                Some(&input) => id = input,
                None => return node.name,
            }
        }
    }

    /// Sweeps back, and hands the blame for each bad adjoint on to those that it spoils.
    fn blame_for_gradient(self) -> Option<&'static str> {
        let Record { entries, edges, .. } = &*self.tape.record.borrow();
        let is_bad =
            |adjoint: &Option<Tensor>| adjoint.as_ref().is_some_and(|tensor| !tensor.is_finite());
        let mut blame = vec![None; entries.len()];
        let ones = Tensor::filled(entries[self.id].value.shape(), 1.0);
        let gradients = self.sweep(ones, |node, adjoints| {
            let inherited = blame[node.outputs.clone()].iter().find_map(|&op| op);
            for &input in &edges[node.edges.clone()] {
                if is_bad(&adjoints[input]) {
                    blame[input].get_or_insert(inherited.unwrap_or(node.name));
                }
            }
        });
        blame[gradients.adjoints.iter().position(is_bad)?]
    }
}
