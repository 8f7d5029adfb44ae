//! A matrix of pairwise values, built tile by tile from a graph for one tile.
//!
//! Each tile runs on a small tape of its own that stays in cache, and, unless there are only a few, runs again in the
//! backward pass. So whatever the graph is, it gets threads, no n×n temporaries and, if symmetric, half the work.
//! Its tangent is another such matrix, whose tiles run forward mode.

use super::tiles::{self, Coverage, Target, Tile};
use crate::cache::Cache;
use crate::var::AnyVar;
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Tape, Tensor, Var, Vector};
use ndarray::{ArrayView2, Axis, s};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;
/// With fewer tiles than this, one thread is faster.
const PARALLEL_TILES: usize = 8;
/// The backward pass sums in at most this many batches whatever the number of threads, so every run agrees.
const BATCHES: usize = 64;

const THETA: usize = 0;
const A: usize = 1;
/// The third input of a cross matrix: the other points.
const B: usize = 2;
/// The third input of a symmetric matrix.
const DIAGONAL: usize = 2;

impl<'t> Matrix<'t> {
    /// The symmetric matrix of a function of each pair of rows, plus `diagonal` on its diagonal.
    ///
    /// `block(theta, a, b)` gives the values between two blocks of rows. It must be symmetric in them, and an entry
    /// must depend only on `theta` and its own two rows. It is called on tiles of one triangle, on several threads.
    ///
    /// ```
    /// use krigrad_ad::{Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let x = tape.constant(array![[0.0], [2.0]]);
    /// let scales = tape.var(array![2.0]);
    /// let noise = tape.constant(array![0.5, 0.5]);
    /// let k = x.gram(scales, noise, |scales, a, b| 1.0 / (1.0 + a.squared_distances(b, scales)));
    /// assert_eq!(k.value(), array![[1.5, 0.5], [0.5, 1.5]]);
    /// ```
    #[track_caller]
    pub fn gram<F>(self, theta: Vector<'t>, diagonal: Vector<'t>, block: F) -> Self
    where
        F: for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync + 'static,
    {
        let op = Gram {
            block: Arc::new(move |theta, a, b| Ok(block(theta, a, b))),
            coverage: Coverage::LowerTriangle,
            cache: self.tape().cache().clone(),
        };
        self.tape()
            .apply_one(op, &[theta.any, self.any, diagonal.any])
            .typed()
    }

    /// [`gram`](Self::gram) between the rows of `self` and those of `other`, with no need for symmetry.
    #[track_caller]
    pub fn cross_gram<F>(self, other: Self, theta: Vector<'t>, block: F) -> Self
    where
        F: for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync + 'static,
    {
        let op = Gram {
            block: Arc::new(move |theta, a, b| Ok(block(theta, a, b))),
            coverage: Coverage::Whole,
            cache: self.tape().cache().clone(),
        };
        self.tape()
            .apply_one(op, &[theta.any, self.any, other.any])
            .typed()
    }
}

type Block =
    dyn for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Result<Matrix<'s>, Error> + Send + Sync;

struct Gram {
    block: Arc<Block>,
    coverage: Coverage,
    cache: Arc<Cache>,
}

/// Something for each argument of the block: θ, the rows' points and the columns' points.
type Arguments<T> = [T; 3];

/// The adjoints of the arguments that are wanted, summed over some tiles.
type Sums = Arguments<Option<Tensor>>;

/// The tape of one tile, with the places on it of the arguments and the result.
struct Recording {
    tape: Tape,
    arguments: Arguments<usize>,
    result: usize,
}

impl Recording {
    fn var(&self, id: usize) -> AnyVar<'_> {
        AnyVar {
            tape: &self.tape,
            id,
        }
    }

    /// Adds this tile's share to the adjoints of the arguments.
    fn pull_back(&self, tile: &Tile, adjoint: ArrayView2<f64>, sums: &mut Sums) {
        let mut cotangent = Tensor::scratch(&tile.dims());
        tile.gather(adjoint, cotangent.matrix_mut());
        let gradients = self.var(self.result).backward_from(cotangent);
        // θ counts as one row.
        let spans = [0..1, tile.rows.clone(), tile.columns.clone()];
        for ((sum, argument), span) in sums.iter_mut().zip(self.arguments).zip(spans) {
            if let Some(sum) = sum {
                let share = gradients.tensor(self.var(argument));
                sum.rows_mut()
                    .slice_mut(s![span, ..])
                    .scaled_add(1.0, &share.rows());
            }
        }
    }
}

impl Gram {
    fn is_symmetric(&self) -> bool {
        self.coverage == Coverage::LowerTriangle
    }

    /// The op's input that holds each argument.
    fn argument_inputs(&self) -> Arguments<usize> {
        [THETA, A, if self.is_symmetric() { A } else { B }]
    }

    /// Runs the block on one tile.
    fn record(
        &self,
        [theta, a, b]: Arguments<&Tensor>,
        wanted: Arguments<bool>,
        tile: &Tile,
    ) -> Result<Recording, Error> {
        let rows_of = |points: &Tensor, span: &Range<usize>| {
            Tensor::from(points.matrix().slice(s![span.clone(), ..]))
        };
        let tape = Tape::sharing(&self.cache);
        let theta = tape.leaf(theta.clone(), wanted[0]);
        let a = tape.leaf(rows_of(a, &tile.rows), wanted[1]);
        let b = tape.leaf(rows_of(b, &tile.columns), wanted[2]);
        let result = (self.block)(theta.typed(), a.typed(), b.typed())?.any;
        assert!(
            result.dims() == tile.dims(),
            "a block of a gram matrix must be {:?}, got {:?}",
            tile.dims(),
            result.dims()
        );
        Ok(Recording {
            arguments: [theta.id, a.id, b.id],
            result: result.id,
            tape,
        })
    }

