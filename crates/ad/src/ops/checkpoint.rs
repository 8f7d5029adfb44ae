//! A subgraph that is computed again instead of stored. Its tangent is another such subgraph.

use crate::transform::{Erased, erase};
use crate::{Backward, Error, Forward, Op, Point, Rank, Tangent, Tape, Var, Variables};
use std::rc::Rc;

impl Tape {
    /// Computes `f(inputs)` without keeping its intermediate values; the backward pass computes them again.
    ///
    /// `f` must give the same result each time.
    ///
    /// ```
    /// let tape = krigrad_ad::Tape::new();
    /// let x = tape.var(2.0);
    /// let y = tape.checkpoint(x, |_, x| Ok(x.square().square()))?;
    /// assert_eq!(y.backward().wrt(x), 32.0);
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    #[track_caller]
    pub fn checkpoint<'t, I, R, F>(&'t self, inputs: I, f: F) -> Result<Var<'t, R>, Error>
    where
        I: Variables<'t, Point: 'static>,
        R: Rank,
        F: for<'s> Fn(&'s Tape, <I::Point as Point>::Vars<'s>) -> Result<Var<'s, R>, Error>
            + 'static,
    {
        self.apply(Checkpoint(erase::<I::Point, R>(f).into()), inputs)
    }
}

struct Checkpoint(Rc<Erased<'static>>);

impl Op for Checkpoint {
    type Saved = ();

    fn name(&self) -> &'static str {
        "checkpoint"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let tape = Tape::new();
        let inputs = (0..pass.inputs()).map(|i| pass.input(i).clone());
        pass.output((self.0)(&tape, &tape.leaves(inputs, |_| false))?.tensor());
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let tape = Tape::new();
        let inputs = (0..pass.inputs()).map(|i| pass.input(i).clone());
        let leaves = tape.leaves(inputs, |i| pass.wants(i));
        let result = (self.0)(&tape, &leaves)
            .expect("a checkpointed function succeeds again on the same inputs");
        let gradients = result.backward_from(pass.adjoint(0));
        for (i, &leaf) in leaves.iter().enumerate() {
            if pass.wants(i) {
                pass.give(i, gradients.tensor(leaf));
            }
        }
    }

    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let moves: Vec<bool> = (0..pass.inputs()).map(|i| pass.moves(i)).collect();
        let mut inputs: Vec<_> = (0..pass.inputs())
            .map(|i| pass.unranked_input(i).any)
            .collect();
        inputs.extend((0..pass.inputs()).filter_map(|i| Some(pass.moving(i)?.any)));
        let f = self.0.clone();
        let op = Self(Rc::new(move |tape, leaves| {
            let (points, tangents) = leaves.split_at(moves.len());
            let mut tangents = tangents.iter().copied();
            let along = |&moves: &bool| if moves { tangents.next() } else { None };
            let direction: Vec<_> = moves.iter().map(along).collect();
            tape.tangent_of(points, &direction, |points| f(tape, points))
        }));
        pass.give(0, pass.tape().try_apply_one(op, &inputs)?.unranked());
        Ok(())
    }
}
