//! How an estimate would change with the outputs: its standard errors, and each row's influence.
//!
//! An estimate solves equations: the criterion's gradient is zero and, if it was calibrated, so is the logarithm of
//! the mean z². `equations` gives their derivatives, `response` inverts those, and `draws` finds their spread.

mod equations;

mod response;

mod draws;

use super::result::Fit;
use crate::criterion::Criterion;
use crate::error::{Error, Result, require};

use crate::parameter::{Parameters, Role};
use crate::warning::{Facts, Obstacle, Warning};
use equations::{Equations, unit_of};
use krigrad_ad::special::normal_quantile;
use ndarray::{Array1, Array2, ArrayView1, Axis};
use response::Response;
use std::ops::RangeInclusive;

/// The move, in a logarithm, over which the criterion must be smooth for an influence to mean anything.
const SMALL_MOVE: f64 = 0.05;

/// Which parameters a result covers, and why not the others.
#[derive(Clone, Debug)]
struct Availability {
    parameters: Parameters,
    obstacles: Vec<Option<Obstacle>>,
}

impl Availability {
    /// None if the parameter is fixed, or has an obstacle.
    #[track_caller]
    fn place(&self, name: &str) -> Option<usize> {
        let place = self
            .parameters
            .position(name)
            .unwrap_or_else(|error| panic!("{error}"));
        (!self.parameters.at(place).fixed && self.obstacles[place].is_none()).then_some(place)
    }

    fn warnings(&self) -> Vec<Warning> {
        let warning = |obstacle: Obstacle| {
            let blocked = self
                .parameters
                .iter()
                .zip(&self.obstacles)
                .filter(|(_, own)| **own == Some(obstacle));
            let parameters: Vec<String> = blocked
                .map(|(parameter, _)| parameter.name().into())
                .collect();
            (!parameters.is_empty()).then(|| {
                Warning::new(Facts::NoStandardError {
                    parameters,
                    obstacle,
                })
            })
        };
        [
            Obstacle::AtBound,
            Obstacle::Flat,
            Obstacle::NotQuadratic,
            Obstacle::Jitter,
        ]
        .into_iter()
        .filter_map(warning)
        .collect()
    }
}

/// The standard errors of a fit's parameters, from [`Fit::uncertainty`].
///
/// Its methods take full names, and panic on one that the model does not have. They give None for a fixed parameter,
/// and for those that the [`warnings`](Self::warnings) name.
#[derive(Clone, Debug)]
pub struct Uncertainty {
    availability: Availability,
    /// Of the logarithms, or for a parameter of either sign of itself.
    covariance: Array2<f64>,
}

impl Uncertainty {
    /// In the parameter's units.
    #[track_caller]
    pub fn standard_error(&self, name: &str) -> Option<f64> {
        self.covariance(name, name).map(f64::sqrt)
    }

    /// The covariance of two estimates, in their units.
    #[track_caller]
    pub fn covariance(&self, first: &str, second: &str) -> Option<f64> {
        let places = [
            self.availability.place(first)?,
            self.availability.place(second)?,
        ];
        let [first, second] = places.map(|place| unit_of(self.availability.parameters.at(place)));
        Some(first * second * self.covariance[places])
    }

    /// The interval with this probability, such as 0.95. For a positive parameter it is symmetric in the logarithm.
    ///
    /// Panics unless the level is between 0 and 1.
    #[track_caller]
    pub fn interval(&self, name: &str, level: f64) -> Option<RangeInclusive<f64>> {
        assert!(
            level > 0.0 && level < 1.0,
            "the level must be between 0 and 1, not {level}"
        );
        let place = self.availability.place(name)?;
        let parameter = self.availability.parameters.at(place);
        let reach = -normal_quantile((1.0 - level) / 2.0) * self.covariance[[place, place]].sqrt();
        let end = |step: f64| match parameter.role {
            Role::Real => parameter.domain.clamp(parameter.value + step),
            _ => parameter.domain.clamp(parameter.value * step.exp()),
        };
        Some(end(-reach)..=end(reach))
    }

    /// Which free parameters have no standard error, and why.
    pub fn warnings(&self) -> Vec<Warning> {
        self.availability.warnings()
    }
}

/// The derivatives of a fit's parameters in its outputs, from [`Fit::influence`].
#[derive(Clone, Debug)]
pub struct Influence {
    availability: Availability,
    slopes: Array2<f64>,
}

impl Influence {
    /// dθ̂/dy for the parameter with this full name: one entry for each row that the fit used.
    ///
    /// None if it is fixed, or is named in the [`warnings`](Self::warnings). Panics if the model has no such one.
    #[track_caller]
    pub fn on(&self, name: &str) -> Option<ArrayView1<'_, f64>> {
        Some(self.slopes.row(self.availability.place(name)?))
    }

    /// Which free parameters have no derivative, and why.
    pub fn warnings(&self) -> Vec<Warning> {
        self.availability.warnings()
    }
}

