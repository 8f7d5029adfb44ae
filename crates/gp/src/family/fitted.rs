//! A family at fixed parameters, on plain numbers.

use super::densities::column;
use super::kind::DISPERSION;
use super::support::Support;
use super::{BoundFamily, Family, Outputs, Span, Table, Tilted};
use crate::error::{Error, Result};
use crate::parameter::Parameters;
use crate::score::Normal;
use krigrad_ad::special::normal_cdf;
use krigrad_ad::{Tape, Vector};
use ndarray::{Array1, ArrayView1, aview1, s};
use rand::{Rng, RngExt};
use rand_distr::{Binomial, Gamma, Poisson};
use rayon::prelude::*;
use std::ops::Range;

/// The nodes of this many rows stay in cache.
const ROWS_AT_ONCE: usize = 128;
/// Under a user's density, rows that are taken together share the work of their moments.
const MOMENTS_AT_ONCE: usize = 8192;

#[derive(Clone, Debug)]
pub(crate) struct FittedFamily {
    pub bound: BoundFamily,
    theta: Array1<f64>,
}

// Nothing in it changes, and the predictions that hold it have always crossed `catch_unwind`.
impl std::panic::UnwindSafe for FittedFamily {}
impl std::panic::RefUnwindSafe for FittedFamily {}

impl PartialEq for FittedFamily {
    fn eq(&self, other: &Self) -> bool {
        self.bound.kind.name() == other.bound.kind.name() && self.theta == other.theta
    }
}

/// A normal distribution of the latent function for each of some rows, with their trials, exposures or sides.
#[derive(Clone, Copy)]
pub(crate) struct Cavities<'a> {
    pub mean: ArrayView1<'a, f64>,
    pub variance: ArrayView1<'a, f64>,
    pub details: ArrayView1<'a, f64>,
}

impl Cavities<'_> {
    /// Runs `work` on runs of so many rows, each with a tape of its own, its distributions and its details.
    fn in_chunks<T: Send>(
        self,
        size: usize,
        work: impl for<'t> Fn(Range<usize>, Normal<'t>, Vector<'t>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let of_chunk = |first: usize| {
            let rows = first..self.mean.len().min(first + size);
            let tape = Tape::new();
            let part = |values: ArrayView1<f64>| tape.constant(values.slice(s![rows.clone()]));
            work(
                rows.clone(),
                Normal::new(part(self.mean), part(self.variance)),
                part(self.details),
            )
        };
        (0..self.mean.len())
            .into_par_iter()
            .step_by(size)
            .map(of_chunk)
            .collect()
    }
}

impl BoundFamily {
    pub(crate) fn at(&self, parameters: &Parameters) -> FittedFamily {
        FittedFamily::new(self, parameters.values())
    }
}

impl FittedFamily {
    pub(super) fn new(bound: &BoundFamily, theta: Array1<f64>) -> Self {
        Self {
            bound: bound.clone(),
            theta,
        }
    }

    pub(crate) fn support(&self) -> Result<Support> {
        self.bound.support.ok_or_else(|| {
            Error::Invalid(
                "the family's density does not add up to 1 over the outcomes, so only the latent function can be predicted; \
                 include its constant terms"
                    .into(),
            )
        })
    }

    /// [`BoundFamily::tilt`] for the outputs `y`.
    pub(crate) fn tilt(
        &self,
        y: ArrayView1<f64>,
        cavities: Cavities,
        spans: Option<&[Span]>,
    ) -> Result<Tilted<Array1<f64>>> {
        let chunks = cavities.in_chunks(ROWS_AT_ONCE, |rows, latent, details| {
            let tape = details.tape();
            let y = tape.constant(y.slice(s![rows.clone()]));
            let spans = spans.and_then(|spans| spans.get(rows));
            let tilted = self.bound.tilt(
                tape.constant(&self.theta),
                Outputs { y, details },
                latent,
                spans,
            )?;
            Ok(Tilted {
                log_probability: tilted.log_probability.value(),
                shift: tilted.shift.value(),
                variance: tilted.variance.value(),
                spans: tilted.spans,
            })
        })?;
        Ok(Tilted {
            log_probability: chunks
                .iter()
                .flat_map(|chunk| &chunk.log_probability)
                .copied()
                .collect(),
            shift: chunks
                .iter()
                .flat_map(|chunk| &chunk.shift)
                .copied()
                .collect(),
            variance: chunks
                .iter()
                .flat_map(|chunk| &chunk.variance)
                .copied()
                .collect(),
            spans: chunks.into_iter().flat_map(|chunk| chunk.spans).collect(),
        })
    }

