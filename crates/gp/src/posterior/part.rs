//! One model given its data. A posterior is one of these, or an average of several.

use super::quantiles::Component;
use crate::criterion::graph::Graph;
use crate::data::Data;
use crate::error::{Result, check_finite, check_length};
use crate::memo::Memo;
use crate::model::solver::{CheckedRows, Conditioned};
use crate::model::{Derivatives, Problem, Process};
use crate::propagation::{Accuracy, Approximation};
use crate::score::Normal;
use krigrad_ad::{Matrix, Tape, Tensor, Var};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, Axis, arr1};
use rayon::prelude::*;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Part {
    /// Its share of the average.
    pub weight: f64,
    pub problem: Problem,
    pub conditioned: Arc<dyn Conditioned>,
    /// Under a family: the sites that stand in for the outputs, and their nugget.
    pub stand_ins: Option<[Tensor; 2]>,
    /// Its leave-one-out predictions of a sample of the rows. An average shares its members'.
    pub checked: Memo<HeldOutRows>,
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

/// The predictions of some rows from the others.
#[derive(Clone)]
pub(crate) struct HeldOutRows {
    /// In order.
    pub places: Vec<usize>,
    pub component: Component,
}

impl Problem {
    fn component(&self, mean: Array1<f64>, variance: Array1<f64>) -> Result<Component> {
        check_finite("the predicted mean", mean.view())?;
        check_finite("the predicted variance", variance.view())?;
        Ok(Component {
            weight: 1.0,
            mean,
            variance,
            transform: self.fitted_transform(),
            family: self
                .fitted_family()
                .filter(|family| !family.bound.is_censored()),
        })
    }

    /// What `predict` makes of these `rows`. An outlier's own noise is left out, or it would hide its error.
    pub(crate) fn predict_rows(
        &self,
        rows: &[usize],
        predict: impl Predictor,
    ) -> Result<Component> {
        self.on_tape(Derivatives::NotWanted, |process| {
            let normal = if process.family().is_some() {
                let approximation = Approximation::new(&process)?;
                let process = approximation.process().clone();
                approximation.latent(rows, predict(&Graph { process })?)
            } else {
                let gp = Graph { process };
                gp.process.without_outlier_noise(rows, predict(&gp)?)
            };
            self.component(normal.mean().value(), normal.variance().value())
        })
    }

    /// What `predict` makes of some rows, each from as much of the data as a new point would be.
    pub(crate) fn held_out(
        &self,
        rows: CheckedRows,
        predict: &impl Predictor,
    ) -> Result<HeldOutRows> {
        if self.family.is_some() {
            // The sites are those of all the rows together.
            let places = rows.places(self.data.rows(), self.solver.most_checked_rows());
            let all = self.predict_rows(&Vec::from_iter(0..self.data.rows()), predict)?;
            return Ok(HeldOutRows {
                component: all.select(&places),
                places,
            });
        }
        let mut places = Vec::new();
        let mut means = Vec::new();
        let mut variances = Vec::new();
        for batch in self.solver.check_batches(self, rows) {
            let all = Vec::from_iter(0..batch.places().len());
            let component = batch.scored().predict_rows(&all, predict)?;
            places.extend(batch.places());
            means.extend(component.mean);
            variances.extend(component.variance);
        }
        Ok(HeldOutRows {
            places,
            component: self.component(means.into(), variances.into())?,
        })
    }
}

impl Part {
    pub(super) fn new(problem: Problem) -> Result<Self> {
        let problem = problem.renewed().propagated(Accuracy::Full)?;
        problem.on_tape(Derivatives::NotWanted, |mut process| {
            let mut stand_ins = None;
            if process.family().is_some() {
                process = Approximation::new(&process)?.process().clone();
                stand_ins = Some([process.outputs().tensor(), process.nugget().tensor()]);
            }
            Ok(Self {
                weight: 1.0,
                problem: problem.clone(),
                conditioned: problem.solver.condition(&process)?,
                stand_ins,
                checked: Memo::default(),
            })
        })
    }

    /// That which was conditioned.
    pub(crate) fn process<'t>(&self, tape: &'t Tape) -> Process<'t> {
        let process = self.problem.process(tape, Derivatives::NotWanted);
        match &self.stand_ins {
            Some([outputs, nugget]) => process.observing(tape.shared(outputs), tape.shared(nugget)),
            None => process,
        }
    }

    pub(super) fn checked(&self) -> Result<HeldOutRows> {
        let predict = || self.problem.held_out(CheckedRows::Sample, &|gp| gp.loo());
        self.checked.get_or_make(|_| true, predict)
    }

    pub(super) fn weighted(&self, component: Component) -> Component {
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
        let predict = |block: &Vec<usize>| {
            let tape = Tape::new();
            let points = tape.constant(points.select(Axis(0), block));
            let latent = self.conditioned.marginals(&self.process(&tape), points)?;
            Ok((latent.mean().value(), latent.variance().value()))
        };
        let blocks = self.conditioned.blocks(&self.problem, points.view());
        let moments: Vec<_> = blocks.par_iter().map(predict).collect::<Result<_>>()?;

        let mut means = Array1::zeros(points.nrows());
        let mut variances = Array1::zeros(points.nrows());
        for (block, (block_means, block_variances)) in blocks.iter().zip(moments) {
            for (place, &point) in block.iter().enumerate() {
                means[point] = block_means[place];
                variances[point] = block_variances[place];
            }
        }
        variances += &self.problem.new_level_variance_at(points);
        if quantity == Quantity::Observation {
            variances += &self.problem.noise_at(points)?;
        }
        let mut component = self.problem.component(means, variances)?;
        component.family.take_if(|_| quantity == Quantity::Latent);
        Ok(self.weighted(component))
    }

    /// Its process on the tape of `points`, if they have its columns.
    fn process_for<'t>(&self, points: Matrix<'t>) -> Result<Process<'t>> {
        check_length(
            "input columns",
            self.problem.data.x().ncols(),
            points.ncols(),
        )?;
        Ok(self.process(points.tape()))
    }

    pub(crate) fn latent_graph<'t>(&self, points: Matrix<'t>) -> Result<Normal<'t>> {
        let latent = self
            .conditioned
            .marginals(&self.process_for(points)?, points)?;
        let of_new_levels = self
            .problem
            .new_level_variance_at(&points.tensor().matrix());
        Ok(latent.with_variance(latent.variance() + &of_new_levels))
    }

    pub(crate) fn covariance_graph<'t>(&self, points: Matrix<'t>) -> Result<Matrix<'t>> {
        let covariance = self
            .conditioned
            .covariance(&self.process_for(points)?, points)?;
        let mut of_new_levels = Array2::zeros((points.nrows(), points.nrows()));
        self.problem
            .add_new_levels_to_covariance(&points.tensor().matrix(), &mut of_new_levels);
        Ok(covariance + &of_new_levels)
    }

    /// The marginals, and the covariance matrix that has their variances.
    pub(super) fn joint(
        &self,
        points: &ArrayRef2<f64>,
        quantity: Quantity,
    ) -> Result<(Component, Array2<f64>)> {
        let marginals = self.marginals(points, quantity)?;
        let mut covariance = self
            .covariance_graph(Tape::new().constant(points.view()))?
            .value();
        covariance.diag_mut().assign(&marginals.variance);
        Ok((marginals, covariance))
    }

    pub(crate) fn latent_means(&self, points: &ArrayRef2<f64>) -> Result<Array1<f64>> {
        Ok(self.marginals(points, Quantity::Latent)?.mean)
    }

    /// With one more row at `point`, whose `output` is on the model's own scale and has this `noise`. Only its latent
    /// function may be asked for.
    pub(crate) fn with_stand_in(
        &self,
        point: ArrayView1<f64>,
        output: f64,
        noise: f64,
    ) -> Result<Self> {
        let tape = Tape::new();
        let process = self.process(&tape);
        let [outputs, nugget] = [(process.outputs(), output), (process.nugget(), noise)]
            .map(|(old, new)| Var::concatenate(Axis(0), &[old, tape.constant(arr1(&[new]))]));
        let problem = self.problem.with_placeholder(point).renewed();
        let extended = problem
            .process(&tape, Derivatives::NotWanted)
            .observing(outputs, nugget);
        Ok(Self {
            weight: self.weight,
            // New pools would not be those that were conditioned on.
            conditioned: match problem.pool_count() {
                Some(_) => problem.solver.condition(&extended)?,
                None => self.conditioned.extend(&process, &extended)?,
            },
            stand_ins: Some([outputs.tensor(), nugget.tensor()]),
            checked: Memo::default(),
            problem,
        })
    }

    pub(super) fn extended(&self, more: &Data) -> Result<Self> {
        let problem = self.problem.extended(more)?;
        if problem.family.is_some() {
            // New rows move every site.
            return Ok(Self {
                weight: self.weight,
                ..Self::new(problem)?
            });
        }
        let problem = problem.renewed();
        let tape = Tape::new();
        let extended = problem.process(&tape, Derivatives::NotWanted);
        Ok(Self {
            weight: self.weight,
            conditioned: self.conditioned.extend(&self.process(&tape), &extended)?,
            stand_ins: None,
            checked: Memo::default(),
            problem,
        })
    }
}
