//! Other parameters that the rows leave plausible, by Laplace's approximation of their posterior.
//!
//! On the logarithms of the positive ones, that is normal about the estimate, with the Hessian of minus the log-likelihood
//! as its precision.

use crate::criterion::Regularised;
use crate::error::Result;
use crate::model::Problem;
use crate::parameter::{Parameter, Role};
use crate::posterior::Posterior;
use krigrad_linalg::symmetric_eigen;
use ndarray::{Array1, Array2, Axis};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Each draw comes with its mirror image.
const PAIRS: usize = 4;
/// The standard deviation along a direction in which the likelihood is flat.
const WIDEST: f64 = 3.0;
/// The likelihood rejects a draw that costs so many standard deviations more than it should. With 2 here and 1.5 above, 95%
/// intervals on thirteen simulators covered 93.1%, and not 94.1%.
const DEVIATIONS: f64 = 3.0;
/// Such a draw is moved towards the estimate by this factor, up to so many times.
const RETREAT: f64 = 0.7;
const RETREATS: usize = 8;

/// The posteriors at such draws about `estimate`. There are none if the likelihood has no second derivatives there.
pub(crate) fn posteriors(estimate: &Problem) -> Vec<Posterior> {
    let Ok(laplace) = Laplace::new(estimate) else {
        return Vec::new();
    };
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut found = Vec::new();
    for _ in 0..PAIRS {
        let normals =
            Array1::from_shape_simple_fn(laplace.places.len(), || rng.sample(StandardNormal));
        let step = laplace.root.dot(&normals);
        found.extend(
            [-&step, step]
                .iter()
                .filter_map(|step| laplace.towards(step)),
        );
    }
    found
}

struct Laplace<'a> {
    estimate: &'a Problem,
    /// Of the free parameters, in θ.
    places: Vec<usize>,
    /// Of the covariance of their coordinates.
    root: Array2<f64>,
    /// Minus the log posterior at the estimate.
    least: f64,
}

/// dθ by its coordinate.
fn slope(parameter: &Parameter) -> f64 {
    match parameter.role {
        Role::Real => 1.0,
        _ => parameter.value,
    }
}

fn cost(problem: &Problem) -> Result<f64> {
    Ok(problem.value(&Regularised(problem.likelihood()))? * problem.data.rows() as f64)
}

impl<'a> Laplace<'a> {
    fn new(estimate: &'a Problem) -> Result<Self> {
        let parameters = &estimate.parameters;
        let mut places = Vec::from_iter(0..parameters.len());
        places.retain(|&place| !parameters.at(place).fixed);
        let slopes: Array1<f64> = places
            .iter()
            .map(|&place| slope(parameters.at(place)))
            .collect();

        let hessian = estimate.hessian(&Regularised(estimate.likelihood()))?;
        let hessian = hessian.select(Axis(0), &places).select(Axis(1), &places);
        let precision =
            hessian * &slopes * slopes.view().insert_axis(Axis(1)) * estimate.data.rows() as f64;
        let (curvatures, directions) =
            symmetric_eigen(precision.view()).map_err(krigrad_ad::Error::from)?;
        let deviations =
            curvatures.mapv(|curvature| (curvature.max(0.0) + WIDEST.powi(-2)).powf(-0.5));
        Ok(Self {
            estimate,
            places,
            root: directions * deviations,
            least: cost(estimate)?,
        })
    }

    fn moved(&self, step: &Array1<f64>) -> Problem {
        let mut problem = self.estimate.clone();
        for (&place, &step) in self.places.iter().zip(step) {
            let parameter = problem.parameters.at_mut(place);
            let value = match parameter.role {
                Role::Real => parameter.value + step,
                _ => parameter.value * step.exp(),
            };
            // The bounds of a variance are relative to another's.
            let limits = if parameter.is_scale() {
                parameter.domain
            } else {
                parameter.bounds.including(parameter.value)
            };
            parameter.value = limits.clamp(value);
        }
        problem
    }

    /// With k parameters, a true draw costs k/2 nats more than the estimate, give or take √(k/2).
    fn towards(&self, step: &Array1<f64>) -> Option<Posterior> {
        let expected = self.places.len() as f64 / 2.0;
        let most = self.least + expected + DEVIATIONS * expected.sqrt();
        let shares = std::iter::successors(Some(1.0), |share| Some(share * RETREAT));
        let mut problems = shares
            .take(RETREATS)
            .map(|share| self.moved(&(share * step)));
        let plausible = problems.find(|problem| cost(problem).is_ok_and(|cost| cost <= most))?;
        Posterior::new(plausible).ok()
    }
}
