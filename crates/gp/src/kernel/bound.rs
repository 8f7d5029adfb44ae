//! A whole kernel expression that has met data, and the covariances that it puts on a tape.
//!
//! What depends on one point alone, such as a warp, is computed once and joined to the points as more columns: their
//! features. The tiles of a matrix then only read those. Likewise the covariances of linked levels are joined to θ, as tables.

use super::bound_leaf::BoundLeaf;
use super::expr::{Author, KernelExpr};
use super::own_columns;
use super::plain_linear::{self, Remedy};
use super::tree::Tree;
use super::variances;
use crate::data::Data;
use crate::error::{Result, require};
use crate::parameter::{Owner, Parameters};
use crate::warning::Warning;
use krigrad_ad::{self as ad, Conditionals, Matrix, Neighborhoods, Regressions, Tape, Var, Vector};
use ndarray::{Array1, Array2, Axis};
use std::sync::Arc;

pub(super) const MAX_KERNELS: usize = 32;
/// The size of a kernel is its mean variance over at most this many rows.
const ROWS_FOR_SIZE: usize = 20_000;
/// The diagonal is read off square blocks of this many rows.
const DIAGONAL_BLOCK: usize = 32;

#[derive(Clone)]
pub(crate) struct BoundKernel(Arc<Tree<BoundLeaf>>);

impl BoundKernel {
    /// Binds `expr` to the `usable` inputs. Its variances have no scale until [`Self::scale_variances`].
    pub(crate) fn new(
        expr: &KernelExpr,
        data: &Data,
        usable: &[bool],
        parameters: &mut Parameters,
    ) -> Result<Self> {
        let leaves = expr.0.leaves();
        let count = leaves.len();
        require!(
            count <= MAX_KERNELS,
            "the model joins {count} kernels, and the limit is {MAX_KERNELS}"
        );
        let user_kernels = expr.user_kernels();
        for leaf in leaves.iter().filter(|leaf| leaf.author == Author::BuiltIn) {
            require!(
                user_kernels.iter().all(|name| name != leaf.kernel.name()),
                "one model cannot have both a built-in kernel and your own of the same name"
            );
        }
        let mut number = 0;
        let tree = expr.0.try_map(&mut |leaf| {
            number += 1;
            let owner = Owner::Kernel((count > 1).then_some(number));
            BoundLeaf::new(leaf, owner, data, usable, parameters)
        })?;
        Ok(Self::with_columns_for_features(&tree, data))
    }

    /// Refuses a user's kernel whose columns are not where it expects them.
    pub(crate) fn check_own_columns(&self, data: &Data) -> Result<()> {
        let check =
            |leaf: &BoundLeaf| own_columns::check_categories(&leaf.source, &leaf.inputs, data);
        self.0.leaves().into_iter().try_for_each(check)
    }

    fn with_columns_for_features(tree: &Tree<BoundLeaf>, data: &Data) -> Self {
        let mut column = data.x().ncols();
        let mut from_end = tree
            .leaves()
            .iter()
            .map(|leaf| leaf.categories.table_entries())
            .sum();
        Self(Arc::new(tree.map(|leaf| {
            let mut leaf = leaf.clone();
            leaf.first_feature = column;
            column += leaf.feature_count();
            leaf.tables_from_end = from_end;
            from_end -= leaf.categories.table_entries();
            leaf
        })))
    }

