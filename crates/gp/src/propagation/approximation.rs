//! The normal process that stands in for one with a family, as a graph of θ.
//!
//! The sites depend on θ through their fixed point. The exact solver's evidence is stationary in them, so its gradient can
//! hold them still. Anything else goes through [`Tape::fixed_point`](krigrad_ad::Tape::fixed_point).

use super::Accuracy;
use super::update::{self, WithSites};
use crate::error::{Result, require};
use crate::family::{BoundFamily, Cavities};
use crate::model::{Convergence, Derivatives, Problem, Process, Sites};
use crate::score::Normal;
use krigrad_ad::{Scalar, Var, Vector};
use ndarray::{Array1, Axis, concatenate};
use std::sync::Arc;

/// The derivatives of the sites are found to this many times the change that is left in the sites, and to at most this.
const SLACK: f64 = 30.0;
const FINEST: f64 = 1e-9;

pub(crate) struct Approximation<'t> {
    /// With its family, and with sites that have converged.
    original: Process<'t>,
    with_sites: WithSites<'t>,
    sites: Arc<Sites>,
    /// Whether the sites are constants on the tape.
    is_held: bool,
}

impl Sites {
    fn converged(&self) -> &Convergence {
        self.convergence
            .as_ref()
            .expect("they have been propagated")
    }
}

impl<'t> Approximation<'t> {
    /// `process` has a family.
    pub(crate) fn new(process: &Process<'t>) -> Result<Self> {
        Self::holding_if(process, |_| false)
    }

    /// For the evidence alone.
    pub(crate) fn for_evidence(process: &Process<'t>) -> Result<Self> {
        let may_hold =
            process.derivatives == Derivatives::Wanted && process.problem.solver.is_exact();
        Self::holding_if(process, |convergence| may_hold && convergence.negative == 0)
    }

    fn holding_if(process: &Process<'t>, may_hold: impl Fn(&Convergence) -> bool) -> Result<Self> {
        require!(
            !process.has_other_data,
            "a model with a family or censored outputs has no derivatives in its inputs or outputs"
        );
        let problem = propagated(process)?;
        let sites = problem.sites.clone().expect("it has a family");
        let tape = process.theta().tape();
        let is_held = process.is_constant() || may_hold(sites.converged());
        let [mut means, mut variances] = if is_held {
            [
                tape.constant(&sites.mean),
                tape.constant(sites.precision.recip()),
            ]
        } else {
            through_fixed_point(problem, &sites, process.theta())?
        };
        if let Some(factor) = change_of_unit(process) {
            means *= factor;
            variances *= factor.square();
        }
        Ok(Self {
            original: process.clone(),
            with_sites: process.with_sites(means, variances),
            sites,
            is_held,
        })
    }

    /// With the sites for its outputs.
    pub(crate) fn process(&self) -> &Process<'t> {
        &self.with_sites.process
    }

    fn family(&self) -> &BoundFamily {
        self.original.family().expect("it has a family")
    }

    fn constant(&self, values: &Array1<f64>) -> Vector<'t> {
        self.original.theta().tape().constant(values)
    }

    /// Each row's latent value, with any noise, given the other rows' sites.
    pub(crate) fn cavities(&self) -> Result<Normal<'t>> {
        if !self.is_held {
            return self.with_sites.cavities();
        }
        let known = self.sites.converged();
        let [mean, variance] =
            [&known.cavity_mean, &known.cavity_variance].map(|values| self.constant(values));
        Ok(match change_of_unit(&self.original) {
            Some(factor) => Normal::new(mean * factor, variance * factor.square()),
            None => Normal::new(mean, variance),
        })
    }

    /// The same for these `rows`, from the held-out distributions of their sites.
    pub(crate) fn latent(&self, rows: &[usize], of_sites: Normal<'t>) -> Normal<'t> {
        update::without_noise(of_sites, self.with_sites.variances.gather(rows))
    }

    /// What a rule is given of these `rows`, whose `latent` values have been predicted.
    pub(crate) fn outcomes(&self, rows: &[usize], latent: Normal<'t>) -> Result<Normal<'t>> {
        let outputs = self.original.family_outputs().gather(rows);
        let mut log_probability = self.log_probability(rows, latent)?;
        if self.family().is_censored() {
            log_probability += self.log_jacobian().gather(rows);
        }
        let moments = self
            .family()
            .moments(self.original.theta(), outputs.details, latent)?;
        Ok(moments.of_family(outputs.y, log_probability))
    }

    fn log_probability(&self, rows: &[usize], latent: Normal<'t>) -> Result<Vector<'t>> {
        let outputs = self.original.family_outputs().gather(rows);
        let known = &self.sites.converged().spans;
        let spans: Option<Vec<_>> = rows.iter().map(|&row| known.get(row).copied()).collect();
        if !self.original.is_constant() {
            return Ok(self
                .family()
                .tilt(self.original.theta(), outputs, latent, spans.as_deref())?
                .log_probability);
        }
        // Without a graph, a long table needs no memory for its nodes.
        let [mean, variance, details] =
            [latent.mean(), latent.variance(), outputs.details].map(Var::value);
        let cavities = Cavities {
            mean: mean.view(),
            variance: variance.view(),
            details: details.view(),
        };
        let family = self.family().at(&self.original.problem.parameters);
        let tilted = family.tilt(outputs.y.value().view(), cavities, spans.as_deref())?;
        Ok(self.constant(&tilted.log_probability))
    }

    /// It counts for exact rows alone: a censored one has a probability, and no density.
    fn log_jacobian(&self) -> Vector<'t> {
        self.original.log_jacobian() * &(1.0 - self.original.has_site())
    }

    /// The log evidence less the log-likelihood of the sites: Σ ln Zᵢ − ln N(ỹᵢ; μᵢ, σᵢ²).
    pub(crate) fn evidence_beyond_sites(&self) -> Result<Scalar<'t>> {
        let cavities = self.cavities()?;
        let of_sites = cavities.with_variance(cavities.variance() + self.with_sites.variances);
        let all = Vec::from_iter(0..self.sites.mean.len());
        let terms = self.log_probability(&all, cavities)?
            - of_sites.log_probability(self.process().outputs());
        let mut sum = (terms * &self.original.has_site()).sum();
        if self.family().is_censored() {
            sum += self.log_jacobian().sum();
        }
        // `map` has no tangent, so a second derivative with the sites held is an error, and not wrong.
        Ok(if self.is_held {
            sum.map(|sum| sum, |_| 1.0)
        } else {
            sum
        })
    }
}

