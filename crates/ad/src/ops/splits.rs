//! Cross-validation on any sets of rows: which are hidden, which of those are scored, and the way to compute it.

use super::held_out::HeldOut;
use super::kriging::no_trend;
use crate::{Error, Matrix, Vector};
use ndarray::{Array2, Axis};
use std::collections::BTreeMap;

/// Nested splits share one factorisation once their own would take this many times n³ multiplications.
const WORTH_NESTING: f64 = 4.0;

/// Some rows that are hidden together, of which some are predicted from the rows that are left.
///
/// ```
/// let row_5_without_its_neighbours = krigrad_ad::Split::new([5], 3..8);
/// assert_eq!(row_5_without_its_neighbours.hidden(), [5, 3, 4, 6, 7]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split {
    /// The scored ones first.
    hidden: Vec<usize>,
    scored: usize,
}

fn ascending(rows: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut rows: Vec<usize> = rows.into_iter().collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

impl Split {
    /// Predicts the rows in `scored`, while they and those in `hidden` are hidden. Each is a set: order does not count.
    pub fn new(
        scored: impl IntoIterator<Item = usize>,
        hidden: impl IntoIterator<Item = usize>,
    ) -> Self {
        let scored = ascending(scored);
        let others = ascending(
            hidden
                .into_iter()
                .filter(|row| scored.binary_search(row).is_err()),
        );
        Self {
            scored: scored.len(),
            hidden: [scored, others].concat(),
        }
    }

    /// The rows that are predicted, ascending.
    pub fn scored(&self) -> &[usize] {
        &self.hidden[..self.scored]
    }

    /// All the rows that are hidden: the scored ones, and then the others.
    pub fn hidden(&self) -> &[usize] {
        &self.hidden
    }
}

/// The scored rows of one split after another.
pub(super) fn scored_rows(splits: &[Split]) -> Vec<usize> {
    splits.iter().flat_map(Split::scored).copied().collect()
}

impl<'t> Matrix<'t> {
    /// The mean and variance of each `y[i]` given the rows outside its fold, when y ~ N(0, `self`).
    ///
    /// Rows with equal `labels` form a fold.
    #[track_caller]
    pub fn k_fold(
        self,
        y: Vector<'t>,
        labels: &[usize],
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        self.k_fold_with_trend(y, no_trend(self), labels)
    }

    /// [`k_fold`](Self::k_fold) with a trend on an n×p `basis`, estimated again without each fold.
    #[track_caller]
    pub fn k_fold_with_trend(
        self,
        y: Vector<'t>,
        basis: Self,
        labels: &[usize],
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        assert!(
            labels.len() == self.nrows(),
            "k_fold needs a label for each of {} rows, got {}",
            self.nrows(),
            labels.len()
        );
        let mut folds = BTreeMap::<usize, Vec<usize>>::new();
        for (row, &label) in labels.iter().enumerate() {
            folds.entry(label).or_default().push(row);
        }
        let splits: Vec<Split> = folds
            .into_values()
            .map(|fold| Split::new(fold, []))
            .collect();
        let mut places = vec![0; labels.len()];
        for (place, row) in scored_rows(&splits).into_iter().enumerate() {
            places[row] = place;
        }
        let op = HeldOut {
            name: "k_fold",
            splits: splits.into(),
        };
        let (mean, variance): (Vector, Vector) = self.tape().apply(op, (self, y, basis))?;
        Ok((mean.gather(&places), variance.gather(&places)))
    }

    /// The mean and variance of the scored rows of one split after another, each given the rows that its split does
    /// not hide, when y ~ N(Hβ, `self`) for an n×p `basis` H, which may have no columns.
    ///
    /// Splits may overlap. Beyond the cost of [`loo`](Self::loo), one that hides m rows takes about m³/3 flops. If
    /// each holds the one before it, as in forecasting, they all take O(n³) together.
    #[track_caller]
    pub fn held_out(
        self,
        y: Vector<'t>,
        basis: Self,
        splits: &[Split],
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        let n = self.nrows();
        let mut rows = splits.iter().flat_map(Split::hidden);
        assert!(
            rows.all(|&row| row < n),
            "a split has a row beyond the {n} that there are"
        );
        let splits: Vec<Split> = splits
            .iter()
            .filter(|split| split.scored > 0)
            .cloned()
            .collect();
        let cube = |len: usize| (len as f64).powi(3);
        let cost: f64 = splits
            .iter()
            .map(|split| cube(split.hidden.len()) / 3.0)
            .sum();
        if cost > WORTH_NESTING * cube(n)
            && let Some(order) = nesting_order(&splits, n)
        {
            return self.held_out_nested(y, basis, &splits, order);
        }
        let op = HeldOut {
            name: "held_out",
            splits: splits.into(),
        };
        self.tape().apply(op, (self, y, basis))
    }

    /// In that `order` each Q_II is a leading block of the largest, and so is its factor L. With W = L⁻¹ cut to the
    /// rows of I, the covariances are WᵀW and the errors WᵀL⁻¹α.
    fn held_out_nested(
        self,
        y: Vector<'t>,
        basis: Self,
        splits: &[Split],
        order: Vec<usize>,
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        let largest = self.fold_precisions(y, basis, std::slice::from_ref(&order))?[0];
        let cholesky = largest.matrix.cholesky().map_err(|error| match error {
            Error::NotPositiveDefinite { pivot } => Error::NotPositiveDefinite {
                pivot: order[pivot],
            },
            other => other,
        })?;
        let rows = scored_rows(splits);
        let hidden_with = |split: &Split| std::iter::repeat_n(split.hidden.len(), split.scored);
        let lengths: Vec<usize> = splits.iter().flat_map(hidden_with).collect();
        let indicator = |holds: &dyn Fn(usize, usize) -> bool| {
            let shape = (order.len(), rows.len());
            self.tape()
                .constant(Array2::from_shape_fn(shape, |(i, column)| {
                    f64::from(holds(i, column))
                }))
        };
        let units = indicator(&|i, column| order[i] == rows[column]);
        let is_hidden = indicator(&|i, column| i < lengths[column]);
        let w = cholesky.factor().solve_lower(units)? * is_hidden;
        let errors = cholesky.factor().solve_lower(largest.alpha)?.matmul(w);
        Ok((y.gather(&rows) - errors, w.square().sum_axis(Axis(0))))
    }
}

/// An order of the hidden rows in which each split's come first, if there is one.
fn nesting_order(splits: &[Split], n: usize) -> Option<Vec<usize>> {
    let mut by_size: Vec<&[usize]> = splits.iter().map(Split::hidden).collect();
    by_size.sort_by_key(|hidden| hidden.len());
    let mut is_placed = vec![false; n];
    let mut order = Vec::new();
    for hidden in by_size {
        order.extend(
            hidden
                .iter()
                .filter(|&&row| !std::mem::replace(&mut is_placed[row], true)),
        );
        if order.len() > hidden.len() {
            return None;
        }
    }
    Some(order)
}
