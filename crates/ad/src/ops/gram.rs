//! A matrix of pairwise values, built tile by tile from a graph for one tile.
//!
//! Each tile runs on a small tape of its own that stays in cache, and, unless there are only a few, runs again in the
//! backward pass. So whatever the graph is, it gets threads, no n×n temporaries and, if symmetric, half the work.

use crate::cache::Cache;
use crate::var::AnyVar;
use crate::{Backward, Error, Forward, Matrix, Op, Tape, Tensor, Vector};
use krigrad_linalg::add_transpose;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

const TILE: usize = 64;
/// With fewer tiles than this, one thread is faster.
const PARALLEL_TILES: usize = 8;
/// The backward pass sums in at most this many batches whatever the number of threads, so every run agrees.
const BATCHES: usize = 64;

const THETA: usize = 0;
const A: usize = 1;
/// The other points of a cross matrix, or the diagonal term of a symmetric one.
const LAST: usize = 2;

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
    /// let (x, scales) = (tape.constant(array![[0.0], [2.0]]), tape.var(array![2.0]));
    /// let k = x.gram(scales, tape.constant(array![0.5, 0.5]), |scales, a, b| 1.0 / (1.0 + a.squared_distances(b, scales)));
    /// assert_eq!(k.value(), array![[1.5, 0.5], [0.5, 1.5]]);
    /// ```
    #[track_caller]
    pub fn gram<F>(self, theta: Vector<'t>, diagonal: Vector<'t>, block: F) -> Self
    where
        F: for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync + 'static,
    {
        let op = Gram {
            block: Box::new(block),
            symmetric: true,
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
            block: Box::new(block),
            symmetric: false,
            cache: self.tape().cache().clone(),
        };
        self.tape()
            .apply_one(op, &[theta.any, self.any, other.any])
            .typed()
    }
}

type Block = dyn for<'s> Fn(Vector<'s>, Matrix<'s>, Matrix<'s>) -> Matrix<'s> + Send + Sync;

struct Gram {
    block: Box<Block>,
    symmetric: bool,
    cache: Arc<Cache>,
}

/// The rows and the columns that a tile covers.
type Tile = [Range<usize>; 2];

impl Gram {
    /// The inputs that hold θ and the two sets of points.
    fn roles(&self) -> [usize; 3] {
        [THETA, A, if self.symmetric { A } else { LAST }]
    }

    fn tiles(&self, [rows, columns]: [usize; 2]) -> Vec<Tile> {
        let spans = |len: usize| {
            (0..len)
                .step_by(TILE)
                .map(move |start| start..len.min(start + TILE))
        };
        let all =
            spans(rows).flat_map(|rows| spans(columns).map(move |columns| [rows.clone(), columns]));
        all.filter(|[rows, columns]| !self.symmetric || columns.start <= rows.start)
            .collect()
    }

    /// Runs the graph on one tile.
    fn run(&self, inputs: [&Tensor; 3], wanted: [bool; 3], tile: &Tile) -> Recording {
        let points =
            |side: usize| Tensor::from(inputs[side + 1].matrix().slice(s![tile[side].clone(), ..]));
        let tape = Tape::sharing(&self.cache);
        let [theta, a, b] = [(inputs[0].clone(), 0), (points(0), 1), (points(1), 2)]
            .map(|(x, i)| tape.leaf(x, wanted[i]));
        let result = (self.block)(theta.typed(), a.typed(), b.typed()).any;
        let expected = [tile[0].len(), tile[1].len()];
        assert!(
            result.dims() == expected,
            "a block of a gram matrix must be {expected:?}, got {:?}",
            result.dims()
        );
        Recording {
            leaves: [theta.id, a.id, b.id],
            result: result.id,
            tape,
        }
    }

    /// Adds one tile's share to the adjoints of θ and of the two sets of points.
    fn pull_back(
        &self,
        recording: &Recording,
        tile: &Tile,
        adjoint: ArrayView2<f64>,
        sums: &mut Sums,
    ) {
        let ([rows, columns], var) = (tile, |id| AnyVar {
            tape: &recording.tape,
            id,
        });
        let own = adjoint.slice(s![rows.clone(), columns.clone()]);
        let mut cotangent = Tensor::scratch(own.shape());
        if self.symmetric && rows != columns {
            add_transpose(
                cotangent.matrix_mut(),
                1.0,
                adjoint.slice(s![columns.clone(), rows.clone()]),
                Some(own),
            );
        } else {
            cotangent.matrix_mut().assign(&own);
        }
        let gradients = var(recording.result).backward_from(cotangent);
        for ((sum, leaf), span) in
            sums.iter_mut()
                .zip(recording.leaves)
                .zip([&(0..1), rows, columns])
        {
            if let Some(sum) = sum {
                sum.rows_mut()
                    .slice_mut(s![span.clone(), ..])
                    .scaled_add(1.0, &gradients.tensor(var(leaf)).rows());
            }
        }
    }
}

