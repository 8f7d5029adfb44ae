//! The tape: the values of a computation, and the ops that made them.

use crate::cache::Cache;
use crate::var::AnyVar;
use crate::{Backward, Error, Forward, Op, Rank, Tangent, Tensor, Value, Var, Variables};
use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::sync::Arc;

/// The record of one computation. Make a new one for each evaluation.
///
/// ```
/// let tape = krigrad_ad::Tape::new();
/// let x = tape.var(3.0);
/// let c = tape.constant(2.0);
/// assert_eq!((c * x * x).backward().wrt(x), 12.0);
/// ```
#[derive(Default)]
pub struct Tape {
    pub(crate) record: RefCell<Record>,
    /// Reused for every op's outputs, to spare an allocation.
    outputs: Cell<Vec<Tensor>>,
    cache: OnceCell<Arc<Cache>>,
}

pub(crate) struct Record {
    pub entries: Vec<Entry>,
    pub nodes: Vec<Node>,
    /// The inputs of every node, end to end.
    pub edges: Vec<usize>,
}

impl Default for Record {
    /// With room for the graph of a typical tile.
    fn default() -> Self {
        Self {
            entries: Vec::with_capacity(20),
            nodes: Vec::with_capacity(14),
            edges: Vec::with_capacity(32),
        }
    }
}

pub(crate) struct Entry {
    pub value: Tensor,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// Depends on no variable, so it needs no adjoint.
    Constant,
    Variable,
    Intermediate,
}

pub(crate) struct Node {
    pub name: &'static str,
    pub edges: Range<usize>,
    pub outputs: Range<usize>,
    /// None when every input is a constant.
    pub rules: Option<Box<dyn Rules>>,
}

/// The derivatives of one application of an op.
pub(crate) trait Rules {
    fn forward_again(&mut self, pass: &mut Forward) -> Result<(), Error>;
    fn backward(&self, pass: &mut Backward);
    fn tangent(&self, pass: &mut Tangent) -> Result<(), Error>;
}

struct Applied<O: Op> {
    op: O,
    saved: O::Saved,
}

impl<O: Op> Rules for Applied<O> {
    fn forward_again(&mut self, pass: &mut Forward) -> Result<(), Error> {
        self.saved = self.op.forward(pass)?;
        Ok(())
    }

    fn backward(&self, pass: &mut Backward) {
        self.op.backward(&self.saved, pass);
    }

    fn tangent(&self, pass: &mut Tangent) -> Result<(), Error> {
        self.op.tangent(&self.saved, pass)
    }
}

impl Tape {
    /// An empty tape.
    pub fn new() -> Self {
        Self::default()
    }

