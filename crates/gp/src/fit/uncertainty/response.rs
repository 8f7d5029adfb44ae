//! How the estimate moves when its equations are disturbed, and for which parameters that linear answer fails.

use super::equations::Equations;
use crate::error::Result;
use crate::parameter::{Parameter, Role};
use crate::warning::Obstacle;
use krigrad_ad as ad;
use krigrad_linalg::{self as linalg, Extremes};
use ndarray::{Array1, Array2, Axis, concatenate};

/// A direction is flat if its curvature is below this, once the Hessian is scaled to a diagonal of ones.
const FLAT: f64 = 1e-8;
/// A coordinate whose own curvature is below this share of the largest has none.
const NO_CURVATURE: f64 = 1e-13;
/// A parameter lies along a direction if it has more than this share in its unit vector.
const LOADING: f64 = 0.05;
/// An interval of ±2 such standard errors of a logarithm spans a factor of 160,000.
const WIDEST: f64 = 3.0;
/// A criterion that only levels off has a Newton step of 0.5 or more, however flat it has become.
const LONGEST_NEWTON_STEP: f64 = 0.3;
/// The criterion's real rise, over what its Hessian predicts.
const QUADRATIC: std::ops::RangeInclusive<f64> = 0.5..=2.0;

/// Two coordinates move together if their squared correlation, by the inverse Hessian, is this or more.
const FOLLOWING: f64 = 0.5;

pub(super) struct Response {
    pub hessian: Array2<f64>,
    /// Its inverse, without the flat directions.
    inverse: Array2<f64>,
    /// From the values of the equations to the coordinates of all parameters.
    pub matrix: Array2<f64>,
    /// For each parameter.
    pub obstacles: Vec<Option<Obstacle>>,
}

impl Response {
    pub(super) fn new(equations: &Equations) -> Result<Self> {
        let Equations {
            optimum,
            fitted,
            places,
            ..
        } = equations;
        let hessian = equations.hessian()?;
        let Inverted { inverse, loadings } = invert(&hessian)?;
        let newton_step = inverse.dot(&equations.slopes()?);

        let mut obstacles = vec![None; fitted.parameters.len()];
        for (k, &place) in places.iter().enumerate() {
            if loadings[k] > LOADING
                || newton_step[k].abs() > LONGEST_NEWTON_STEP * span(fitted.parameters.at(place))
            {
                obstacles[place] = Some(Obstacle::Flat);
            }
        }
        let matrix = to_all_parameters(&inverse, equations)?;
        // Only calibration determines it, and that rests on all the others.
        let lacks_support =
            !optimum.is_calibrated || loadings.iter().any(|&loading| loading > LOADING);
        if let Some(place) = optimum.unseen_variance.filter(|_| lacks_support) {
            obstacles[place] = Some(Obstacle::Flat);
        }
        if fitted.jitter > 0.0 {
            obstacles = fitted
                .parameters
                .iter()
                .map(|parameter| (!parameter.fixed).then_some(Obstacle::Jitter))
                .collect();
        }
        for &place in &optimum.at_bounds {
            obstacles[place] = Some(Obstacle::AtBound);
        }
        Ok(Self {
            hessian,
            inverse,
            matrix,
            obstacles,
        })
    }

    /// Withholds the standard `errors` that are too wide to mean anything.
    pub(super) fn withhold_wide(&mut self, equations: &Equations, errors: &Array1<f64>) {
        for (place, parameter) in equations.fitted.parameters.iter().enumerate() {
            let is_telling = errors[place] > 0.0 && errors[place] < WIDEST * span(parameter);
            if !parameter.fixed && !is_telling {
                self.obstacles[place].get_or_insert(Obstacle::Flat);
            }
        }
    }

