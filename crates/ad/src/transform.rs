//! Functions of functions: gradients and Jacobians of a closure, and checkpoints.

use crate::var::AnyVar;
use crate::{
    Backward, Error, Forward, Op, Point, Rank, Scalar, Tape, Tensor, Value, Var, Variables,
};
use ndarray::{Array2, ArrayView1};
use std::marker::PhantomData;

/// Puts `tensors` on `tape`, as variables where `wanted`, and calls `f` on them. Returns them and the result.
pub(crate) fn call<'t, P: Point, R>(
    tape: &'t Tape,
    tensors: impl IntoIterator<Item = Tensor>,
    wanted: impl Fn(usize) -> bool,
    f: impl FnOnce(&'t Tape, P::Vars<'t>) -> Result<Var<'t, R>, Error>,
) -> Result<(Vec<AnyVar<'t>>, AnyVar<'t>), Error> {
    let leaves: Vec<_> = tensors
        .into_iter()
        .enumerate()
        .map(|(i, tensor)| tape.leaf(tensor, wanted(i)))
        .collect();
    let result = f(tape, Variables::restore(&mut leaves.iter().copied()))?;
    Ok((leaves, result.any))
}

/// The value of `f` at `point`, and its gradient in the shape of `point`.
///
/// ```
/// use krigrad_ad::{ndarray::array, value_and_grad};
///
/// let (value, (da, dx)) = value_and_grad((2.0, array![1.0, 3.0]), |_, (a, x)| Ok(a * x.dot(x)))?;
/// assert_eq!((value, da, dx), (20.0, 10.0, array![4.0, 12.0]));
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
pub fn value_and_grad<P: Point>(
    point: P,
    f: impl for<'t> FnOnce(&'t Tape, P::Vars<'t>) -> Result<Scalar<'t>, Error>,
) -> Result<(f64, P), Error> {
    let tape = Tape::new();
    let (leaves, result) = call::<P, _>(&tape, point.into_tensors(), |_| true, f)?;
    let gradients = result.backward_from(1.0.into());
    let gradient = P::from_tensors(&mut leaves.iter().map(|&leaf| gradients.tensor(leaf)));
    Ok((result.tensor().scalar(), gradient))
}

/// The Jacobian of `f` at `point`: a row for each entry of the result, a column for each entry of `point`.
///
/// Matrices count row after row. It costs one backward pass for each row.
///
/// ```
/// use krigrad_ad::{jacobian, ndarray::array};
///
/// assert_eq!(jacobian(array![1.0, 2.0], |_, x| Ok(x * x.sum()))?, array![[4.0, 1.0], [2.0, 5.0]]);
/// # Ok::<(), krigrad_ad::Error>(())
/// ```
pub fn jacobian<V: Value, R: Rank>(
    point: V,
    f: impl for<'t> FnOnce(&'t Tape, Var<'t, V::Rank>) -> Result<Var<'t, R>, Error>,
) -> Result<Array2<f64>, Error> {
    let tape = Tape::new();
    let x = tape.var(point);
    let result = f(&tape, x)?;
    let mut jacobian = Array2::zeros((result.len(), x.len()));
    for (i, mut row) in jacobian.outer_iter_mut().enumerate() {
        let mut unit = Tensor::filled(result.tensor().shape(), 0.0);
        unit.as_mut_slice()[i] = 1.0;
        let gradient = result.any.backward_from(unit).tensor(x.any);
        row.assign(&ArrayView1::from(gradient.as_slice()));
    }
    Ok(jacobian)
}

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
        self.apply(
            Checkpoint::<I::Point, R, F> {
                f,
                signature: PhantomData,
            },
            inputs,
        )
    }
}

struct Checkpoint<P, R, F> {
    f: F,
    signature: PhantomData<(P, R)>,
}

impl<P: Point + 'static, R: Rank, F> Op for Checkpoint<P, R, F>
where
    F: for<'s> Fn(&'s Tape, P::Vars<'s>) -> Result<Var<'s, R>, Error> + 'static,
{
    type Saved = ();

    fn name(&self) -> &'static str {
        "checkpoint"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let tape = Tape::new();
        let inputs = (0..pass.inputs()).map(|i| pass.input(i).clone());
        let (_, result) = call::<P, R>(&tape, inputs, |_| false, &self.f)?;
        pass.output(result.tensor());
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        let tape = Tape::new();
        let inputs = (0..pass.inputs()).map(|i| pass.input(i).clone());
        let again = call::<P, R>(&tape, inputs, |i| pass.wants(i), &self.f);
        let (leaves, result) =
            again.expect("a checkpointed function succeeds again on the same inputs");
        let gradients = result.backward_from(pass.adjoint(0));
        for (i, &leaf) in leaves.iter().enumerate() {
            if pass.wants(i) {
                pass.give(i, gradients.tensor(leaf));
            }
        }
    }
}
