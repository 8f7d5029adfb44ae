//! Vecchia's approximation of the residual process, for a chunk of its targets at a time.
//!
//! Its precision is P = BᵀB, where each row of B is a target's regression over its standard deviation. B is applied to the
//! features H, the trend's basis F and the outputs y alike. All that is needed of those products is a sum over the
//! targets, so a long table is taken in chunks whose graphs are not kept.

use super::lists::compacted;
use super::low_rank::LowRank;
use krigrad_ad::{Error, Matrix, Neighborhoods, Var, Vector};
use ndarray::{Array2, Axis};
use std::sync::Arc;

/// The features of a chunk's rows are at most about this many numbers (130 MB).
pub(super) const MOST_FEATURES: usize = 16 << 20;

/// θ, L, and for each row the inputs, the nugget and the columns [F, y].
pub(super) type Arguments<'t> = (Vector<'t>, Matrix<'t>, Matrix<'t>, Vector<'t>, Matrix<'t>);

/// Some targets, with the rows that they need.
pub(super) struct Chunk {
    pub rows: Vec<usize>,
    /// In terms of places among `rows`.
    sets: Neighborhoods,
}

impl Chunk {
    /// These `targets` of `all`. Its rows begin with `first`.
    pub(super) fn new(all: &Neighborhoods, targets: &[u32], first: &[usize]) -> Self {
        let mut entries = Vec::with_capacity(targets.len() * (all.width() + 1));
        for &target in targets {
            let end = entries.len() + all.width() + 1;
            entries.push(all.target(target as usize));
            entries.extend(all.neighbors(target as usize));
            entries.resize(end, Neighborhoods::NONE);
        }
        Self {
            rows: compacted(first, &mut entries),
            sets: Neighborhoods::new(all.width(), entries),
        }
    }
}

/// A target and its neighbours.
pub(super) fn rows_of(sets: &Neighborhoods, target: u32) -> impl Iterator<Item = usize> {
    let neighbors = sets.neighbors(target as usize).iter().copied();
    neighbors
        .chain([sets.target(target as usize)])
        .map(|row| row as usize)
}

/// Products with B, for the targets of one chunk.
pub(super) struct Whitened<'t> {
    sets: Neighborhoods,
    coefficients: Matrix<'t>,
    features: Matrix<'t>,
    columns: Matrix<'t>,
    variance: Vector<'t>,
}

impl<'t> Whitened<'t> {
    /// GᵀPG for G = [H, F, y], and below it a row that begins with ln det P⁻¹.
    pub(super) fn gram(&self) -> Matrix<'t> {
        let between = self.columns.t().matmul(self.features);
        let upper = Var::concatenate(Axis(1), &[self.features.column_products(), between.t()]);
        let lower = Var::concatenate(Axis(1), &[between, self.columns.column_products()]);
        let first = Array2::from_shape_fn((1, upper.ncols()), |(_, column)| f64::from(column == 0));
        Var::concatenate(Axis(0), &[upper, lower, self.variance.ln().sum() * &first])
    }

    /// Each target's error and its variance, given its neighbours and coefficients that have not seen it. Their information
    /// has the factor `root`, and their estimate is `root`⁻ᵀ`explained`.
    pub(super) fn errors(
        &self,
        root: Matrix<'t>,
        explained: Vector<'t>,
    ) -> Result<Matrix<'t>, Error> {
        let last = self.columns.ncols() - 1;
        let terms = Var::concatenate(Axis(1), &[self.features, self.columns.slice(.., ..last)]);
        let solved = root.solve_lower_rows(terms)?;
        let error = (self.columns.column(last) - solved.matmul(explained)) * self.variance.sqrt();
        let variance = (1.0 + solved.square().sum_axis(Axis(1))) * self.variance;
        let columns = [error, variance].map(|column| column.reshape((self.sets.len(), 1)));
        Ok(Var::concatenate(Axis(1), &columns))
    }

    /// For the chunk's first `rows`: their rows of PG, and then their entries on the diagonal of P.
    pub(super) fn precision_rows(&self, rows: usize) -> Matrix<'t> {
        let ones = self
            .columns
            .tape()
            .constant(Array2::ones((self.sets.len(), 1)));
        let parts = [
            self.sets.spread(self.coefficients, self.features, rows),
            self.sets.spread(self.coefficients, self.columns, rows),
            self.sets.spread(self.coefficients.square(), ones, rows),
        ];
        Var::concatenate(Axis(1), &parts)
    }
}