    fn with_features<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Matrix<'t> {
        let mut columns = vec![points];
        for leaf in self.0.leaves() {
            columns.extend(leaf.features(theta, points));
        }
        match columns[..] {
            [points] => points,
            _ => Var::concatenate(Axis(1), &columns),
        }
    }

    pub(super) fn with_tables<'t>(&self, theta: Vector<'t>) -> Vector<'t> {
        let mut parts = vec![theta];
        for leaf in self.0.leaves() {
            parts.extend(leaf.categories.tables(theta));
        }
        match parts[..] {
            [theta] => theta,
            _ => Var::concatenate(Axis(0), &parts),
        }
    }

    /// Warns of each plain linear kernel that cannot work on these data, and applies the `remedy`.
    pub(crate) fn review_linear(
        &mut self,
        remedy: Remedy,
        data: &Data,
        parameters: &Parameters,
    ) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let reviewed = plain_linear::review(&self.0, remedy, data, parameters, &mut warnings);
        *self = Self::with_columns_for_features(&reviewed, data);
        warnings
    }

    /// Starts the variances so that the prior variance over the data is about `target`.
    pub(crate) fn scale_variances(&self, parameters: &mut Parameters, data: &Data, target: f64) {
        let tape = Tape::new();
        let rows = self.with_features(
            tape.constant(parameters.values()),
            tape.constant(data.typical_inputs(ROWS_FOR_SIZE)),
        );
        let theta = self.with_tables(tape.constant(parameters.values()));
        let tables = theta.slice(parameters.len()..).value();
        variances::scale(&self.0, parameters, rows.tensor(), tables, target);
    }

    /// The covariances between two small blocks of rows, on the caller's tape.
    pub(crate) fn block<'t>(&self, theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let [a, b] = [a, b].map(|points| self.with_features(theta, points));
        self.0.block(self.with_tables(theta), a, b)
    }

    /// The covariance matrix of `points`, plus `diagonal`, in tiles.
    pub(crate) fn gram<'t>(
        &self,
        theta: Vector<'t>,
        points: Matrix<'t>,
        diagonal: Vector<'t>,
    ) -> Matrix<'t> {
        let tree = self.0.clone();
        self.with_features(theta, points).gram(
            self.with_tables(theta),
            diagonal,
            move |theta, a, b| tree.block(theta, a, b),
        )
    }

    /// The covariances between two sets of points, in tiles.
    pub(crate) fn cross<'t>(&self, theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let tree = self.0.clone();
        let [a, b] = [a, b].map(|points| self.with_features(theta, points));
        a.cross_gram(b, self.with_tables(theta), move |theta, a, b| {
            tree.block(theta, a, b)
        })
    }

    /// Some of `points`, each given a few others, with `diagonal` added to their covariances.
    pub(crate) fn conditionals<'t>(
        &self,
        theta: Vector<'t>,
        points: Matrix<'t>,
        diagonal: Vector<'t>,
        values: Matrix<'t>,
        sets: &Neighborhoods,
    ) -> Result<Conditionals<'t>, ad::Error> {
        let tree = self.0.clone();
        self.with_features(theta, points).conditionals(
            self.with_tables(theta),
            diagonal,
            values,
            sets,
            move |theta, a, b| tree.block(theta, a, b),
        )
    }

    /// The coefficients of such regressions, under the kernel less `features`·`features`ᵀ.
    pub(crate) fn regressions<'t>(
        &self,
        theta: Vector<'t>,
        points: Matrix<'t>,
        diagonal: Vector<'t>,
        features: Matrix<'t>,
        sets: &Neighborhoods,
    ) -> Result<Regressions<'t>, ad::Error> {
        let tree = self.0.clone();
        self.with_features(theta, points).regressions(
            self.with_tables(theta),
            diagonal,
            features,
            sets,
            move |theta, a, b| tree.block(theta, a, b),
        )
    }

    pub(super) fn leaves(&self) -> Vec<&BoundLeaf> {
        self.0.leaves()
    }

    /// The prior variance at each row of `points`.
    pub(crate) fn diagonal<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Vector<'t> {
        self.0
            .diagonal(self.with_tables(theta), self.with_features(theta, points))
    }

    /// The covariances between the levels of `input`, by the first kernel that learns them.
    pub(crate) fn level_covariance(
        &self,
        parameters: &Parameters,
        input: usize,
    ) -> Option<Array2<f64>> {
        let tape = Tape::new();
        let theta = tape.constant(parameters.values());
        let leaves = self.0.leaves();
        let found = leaves
            .iter()
            .find_map(|leaf| leaf.categories.covariance(theta, input));
        Some(found?.value())
    }

    /// Whether any kernel reads this input.
    pub(crate) fn reads(&self, input: usize) -> bool {
        self.0
            .leaves()
            .iter()
            .any(|leaf| leaf.inputs.contains(&input))
    }

    /// An expression that binds to the same kernel at the same values.
    pub(crate) fn with_values(&self, data: &Data, parameters: &Parameters) -> KernelExpr {
        KernelExpr(self.0.map(|leaf| leaf.with_values(data, parameters)))
    }

    /// An expression that binds to the same kernel, with no values.
    pub(crate) fn without_values(&self, data: &Data) -> KernelExpr {
        KernelExpr(self.0.map(|leaf| leaf.without_values(data)))
    }
}

impl Tree<BoundLeaf> {
    fn block<'t>(&self, theta: Vector<'t>, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let block = |part: &Self| part.block(theta, a, b);
        let joined = match self {
            Self::Leaf(leaf) => return leaf.block(theta, a, b),
            Self::Sum(parts) => parts.iter().map(block).reduce(|sum, part| sum + part),
            Self::Product(parts) => parts
                .iter()
                .map(block)
                .reduce(|product, part| product * part),
        };
        joined.expect("a sum or a product has parts")
    }

    pub(super) fn diagonal<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Vector<'t> {
        // An empty first part lets there be no points.
        let mut parts = vec![points.tape().constant(Array1::zeros(0))];
        for start in (0..points.nrows()).step_by(DIAGONAL_BLOCK) {
            let end = points.nrows().min(start + DIAGONAL_BLOCK);
            let rows = points.slice(start..end, ..);
            parts.push(self.block(theta, rows, rows).diag());
        }
        Var::concatenate(Axis(0), &parts)
    }
}
