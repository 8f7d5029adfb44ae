//! Many small conditional regressions in one op: each target row on a few other rows.
//!
//! With K the covariance of a target's neighbours and k theirs with the target, w = K⁻¹k, σ² = k₀ − wᵀk and r = y₀ − Yᵀw.
//! With a = (−w, 1) and U = K⁻¹Y, the whole block's adjoint has rank one: a·(σ̄²a − (U r̄, 0))ᵀ. That of the values is a·r̄ᵀ.
//!
//! Memory is linear in the targets, and sums have a fixed order.
//!
//! | file | job |
//! | --- | --- |
//! | `sets`, `patches` | who is conditioned on whom, and which targets share a matrix |
//! | `covariances` | the kernel on one patch |
//! | `systems`, `factor` | a target in each SIMD lane, and their algebra |
//! | `forward`, `backward` | one thread's run of targets |
//! | `plain` | the same from general ops, for the tangent |
//! | `regressions`, `sparse` | an op that gives the coefficients instead, and products with them |

mod backward;
mod covariances;
mod factor;
mod forward;
mod patches;
mod plain;
mod regressions;
mod sets;
mod sparse;
mod systems;

pub use regressions::Regressions;
pub use sets::Neighborhoods;

use crate::cache::Cache;
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Tape, Tensor, Vector};
use backward::Shares;
use forward::{Kept, Results};
use ndarray::{Array2, s};
use rayon::prelude::*;
use sets::RUN;
use std::sync::Arc;

const THETA: usize = 0;
const POINTS: usize = 1;
const DIAGONAL: usize = 2;
const VALUES: usize = 3;

/// The backward pass holds the terms of this many runs before it adds them up.
const RUNS_IN_FLIGHT: usize = 128;
/// At most this many numbers of w and U are kept for the backward pass, which finds the rest again.
const MOST_KEPT: usize = 12 << 20;

type Block = dyn for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync;

/// What [`Matrix::conditionals`] gives, for one target after another.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Conditionals<'t> {
    /// The variance of each target given its neighbours. It is at least 2.2e-16 times that without them.
    pub variance: Vector<'t>,
    /// For each column of the values, the target's less its prediction from the neighbours'.
    pub residuals: Matrix<'t>,
}

impl<'t> Matrix<'t> {
    /// Conditions some rows, each on a few others, under the covariance that [`gram`](Self::gram) would build from
    /// `theta`, `diagonal` and `block`. `values` has a row for each of `self`.
    ///
    /// It takes O(m³) for each target of m neighbours, on several threads. If a neighbour adds nothing to the others,
    /// the error's pivot is its row.
    ///
    /// ```
    /// use krigrad_ad::{Neighborhoods, Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let x = tape.constant(array![[0.0], [1.0]]);
    /// let last_on_first = Neighborhoods::new(1, vec![1, 0]);
    /// let (scale, noise, y) = (tape.var(array![1.0]), tape.constant(array![0.0, 0.0]), tape.constant(array![[4.0], [3.0]]));
    /// let given = x.conditionals(scale, noise, y, &last_on_first, |scale, a, b| 1.0 / (1.0 + a.squared_distances(b, scale)))?;
    /// assert_eq!((given.variance.value()[0], given.residuals.value()[[0, 0]]), (0.75, 1.0));
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    #[track_caller]
    pub fn conditionals<F>(
        self,
        theta: Vector<'t>,
        diagonal: Vector<'t>,
        values: Self,
        sets: &Neighborhoods,
        block: F,
    ) -> Result<Conditionals<'t>, Error>
    where
        F: for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync + 'static,
    {
        let op = Fused::new(self.tape(), sets, block);
        let moments: Self = self
            .tape()
            .try_apply_one(op, &[theta.any, self.any, diagonal.any, values.any])?
            .typed();
        Ok(Conditionals {
            variance: moments.column(0),
            residuals: moments.slice(.., 1..),
        })
    }

    /// The regressions of [`conditionals`](Self::conditionals) as plain numbers, which carry no gradient. Each target's
    /// row has its conditional variance, and then the weight of each neighbour.
    pub fn conditional_weights<F>(
        self,
        theta: Vector<'t>,
        diagonal: Vector<'t>,
        sets: &Neighborhoods,
        block: F,
    ) -> Result<Array2<f64>, Error>
    where
        F: for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync + 'static,
    {
        let none = self.tape().constant(Array2::zeros((self.nrows(), 0)));
        let [theta, diagonal] = [theta, diagonal].map(Vector::stop_gradient);
        let given = self
            .stop_gradient()
            .regressions(theta, diagonal, none, sets, block)?;
        let mut weights = -given.coefficients.value();
        weights.slice_mut(s![.., 0]).assign(&given.variance.value());
        Ok(weights)
    }
}

struct Fused {
    sets: Neighborhoods,
    block: Arc<Block>,
    cache: Arc<Cache>,
}

/// The op's inputs, and which of them want adjoints.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    tensors: [&'a Tensor; 4],
    wanted: [bool; 4],
    /// H, if HHᵀ is taken off the covariance.
    low_rank: Option<&'a Tensor>,
}

impl Inputs<'_> {
    /// How many numbers of this input each row has.
    fn width(&self, input: usize) -> usize {
        if input == DIAGONAL {
            1
        } else {
            self.tensors[input].dims()[1]
        }
    }
}

impl Fused {
    fn new<F>(tape: &Tape, sets: &Neighborhoods, block: F) -> Self
    where
        F: for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync + 'static,
    {
        Self {
            sets: sets.clone(),
            block: Arc::new(block),
            cache: tape.cache().clone(),
        }
    }

    fn solutions_per_target(&self, inputs: Inputs) -> usize {
        self.sets.width() * (1 + inputs.width(VALUES))
    }

