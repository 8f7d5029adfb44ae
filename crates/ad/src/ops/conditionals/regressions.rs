//! The same regressions with their coefficients as the result, under a covariance less a part of low rank, HHᵀ.
//!
//! A target's coefficients are a = (−w, 1), and dw = K⁻¹(dK a) on its neighbours. So the block's adjoint is again a·bᵀ,
//! now with b = σ̄²a − (K⁻¹ā, 0), and that of H is −a(Hᵀb)ᵀ − b(Hᵀa)ᵀ. The factors of K are kept for that solve.

use super::forward::{Kept, Solved};
use super::{DIAGONAL, Fused, Inputs, Neighborhoods, POINTS, THETA, plain};
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Tensor, Var, Vector};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

const LOW_RANK: usize = 3;

/// What [`Matrix::regressions`] gives, for one target after another.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Regressions<'t> {
    /// The variance of each target given its neighbours.
    pub variance: Vector<'t>,
    /// A 1 for the target, and then minus the weight of each neighbour. [`Neighborhoods::combine`] makes residuals of them.
    pub coefficients: Matrix<'t>,
}

impl<'t> Matrix<'t> {
    /// The regressions of [`conditionals`](Self::conditionals), under the covariance less `low_rank`·`low_rank`ᵀ.
    ///
    /// `low_rank` has a row for each of `self`, and may have no column. A backward pass needs m²/2 numbers for each
    /// target of m neighbours.
    ///
    /// ```
    /// use krigrad_ad::{Neighborhoods, Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let x = tape.constant(array![[0.0], [1.0]]);
    /// let last_on_first = Neighborhoods::new(1, vec![1, 0]);
    /// let (scale, noise, shared) = (tape.var(array![1.0]), tape.constant(array![0.25, 0.25]), tape.constant(array![[0.5], [0.5]]));
    /// let given = x.regressions(scale, noise, shared, &last_on_first, |scale, a, b| 1.0 / (1.0 + a.squared_distances(b, scale)))?;
    /// assert_eq!(given.coefficients.value(), array![[1.0, -0.25]]);
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    #[track_caller]
    pub fn regressions<F>(
        self,
        theta: Vector<'t>,
        diagonal: Vector<'t>,
        low_rank: Self,
        sets: &Neighborhoods,
        block: F,
    ) -> Result<Regressions<'t>, Error>
    where
        F: for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync + 'static,
    {
        let tape = self.tape();
        let op = Coefficients(Fused::new(tape, sets, block));
        let result: Self = tape.apply(op, (theta, self, diagonal, low_rank))?;
        let ones = tape.constant(Array2::ones((sets.len(), 1)));
        Ok(Regressions {
            variance: result.column(0),
            coefficients: Var::concatenate(Axis(1), &[ones, result.slice(.., 1..)]),
        })
    }
}

/// Its result has each target's variance, and then minus its weights.
struct Coefficients(Fused);

struct Saved {
    solved: Solved,
    /// The systems have the neighbours in the order of their patches. This has the place of each in its own set.
    places: Vec<u32>,
}

impl Fused {
    /// [`Saved::places`], with the sets' width for each target.
    fn places_in_sets(&self) -> Vec<u32> {
        let width = self.sets.width();
        let of_run = |run: usize| {
            let mut places = Vec::with_capacity(self.sets.run(run).len() * width);
            for patch in self.sets.patches(run).iter() {
                for target in patch.targets.clone() {
                    let own = self.sets.neighbors(target);
                    for &neighbor in patch.places(target).neighbors {
                        places.push(place_of(patch.rows[neighbor as usize], own));
                    }
                    places.extend(own.len() as u32..width as u32);
                }
            }
            places
        };
        let runs = (0..self.sets.runs()).into_par_iter();
        runs.flat_map_iter(of_run).collect()
    }
}

/// `row` is there once. A sum has no branch, so it is vectorised.
fn place_of(row: u32, rows: &[u32]) -> u32 {
    let term = |(&other, place): (&u32, u32)| place * u32::from(other == row);
    rows.iter().zip(0..rows.len() as u32).map(term).sum()
}

/// Solves LLᵀx = `side` in place. `factor` has the rows of L up to the diagonal, with the reciprocal of that entry.
fn solve(factor: &[f64], side: &mut [f64]) {
    let row = |i: usize| &factor[i * (i + 1) / 2..][..=i];
    for i in 0..side.len() {
        let explained: f64 = row(i).iter().zip(&side[..i]).map(|(l, x)| l * x).sum();
        side[i] = (side[i] - explained) * row(i)[i];
    }
    for i in (0..side.len()).rev() {
        side[i] *= row(i)[i];
        let solved = side[i];
        for (x, l) in side[..i].iter_mut().zip(row(i)) {
            *x -= l * solved;
        }
    }
}