/// The approximation, apart from the values of its arguments.
#[derive(Clone)]
pub(super) struct Whitening {
    pub low_rank: LowRank,
    /// For Vecchia's approximation, a target's neighbours come before it.
    pub sets: Neighborhoods,
    /// Of the table.
    pub rows: usize,
    /// Of one chunk.
    pub most_rows: usize,
}

impl Whitening {
    /// Every row is a target of the `sets`.
    pub(super) fn new(low_rank: LowRank, sets: Neighborhoods) -> Self {
        // The factor that a backward pass keeps for each target counts too.
        let per_row = low_rank.rank().max(sets.width().pow(2) / 4).max(1);
        Self {
            most_rows: (MOST_FEATURES / per_row).max(4 * (sets.width() + 1)),
            rows: sets.len(),
            low_rank,
            sets,
        }
    }

    /// With the rows that are hidden neither as targets nor as neighbours.
    pub(super) fn without(&self, is_hidden: impl Fn(usize) -> bool) -> Self {
        let width = self.sets.width();
        let is_shown = |row: &u32| !is_hidden(*row as usize);
        let mut entries = Vec::new();
        for target in (0..self.sets.len()).filter(|&target| is_shown(&self.sets.target(target))) {
            let end = entries.len() + width + 1;
            entries.push(self.sets.target(target));
            entries.extend(self.sets.neighbors(target).iter().copied().filter(is_shown));
            entries.resize(end, Neighborhoods::NONE);
        }
        Self {
            sets: Neighborhoods::new(width, entries),
            ..self.clone()
        }
    }

    pub(super) fn whiten<'t>(
        &self,
        chunk: &Chunk,
        arguments: Arguments<'t>,
    ) -> Result<Whitened<'t>, Error> {
        let (theta, factor, x, nugget, columns) = arguments;
        let x = x.gather(&chunk.rows);
        let features = self.low_rank.features(theta, factor, x)?;
        let given = self.low_rank.kernel.regressions(
            theta,
            x,
            nugget.gather(&chunk.rows),
            features,
            &chunk.sets,
        );
        let given = given.map_err(|error| match error {
            Error::NotPositiveDefinite { pivot } => Error::NotPositiveDefinite {
                pivot: chunk.rows[pivot],
            },
            other => other,
        })?;
        let coefficients =
            given.coefficients / given.variance.sqrt().reshape((chunk.sets.len(), 1));
        Ok(Whitened {
            sets: chunk.sets.clone(),
            coefficients,
            features: chunk.sets.combine(coefficients, features),
            columns: chunk
                .sets
                .combine(coefficients, columns.gather(&chunk.rows)),
            variance: given.variance,
        })
    }

    /// The sum of `term` over chunks of the `targets`, which are at least one. The rows of each begin with `first`.
    pub(super) fn sum<'t>(
        &self,
        targets: &[u32],
        first: &Arc<[usize]>,
        arguments: Arguments<'t>,
        term: impl for<'s> Fn(&Whitened<'s>) -> Matrix<'s> + Copy + 'static,
    ) -> Result<Matrix<'t>, Error> {
        let tape = arguments.0.tape();
        let mut sum = None;
        for targets in self.split(targets) {
            let whitening = self.clone();
            let first = first.clone();
            let of_chunk = tape.checkpoint(arguments, move |_, arguments| {
                let chunk = Chunk::new(&whitening.sets, &targets, &first);
                Ok(term(&whitening.whiten(&chunk, arguments)?))
            })?;
            sum = Some(sum.map_or(of_chunk, |sum| sum + of_chunk));
        }
        Ok(sum.expect("there is a target"))
    }

    /// Into runs that each need no more rows than a chunk may have.
    pub(super) fn split(&self, targets: &[u32]) -> Vec<Vec<u32>> {
        let mut runs: Vec<Vec<u32>> = Vec::new();
        let mut last_run_with = vec![0; self.rows];
        let mut rows = self.most_rows;
        for &target in targets {
            if rows >= self.most_rows {
                runs.push(Vec::new());
                rows = 0;
            }
            let count = runs.len();
            runs[count - 1].push(target);
            for row in rows_of(&self.sets, target) {
                rows += usize::from(last_run_with[row] != count);
                last_run_with[row] = count;
            }
        }
        runs
    }
}
