//! Forward mode: a tape's ops are gone through again, and each adds the graph of its tangent to the same tape.
//!
//! A tangent is then a variable like any other. Its gradient is a Hessian-vector product, through the same adjoints.

use crate::tape::Role;
use crate::var::{AnyVar, Unranked};
use crate::{Error, Rank, Tape, Var, Variables};
use std::ops::Range;

/// What an [`Op`](crate::Op) sees in forward mode. At least one of its inputs moves.
///
/// Asking for a variable of the wrong rank panics.
pub struct Tangent<'t> {
    name: &'static str,
    tape: &'t Tape,
    inputs: Vec<AnyVar<'t>>,
    outputs: Range<usize>,
    /// None stands for zero.
    input_tangents: Vec<Option<AnyVar<'t>>>,
    output_tangents: Vec<Option<AnyVar<'t>>>,
}

#[track_caller]
fn ranked<R: Rank>(variable: AnyVar<'_>) -> Var<'_, R> {
    Variables::restore(&mut std::iter::once(variable))
}

impl<'t> Tangent<'t> {
    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs.len()
    }

    /// An input.
    #[track_caller]
    pub fn input<R: Rank>(&self, index: usize) -> Var<'t, R> {
        ranked(self.inputs[index])
    }

    /// An output.
    #[track_caller]
    pub fn output<R: Rank>(&self, index: usize) -> Var<'t, R> {
        ranked(self.unranked_output(index).any)
    }

    /// Whether an input has a tangent. Working with one that has none is wasted, but harmless.
    pub fn moves(&self, index: usize) -> bool {
        self.input_tangents[index].is_some()
    }

    /// An input's tangent, which is zero if it does not move.
    #[track_caller]
    pub fn tangent<R: Rank>(&self, index: usize) -> Var<'t, R> {
        ranked(self.unranked_tangent(index).any)
    }

    /// Hands over a term of an output's tangent. The tape adds it to the others; with none, the tangent is zero.
    #[track_caller]
    pub fn give<R: Rank>(&mut self, index: usize, tangent: Var<'t, R>) {
        let output = self.unranked_output(index).tensor();
        assert!(
            tangent.tensor().shape() == output.shape(),
            "{} gave a tangent {:?} for its output {index}, which is {:?}",
            self.name,
            tangent.tensor().shape(),
            output.shape()
        );
        let sum = &mut self.output_tangents[index];
        *sum = Some(match *sum {
            Some(earlier) => (earlier.unranked() + tangent.any.unranked()).any,
            None => tangent.any,
        });
    }

    pub(crate) fn tape(&self) -> &'t Tape {
        self.tape
    }

    pub(crate) fn unranked_input(&self, index: usize) -> Unranked<'t> {
        self.inputs[index].unranked()
    }

    pub(crate) fn unranked_output(&self, index: usize) -> Unranked<'t> {
        let id = self
            .outputs
            .clone()
            .nth(index)
            .expect("the op has that output");
        AnyVar {
            tape: self.tape,
            id,
        }
        .unranked()
    }

    pub(crate) fn unranked_tangent(&self, index: usize) -> Unranked<'t> {
        self.moving(index)
            .unwrap_or_else(|| self.inputs[index].zeros().unranked())
    }

    /// An input's tangent, if it has one.
    pub(crate) fn moving(&self, index: usize) -> Option<Unranked<'t>> {
        self.input_tangents[index].map(AnyVar::unranked)
    }

    /// The tangent of an op that is linear in all its inputs together: the op itself, on their tangents.
    pub(crate) fn of_linear(&mut self, op: impl crate::Op) -> Result<(), Error> {
        let tangents: Vec<_> = (0..self.inputs())
            .map(|index| self.unranked_tangent(index).any)
            .collect();
        self.give(0, self.tape.try_apply_one(op, &tangents)?.unranked());
        Ok(())
    }

    /// The tangent of a fused op, as that of the `plain` graph that computes the same outputs from the inputs.
    pub(crate) fn of_plain<O: Variables<'t>>(
        &mut self,
        plain: impl FnOnce(&Self) -> Result<O, Error>,
    ) -> Result<(), Error> {
        let first_node = self.tape.nodes();
        let outputs = plain(self)?.erase();
        let tangents =
            self.tape
                .push_forward(first_node, &self.inputs, &self.input_tangents, &outputs)?;
        self.output_tangents = tangents;
        Ok(())
    }
}

impl<'t, R: Rank> Var<'t, R> {
    /// The derivative of this value as `variables` move along `direction`: a Jacobian-vector product.
    ///
    /// Both are one variable, a tuple or a `Vec`, and `variables` were made by [`Tape::var`]. The result is on the
    /// tape, so it can be differentiated again in either mode.
    ///
    /// ```
    /// let tape = krigrad_ad::Tape::new();
    /// let x = tape.var(2.0);
    /// let slope = x.powi(3).jvp(x, tape.constant(1.0))?;
    /// assert_eq!((slope.value(), slope.backward().wrt(x)), (12.0, 12.0));
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    #[track_caller]
    pub fn jvp<V: Variables<'t>>(self, variables: V, direction: V) -> Result<Self, Error> {
        Ok(self
            .any
            .jvp(&variables.erase(), &direction.erase())?
            .typed())
    }
}

