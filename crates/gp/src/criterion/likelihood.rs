//! Criteria that are likelihoods.

use super::{Criterion, Graph, Unit};
use crate::error::{Error, Result};
use crate::model::{Derivatives, Problem};
use crate::parameter::ParameterSpec;
use crate::propagation::Approximation;
use crate::solver::LeastSquares;
use krigrad_ad::Scalar;
use std::f64::consts::TAU;

/// Minus the log-likelihood, over n, with the trend at its best estimate: [yᵀQy + ln det K + n ln 2π]/2n.
///
/// Under a [`Family`](crate::Family), it and [`Reml`] are both minus the log evidence of expectation propagation, over n.
#[derive(Clone, Copy, Debug)]
pub struct Ml;

/// Restricted maximum likelihood: [`Ml`] for the n − p orthonormal contrasts that do not depend on the trend, over n.
#[derive(Clone, Copy, Debug)]
pub struct Reml;

impl Problem {
    /// The likelihood that gives a search its starts, finds outliers and ranks candidates, whatever is minimised in the end.
    pub(crate) fn likelihood(&self) -> &'static dyn Criterion {
        if self.family.is_some() { &Ml } else { &Reml }
    }

    /// Whether the criterion has a closed form for its best common scale.
    pub(crate) fn can_concentrate(&self, criterion: &dyn Criterion) -> bool {
        self.on_graph(Derivatives::NotWanted, |gp| {
            criterion.concentrated(gp).is_some()
        })
    }

    pub(crate) fn is_likelihood(&self, criterion: &dyn Criterion) -> bool {
        criterion.is_likelihood() || self.can_concentrate(criterion)
    }
}

/// The negative log-density of a Gaussian vector with `dimension` entries, over the number of rows.
struct Density<'t> {
    quadratic: Scalar<'t>,
    log_det: Scalar<'t>,
    dimension: f64,
    rows: f64,
}

impl<'t> Density<'t> {
    /// Of the outputs.
    fn full(gp: &Graph<'t>) -> Result<Self> {
        let terms = gp.likelihood_terms()?;
        let rows = gp.outputs().len() as f64;
        Ok(Self {
            quadratic: terms.quadratic,
            log_det: terms.log_det,
            dimension: rows,
            rows,
        })
    }

    /// Of the contrasts.
    fn restricted(gp: &Graph<'t>) -> Result<Self> {
        let terms = gp.likelihood_terms()?;
        let rows = gp.outputs().len() as f64;
        let basis = gp.basis();
        let basis_log_det = LeastSquares::new(basis)?.information.log_det();
        let mut log_det = terms.log_det + terms.trend_log_det - basis_log_det;
        // A transform's Jacobian counts for all n rows. If it is fitted, it counts for the n − p contrasts alone, as in
        // Box and Cox (1964): the estimate would otherwise depend on the output's units.
        if let Some(unit) = gp.process.unit()
            && !gp.problem().transform.has_parameters()
        {
            log_det -= 2.0 * basis.ncols() as f64 * unit.ln();
        }
        Ok(Self {
            quadratic: terms.quadratic,
            log_det,
            dimension: rows - basis.ncols() as f64,
            rows,
        })
    }

    fn value(&self) -> Scalar<'t> {
        (self.quadratic + self.log_det + self.dimension * TAU.ln()) / (2.0 * self.rows)
    }

    fn concentrated(&self) -> (Scalar<'t>, f64) {
        let factor = self.quadratic / self.dimension;
        let least = self.dimension * (1.0 + (TAU * factor).ln()) + self.log_det;
        (least / (2.0 * self.rows), factor.value())
    }
}

/// The trend is integrated out, as the held-out predictions have it.
fn minus_log_evidence<'t>(gp: &Graph<'t>) -> Result<Scalar<'t>> {
    let approximation = Approximation::for_evidence(&gp.process)?;
    let of_sites = Density::restricted(&Graph {
        process: approximation.process().clone(),
    })?;
    Ok(of_sites.value() - approximation.evidence_beyond_sites()? / of_sites.rows)
}

macro_rules! likelihood {
    ($type:ty, $name:literal, $density:path) => {
        impl Criterion for $type {
            fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
                match gp.process.family() {
                    Some(_) => minus_log_evidence(gp),
                    None => Ok($density(gp)?.value()),
                }
            }

            fn name(&self) -> String {
                $name.into()
            }

            fn unit(&self) -> Unit {
                Unit::Nats
            }

            fn is_likelihood(&self) -> bool {
                true
            }

            fn concentrated<'t>(&self, gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
                let is_normal = gp.process.family().is_none();
                is_normal.then(|| $density(gp).map(|density| density.concentrated()))
            }
        }
    };
}
likelihood!(Ml, "ml", Density::full);
likelihood!(Reml, "reml", Density::restricted);

/// [`Ml`] or [`Reml`] with the variance concentrated out: its least value over a common factor on variance and noise.
///
/// A fit by either does this by itself when nothing pins that factor. This type is for studying the profile.
#[derive(Clone, Copy, Debug)]
pub struct Concentrated<C>(pub C);

impl<C: Criterion> Criterion for Concentrated<C> {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        let missing = || {
            Error::Invalid(format!(
                "`{}` has no closed form for its best variance",
                self.0.name()
            ))
        };
        let closed_form = self.0.concentrated(gp).ok_or_else(missing)?;
        closed_form.map(|(least, _factor)| least)
    }

    fn name(&self) -> String {
        format!("concentrated {}", self.0.name())
    }

    fn unit(&self) -> Unit {
        self.0.unit()
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.0.parameters()
    }

    fn is_likelihood(&self) -> bool {
        self.0.is_likelihood()
    }

    fn concentrated<'t>(&self, gp: &Graph<'t>) -> Option<Result<(Scalar<'t>, f64)>> {
        self.0.concentrated(gp)
    }
}
