//! The covariance and the mean slopes of an estimate's equations, over draws of the outputs from the fitted model.
//!
//! The scores of the rows depend on each other, so a sum over rows would not do.

use super::equations::Equations;
use crate::criterion::graph::Graph;
use crate::error::Result;
use crate::fit::concurrency;
use crate::model::{Derivatives, Problem};
use crate::parameter::Owner;
use krigrad_ad::Matrix;
use ndarray::{Array2, Axis};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A standard deviation from this many has a relative error of 1/√(2·200) = 5%.
const DRAWS: usize = 200;
/// A Hessian costs four gradients for each parameter. One draw's is off by about 65% on a smooth function, and this many's by 13%.
const HESSIANS: usize = 24;

/// Over the draws.
pub(super) struct Moments {
    /// Of the equations' values.
    pub covariance: Array2<f64>,
    /// Of the criterion.
    pub mean_hessian: Array2<f64>,
}

pub(super) fn moments(equations: &Equations, seed: u64) -> Result<Moments> {
    let outputs = outputs(equations.fitted, seed)?;
    Ok(Moments {
        covariance: covariance(equations, &outputs)?,
        mean_hessian: mean_hessian(equations, &outputs)?,
    })
}

fn mean_hessian(equations: &Equations, outputs: &Array2<f64>) -> Result<Array2<f64>> {
    let size = equations.places.len();
    let hessians = concurrency::run(equations.fitted, HESSIANS, |draw| {
        equations.hessian_for(Some(outputs.column(draw)))
    });
    let mut total = Array2::zeros((size, size));
    for hessian in hessians {
        total += &hessian?;
    }
    Ok(total / HESSIANS as f64)
}

fn covariance(equations: &Equations, outputs: &Array2<f64>) -> Result<Array2<f64>> {
    let values = concurrency::run(equations.fitted, DRAWS, |draw| {
        equations.values_for(outputs.column(draw))
    });
    let values = values.into_iter().collect::<Result<Vec<_>>>()?;
    let values = Array2::from_shape_fn((DRAWS, values[0].len()), |(draw, equation)| {
        values[draw][equation]
    });
    let centred = &values - values.sum_axis(Axis(0)) / DRAWS as f64;
    Ok(centred.t().dot(&centred) / (DRAWS - 1) as f64)
}

/// One draw to a column: the fitted mean, plus L times independent innovations, where K = LLᵀ.
fn outputs(fitted: &Problem, seed: u64) -> Result<Array2<f64>> {
    fitted.on_graph(Derivatives::NotWanted, |gp| {
        let factor = gp
            .covariance()
            .cholesky()
            .map_err(|error| gp.process.explain(error))?
            .factor();
        // L⁻¹(y − mean) = Lᵀα.
        let observed = gp.precision()?.alpha.matmul(factor);
        let mean = gp.outputs() - factor.matmul(observed);
        let observed = observed.value();

        // A rule's own parameters may describe errors that are not normal, so then the data's are drawn again.
        let resamples = fitted
            .parameters
            .iter()
            .any(|parameter| parameter.owner() == Owner::Criterion);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let innovations = Array2::from_shape_simple_fn((observed.len(), DRAWS), || {
            if resamples {
                observed[rng.random_range(0..observed.len())]
            } else {
                rng.sample(StandardNormal)
            }
        });
        let draws = factor.matmul(gp.tape().constant(innovations)) + mean.reshape((mean.len(), 1));
        Ok(match gp.process.unit() {
            Some(unit) => in_output_units(fitted, (at_observed_level(gp, draws) * unit).value()),
            None => draws.value(),
        })
    })
}

/// Conditions each draw on the sum of the outputs. With a large variance, it would else lie where the transform is quite
/// another function than at the data.
fn at_observed_level<'t>(gp: &Graph<'t>, draws: Matrix<'t>) -> Matrix<'t> {
    let with_sum = gp.covariance().sum_axis(Axis(1));
    let gaps = gp.outputs().sum() - draws.sum_axis(Axis(0));
    draws + (with_sum / with_sum.sum()).outer(gaps)
}

/// A draw beyond what the transform reaches is replaced by the output that was observed.
fn in_output_units(fitted: &Problem, mut draws: Array2<f64>) -> Array2<f64> {
    let transform = fitted.fitted_transform();
    for mut draw in draws.columns_mut() {
        let outputs = transform.invert(draw.to_owned());
        let again = transform.apply(&outputs);
        for (row, &observed) in fitted.data.y().iter().enumerate() {
            draw[row] = if again[row].is_finite() {
                outputs[row]
            } else {
                observed
            };
        }
    }
    draws
}
