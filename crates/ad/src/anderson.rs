//! Anderson's acceleration of an iteration x ← g(x) (Walker and Ni, 2011). On a linear map it is close to GMRES.

use ndarray::Array1;
use std::collections::VecDeque;

/// How many earlier steps are combined.
const MEMORY: usize = 10;
/// A step is left out if the later ones explain all but this share of it.
const INDEPENDENT: f64 = 1e-6;

/// Proposes each point of an iteration x ← g(x) from the last few, so that it converges sooner, or at all.
///
/// [`Tape::fixed_point`](crate::Tape::fixed_point) uses it. Use it yourself for an iteration that needs safeguards of its own.
///
/// ```
/// use krigrad_ad::{Anderson, ndarray::array};
///
/// // By itself, x ← 4 − 3x diverges.
/// let mut anderson = Anderson::new(1.0);
/// let mut x = array![0.0];
/// for _ in 0..2 {
///     x = anderson.next(&x, &(4.0 - 3.0 * &x), &array![1.0]);
/// }
/// assert!((x[0] - 1.0).abs() < 1e-12);
/// ```
#[derive(Clone, Debug)]
pub struct Anderson {
    damping: f64,
    last: Option<Step>,
    /// The differences between successive steps, the latest first.
    changes: VecDeque<Step>,
}

#[derive(Clone, Debug)]
struct Step {
    /// g(x) − x.
    residual: Array1<f64>,
    /// Where the damped iteration would go from x.
    target: Array1<f64>,
}

impl Anderson {
    /// With no earlier steps, it moves by the share `damping` of the way from x to g(x).
    pub fn new(damping: f64) -> Self {
        Self {
            damping,
            last: None,
            changes: VecDeque::new(),
        }
    }

    /// The point after this `point`, whose `image` is g of it. It makes the residual times `weights` least.
    pub fn next(
        &mut self,
        point: &Array1<f64>,
        image: &Array1<f64>,
        weights: &Array1<f64>,
    ) -> Array1<f64> {
        let residual = image - point;
        let step = Step {
            target: point + self.damping * &residual,
            residual,
        };
        if let Some(last) = self.last.replace(step.clone()) {
            self.changes.push_front(Step {
                residual: &step.residual - last.residual,
                target: &step.target - last.target,
            });
            self.changes.truncate(MEMORY);
        }

        let mut rest = Step {
            residual: step.residual * weights,
            target: step.target,
        };
        for direction in self.orthonormal_changes(weights) {
            rest.remove(&direction);
        }
        rest.target
    }

    /// Gram-Schmidt on the weighted residuals. The targets are combined alike.
    fn orthonormal_changes(&self, weights: &Array1<f64>) -> Vec<Step> {
        let mut directions: Vec<Step> = Vec::new();
        for change in &self.changes {
            let mut new = Step {
                residual: &change.residual * weights,
                target: change.target.clone(),
            };
            let whole = new.norm();
            for direction in &directions {
                new.remove(direction);
            }
            let norm = new.norm();
            if norm > INDEPENDENT * whole {
                new.residual /= norm;
                new.target /= norm;
                directions.push(new);
            }
        }
        directions
    }
}

impl Step {
    fn norm(&self) -> f64 {
        self.residual.dot(&self.residual).sqrt()
    }

    /// Takes out its part along a `direction` of norm 1.
    fn remove(&mut self, direction: &Self) {
        let overlap = self.residual.dot(&direction.residual);
        self.residual.scaled_add(-overlap, &direction.residual);
        self.target.scaled_add(-overlap, &direction.target);
    }
}
