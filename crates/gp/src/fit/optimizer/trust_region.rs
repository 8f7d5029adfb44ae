//! A short descent that begins with the curvature that an earlier descent, of a like function, has met.
//!
//! L-BFGS-B learns the curvature anew, in about as many evaluations as there are coordinates. A round on many rows cannot
//! afford those. Each step here minimises a quadratic model within a radius (Levenberg and Marquardt), and each
//! evaluation improves the model (Broyden, Fletcher, Goldfarb and Shanno).

use super::lbfgsb::Iterate;
use crate::error::{Error, Result};
use crate::parameter::Bounds;
use crate::warning::Ending;
use krigrad_linalg as linalg;
use ndarray::{Array1, Array2, ArrayView1, Axis};
use serde::{Deserialize, Serialize};

/// No coordinate moves further in one step.
const WIDEST_RADIUS: f64 = 1.0;
/// Within a smaller radius the function has shown no descent.
const LEAST_RADIUS: f64 = 1e-4;
/// One evaluation lowers the curvature along its step to no less than this share (Powell, 1978).
const LEAST_SHARE: f64 = 0.2;

/// What the steps of a descent have shown of the second derivatives.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::fit) struct Curvature {
    secants: Vec<Secant>,
}

/// A step, and the change of the gradient over it.
#[derive(Clone, Serialize, Deserialize)]
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
}

impl Curvature {
    pub(in crate::fit) fn learn<T>(&mut self, from: &Iterate<T>, to: &Iterate<T>) {
        let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect();
        if from.point != to.point {
            self.secants.push(Secant {
                step: difference(&to.point, &from.point),
                change: difference(&to.gradient, &from.gradient),
            });
        }
    }

    /// A positive definite Hessian. Directions that no step has taken get the lower quartile of the curvatures, as the
    /// radius guards against a step that is too long, and nothing against one that is too short.
    fn hessian(&self, size: usize) -> Array2<f64> {
        let along = |secant: &Secant| {
            let step = ArrayView1::from(&secant.step);
            step.dot(&ArrayView1::from(&secant.change)) / step.dot(&step)
        };
        let mut curvatures: Vec<f64> = self
            .secants
            .iter()
            .map(along)
            .filter(|&curvature| curvature > 0.0)
            .collect();
        curvatures.sort_by(f64::total_cmp);
        let unexplored = curvatures.get(curvatures.len() / 4).copied().unwrap_or(1.0);
        let mut hessian = unexplored * Array2::eye(size);
        for secant in &self.secants {
            secant.update(&mut hessian);
        }
        hessian
    }
}

impl Secant {
    fn update(&self, hessian: &mut Array2<f64>) {
        let step = ArrayView1::from(&self.step);
        let mut change = Array1::from(self.change.clone());
        let expected = hessian.dot(&step);
        let before = step.dot(&expected);
        if step.dot(&change) < LEAST_SHARE * before {
            let weight = (1.0 - LEAST_SHARE) * before / (before - step.dot(&change));
            change = weight * change + (1.0 - weight) * &expected;
        }
        let outer = |vector: &Array1<f64>| vector * &vector.view().insert_axis(Axis(1));
        let update = outer(&change) / step.dot(&change) - outer(&expected) / before;
        if update.iter().all(|entry| entry.is_finite()) {
            *hessian += &update;
        }
    }
}

/// A point to try, and what the model expects to gain there.
struct Proposal {
    point: Vec<f64>,
    length: f64,
    gain: f64,
}

fn propose<T>(
    here: &Iterate<T>,
    hessian: &Array2<f64>,
    bounds: &[Bounds],
    radius: f64,
) -> Proposal {
    let gradient = ArrayView1::from(&here.gradient);
    let is_free = |&k: &usize| {
        let limit = if gradient[k] > 0.0 {
            bounds[k].lower
        } else {
            bounds[k].upper
        };
        here.point[k] != limit
    };
    let free: Vec<usize> = (0..bounds.len()).filter(is_free).collect();
    let of_free = hessian.select(Axis(0), &free).select(Axis(1), &free);
    let slopes = gradient.select(Axis(0), &free);

    // With the greatest damping the step is within the radius whatever the Hessian. It is halved for as long as that holds.
    let mut damping = slopes.dot(&slopes).sqrt() / radius;
    let mut best = Proposal {
        point: here.point.clone(),
        length: 0.0,
        gain: 0.0,
    };
    for _ in 0..f64::MANTISSA_DIGITS / 2 {
        let mut factor = &of_free + damping * Array2::<f64>::eye(free.len());
        let mut moves = -slopes.clone().insert_axis(Axis(1));
        if linalg::cholesky(factor.view_mut()).is_err() {
            break;
        }
        linalg::solve_from_factor(factor.view(), moves.view_mut());
        let mut point = here.point.clone();
        for (&k, &by) in free.iter().zip(&moves) {
            point[k] = bounds[k].clamp(point[k] + by);
        }
        let step = &ArrayView1::from(&point) - &ArrayView1::from(&here.point);
        let length = linalg::Extremes::of(&step).magnitude();
        if length > radius {
            break;
        }
        let gain = -step.dot(&gradient) - step.dot(&hessian.dot(&step)) / 2.0;
        if gain > best.gain {
            best = Proposal {
                point,
                length,
                gain,
            };
        }
        damping /= 2.0;
    }
    best
}

/// Descends from `start` until neither the last step nor the next is worth the `tolerance`. `on_step` sees each better
/// point, and returns an ending to stop.
pub(in crate::fit) fn minimise<T>(
    function: &dyn Fn(&[f64]) -> Result<Iterate<T>>,
    start: Iterate<T>,
    bounds: &[Bounds],
    tolerance: f64,
    curvature: &mut Curvature,
    mut on_step: impl FnMut(&Iterate<T>) -> Option<Ending>,
) -> Result<(Iterate<T>, Ending)> {
    let mut hessian = curvature.hessian(bounds.len());
    let mut best = start;
    let mut radius = WIDEST_RADIUS;
    let mut last_gain = f64::INFINITY;
    let mut if_stuck = Ending::Stalled;
    while radius > LEAST_RADIUS {
        let proposal = propose(&best, &hessian, bounds, radius);
        if proposal.gain <= 0.0 || proposal.gain.max(last_gain) < tolerance {
            return Ok((best, Ending::Converged));
        }
        let tried = match function(&proposal.point) {
            Ok(tried) => tried,
            Err(error) if error.is_bad_point() => {
                if let Error::NotPositiveDefinite { .. } = error {
                    if_stuck = Ending::Blocked;
                }
                radius = proposal.length / 4.0;
                continue;
            }
            Err(error) => return Err(error),
        };
        curvature.learn(&best, &tried);
        if let Some(secant) = curvature.secants.last() {
            secant.update(&mut hessian);
        }
        last_gain = best.value - tried.value;
        if last_gain <= 0.0 {
            radius = proposal.length / 2.0;
            continue;
        }
        radius = WIDEST_RADIUS.min(2.0 * radius);
        best = tried;
        if let Some(ending) = on_step(&best) {
            return Ok((best, ending));
        }
    }
    Ok((best, if_stuck))
}