    /// From the solutions that were `kept`, if they reach this run.
    fn pull_back_run(&self, inputs: Inputs, run: usize, kept: &Tensor, adjoint: &[f64]) -> Shares {
        let per_target = self.solutions_per_target(inputs);
        let targets = self.sets.run(run);
        if let Some(solutions) = kept
            .as_slice()
            .get(targets.start * per_target..targets.end * per_target)
        {
            return self.pull_back(inputs, run, solutions, adjoint);
        }
        let mut solutions = Tensor::scratch(&[targets.len(), per_target]);
        let results = Results {
            moments: &mut vec![0.0; targets.len() * (1 + inputs.width(VALUES))],
            solutions: solutions.as_mut_slice(),
            factors: &mut [],
        };
        self.regress(inputs, run, results)
            .expect("these systems were factorised before");
        self.pull_back(inputs, run, solutions.as_slice(), adjoint)
    }

    /// From the `adjoint` of the moments, those of the inputs that are wanted.
    fn give_adjoints(&self, pass: &mut Backward, inputs: Inputs, kept: &Tensor, adjoint: &Tensor) {
        let mut sums = [THETA, POINTS, DIAGONAL, VALUES].map(|input| {
            inputs.wanted[input].then(|| Tensor::filled(inputs.tensors[input].shape(), 0.0))
        });

        let runs = self.sets.runs();
        for first in (0..runs).step_by(RUNS_IN_FLIGHT) {
            let wave = (first..runs.min(first + RUNS_IN_FLIGHT)).into_par_iter();
            let pull_back = |run: usize| self.pull_back_run(inputs, run, kept, adjoint.as_slice());
            for shares in wave.map(pull_back).collect::<Vec<_>>() {
                for (input, sum) in sums.iter_mut().enumerate() {
                    if let Some(sum) = sum {
                        shares.add_to(sum.as_mut_slice(), input, inputs.width(input));
                    }
                }
            }
        }
        for (input, sum) in sums.into_iter().enumerate() {
            if let Some(sum) = sum {
                pass.give(input, sum);
            }
        }
    }

    fn plain_tangent(&self, pass: &mut Tangent, of_one: plain::OfTarget) -> Result<(), Error> {
        if self.sets.is_empty() {
            return Ok(());
        }
        let all = [THETA, POINTS, DIAGONAL, VALUES];
        let inputs = all.map(|input| pass.unranked_input(input).any);
        let direction = all.map(|input| Some(pass.moving(input)?.any));
        let tangent = pass.tape().tangent_of(&inputs, &direction, |inputs| {
            let arguments = (
                inputs[THETA].typed(),
                inputs[POINTS].typed(),
                inputs[DIAGONAL].typed(),
                inputs[VALUES].typed(),
            );
            Ok(plain::of_all(arguments, &self.sets, &self.block, of_one)?.any)
        })?;
        pass.give(0, tangent.unranked());
        Ok(())
    }
}

impl Op for Fused {
    /// The solutions of the first runs.
    type Saved = Tensor;

    fn name(&self) -> &'static str {
        "conditionals"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Tensor, Error> {
        let all = [THETA, POINTS, DIAGONAL, VALUES];
        let tensors = all.map(|input| pass.input(input));
        let rows = tensors[POINTS].dims()[0];
        let [value_rows, columns] = tensors[VALUES].dims();
        pass.require(
            tensors[DIAGONAL].shape() == [rows] && value_rows == rows,
            "a diagonal entry and values for each row",
        );
        let inputs = Inputs {
            tensors,
            wanted: all.map(|input| pass.wants(input)),
            low_rank: None,
        };
        let mut solved_runs = 0;
        if inputs.wanted.contains(&true) {
            solved_runs = MOST_KEPT / (RUN * self.sets.width().max(1) * (1 + columns));
        }
        let kept = Kept {
            solved_runs,
            has_factors: false,
        };
        let solved = self.regress_all(inputs, kept)?;
        pass.output(solved.moments);
        Ok(solved.solutions)
    }

    fn backward(&self, kept: &Tensor, pass: &mut Backward) {
        let all = [THETA, POINTS, DIAGONAL, VALUES];
        let inputs = Inputs {
            tensors: all.map(|input| pass.input(input)),
            wanted: all.map(|input| pass.wants(input)),
            low_rank: None,
        };
        let adjoint = pass.adjoint(0);
        self.give_adjoints(pass, inputs, kept, &adjoint);
    }

    fn tangent(&self, _: &Tensor, pass: &mut Tangent) -> Result<(), Error> {
        self.plain_tangent(pass, plain::moments)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn a_run_whose_solutions_were_not_kept_has_the_same_adjoint() {
        let op = Fused {
            sets: Neighborhoods::new(2, vec![0, 1, 2, 3, 2, 0]),
            block: Arc::new(|scale, a, b| a.squared_distances(b, scale).matern32()),
            cache: Arc::default(),
        };
        let x = array![[0.0], [0.3], [0.5], [1.0]];
        let tensors = [
            array![0.7].into(),
            x.clone().into(),
            Tensor::filled(&[4], 0.1),
            x.into(),
        ];
        let inputs = Inputs {
            tensors: tensors.each_ref(),
            wanted: [true; 4],
            low_rank: None,
        };
        let [kept, found_again] = [1, 0].map(|solved_runs| {
            let kept = Kept {
                solved_runs,
                has_factors: false,
            };
            let solutions = op.regress_all(inputs, kept).unwrap().solutions;
            let mut sum = [0.0; 4];
            let shares = op.pull_back_run(inputs, 0, &solutions, &[1.0, 2.0, 3.0, 4.0]);
            shares.add_to(&mut sum, POINTS, 1);
            sum
        });
        assert!(kept == found_again && !kept.contains(&0.0));
    }
}