impl Fit {
    /// Standard errors and intervals for the parameters, given the `criterion` that this fit minimised.
    ///
    /// With H its Hessian, the covariance is (nH)⁻¹ for a likelihood. For any other criterion it is H⁻¹JH⁻¹, where J is
    /// the covariance of the gradient over 200 draws of the outputs from the fitted model. Each standard error is
    /// the greater of those with the observed H and with its mean over such draws. The draws take as long as several fits,
    /// and leave an error of 15% or more that depends on the `seed`. Calibration is allowed for.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Loo, design, kernel, score::Crps};
    ///
    /// let x = design::latin_hypercube(80, 1, 0);
    /// let y = x.column(0).mapv(|x| (12.0 * x).sin() + 0.2 * (9000.0 * x).cos());
    /// let criterion = Loo::new(Crps);
    /// let fit = Model::new(kernel::matern52()).fit(&Data::new(x, y)?, &criterion)?;
    /// let noise = fit.uncertainty(&criterion, 0)?.interval("noise", 0.95).unwrap();
    /// assert!(noise.contains(&0.02));
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn uncertainty(&self, criterion: &dyn Criterion, seed: u64) -> Result<Uncertainty> {
        let equations = self.equations(criterion)?;
        let mut response = Response::new(&equations)?;
        let [observed, covariance] = if equations.are_of_likelihood() {
            // The estimate is that of the last round's rows.
            let spread = &response.hessian / equations.optimum.problem.data.rows() as f64;
            let observed = sandwich(&response.matrix, &spread);
            [observed.clone(), observed]
        } else {
            require!(
                self.problem().family.is_none(),
                "with a family or censored outputs, only a fit by the likelihood has standard errors"
            );
            self.problem().solver.require_whole_matrix(
                "standard errors for any criterion but an uncalibrated likelihood",
            )?;
            let moments = draws::moments(&equations, seed)?;
            let matrix = response::matrix_for(&moments.mean_hessian, &equations)?;
            let observed = sandwich(&response.matrix, &moments.covariance);
            let widened = no_narrower_than(&observed, &sandwich(&matrix, &moments.covariance));
            [observed, widened]
        };
        // Whether the data determine a parameter shows in their own criterion, and not in a mean over a few draws.
        let errors = standard_errors(&observed);
        response.withhold_wide(&equations, &errors);
        response.withhold_unless_quadratic(&equations, &(errors / 2.0));
        Ok(Uncertainty {
            availability: self.availability(response),
            covariance,
        })
    }

    /// Each row's influence on the estimates, dθ̂/dy, given the `criterion` that this fit minimised.
    ///
    /// It follows from the implicit function theorem, for two Hessian-vector products a parameter and no refit.
    pub fn influence(&self, criterion: &dyn Criterion) -> Result<Influence> {
        self.problem()
            .solver
            .require_whole_matrix("each row's influence")?;
        let equations = self.equations(criterion)?;
        let mut response = Response::new(&equations)?;
        response.withhold_unless_quadratic(
            &equations,
            &Array1::from_elem(self.parameters().len(), SMALL_MOVE),
        );
        let units: Array1<f64> = self.parameters().iter().map(unit_of).collect();
        let of_estimating_rows =
            response.matrix.dot(&equations.slopes_in_outputs()?) * units.insert_axis(Axis(1));
        // Rows that pile up have no say in the estimate.
        let rows = self.problem().source_rows();
        let mut slopes = Array2::zeros((self.parameters().len(), rows.len()));
        for (row, own) in equations
            .fitted
            .source_rows()
            .iter()
            .zip(of_estimating_rows.columns())
        {
            slopes
                .column_mut(rows.partition_point(|other| other < row))
                .assign(&own);
        }
        Ok(Influence {
            availability: self.availability(response),
            slopes,
        })
    }

    fn availability(&self, response: Response) -> Availability {
        Availability {
            parameters: self.parameters().clone(),
            obstacles: response.obstacles,
        }
    }

    fn equations<'a>(&'a self, criterion: &'a dyn Criterion) -> Result<Equations<'a>> {
        require!(
            self.members.is_empty(),
            "an average of models has no estimates; each of its members has"
        );
        let optimum = self.optimum.as_ref().ok_or_else(|| {
            Error::Invalid(
                "this fit was loaded, or needed no search, so its estimates have no known errors"
                    .into(),
            )
        })?;
        let value = self.problem().value(criterion)?;
        require!(
            (value - self.value).abs() <= 1e-9 * self.value.abs(),
            "`{}` is not the criterion that this fit minimised, which was `{}`",
            criterion.name(),
            self.criterion
        );
        Ok(Equations::new(optimum, &optimum.fitted, criterion))
    }
}

fn sandwich(response: &Array2<f64>, spread: &Array2<f64>) -> Array2<f64> {
    response.dot(spread).dot(&response.t())
}

fn standard_errors(covariance: &Array2<f64>) -> Array1<f64> {
    covariance.diag().mapv(|variance| variance.max(0.0).sqrt())
}

/// The `observed` correlations, with the greater of each pair of standard errors.
///
/// A rule's observed Hessian is noisy, and greatest where the estimate is too smooth, so alone it gives the worst estimates
/// the narrowest intervals. The expected one misses the long tail on the other side.
fn no_narrower_than(observed: &Array2<f64>, expected: &Array2<f64>) -> Array2<f64> {
    let ratios = standard_errors(expected) / standard_errors(observed);
    let factors = ratios.mapv(|ratio| {
        if ratio.is_finite() {
            ratio.max(1.0)
        } else {
            1.0
        }
    });
    observed * &factors * factors.view().insert_axis(Axis(1))
}