impl Coefficients {
    /// For each target w and then K⁻¹ā, as [`Fused::pull_back`] takes them.
    fn solutions(&self, saved: &Saved, adjoint: &Tensor) -> Tensor {
        let sets = &self.0.sets;
        let width = sets.width();
        let per_factor = self.0.entries_per_factor();
        let mut solutions = Tensor::scratch(&[sets.len(), 2 * width]);
        let of_target = |(target, both): (usize, &mut [f64])| {
            let (weights, side) = both.split_at_mut(width);
            weights.copy_from_slice(&saved.solved.solutions.as_slice()[target * width..][..width]);
            let of_weights = &adjoint.as_slice()[target * (1 + width) + 1..];
            for (entry, &place) in side.iter_mut().zip(&saved.places[target * width..]) {
                *entry = of_weights[place as usize];
            }
            let factor = &saved.solved.factors.as_slice()[target * per_factor..];
            solve(factor, &mut side[..sets.neighbors(target).len()]);
        };
        let targets = solutions.as_mut_slice().par_chunks_mut(2 * width.max(1));
        targets.enumerate().with_min_len(256).for_each(of_target);
        solutions
    }

    /// −a(Hᵀb)ᵀ − b(Hᵀa)ᵀ, summed over the targets.
    fn adjoint_of_low_rank(
        &self,
        pass: &Backward,
        saved: &Saved,
        solutions: &Tensor,
        adjoint: &Tensor,
    ) -> Tensor {
        let sets = &self.0.sets;
        let width = sets.width();
        let mut a = pass.output(0).clone();
        a.matrix_mut().column_mut(0).fill(1.0);
        let mut minus_b =
            Tensor::from(&a.matrix() * &-&adjoint.matrix().slice(ndarray::s![.., ..1]));
        for (target, row) in minus_b
            .as_mut_slice()
            .chunks_exact_mut(1 + width)
            .enumerate()
        {
            let solved =
                &solutions.as_slice()[(2 * target + 1) * width..][..sets.neighbors(target).len()];
            for (entry, &place) in solved.iter().zip(&saved.places[target * width..]) {
                row[1 + place as usize] += entry;
            }
        }
        let low_rank = pass.input(LOW_RANK);
        let terms = [
            [&a, &sets.combined(&minus_b, low_rank)],
            [&minus_b, &sets.combined(&a, low_rank)],
        ];
        sets.spread_sum(&terms, low_rank.dims()[0])
    }
}

impl Op for Coefficients {
    type Saved = Saved;

    fn name(&self) -> &'static str {
        "regressions"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Saved, Error> {
        let sets = &self.0.sets;
        let rows = pass.input(POINTS).dims()[0];
        pass.require(
            pass.input(DIAGONAL).shape() == [rows] && pass.input(LOW_RANK).dims()[0] == rows,
            "a diagonal entry and a row of the low-rank factor for each row",
        );
        let no_values = Tensor::scratch(&[rows, 0]);
        let inputs = Inputs {
            tensors: [
                pass.input(THETA),
                pass.input(POINTS),
                pass.input(DIAGONAL),
                &no_values,
            ],
            wanted: [false; 4],
            low_rank: Some(pass.input(LOW_RANK)).filter(|factor| factor.dims()[1] > 0),
        };
        let kept = Kept {
            solved_runs: sets.runs(),
            has_factors: (0..pass.inputs()).any(|input| pass.wants(input)),
        };
        let solved = self.0.regress_all(inputs, kept)?;
        let places = self.0.places_in_sets();

        let width = sets.width();
        let mut result = Tensor::filled(&[sets.len(), 1 + width], 0.0);
        for (target, row) in result
            .as_mut_slice()
            .chunks_exact_mut(1 + width)
            .enumerate()
        {
            row[0] = solved.moments.as_slice()[target];
            let weights =
                &solved.solutions.as_slice()[target * width..][..sets.neighbors(target).len()];
            for (weight, &place) in weights.iter().zip(&places[target * width..]) {
                row[1 + place as usize] = -weight;
            }
        }
        pass.output(result);
        Ok(Saved { solved, places })
    }

    fn backward(&self, saved: &Saved, pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        let solutions = self.solutions(saved, &adjoint);
        if pass.wants(LOW_RANK) {
            let of_low_rank = self.adjoint_of_low_rank(pass, saved, &solutions, &adjoint);
            pass.give(LOW_RANK, of_low_rank);
        }

        // As for one column of values, whose solution is K⁻¹ā and whose residual has the adjoint 1.
        let mut of_moments = Tensor::filled(&[self.0.sets.len(), 2], 1.0);
        of_moments
            .matrix_mut()
            .column_mut(0)
            .assign(&adjoint.matrix().column(0));
        let one_column = Tensor::scratch(&[0, 1]);
        let inputs = Inputs {
            tensors: [
                pass.input(THETA),
                pass.input(POINTS),
                pass.input(DIAGONAL),
                &one_column,
            ],
            wanted: [
                pass.wants(THETA),
                pass.wants(POINTS),
                pass.wants(DIAGONAL),
                false,
            ],
            low_rank: None,
        };
        self.0.give_adjoints(pass, inputs, &solutions, &of_moments);
    }

    fn tangent(&self, _: &Saved, pass: &mut Tangent) -> Result<(), Error> {
        self.0.plain_tangent(pass, plain::coefficients)
    }
}