    /// Moves each parameter both ways by its entry of `moves`, the others following, and compares the criterion's rise
    /// with the Hessian's. The Hessian of a criterion with kinks leaves out the curvature that they add up to.
    pub(super) fn withhold_unless_quadratic(&mut self, equations: &Equations, moves: &Array1<f64>) {
        let follows: Array1<f64> = equations
            .places
            .iter()
            .map(|&place| f64::from(self.obstacles[place].is_none()))
            .collect();
        let Ok(least) = equations.criterion_at(Array1::zeros(follows.len())) else {
            return;
        };
        for (k, &place) in equations.places.iter().enumerate() {
            if follows[k] == 0.0 {
                continue;
            }
            let mut step = &self.inverse.row(k) * &follows * (moves[place] / self.inverse[[k, k]]);
            step /= Extremes::of(&step).magnitude().max(1.0);
            // Beyond the model's domain there is nothing to compare.
            let (Ok(ahead), Ok(behind)) = (
                equations.criterion_at(step.clone()),
                equations.criterion_at(-&step),
            ) else {
                continue;
            };
            let ratio = (ahead + behind - 2.0 * least) / step.dot(&self.hessian.dot(&step));
            if !QUADRATIC.contains(&ratio) {
                self.reject_with_followers(equations, k);
            }
        }
    }

    /// What moves with a coordinate that is not quadratic rests on the same false curvature.
    fn reject_with_followers(&mut self, equations: &Equations, k: usize) {
        let inverse = &self.inverse;
        let follows = |other: usize| {
            inverse[[k, other]].powi(2) >= FOLLOWING * inverse[[k, k]] * inverse[[other, other]]
        };
        let followers = (0..equations.places.len()).filter(|&other| follows(other));
        for place in followers
            .map(|other| equations.places[other])
            .chain(equations.optimum.unseen_variance)
        {
            self.obstacles[place].get_or_insert(Obstacle::NotQuadratic);
        }
    }
}

/// A large change of a parameter's coordinate: 1 for a logarithm, and otherwise a part of its bounds.
fn span(parameter: &Parameter) -> f64 {
    match parameter.role {
        Role::Real => (parameter.bounds.upper - parameter.bounds.lower) / WIDEST,
        _ => 1.0,
    }
}

/// What [`Response::matrix`] would be with another Hessian.
pub(super) fn matrix_for(hessian: &Array2<f64>, equations: &Equations) -> Result<Array2<f64>> {
    to_all_parameters(&invert(hessian)?.inverse, equations)
}

fn to_all_parameters(inverse: &Array2<f64>, equations: &Equations) -> Result<Array2<f64>> {
    let places = &equations.places;
    let mut matrix = Array2::zeros((equations.fitted.parameters.len(), places.len()));
    for (k, &place) in places.iter().enumerate() {
        matrix.row_mut(place).assign(&-&inverse.row(k));
    }
    if equations.optimum.is_calibrated {
        matrix = with_calibration(matrix, equations)?;
    }
    Ok(matrix)
}

/// Calibration adds u to the logarithm of each free variance and of the noise, so that its own equation holds again.
fn with_calibration(before: Array2<f64>, equations: &Equations) -> Result<Array2<f64>> {
    let is_scaled = |parameter: &Parameter| f64::from(parameter.is_scale() && !parameter.fixed);
    let scaled: Array1<f64> = equations.fitted.parameters.iter().map(is_scaled).collect();
    let slopes = equations.calibration_slopes()?;
    let own = (-&scaled / slopes.dot(&scaled)).insert_axis(Axis(1));
    let through_others = &own * &slopes.dot(&before);
    Ok(concatenate![Axis(1), before + through_others, own])
}

struct Inverted {
    inverse: Array2<f64>,
    /// Each coordinate's share in the directions that were left out.
    loadings: Array1<f64>,
}

fn invert(hessian: &Array2<f64>) -> Result<Inverted> {
    let floor = NO_CURVATURE * Extremes::of(hessian.diag()).magnitude();
    let scales = hessian.diag().mapv(|own| {
        if own.abs() > floor {
            own.abs().sqrt().recip()
        } else {
            0.0
        }
    });
    let scaling = &scales * &scales.view().insert_axis(Axis(1));
    let (curvatures, directions) =
        linalg::symmetric_eigen((hessian * &scaling).view()).map_err(ad::Error::from)?;
    let kept = curvatures.mapv(|curvature| {
        if curvature > FLAT {
            curvature.recip()
        } else {
            0.0
        }
    });
    let left_out = curvatures.mapv(|curvature| f64::from(curvature <= FLAT));
    Ok(Inverted {
        inverse: (&directions * &kept).dot(&directions.t()) * scaling,
        loadings: directions.pow2().dot(&left_out).sqrt(),
    })
}
