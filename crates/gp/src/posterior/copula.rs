//! A joint distribution whose marginals are not normal: each point's t is one entry of a normal vector.

use super::quantiles::{Component, QuantileFunction};
use super::tails::Tails;
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// Terms of the series for a covariance. It is exact to rounding for a logarithm with a standard deviation up to 2.
const TERMS: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Copula {
    pub quantiles: QuantileFunction,
    /// The covariance in the output's units, were the transforms straight. It has the correlations of the t.
    pub straightened: Array2<f64>,
}

fn outer(values: &Array1<f64>) -> Array2<f64> {
    values * &values.view().insert_axis(Axis(1))
}

fn correlations(covariance: &Array2<f64>) -> Array2<f64> {
    let inverse = |variance: f64| {
        if variance > 0.0 {
            variance.sqrt().recip()
        } else {
            0.0
        }
    };
    covariance * outer(&covariance.diag().mapv(inverse))
}

impl Copula {
    /// From each component with the covariance of its g(y). Their disagreement counts as in a mixture.
    pub(super) fn new(members: Vec<(Component, Array2<f64>)>) -> Self {
        let components: Vec<Component> = members
            .iter()
            .map(|(component, _)| component.clone())
            .collect();
        let quantiles = QuantileFunction::pooled(components);
        let median = quantiles.all_at(0.0);
        let mut straightened = Array2::zeros((median.len(), median.len()));
        for (component, covariance) in members {
            let own_median = component.median();
            let within = covariance / outer(&component.transform.slope(&own_median));
            straightened.scaled_add(component.weight, &(within + outer(&(own_median - &median))));
        }
        let sd = quantiles.slope(&Array1::zeros(median.len()));
        Self {
            quantiles,
            straightened: correlations(&straightened) * outer(&sd),
        }
    }

    pub(super) fn widened(self, factor: f64) -> Self {
        Self {
            quantiles: self.quantiles.widened(factor),
            straightened: self.straightened * factor * factor,
        }
    }

    pub(super) fn with_tails(self, tails: Option<Tails>) -> Self {
        Self {
            quantiles: self.quantiles.with_tails(tails),
            ..self
        }
    }

    pub(super) fn with_noise(mut self, variances: ArrayView1<f64>) -> Self {
        self.straightened.diag_mut().scaled_add(1.0, &variances);
        Self {
            quantiles: self.quantiles.with_noise(variances),
            ..self
        }
    }

    pub(super) fn correlations(&self) -> Array2<f64> {
        correlations(&self.straightened)
    }

    /// Mehler's series: Σₖ aᵢₖ aⱼₖ ρᵢⱼᵏ, where aᵢₖ is the coefficient of the k-th orthonormal Hermite polynomial in yᵢ(t).
    pub(super) fn covariance(&self) -> Array2<f64> {
        let points = self.straightened.nrows();
        let mut coefficients = Array2::<f64>::zeros((TERMS, points));
        self.quantiles.integrate(|t, weight, gaps| {
            let mut before = 1.0;
            let mut hermite = t;
            for (mut row, degree) in coefficients.outer_iter_mut().zip(1u8..) {
                row.scaled_add(weight * hermite, gaps);
                let degree = f64::from(degree);
                let next = (t * hermite - degree.sqrt() * before) / (degree + 1.0).sqrt();
                before = hermite;
                hermite = next;
            }
        });
        let mut covariance = self.correlations();
        for ((i, j), entry) in covariance.indexed_iter_mut() {
            let correlation = *entry;
            let horner = |sum: f64, k: usize| {
                (sum + coefficients[[k, i]] * coefficients[[k, j]]) * correlation
            };
            *entry = (0..TERMS).rev().fold(0.0, horner);
        }
        covariance
    }
}
