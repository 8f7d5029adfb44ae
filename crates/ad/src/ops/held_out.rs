//! The predictions of splits. For hidden rows I and C = (Q_II)⁻¹, the errors are e = Cα_I, with covariance C
//! (Ginsbourger and Schärer).
//!
//! With X the columns of C for the scored rows, ᾱ_I = −Xμ̄, and Q's adjoint has the block −sym(ᾱ_I eᵀ) − X diag(σ̄²) Xᵀ.

use super::block_sum::BlockSum;
use super::kriging::{Y, column, times};
use super::precision::{Precision, Solved};
use super::splits::{Split, scored_rows};
use super::subsystems::{factor_block, solve_within};
use super::{product, symmetric_part};
use crate::{Backward, Error, Forward, Op, Tangent, Tensor, Vector};
use krigrad_linalg::{self as linalg, Update};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder, s};
use rayon::prelude::*;
use std::sync::Arc;

/// Splits are worked on in batches whose blocks have at most this many entries together, or else one at a time.
const BATCH_ENTRIES: usize = 1 << 20;
/// Fewer splits than this are not worth a second thread.
const TASK_SPLITS: usize = 32;

/// Its outputs are the means and the variances of the scored rows of one split after another.
pub(super) struct HeldOut {
    pub name: &'static str,
    pub splits: Arc<[Split]>,
}

/// The hidden rows of one split, given the others.
pub(super) struct Predicted {
    /// X.
    covariances: Array2<f64>,
    /// e.
    errors: Array1<f64>,
}

/// What one split adds to the adjoints of α and of Q, on its hidden rows.
struct Share {
    alpha: Array1<f64>,
    precision: Tensor,
}

impl Predicted {
    fn new(split: &Split, q: ArrayView2<f64>, alpha: &Array1<f64>) -> Result<Self, Error> {
        let mut factor = factor_block(q, split)?;
        let alpha = alpha.select(Axis(0), split.hidden());
        let scored = split.scored().len();
        if scored == alpha.len() {
            let mut work = Array2::zeros(factor.dim().f());
            linalg::inverse_from_factor(factor.view_mut(), work.view_mut());
            linalg::mirror_lower(factor.view_mut());
            let errors = times(factor.view(), alpha.view());
            return Ok(Self {
                covariances: factor,
                errors,
            });
        }
        let mut right = Array2::zeros((alpha.len(), scored + 1).f());
        right.diag_mut().fill(1.0);
        right.column_mut(scored).assign(&alpha);
        linalg::solve_from_factor(factor.view(), right.view_mut());
        let errors = right.column(scored).to_owned();
        Ok(Self {
            covariances: right.slice_move(s![.., ..scored]),
            errors,
        })
    }

    fn share(&self, mean_adjoint: ArrayView1<f64>, variance_adjoint: ArrayView1<f64>) -> Share {
        let x = &self.covariances;
        let alpha = -times(x.view(), mean_adjoint);
        let mut d = product(-1.0, (x * &variance_adjoint).view(), x.t());
        linalg::multiply(
            d.matrix_mut(),
            Update::Add,
            -1.0,
            column(alpha.view()),
            column(self.errors.view()).t(),
        );
        Share {
            alpha,
            precision: symmetric_part(d.matrix()),
        }
    }
}

impl HeldOut {
    /// `work` on each split's index, in order, a batch at a time.
    fn map<T: Send>(&self, work: impl Fn(usize) -> T + Sync) -> impl Iterator<Item = T> {
        let count = self.splits.len();
        let largest = self
            .splits
            .iter()
            .map(|split| split.hidden().len())
            .fold(1, usize::max);
        let batch_len = BATCH_ENTRIES.div_ceil(largest * largest);
        (0..count).step_by(batch_len).flat_map(move |first| {
            let batch = (first..count.min(first + batch_len)).into_par_iter();
            batch
                .with_min_len(TASK_SPLITS)
                .map(&work)
                .collect::<Vec<T>>()
        })
    }

    /// Where each split's results begin, and where the last one's end.
    fn starts(&self) -> Vec<usize> {
        let mut starts = vec![0];
        for split in self.splits.iter() {
            starts.push(starts[starts.len() - 1] + split.scored().len());
        }
        starts
    }
}

impl Op for HeldOut {
    type Saved = (Solved, Vec<Predicted>);

    fn name(&self) -> &'static str {
        self.name
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error> {
        let solved = Solved::new(pass, self.splits.iter().map(Split::hidden))?;
        let predict = |index: usize| {
            Predicted::new(
                &self.splits[index],
                solved.q.matrix(),
                &solved.kriging.alpha,
            )
        };
        let predictions: Vec<Predicted> = self.map(predict).collect::<Result<_, _>>()?;
        let y = pass.input(Y).vector();
        let mut means = Vec::new();
        let mut variances = Vec::new();
        for (split, predicted) in self.splits.iter().zip(&predictions) {
            means.extend(
                split
                    .scored()
                    .iter()
                    .zip(&predicted.errors)
                    .map(|(&row, error)| y[row] - error),
            );
            variances.extend(predicted.covariances.diag());
        }
        pass.output(Array1::from(means));
        pass.output(Array1::from_vec(variances));
        Ok((solved, predictions))
    }

    fn backward(&self, (solved, predictions): &Self::Saved, pass: &mut Backward) {
        let n = solved.kriging.alpha.len();
        let mean_adjoint = pass.adjoint(0);
        let variance_adjoint = pass.adjoint(1);
        let mut direct = Array1::zeros(n);
        for (row, adjoint) in scored_rows(&self.splits)
            .into_iter()
            .zip(mean_adjoint.as_slice())
        {
            direct[row] += adjoint;
        }
        let starts = self.starts();
        let share = |index: usize| {
            let own = s![starts[index]..starts[index + 1]];
            predictions[index].share(
                mean_adjoint.vector().slice(own),
                variance_adjoint.vector().slice(own),
            )
        };
        let mut alpha_adjoint = Array1::zeros(n);
        let mut d = BlockSum::new(
            n,
            self.splits.iter().map(|split| split.hidden().len()).sum(),
        );
        for (split, share) in self.splits.iter().zip(self.map(share)) {
            for (&row, adjoint) in split.hidden().iter().zip(&share.alpha) {
                alpha_adjoint[row] += adjoint;
            }
            d.add(split.hidden(), share.precision);
        }
        solved.pull_back(pass, &direct, &alpha_adjoint, &d);
    }

    /// With each X set into columns of n rows, the errors are Xᵀα and the variances entries of X.
    fn tangent(&self, (solved, _): &Self::Saved, pass: &mut Tangent) -> Result<(), Error> {
        pass.of_plain(|pass| {
            let y: Vector = pass.input(Y);
            let Precision { matrix, alpha } = solved.on_tape(pass)?;
            let rows = scored_rows(&self.splits);
            let units = Array2::from_shape_fn((y.len(), rows.len()), |(i, column)| {
                f64::from(i == rows[column])
            });
            let x = solve_within(matrix, y.tape().constant(units), &self.splits)?;
            let own_places: Vec<usize> = rows
                .iter()
                .enumerate()
                .map(|(column, row)| row * rows.len() + column)
                .collect();
            Ok((
                y.gather(&rows) - alpha.matmul(x),
                x.reshape(x.len()).gather(&own_places),
            ))
        })
    }
}