    /// A variable: [`Gradients::wrt`](crate::Gradients::wrt) gives derivatives with respect to it.
    pub fn var<V: Value>(&self, value: V) -> Var<'_, V::Rank> {
        self.push(value.into_tensor(), Role::Variable).typed()
    }

    /// A constant, which costs nothing in the backward pass.
    pub fn constant<V: Value>(&self, value: V) -> Var<'_, V::Rank> {
        self.push(value.into_tensor(), Role::Constant).typed()
    }

    /// A constant that shares its entries with `tensor`, so that a large matrix can serve many tapes.
    #[track_caller]
    pub fn shared<R: Rank>(&self, tensor: &Tensor) -> Var<'_, R> {
        Variables::restore(&mut std::iter::once(
            self.push(tensor.clone(), Role::Constant),
        ))
    }

    /// Runs an [`Op`] and records it. `inputs` and the result are each a variable, a tuple or a `Vec` of variables.
    #[track_caller]
    pub fn apply<'t, I: Variables<'t>, O: Variables<'t>>(
        &'t self,
        op: impl Op,
        inputs: I,
    ) -> Result<O, Error> {
        let outputs = self.run(op, &inputs.erase())?;
        Ok(O::restore(&mut outputs.map(|id| AnyVar { tape: self, id })))
    }

    /// [`Tape::apply`] for an op with one output and no way to fail.
    #[track_caller]
    #[inline]
    pub(crate) fn apply_one<'t>(&'t self, op: impl Op, inputs: &[AnyVar<'t>]) -> AnyVar<'t> {
        AnyVar {
            tape: self,
            id: self.run(op, inputs).expect("this op cannot fail").start,
        }
    }

    /// [`Tape::apply`] for an op with one output of any rank.
    #[track_caller]
    pub(crate) fn try_apply_one<'t>(
        &'t self,
        op: impl Op,
        inputs: &[AnyVar<'t>],
    ) -> Result<AnyVar<'t>, Error> {
        let id = self.run(op, inputs)?.start;
        Ok(AnyVar { tape: self, id })
    }

    #[track_caller]
    #[inline]
    fn run(&self, op: impl Op, inputs: &[AnyVar]) -> Result<Range<usize>, Error> {
        let name = op.name();
        let record = &mut *self.record.borrow_mut();
        assert!(
            inputs.iter().all(|input| std::ptr::eq(input.tape, self)),
            "{name} got variables of two tapes"
        );
        let edges = record.edges.len()..record.edges.len() + inputs.len();
        record.edges.extend(inputs.iter().map(|input| input.id));
        let ids = &record.edges[edges.clone()];
        let mut values = self.outputs.take();
        let saved = op.forward(&mut Forward {
            name,
            entries: &record.entries,
            inputs: ids,
            outputs: &mut values,
        })?;

        let constant = ids
            .iter()
            .all(|&id| record.entries[id].role == Role::Constant);
        let role = if constant {
            Role::Constant
        } else {
            Role::Intermediate
        };
        let outputs = record.entries.len()..record.entries.len() + values.len();
        record
            .entries
            .extend(values.drain(..).map(|value| Entry { value, role }));
        self.outputs.set(values);
        let rules: Option<Box<dyn Rules>> = if constant {
            None
        } else {
            Some(Box::new(Applied { op, saved }))
        };
        record.nodes.push(Node {
            name,
            edges,
            outputs: outputs.clone(),
            rules,
        });
        Ok(outputs)
    }

    #[inline]
    pub(crate) fn push(&self, value: Tensor, role: Role) -> AnyVar<'_> {
        let entries = &mut self.record.borrow_mut().entries;
        entries.push(Entry { value, role });
        AnyVar {
            tape: self,
            id: entries.len() - 1,
        }
    }

    /// A variable if its adjoint is `wanted`, else a constant.
    pub(crate) fn leaf(&self, value: Tensor, wanted: bool) -> AnyVar<'_> {
        self.push(
            value,
            if wanted {
                Role::Variable
            } else {
                Role::Constant
            },
        )
    }

    /// Runs `work`, and then forgets all that it recorded. None of its variables may be used afterwards.
    pub(crate) fn temporarily<T>(&self, work: impl FnOnce() -> T) -> T {
        let lengths =
            |record: &Record| [record.entries.len(), record.nodes.len(), record.edges.len()];
        let [entries, nodes, edges] = lengths(&self.record.borrow());
        let result = work();
        let mut record = self.record.borrow_mut();
        record.entries.truncate(entries);
        record.nodes.truncate(nodes);
        record.edges.truncate(edges);
        result
    }

    /// Brings the values up to `result` into line with variables that have been changed in place.
    pub(crate) fn run_again_up_to(&self, result: AnyVar) -> Result<(), Error> {
        let record = &mut *self.record.borrow_mut();
        for node in &mut record.nodes {
            if node.outputs.start > result.id {
                break;
            }
            let Some(rules) = &mut node.rules else {
                continue;
            };
            let mut values = Vec::new();
            rules.forward_again(&mut Forward {
                name: node.name,
                entries: &record.entries,
                inputs: &record.edges[node.edges.clone()],
                outputs: &mut values,
            })?;
            for (entry, value) in record.entries[node.outputs.clone()].iter_mut().zip(values) {
                entry.value = value;
            }
        }
        Ok(())
    }

    /// What the ops of this evaluation share.
    pub(crate) fn cache(&self) -> &Arc<Cache> {
        self.cache.get_or_init(Arc::default)
    }

    /// A tape for part of another's work, which reads the same cache.
    pub(crate) fn sharing(cache: &Arc<Cache>) -> Self {
        Self {
            cache: cache.clone().into(),
            ..Self::default()
        }
    }
}

impl std::fmt::Debug for Tape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Tape({} ops)", self.record.borrow().nodes.len())
    }
}