impl<'t> AnyVar<'t> {
    #[track_caller]
    pub(crate) fn jvp(self, variables: &[Self], direction: &[Self]) -> Result<Self, Error> {
        assert!(
            variables.len() == direction.len(),
            "jvp needs a direction for each variable"
        );
        for (variable, along) in variables.iter().zip(direction) {
            let is_here = |other: &Self| std::ptr::eq(other.tape, self.tape);
            assert!(
                is_here(variable) && is_here(along),
                "jvp got variables of two tapes"
            );
            assert!(
                variable.role() == Role::Variable,
                "jvp needs variables made by Tape::var, not constants or results"
            );
            assert!(
                variable.tensor().shape() == along.tensor().shape(),
                "the direction is {:?}, but the variable is {:?}",
                along.tensor().shape(),
                variable.tensor().shape()
            );
        }
        let direction: Vec<_> = direction.iter().copied().map(Some).collect();
        self.tangent_since(0, variables, &direction)
    }

    fn tangent_since(
        self,
        first_node: usize,
        points: &[Self],
        direction: &[Option<Self>],
    ) -> Result<Self, Error> {
        let tangents = self
            .tape
            .push_forward(first_node, points, direction, &[self])?;
        Ok(tangents[0].unwrap_or_else(|| self.zeros()))
    }
}

impl Tape {
    fn nodes(&self) -> usize {
        self.record.borrow().nodes.len()
    }

    /// The tangent of `f` at `points`, which are distinct, along `direction`.
    pub(crate) fn tangent_of<'t>(
        &'t self,
        points: &[AnyVar<'t>],
        direction: &[Option<AnyVar<'t>>],
        f: impl FnOnce(&[AnyVar<'t>]) -> Result<AnyVar<'t>, Error>,
    ) -> Result<AnyVar<'t>, Error> {
        // An op on constants keeps no rules, so what moves must not be one.
        let followed = |(&point, along): (&AnyVar<'t>, &Option<AnyVar>)| match (point.role(), along)
        {
            (Role::Constant, Some(_)) => self.leaf(point.tensor(), true),
            _ => point,
        };
        let points: Vec<_> = points.iter().zip(direction).map(followed).collect();
        let first_node = self.nodes();
        f(&points)?.tangent_since(first_node, &points, direction)
    }

    /// The tangents of `results`, through the ops from `first_node` on, given those of `points`.
    fn push_forward<'t>(
        &'t self,
        first_node: usize,
        points: &[AnyVar<'t>],
        direction: &[Option<AnyVar<'t>>],
        results: &[AnyVar<'t>],
    ) -> Result<Vec<Option<AnyVar<'t>>>, Error> {
        let mut tangents = vec![None; self.record.borrow().entries.len()];
        for (point, &along) in points.iter().zip(direction) {
            tangents[point.id] = along;
        }
        for node in self.nodes_leading_to(results, first_node) {
            let mut pass = self.pass(node, &tangents);
            if pass.input_tangents.iter().all(Option::is_none) {
                continue;
            }
            // The rule records more ops, so it cannot stay borrowed from the record.
            let Some(rules) = self.record.borrow_mut().nodes[node].rules.take() else {
                continue;
            };
            let outcome = rules.tangent(&mut pass);
            self.record.borrow_mut().nodes[node].rules = Some(rules);
            outcome?;
            tangents[pass.outputs].copy_from_slice(&pass.output_tangents);
        }
        Ok(results.iter().map(|result| tangents[result.id]).collect())
    }

    /// In the order in which they were recorded.
    fn nodes_leading_to(&self, results: &[AnyVar], first_node: usize) -> Vec<usize> {
        let record = self.record.borrow();
        let mut is_needed = vec![false; record.entries.len()];
        for result in results {
            is_needed[result.id] = true;
        }
        let mut leading = Vec::new();
        for (index, node) in record.nodes.iter().enumerate().skip(first_node).rev() {
            if is_needed[node.outputs.clone()].contains(&true) {
                leading.push(index);
                for &input in &record.edges[node.edges.clone()] {
                    is_needed[input] = true;
                }
            }
        }
        leading.reverse();
        leading
    }

    fn pass<'t>(&'t self, node: usize, tangents: &[Option<AnyVar<'t>>]) -> Tangent<'t> {
        let record = self.record.borrow();
        let node = &record.nodes[node];
        let ids = &record.edges[node.edges.clone()];
        Tangent {
            name: node.name,
            tape: self,
            inputs: ids.iter().map(|&id| AnyVar { tape: self, id }).collect(),
            outputs: node.outputs.clone(),
            input_tangents: ids.iter().map(|&id| tangents[id]).collect(),
            output_tangents: vec![None; node.outputs.len()],
        }
    }
}
