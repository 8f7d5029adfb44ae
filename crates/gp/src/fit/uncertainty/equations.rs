//! The equations that an estimate solves, and their derivatives.
//!
//! Here a parameter's coordinate is its logarithm, or itself if it may have either sign, less that of the estimate.

use crate::criterion::evaluation::{check_second_derivatives, differentiate, finite_value};
use crate::criterion::graph::Graph;
use crate::criterion::{Criterion, Regularised};
use crate::error::Result;
use crate::fit::calibration::squared_z;
use crate::fit::result::Optimum;
use crate::model::{Derivatives, Problem};
use crate::parameter::{Parameter, Role};
use krigrad_ad::{self as ad, Scalar, Tape, Vector};
use ndarray::{Array1, Array2, ArrayView1, Axis};

/// The derivative of a parameter in its coordinate.
pub(super) fn unit_of(parameter: &Parameter) -> f64 {
    if parameter.role == Role::Real {
        1.0
    } else {
        parameter.value
    }
}

/// One for each of the `places`: the criterion's slope there. If the fit was calibrated, a last one: ln mean z².
pub(super) struct Equations<'a> {
    pub optimum: &'a Optimum,
    /// After any calibration.
    pub fitted: &'a Problem,
    pub criterion: Regularised<'a>,
    /// The parameters that the criterion determined.
    pub places: Vec<usize>,
}

impl<'a> Equations<'a> {
    pub(super) fn new(
        optimum: &'a Optimum,
        fitted: &'a Problem,
        criterion: &'a dyn Criterion,
    ) -> Self {
        let is_determined = |place: &usize| {
            let is_held =
                optimum.at_bounds.contains(place) || optimum.unseen_variance == Some(*place);
            !fitted.parameters.at(*place).fixed && !is_held
        };
        let places = (0..fitted.parameters.len()).filter(is_determined).collect();
        Self {
            optimum,
            fitted,
            criterion: Regularised(criterion),
            places,
        }
    }

    /// Whether they are a likelihood's alone, whose covariance is known to be H/n.
    pub(super) fn are_of_likelihood(&self) -> bool {
        !self.optimum.is_calibrated && self.optimum.problem.is_likelihood(&self.criterion)
    }

    /// The model on a tape, with `coordinates` for the `places`.
    fn graph_at<'t>(&self, coordinates: Vector<'t>) -> Graph<'t> {
        let problem = &self.optimum.problem;
        let spread = |has_role: fn(Role) -> bool| {
            let shape = (problem.parameters.len(), self.places.len());
            let selection = Array2::from_shape_fn(shape, |(place, k)| {
                f64::from(self.places[k] == place && has_role(problem.parameters.at(place).role))
            });
            coordinates.tape().constant(selection).matmul(coordinates)
        };
        let theta = spread(|role| role != Role::Real).exp() * &problem.parameters.values()
            + spread(|role| role == Role::Real);
        problem.graph(coordinates.tape()).with_theta(theta)
    }

    pub(super) fn criterion_at(&self, coordinates: Array1<f64>) -> Result<f64> {
        let tape = Tape::new();
        finite_value(
            self.criterion
                .value(&self.graph_at(tape.constant(coordinates)))?,
        )
    }

    /// The derivatives of the criterion's slopes in the coordinates.
    pub(super) fn hessian(&self) -> Result<Array2<f64>> {
        self.hessian_for(None)
    }

    /// With a `draw` in place of the outputs.
    pub(super) fn hessian_for(&self, draw: Option<ArrayView1<f64>>) -> Result<Array2<f64>> {
        let origin = Array1::zeros(self.places.len());
        let hessian = ad::hessian(origin, |tape, coordinates| {
            let mut gp = self.graph_at(coordinates);
            if let Some(draw) = draw {
                gp.process = gp.process.with_draw(tape.constant(draw));
            }
            Ok(self.criterion.value(&gp)?)
        })?;
        check_second_derivatives(&hessian)?;
        Ok(hessian)
    }

    fn miscalibration<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        Ok(self.criterion.held_out_mean(gp, &squared_z)?.ln())
    }

    /// The derivative of the calibration's equation in the coordinate of every parameter.
    pub(super) fn calibration_slopes(&self) -> Result<Array1<f64>> {
        let evaluation = self.fitted.on_graph(Derivatives::Wanted, |gp| {
            differentiate(gp.theta(), self.miscalibration(gp)?)
        })?;
        Ok(evaluation.gradient
            * self
                .fitted
                .parameters
                .iter()
                .map(unit_of)
                .collect::<Array1<f64>>())
    }

    /// The criterion's slopes at the estimate, which would be zero had the search gone all the way.
    pub(super) fn slopes(&self) -> Result<Array1<f64>> {
        self.optimum
            .problem
            .on_graph(Derivatives::Wanted, |gp| self.slopes_on(gp))
    }

    fn slopes_on(&self, gp: &Graph) -> Result<Array1<f64>> {
        let gradient = differentiate(gp.theta(), self.criterion.value(gp)?)?.gradient;
        let parameters = &self.optimum.problem.parameters;
        let slope = |&place: &usize| gradient[place] * unit_of(parameters.at(place));
        Ok(self.places.iter().map(slope).collect())
    }

    /// Their values at the estimate, had the outputs been these.
    pub(super) fn values_for(&self, outputs: ArrayView1<f64>) -> Result<Array1<f64>> {
        let slopes = self.optimum.problem.on_graph(Derivatives::Wanted, |gp| {
            let process = gp.process.clone().with_draw(gp.tape().constant(outputs));
            self.slopes_on(&Graph { process })
        })?;
        let mut values = slopes.to_vec();
        if self.optimum.is_calibrated {
            values.push(self.fitted.on_graph(Derivatives::NotWanted, |gp| {
                finite_value(
                    self.miscalibration(&gp.clone().with_outputs(gp.tape().constant(outputs)))?,
                )
            })?);
        }
        Ok(values.into())
    }

    /// Their derivatives in the outputs, an equation to a row.
    pub(super) fn slopes_in_outputs(&self) -> Result<Array2<f64>> {
        let y = self.fitted.data.y();
        let mut slopes = Array2::zeros((0, y.len()));
        let mut append = |row: Array1<f64>| {
            slopes
                .push(Axis(0), row.view())
                .expect("it has an entry for each output")
        };
        for direction in Array2::<f64>::eye(self.places.len()).outer_iter() {
            let tape = Tape::new();
            let coordinates = tape.var(Array1::zeros(self.places.len()));
            let outputs = tape.var(y);
            let value = self
                .criterion
                .value(&self.graph_at(coordinates).with_outputs(outputs))?;
            append(
                value
                    .jvp(coordinates, tape.constant(direction))?
                    .backward()
                    .wrt(outputs),
            );
        }
        if self.optimum.is_calibrated {
            let tape = Tape::new();
            let outputs = tape.var(y);
            append(
                self.miscalibration(&self.fitted.graph(&tape).with_outputs(outputs))?
                    .backward()
                    .wrt(outputs),
            );
        }
        check_second_derivatives(&slopes)?;
        Ok(slopes)
    }
}
