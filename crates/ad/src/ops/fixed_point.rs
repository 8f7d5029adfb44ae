//! The solution of x = g(x, p), differentiated by the implicit function theorem and not through its iterations.
//!
//! With J = ∂g/∂x, the adjoint solves w = x̄ + Jᵀw and gives p̄ = (∂g/∂p)ᵀw. The tangent solves dx = J dx + (∂g/∂p) dp.

use crate::transform::Erased;
use crate::{
    Anderson, Backward, Error, Forward, Op, Point, Tangent, Tape, Tensor, Variables, Vector,
};
use krigrad_linalg::Extremes;
use ndarray::Array1;
use std::rc::Rc;

const MOST_ITERATIONS: usize = 300;

impl Tape {
    /// The x at which `step(x, inputs)` is x again, found by an [accelerated](Anderson) iteration from `start`.
    ///
    /// The iteration ends when no entry changes by more than `tolerance` times the largest. So does that of each
    /// derivative, whose every step is a backward pass through `step` with the `inputs` as constants. `step` must give the
    /// same result each time. A gradient whose iteration does not converge is NaN.
    ///
    /// ```
    /// use krigrad_ad::{Tape, ndarray::array};
    ///
    /// // Heron's iteration for a square root.
    /// let tape = Tape::new();
    /// let a = tape.var(9.0);
    /// let root = tape.fixed_point(array![1.0], 1e-14, a, |_, x, a| Ok(0.5 * (x + a / x)))?.sum();
    /// assert!((root.value() - 3.0).abs() < 1e-12 && (root.backward().wrt(a) - 1.0 / 6.0).abs() < 1e-12);
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    #[track_caller]
    pub fn fixed_point<'t, I, F>(
        &'t self,
        start: Array1<f64>,
        tolerance: f64,
        inputs: I,
        step: F,
    ) -> Result<Vector<'t>, Error>
    where
        I: Variables<'t, Point: 'static>,
        F: for<'s> Fn(
                &'s Tape,
                Vector<'s>,
                <I::Point as Point>::Vars<'s>,
            ) -> Result<Vector<'s>, Error>
            + 'static,
    {
        let op = FixedPoint {
            start,
            tolerance,
            step: Rc::new(move |tape, leaves| {
                let inputs = Variables::restore(&mut leaves[1..].iter().copied());
                Ok(step(tape, leaves[0].typed(), inputs)?.any)
            }),
        };
        self.apply(op, inputs)
    }
}

struct FixedPoint {
    start: Array1<f64>,
    tolerance: f64,
    /// Of x, and then the op's inputs.
    step: Rc<Erased<'static>>,
}

impl FixedPoint {
    fn iterate(
        &self,
        mut point: Array1<f64>,
        map: impl Fn(&Array1<f64>) -> Result<Tensor, Error>,
    ) -> Result<Array1<f64>, Error> {
        let mut anderson = Anderson::new(1.0);
        let weights = Array1::ones(point.len());
        for _ in 0..MOST_ITERATIONS {
            let image = map(&point)?;
            assert!(
                image.shape() == point.shape(),
                "the step of a fixed point takes {} entries to the shape {:?}",
                point.len(),
                image.shape()
            );
            if !image.is_finite() {
                break;
            }
            let image = image.vector().to_owned();
            let allowed = self.tolerance * Extremes::of(&image).magnitude();
            if image
                .iter()
                .zip(&point)
                .all(|(new, old)| (new - old).abs() <= allowed)
            {
                return Ok(image);
            }
            point = anderson.next(&point, &image, &weights);
        }
        Err(Error::NoFixedPoint)
    }
}

impl Op for FixedPoint {
    type Saved = ();

    fn name(&self) -> &'static str {
        "fixed_point"
    }

    fn forward(&self, pass: &mut Forward) -> Result<(), Error> {
        let solution = self.iterate(self.start.clone(), |point| {
            let tape = Tape::new();
            let inputs = (0..pass.inputs()).map(|input| pass.input(input).clone());
            let arguments = std::iter::once(point.view().into()).chain(inputs);
            Ok((self.step)(&tape, &tape.leaves(arguments, |_| false))?.tensor())
        })?;
        pass.output(solution);
        Ok(())
    }

    fn backward(&self, _: &(), pass: &mut Backward) {
        const AGAIN: &str = "a step succeeds at its fixed point";
        let mut arguments = vec![pass.output(0).clone()];
        arguments.extend((0..pass.inputs()).map(|input| pass.input(input).clone()));
        let direct = pass.adjoint(0).vector().to_owned();

        let total = {
            let tape = Tape::new();
            let leaves = tape.leaves(arguments.clone(), |place| place == 0);
            let image = (self.step)(&tape, &leaves).expect(AGAIN);
            self.iterate(direct.clone(), |adjoint| {
                let through_step = image.backward_from(adjoint.view().into()).tensor(leaves[0]);
                Ok((&direct + &through_step.vector()).into())
            })
        };
        let total = total.unwrap_or_else(|_| direct * f64::NAN);

        let tape = Tape::new();
        let leaves = tape.leaves(arguments, |place| place > 0 && pass.wants(place - 1));
        let image = (self.step)(&tape, &leaves).expect(AGAIN);
        let gradients = image.backward_from(total.into());
        for (input, &leaf) in leaves[1..].iter().enumerate() {
            if pass.wants(input) {
                pass.give(input, gradients.tensor(leaf));
            }
        }
    }

    /// Another fixed point, whose inputs are the solution, this op's inputs, and their tangents.
    fn tangent(&self, _: &(), pass: &mut Tangent) -> Result<(), Error> {
        let moves: Vec<bool> = (0..pass.inputs()).map(|input| pass.moves(input)).collect();
        let mut inputs = vec![pass.unranked_output(0).any];
        inputs.extend((0..pass.inputs()).map(|input| pass.unranked_input(input).any));
        inputs.extend((0..pass.inputs()).filter_map(|input| Some(pass.moving(input)?.any)));
        let step = self.step.clone();
        let op = Self {
            start: Array1::zeros(self.start.len()),
            tolerance: self.tolerance,
            step: Rc::new(move |tape, leaves| {
                let (points, tangents) = leaves[1..].split_at(1 + moves.len());
                let mut tangents = tangents.iter().copied();
                let mut direction = vec![Some(leaves[0])];
                direction.extend(
                    moves
                        .iter()
                        .map(|&moves| if moves { tangents.next() } else { None }),
                );
                tape.tangent_of(points, &direction, |points| step(tape, points))
            }),
        };
        pass.give(0, pass.tape().try_apply_one(op, &inputs)?.unranked());
        Ok(())
    }
}