/// The problem at the process's θ. A search has found its sites already, as accurately as it needs them.
fn propagated(process: &Process) -> Result<Problem> {
    let mut problem = process.problem.clone();
    for (parameter, value) in problem.parameters.iter_mut().zip(process.theta().value()) {
        parameter.value = value;
    }
    if process.derivatives != Derivatives::OfAnyOrder && problem.convergence().is_some() {
        return Ok(problem);
    }
    problem.propagated(Accuracy::Full)
}

/// From the unit that sites are found in to that of the process. None without a transform.
fn change_of_unit<'t>(process: &Process<'t>) -> Option<Scalar<'t>> {
    let of_sites = process.clone().in_unit(None).unit()?;
    Some(process.unit().map_or(of_sites, |unit| of_sites / unit))
}

/// The means and the variances of the `sites`, as functions of θ.
fn through_fixed_point<'t>(
    problem: Problem,
    sites: &Arc<Sites>,
    theta: Vector<'t>,
) -> Result<[Vector<'t>; 2]> {
    let known = sites.converged();
    let pull = &sites.precision * (&sites.mean - &known.centre);
    let start = concatenate![
        Axis(0),
        &sites.precision * &known.scale,
        pull * known.scale.sqrt()
    ];
    let tolerance = FINEST.max(SLACK * known.change).max(known.tolerance);
    let shared = sites.clone();
    let state = theta
        .tape()
        .fixed_point(start, tolerance, theta, move |_, state, theta| {
            Ok(sweep(&problem, shared.converged(), state, theta)?)
        })?;
    Ok(means_and_variances(state, known))
}

/// A state has the sites' precisions and then their pulls, each scaled to a size of about 1.
fn means_and_variances<'t>(state: Vector<'t>, known: &Convergence) -> [Vector<'t>; 2] {
    let rows = known.centre.len();
    let variances = state.slice(..rows).recip() * &known.scale;
    let pull = state.slice(rows..) / &known.scale.sqrt();
    [pull * variances + &known.centre, variances]
}

fn sweep<'t>(
    problem: &Problem,
    known: &Convergence,
    state: Vector<'t>,
    theta: Vector<'t>,
) -> Result<Vector<'t>> {
    let tape = theta.tape();
    let process = problem
        .process(tape, Derivatives::NotWanted)
        .with_theta(theta)
        .in_unit(None);
    let family = process.family().expect("it has a family");
    let [means, variances] = means_and_variances(state, known);
    let cavities = process.with_sites(means, variances).cavities()?;
    let tilted = family.tilt(
        theta,
        process.family_outputs(),
        cavities,
        Some(&known.spans),
    )?;
    let sites = update::matching(
        cavities,
        &tilted,
        tape.constant(&known.centre),
        tape.constant(process.has_site()),
    );
    Ok(Var::concatenate(
        Axis(0),
        &[
            sites.precision * &known.scale,
            sites.pull * &known.scale.sqrt(),
        ],
    ))
}
