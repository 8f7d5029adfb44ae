//! Weak priors on the parameters that add flexibility, so that the data must ask for it.

use super::{Owner, Parameter, Parameters, Role};
use krigrad_ad::{Scalar, Vector};
use ndarray::Array1;

/// With tails this heavy, a value that the data insist on costs little however far out it is.
const DEGREES_OF_FREEDOM: f64 = 4.0;
/// Of the logarithms of pooled length scales, about their mean. Over 26 tables of classes the log loss is least at
/// 0.5 to 0.7, and 0.7% more at 1.
const POOLED_WIDTH: f64 = 0.7;

/// A Student distribution for a parameter, or for the logarithm of a positive one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Prior {
    /// In the parameter's own units.
    pub centre: f64,
    pub width: f64,
}

impl Parameters {
    /// Minus the log density of the free parameters' priors, from 0 at their centres. None if none has a prior.
    pub(crate) fn penalty<'t>(&self, theta: Vector<'t>) -> Option<Scalar<'t>> {
        let of_role = |role: Role| {
            let mut places = Vec::new();
            let mut priors = Vec::new();
            for (place, parameter) in self.iter().enumerate() {
                if let Some(prior) = parameter.prior
                    && parameter.role == role
                    && !parameter.fixed
                {
                    places.push(place);
                    priors.push(prior);
                }
            }
            if places.is_empty() {
                return None;
            }
            let centres: Array1<f64> = priors.iter().map(|prior| prior.centre).collect();
            let widths: Array1<f64> = priors.iter().map(|prior| prior.width).collect();
            let values = theta.gather(&places);
            let gaps = match role {
                Role::Real => values - &centres,
                _ => (values / &centres).ln(),
            };
            Some(student(gaps / &widths))
        };
        let terms = [
            Role::Real,
            Role::Positive,
            Role::LengthScale,
            Role::Variance,
        ]
        .into_iter()
        .filter_map(of_role);
        terms
            .chain(self.of_pooled_lengths(theta))
            .reduce(|sum, term| sum + term)
    }

    /// A term for each kernel that has such length scales. Each counts in units of its input's range.
    fn of_pooled_lengths<'t>(&self, theta: Vector<'t>) -> Vec<Scalar<'t>> {
        let is_pooled = |parameter: &Parameter| parameter.is_pooled && !parameter.fixed;
        let places = Vec::from_iter((0..self.len()).filter(|&place| is_pooled(self.at(place))));
        let owner = |&place: &usize| -> Owner { self.at(place).owner() };
        let of_kernel = |places: &[usize]| {
            let references: Array1<f64> = places
                .iter()
                .map(|&place| self.at(place).reference)
                .collect();
            let logs = (theta.gather(places) / &references).ln();
            0.5 * ((logs - logs.mean()) / POOLED_WIDTH).square().sum()
        };
        places
            .chunk_by(|a, b| owner(a) == owner(b))
            .map(of_kernel)
            .collect()
    }
}

/// Minus the log density of these standardised `gaps`, from 0 where they are 0.
fn student(gaps: Vector) -> Scalar {
    let squares = gaps.square() / DEGREES_OF_FREEDOM;
    0.5 * (DEGREES_OF_FREEDOM + 1.0) * squares.ln_1p().sum()
}