    /// Computes one tile and writes it.
    fn fill(
        &self,
        arguments: Arguments<&Tensor>,
        wanted: Arguments<bool>,
        target: Target,
    ) -> Result<Recording, Error> {
        let recording = self.record(arguments, wanted, &target.tile)?;
        target.write(recording.var(recording.result).tensor().matrix());
        Ok(recording)
    }

    /// The op for the tangent. Each argument that `moves` has its tangent joined to it, along its last axis.
    fn with_tangents(&self, moves: Arguments<bool>) -> Self {
        let block = self.block.clone();
        let tangent_block: Arc<Block> = Arc::new(move |theta, a, b| {
            let mut points = [theta.any, a.any, b.any];
            let mut direction = [None; 3];
            if moves[0] {
                let half = theta.len() / 2;
                points[0] = theta.slice(..half).any;
                direction[0] = Some(theta.slice(half..).any);
            }
            for (argument, rows) in [(1, a), (2, b)] {
                if moves[argument] {
                    let half = rows.ncols() / 2;
                    points[argument] = rows.slice(.., ..half).any;
                    direction[argument] = Some(rows.slice(.., half..).any);
                }
            }
            let tangent = theta.tape().tangent_of(&points, &direction, |points| {
                Ok(block(points[0].typed(), points[1].typed(), points[2].typed())?.any)
            });
            Ok(tangent?.typed())
        });
        Self {
            block: tangent_block,
            coverage: self.coverage,
            cache: self.cache.clone(),
        }
    }
}

impl Op for Gram {
    /// The tiles' tapes, if they are so few that they stay on one thread and in cache.
    type Saved = Vec<Recording>;

    fn name(&self) -> &'static str {
        "gram"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error> {
        let arguments = self.argument_inputs().map(|input| pass.input(input));
        let wanted = self.argument_inputs().map(|input| pass.wants(input));
        let rows = arguments[1].dims()[0];
        let columns = arguments[2].dims()[0];
        if self.is_symmetric() {
            pass.require(
                pass.input(DIAGONAL).shape() == [rows],
                "a diagonal entry for each row",
            );
        }
        let mut result = Tensor::scratch(&[rows, columns]);
        let targets = tiles::targets(result.matrix_mut(), self.coverage);
        let mut kept = Vec::new();
        if targets.len() < PARALLEL_TILES {
            for target in targets {
                let recording = self.fill(arguments, wanted, target)?;
                if wanted.contains(&true) {
                    kept.push(recording);
                }
            }
        } else {
            let fill = |target| self.fill(arguments, [false; 3], target).map(drop);
            targets.into_par_iter().try_for_each(fill)?;
        }
        if self.is_symmetric() {
            result
                .matrix_mut()
                .diag_mut()
                .scaled_add(1.0, &pass.input(DIAGONAL).vector());
        }
        pass.output(result);
        Ok(kept)
    }

    fn backward(&self, kept: &Self::Saved, pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        if self.is_symmetric() {
            pass.give(DIAGONAL, adjoint.matrix().diag());
        }
        let arguments = self.argument_inputs().map(|input| pass.input(input));
        let wanted = self.argument_inputs().map(|input| pass.wants(input));
        if !wanted.contains(&true) {
            return;
        }
        let tiles = tiles::tiles(adjoint.dims(), self.coverage);
        let zeros =
            || [0, 1, 2].map(|i| wanted[i].then(|| Tensor::filled(arguments[i].shape(), 0.0)));
        let batches: Vec<Sums> = if tiles.len() < PARALLEL_TILES {
            let mut sums = zeros();
            for (recording, tile) in kept.iter().zip(&tiles) {
                recording.pull_back(tile, adjoint.matrix(), &mut sums);
            }
            vec![sums]
        } else {
            let record_again = |batch: &[Tile]| {
                let mut sums = zeros();
                for tile in batch {
                    let recording = self
                        .record(arguments, wanted, tile)
                        .expect("the tile was computed before");
                    recording.pull_back(tile, adjoint.matrix(), &mut sums);
                }
                sums
            };
            let batch_len = tiles.len().div_ceil(BATCHES);
            tiles.par_chunks(batch_len).map(record_again).collect()
        };
        for sums in batches {
            for (input, sum) in self.argument_inputs().into_iter().zip(sums) {
                if let Some(sum) = sum {
                    pass.give(input, sum);
                }
            }
        }
    }

    fn tangent(&self, _: &Self::Saved, pass: &mut Tangent) -> Result<(), Error> {
        let joined = |input: usize, last_axis: usize| match pass.moving(input) {
            Some(tangent) => {
                Var::concatenate(Axis(last_axis), &[pass.unranked_input(input), tangent]).any
            }
            None => pass.unranked_input(input).any,
        };
        let third = if self.is_symmetric() {
            pass.unranked_tangent(DIAGONAL).any
        } else {
            joined(B, 1)
        };
        let inputs = [joined(THETA, 0), joined(A, 1), third];
        let op = self.with_tangents(self.argument_inputs().map(|input| pass.moves(input)));
        pass.give(0, pass.tape().try_apply_one(op, &inputs)?.unranked());
        Ok(())
    }
}