    /// The means of the outcomes, and their variances.
    pub(crate) fn moments(&self, cavities: Cavities) -> Result<[Array1<f64>; 2]> {
        let chunks = cavities.in_chunks(MOMENTS_AT_ONCE, |_, latent, sizes| {
            let moments = self
                .bound
                .moments(sizes.tape().constant(&self.theta), sizes, latent)?;
            Ok([moments.mean().value(), moments.variance().value()])
        })?;
        Ok([0, 1].map(|moment| {
            chunks
                .iter()
                .flat_map(|chunk| &chunk[moment])
                .copied()
                .collect()
        }))
    }

    /// The log probability of each of these `outcomes` at one `point`.
    pub(crate) fn log_probabilities(
        &self,
        outcomes: &[f64],
        cavities: Cavities,
        point: usize,
    ) -> Result<Array1<f64>> {
        let tape = Tape::new();
        let repeated = |values: ArrayView1<f64>| {
            tape.constant(Array1::from_elem(outcomes.len(), values[point]))
        };
        let outputs = Outputs {
            y: tape.constant(aview1(outcomes)),
            details: repeated(cavities.details),
        };
        let latent = Normal::new(repeated(cavities.mean), repeated(cavities.variance));
        let tilted = self
            .bound
            .tilt(tape.constant(&self.theta), outputs, latent, None)?;
        Ok(tilted.log_probability.value())
    }

    /// The distribution with this `log_density`, on the family's outcomes.
    pub(crate) fn table(
        &self,
        trials: f64,
        log_density: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Table> {
        Table::new(self.support()?, trials, log_density)
    }

    /// The distribution of the outcome given f, for a row of this `size`.
    pub(super) fn conditional_table(&self, support: Support, f: f64, size: f64) -> Result<Table> {
        Table::new(support, size, |outcomes| {
            let tape = Tape::new();
            let repeated = |value: f64| tape.constant(Array1::from_elem(outcomes.len(), value));
            let outputs = Outputs {
                y: tape.constant(aview1(outcomes)),
                details: repeated(size),
            };
            let densities =
                self.bound
                    .log_density(tape.constant(&self.theta), outputs, column(repeated(f)));
            Ok(densities.tensor().as_slice().to_vec())
        })
    }

    /// An outcome given f, for a row of this `size`.
    pub(crate) fn draw(&self, f: f64, size: f64, rng: &mut impl Rng) -> Result<f64> {
        let too_large = || {
            Error::Invalid(format!(
                "no outcome can be drawn where the latent function is {f:.4}"
            ))
        };
        let mut mean = size * f.exp();
        match self.bound.kind {
            Family::Bernoulli | Family::Binomial => {
                let events = Binomial::new(size as u64, normal_cdf(f)).map_err(|_| too_large())?;
                return Ok(rng.sample(events) as f64);
            }
            Family::Normal | Family::Own(_) => {
                return Ok(self
                    .conditional_table(self.support()?, f, size)?
                    .quantile(rng.random()));
            }
            Family::Poisson => {}
            Family::NegativeBinomial => {
                let tape = Tape::new();
                let dispersion = self
                    .bound
                    .own_theta(tape.constant(&self.theta))
                    .scalar(DISPERSION)
                    .value();
                mean *=
                    rng.sample(Gamma::new(1.0 / dispersion, dispersion).map_err(|_| too_large())?);
            }
        }
        let counts = Poisson::new(mean.max(f64::MIN_POSITIVE)).map_err(|_| too_large())?;
        Ok(rng.sample(counts))
    }
}