/// The tape of one tile, with the places on it of θ, the two blocks of points, and the result.
struct Recording {
    tape: Tape,
    leaves: [usize; 3],
    result: usize,
}

type Sums = [Option<Tensor>; 3];

/// The matrix cut into tiles, row after row.
fn cut(mut matrix: ArrayViewMut2<f64>) -> Vec<Option<ArrayViewMut2<f64>>> {
    let mut views = Vec::new();
    while matrix.nrows() > 0 {
        let height = TILE.min(matrix.nrows());
        let (mut band, below) = matrix.split_at(Axis(0), height);
        while band.ncols() > 0 {
            let width = TILE.min(band.ncols());
            let (view, right) = band.split_at(Axis(1), width);
            views.push(Some(view));
            band = right;
        }
        matrix = below;
    }
    views
}

impl Op for Gram {
    /// The tiles' tapes, if they are so few that they stay on one thread and in cache.
    type Saved = Vec<Recording>;

    fn name(&self) -> &'static str {
        "gram"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error> {
        let inputs = self.roles().map(|role| pass.input(role));
        let dims = [inputs[1].dims()[0], inputs[2].dims()[0]];
        pass.require(
            !self.symmetric || pass.input(LAST).shape() == [dims[0]],
            "a diagonal entry for each row",
        );
        let mut result = Tensor::scratch(&dims);
        let mut views = cut(result.matrix_mut());
        let mut take = |rows: &Range<usize>, columns: &Range<usize>| {
            views[rows.start / TILE * dims[1].div_ceil(TILE) + columns.start / TILE].take()
        };
        // A diagonal tile has no mirror image: its view has just been taken.
        let job = |tile: Tile| {
            (
                take(&tile[0], &tile[1]),
                self.symmetric.then(|| take(&tile[1], &tile[0])).flatten(),
                tile,
            )
        };
        let jobs: Vec<_> = self.tiles(dims).into_iter().map(job).collect();
        let fill = |(view, mirror, tile): (
            Option<ArrayViewMut2<f64>>,
            Option<ArrayViewMut2<f64>>,
            Tile,
        ),
                    wanted| {
            let recording = self.run(inputs, wanted, &tile);
            let values = AnyVar {
                tape: &recording.tape,
                id: recording.result,
            }
            .tensor();
            view.into_iter()
                .for_each(|mut view| view.assign(&values.matrix()));
            mirror
                .into_iter()
                .for_each(|view| add_transpose(view, 1.0, values.matrix(), None));
            recording
        };
        let (wanted, mut kept) = (self.roles().map(|role| pass.wants(role)), Vec::new());
        if jobs.len() < PARALLEL_TILES {
            kept.extend(
                jobs.into_iter()
                    .map(|job| fill(job, wanted))
                    .filter(|_| wanted.contains(&true)),
            );
        } else {
            jobs.into_par_iter()
                .for_each(|job| drop(fill(job, [false; 3])));
        }
        if self.symmetric {
            result
                .matrix_mut()
                .diag_mut()
                .scaled_add(1.0, &pass.input(LAST).vector());
        }
        pass.output(result);
        Ok(kept)
    }

    fn backward(&self, kept: &Self::Saved, pass: &mut Backward) {
        let (adjoint, roles) = (pass.adjoint(0), self.roles());
        if self.symmetric {
            pass.give(LAST, adjoint.matrix().diag());
        }
        let (inputs, wanted) = (
            roles.map(|role| pass.input(role)),
            roles.map(|role| pass.wants(role)),
        );
        if !wanted.contains(&true) {
            return;
        }
        let tiles = self.tiles(adjoint.dims());
        let zeros = || [0, 1, 2].map(|i| wanted[i].then(|| Tensor::filled(inputs[i].shape(), 0.0)));
        let batches: Vec<Sums> = if tiles.len() < PARALLEL_TILES {
            let mut sums = zeros();
            kept.iter().zip(&tiles).for_each(|(recording, tile)| {
                self.pull_back(recording, tile, adjoint.matrix(), &mut sums)
            });
            vec![sums]
        } else {
            let again = |batch: &[Tile]| {
                let mut sums = zeros();
                batch.iter().for_each(|tile| {
                    self.pull_back(
                        &self.run(inputs, wanted, tile),
                        tile,
                        adjoint.matrix(),
                        &mut sums,
                    )
                });
                sums
            };
            tiles
                .par_chunks(tiles.len().div_ceil(BATCHES))
                .map(again)
                .collect()
        };
        for sums in batches {
            roles
                .into_iter()
                .zip(sums)
                .for_each(|(role, sum)| sum.into_iter().for_each(|sum| pass.give(role, sum)));
        }
    }
}
