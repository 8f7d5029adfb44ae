//! One model given its data. A posterior is one of these, or an average of several.

use super::quantiles::Component;
use crate::criterion::graph::Graph;
use crate::data::Data;
use crate::error::{Result, check_finite};
use crate::model::{Derivatives, Problem, Process};
use crate::score::Normal;
use crate::solver::{self, Conditioned};
use krigrad_ad::Tape;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis};
use rayon::prelude::*;
use std::sync::Arc;

/// The neighbours of this many held-out rows exist at one time.
const ROWS_AT_ONCE: usize = 100_000;

#[derive(Clone)]
pub(super) struct Part {
    /// Its share of the average.
    pub weight: f64,
    pub problem: Problem,
    pub conditioned: Arc<dyn Conditioned>,
}

/// What is predicted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// The process itself.
    Latent,
    /// A new observation of it, with its noise.
    Observation,
}

/// A way to predict rows from the others.
pub(crate) trait Predictor: for<'t> Fn(&Graph<'t>) -> Result<Normal<'t>> + Sync {}

impl<F: for<'t> Fn(&Graph<'t>) -> Result<Normal<'t>> + Sync> Predictor for F {}

impl Problem {
    fn component(&self, mean: Array1<f64>, variance: Array1<f64>) -> Result<Component> {
        check_finite("the predicted mean", mean.view())?;
        check_finite("the predicted variance", variance.view())?;
        Ok(Component {
            weight: 1.0,
            mean,
            variance,
            transform: self.fitted_transform(),
        })
    }

    /// What `predict` makes of these `rows`. An outlier's own noise is left out, or it would hide its error.
    pub(crate) fn held_out(&self, rows: &[usize], predict: impl Predictor) -> Result<Component> {
        self.on_tape(Derivatives::NotWanted, |process| {
            let gp = Graph { process };
            let normal = gp.process.without_outlier_noise(rows, predict(&gp)?);
            self.component(normal.mean().value(), normal.variance().value())
        })
    }
}

impl Part {
    pub(super) fn new(problem: Problem) -> Result<Self> {
        let problem = problem.refrozen();
        let solver = solver::for_problem(&problem);
        let conditioned =
            problem.on_tape(Derivatives::NotWanted, |process| solver.condition(&process))?;
        Ok(Self {
            weight: 1.0,
            problem: problem.lightened(),
            conditioned,
        })
    }

    pub(super) fn process<'t>(&self, tape: &'t Tape) -> Process<'t> {
        self.problem.process(tape, Derivatives::NotWanted)
    }

    fn weighted(&self, component: Component) -> Component {
        Component {
            weight: self.weight,
            ..component
        }
    }

    pub(super) fn marginals(
        &self,
        points: &ArrayRef2<f64>,
        quantity: Quantity,
    ) -> Result<Component> {
        self.problem.data.check_points(points)?;
        let [means, mut variances] = match self
            .conditioned
            .arrange(&self.process(&Tape::new()), points.view())
        {
            Some(order) => {
                let arranged = self.latent_moments(&points.select(Axis(0), &order))?;
                arranged.map(|moments| put_back(&moments, &order))
            }
            None => self.latent_moments(points)?,
        };
        variances += &self.problem.new_level_variance_at(points);
        if quantity == Quantity::Observation {
            variances += &self.problem.noise_at(points)?;
        }
        Ok(self.weighted(self.problem.component(means, variances)?))
    }

    /// The means and the variances.
    fn latent_moments(&self, points: &ArrayRef2<f64>) -> Result<[Array1<f64>; 2]> {
        let predict_block = |block: ArrayView2<f64>| {
            let tape = Tape::new();
            let latent = self
                .conditioned
                .marginals(&self.process(&tape), tape.constant(block))?;
            Ok((latent.mean().value(), latent.variance().value()))
        };
        let block_len = self.conditioned.points_per_block();
        let blocks: Vec<_> = points.axis_chunks_iter(Axis(0), block_len).collect();
        let moments: Vec<_> = blocks
            .into_par_iter()
            .map(predict_block)
            .collect::<Result<_>>()?;
        let means = moments.iter().flat_map(|(mean, _)| mean).copied().collect();
        let variances = moments
            .iter()
            .flat_map(|(_, variance)| variance)
            .copied()
            .collect();
        Ok([means, variances])
    }

    /// The marginals, and the covariance matrix that has their variances.
    pub(super) fn joint(
        &self,
        points: &ArrayRef2<f64>,
        quantity: Quantity,
    ) -> Result<(Component, Array2<f64>)> {
        let marginals = self.marginals(points, quantity)?;
        let tape = Tape::new();
        let latent = self
            .conditioned
            .covariance(&self.process(&tape), tape.constant(points.view()))?;
        let mut covariance = latent.value();
        self.problem
            .add_new_levels_to_covariance(points, &mut covariance);
        covariance.diag_mut().assign(&marginals.variance);
        Ok((marginals, covariance))
    }

    /// For these `rows`, which for an exact model are all. With neighbours they are as many as a prediction has.
    pub(super) fn held_out(&self, rows: &[usize], predict: &impl Predictor) -> Result<Component> {
        if self.problem.vicinity.is_none() {
            return Ok(self.weighted(self.problem.held_out(rows, predict)?));
        }
        let mut means = Vec::new();
        let mut variances = Vec::new();
        for rows in rows.chunks(rows.len().div_ceil(rows.len().div_ceil(ROWS_AT_ONCE))) {
            let batch = self.problem.batch_for_predictions(rows);
            let component = batch.held_out(&Vec::from_iter(0..rows.len()), predict)?;
            means.extend(component.mean);
            variances.extend(component.variance);
        }
        Ok(self.weighted(self.problem.component(means.into(), variances.into())?))
    }

    pub(super) fn extended(&self, more: &Data) -> Result<Self> {
        let problem = self.problem.extended(more)?.refrozen();
        let tape = Tape::new();
        let extended = problem.process(&tape, Derivatives::NotWanted);
        Ok(Self {
            weight: self.weight,
            conditioned: self.conditioned.extend(&self.process(&tape), &extended)?,
            problem,
        })
    }
}

/// From `values` for the points in this `order`, those for the points in their own.
fn put_back(values: &Array1<f64>, order: &[usize]) -> Array1<f64> {
    let mut restored = Array1::zeros(values.len());
    for (&point, &value) in order.iter().zip(values) {
        restored[point] = value;
    }
    restored
}
