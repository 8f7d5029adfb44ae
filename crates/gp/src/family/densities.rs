//! Each family's log density, and the moments of its outcome under a normal latent function.

use super::kind::DISPERSION;
use super::support::Support;
use super::{BoundFamily, Family};
use crate::error::Result;
use crate::parameter::Theta;
use crate::score::Normal;
use krigrad_ad::{Matrix, Tape, Vector};
use ndarray::{Array1, ArrayView1};

/// Some rows' outputs on a tape, with their trials, exposures or sides of censoring.
#[derive(Clone, Copy)]
pub(crate) struct Outputs<'t> {
    pub y: Vector<'t>,
    pub details: Vector<'t>,
}

impl<'t> Outputs<'t> {
    pub(crate) fn constants(tape: &'t Tape, y: ArrayView1<f64>, details: ArrayView1<f64>) -> Self {
        Self {
            y: tape.constant(y),
            details: tape.constant(details),
        }
    }

    pub(crate) fn gather(self, rows: &[usize]) -> Self {
        Self {
            y: self.y.gather(rows),
            details: self.details.gather(rows),
        }
    }
}

pub(super) fn column(values: Vector) -> Matrix {
    values.reshape((values.len(), 1))
}

fn binomial<'t>(y: Matrix<'t>, trials: Matrix<'t>, f: Matrix<'t>) -> Matrix<'t> {
    let failures = trials - y;
    let ways = (trials + 1.0).lgamma() - (y + 1.0).lgamma() - (failures + 1.0).lgamma();
    ways + y * f.normal_log_cdf() + failures * (-f).normal_log_cdf()
}

fn poisson<'t>(y: Matrix<'t>, f: Matrix<'t>) -> Matrix<'t> {
    y * f - f.exp() - (y + 1.0).lgamma()
}

fn negative_binomial<'t>(theta: &Theta<'t>, y: Matrix<'t>, f: Matrix<'t>) -> Matrix<'t> {
    let size = theta.scalar(DISPERSION).recip();
    let log_odds = f - size.ln();
    let ways = (y + size).lgamma() - size.lgamma() - (y + 1.0).lgamma();
    ways + y * log_odds - (y + size) * log_odds.softplus()
}

impl BoundFamily {
    pub(super) fn own_theta<'t>(&self, theta: Vector<'t>) -> Theta<'t> {
        Theta::new(theta, self.slots.clone(), 0..1)
    }

    /// ln p(y | f), where `f` has a row of values for each output.
    pub(crate) fn log_density<'t>(
        &self,
        theta: Vector<'t>,
        outputs: Outputs<'t>,
        f: Matrix<'t>,
    ) -> Matrix<'t> {
        let y = column(outputs.y);
        let details = column(outputs.details);
        let with_exposure = || f + details.ln();
        match &self.kind {
            Family::Normal => unreachable!("censored outputs have closed forms"),
            Family::Bernoulli | Family::Binomial => binomial(y, details, f),
            Family::Poisson => poisson(y, with_exposure()),
            Family::NegativeBinomial => {
                negative_binomial(&self.own_theta(theta), y, with_exposure())
            }
            Family::Own(own) => (own.log_density)(&self.own_theta(theta), y, with_exposure()),
        }
    }

    /// The mean and the variance of outcomes with these trials or exposures. They are NaN where the family has none.
    pub(crate) fn moments<'t>(
        &self,
        theta: Vector<'t>,
        sizes: Vector<'t>,
        latent: Normal<'t>,
    ) -> Result<Normal<'t>> {
        Ok(match (&self.kind, self.support) {
            (_, None) => {
                let unknown = theta
                    .tape()
                    .constant(Array1::from_elem(sizes.len(), f64::NAN));
                Normal::new(unknown, unknown)
            }
            (Family::Bernoulli | Family::Binomial, _) => probit_moments(sizes, latent),
            (Family::Poisson, _) => count_moments(sizes, latent, latent.variance()),
            (Family::NegativeBinomial, _) => {
                let dispersion = self.own_theta(theta).scalar(DISPERSION);
                count_moments(sizes, latent, latent.variance() + dispersion.ln_1p())
            }
            (_, Some(Support::Binary)) => {
                let probability = |outcome: f64| -> Result<Vector<'t>> {
                    let y = theta
                        .tape()
                        .constant(Array1::from_elem(sizes.len(), outcome));
                    let tilted = self.tilt(theta, Outputs { y, details: sizes }, latent, None)?;
                    Ok(tilted.log_probability.exp())
                };
                let of_event = probability(1.0)?;
                Normal::new(of_event, of_event * probability(0.0)?)
            }
            (_, Some(_)) => self.own_moments(theta, sizes, latent)?,
        })
    }
}

/// With h = μ/√(1 + v), Φ(f) has the mean Φ(h), and Φ(f)Φ(−f) the mean 2T(h, 1/√(1 + 2v)), where T is Owen's function.
fn probit_moments<'t>(trials: Vector<'t>, latent: Normal<'t>) -> Normal<'t> {
    let h = latent.mean() / (1.0 + latent.variance()).sqrt();
    let of_one_trial = h.normal_cdf() * (-h).normal_cdf();
    let given_f = 2.0 * h.owens_t((1.0 + 2.0 * latent.variance()).sqrt().recip());
    let of_probability = (of_one_trial - given_f).max(0.0);
    Normal::new(
        trials * h.normal_cdf(),
        trials * (of_one_trial + (trials - 1.0) * of_probability),
    )
}

/// A Poisson count whose mean varies, and has the mean square e^`log_ratio` times its squared mean.
fn count_moments<'t>(
    exposure: Vector<'t>,
    latent: Normal<'t>,
    log_ratio: Vector<'t>,
) -> Normal<'t> {
    let mean = exposure * (latent.mean() + 0.5 * latent.variance()).exp();
    Normal::new(mean, mean + mean.square() * log_ratio.exp_m1())
}
