//! Shares the output's variance out among the kernels of a sum or product, as their starting values.
//!
//! The terms of a sum get equal shares. The factors of a product have only one scale between them: the first that
//! is free carries it, and each of the others is given a size of 1 and has one variance pinned.

use super::bound_leaf::BoundLeaf;
use super::tree::Tree;

use crate::parameter::{Bounds, Parameters, Role};
use krigrad_ad::{Tape, Tensor};
use ndarray::{Array1, Axis, concatenate};

/// Long length scales go with huge variances: the process then acts as a polynomial or a spline.
const RELATIVE_BOUNDS: Bounds = Bounds::new(1e-10, 1e14);

/// `rows` are the data's inputs, with their features, and `tables` are those of linked levels.
pub(super) fn scale(
    tree: &Tree<BoundLeaf>,
    parameters: &mut Parameters,
    rows: Tensor,
    tables: Array1<f64>,
    target: f64,
) {
    let whole = Share {
        size: target,
        role: Role::Variance,
        pinned: false,
    };
    Scaler {
        parameters,
        rows,
        tables,
    }
    .assign(tree, whole);
}

/// What is asked of one part of the expression.
#[derive(Clone, Copy)]
struct Share {
    /// Its mean prior variance over the data.
    size: f64,
    /// `Variance` if it carries the output's units, and `Positive` if another factor does.
    role: Role,
    /// Whether its overall scale is kept out of the search.
    pinned: bool,
}

struct Scaler<'a> {
    parameters: &'a mut Parameters,
    rows: Tensor,
    tables: Array1<f64>,
}

impl Scaler<'_> {
    fn assign(&mut self, tree: &Tree<BoundLeaf>, share: Share) {
        match tree {
            Tree::Leaf(leaf) => {
                let size = self.size(tree);
                let variance = self.parameters.at_mut(leaf.variance.place());
                variance.rescale(share.size * variance.value / size, RELATIVE_BOUNDS);
                variance.fixed |= share.pinned;
                variance.role = share.role;
            }
            Tree::Sum(terms) => {
                let size = share.size / terms.len() as f64;
                // One fixed variance pins a sum, and the user may have fixed one already.
                let needs_pin = share.pinned && self.has_free_scale(tree);
                for (index, term) in terms.iter().enumerate() {
                    let pinned = needs_pin && index == 0;
                    self.assign(
                        term,
                        Share {
                            size,
                            pinned,
                            ..share
                        },
                    );
                }
            }
            Tree::Product(factors) => self.assign_product(factors, share),
        }
    }

    fn assign_product(&mut self, factors: &[Tree<BoundLeaf>], share: Share) {
        let carrier = factors
            .iter()
            .position(|factor| self.has_free_scale(factor))
            .unwrap_or(0);
        let mut size_of_others = 1.0;
        for (index, factor) in factors.iter().enumerate() {
            if index != carrier {
                self.assign(
                    factor,
                    Share {
                        size: 1.0,
                        role: Role::Positive,
                        pinned: true,
                    },
                );
                size_of_others *= self.size(factor);
            }
        }
        let size = share.size / size_of_others;
        self.assign(&factors[carrier], Share { size, ..share });
    }

    /// Whether free variances can multiply the whole of `tree` by any factor.
    fn has_free_scale(&self, tree: &Tree<BoundLeaf>) -> bool {
        match tree {
            Tree::Leaf(leaf) => !self.parameters.at(leaf.variance.place()).fixed,
            Tree::Sum(terms) => terms.iter().all(|term| self.has_free_scale(term)),
            Tree::Product(factors) => factors.iter().any(|factor| self.has_free_scale(factor)),
        }
    }

    /// The mean prior variance over the data, or 1 if that is of no use.
    fn size(&self, tree: &Tree<BoundLeaf>) -> f64 {
        let tape = Tape::new();
        let theta = tape.constant(concatenate![Axis(0), self.parameters.values(), self.tables]);
        let size = tree.diagonal(theta, tape.shared(&self.rows)).mean().value();
        if size > 0.0 && size.is_finite() {
            size
        } else {
            1.0
        }
    }
}
