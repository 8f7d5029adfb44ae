//! The tilted distribution: a normal latent function times the density of one output.

use super::densities::column;
use super::quadrature::{self, Span};
use super::{BoundFamily, Family, Outputs};
use crate::error::{Error, Result};
use crate::score::Normal;
use krigrad_ad::{Matrix, Vector};
use ndarray::{Array1, Axis};
use std::f64::consts::{FRAC_2_PI, SQRT_2, TAU};

/// Each pass triples a span or shrinks it, so this many reach any integrand that a number can describe.
const MOST_PASSES: usize = 80;
/// Beyond this many standard deviations on its own side, a limit says nothing.
const CERTAIN: f64 = 30.0;
/// Below this share, what a limit leaves of the variance is rounding error.
const LEAST_LEFT: f64 = 1e-10;

/// `V` is a vector on a tape, or its value.
#[derive(Clone)]
pub(crate) struct Tilted<V> {
    /// The logarithm of its integral, which is the probability of the output.
    pub log_probability: V,
    /// Its mean less that of the normal factor.
    pub shift: V,
    pub variance: V,
    /// Those of its quadrature. A closed form has none.
    pub spans: Vec<Span>,
}

impl BoundFamily {
    /// The quadrature begins with these `spans`, and keeps those that serve.
    pub(crate) fn tilt<'t>(
        &self,
        theta: Vector<'t>,
        outputs: Outputs<'t>,
        latent: Normal<'t>,
        spans: Option<&[Span]>,
    ) -> Result<Tilted<Vector<'t>>> {
        match self.kind {
            Family::Normal => Ok(censored(outputs, latent)),
            // Φ(f) is the probability that f plus a standard normal is above 0.
            Family::Bernoulli => Ok(beyond(
                latent.mean(),
                2.0 * outputs.y - 1.0,
                latent.variance(),
                1.0,
            )),
            _ => self.by_quadrature(theta, outputs, latent, spans),
        }
    }

    /// The nodes are constants, so the density needs no derivative in f.
    fn by_quadrature<'t>(
        &self,
        theta: Vector<'t>,
        outputs: Outputs<'t>,
        latent: Normal<'t>,
        spans: Option<&[Span]>,
    ) -> Result<Tilted<Vector<'t>>> {
        let mean = latent.mean();
        let variance = latent.variance();
        let mut spans = match spans {
            Some(spans) => spans.to_vec(),
            None => {
                let moments = mean.value().into_iter().zip(variance.value());
                moments
                    .map(|(mean, variance)| Span::around(mean, variance))
                    .collect()
            }
        };
        for pass in 1.. {
            let f = theta.tape().constant(quadrature::nodes(&spans));
            let gaps = f - column(mean);
            let integrand =
                self.log_density(theta, outputs, f) - gaps.square() * column(0.5 / variance);

            let mut is_covered = true;
            for (row, values) in integrand.tensor().matrix().outer_iter().enumerate() {
                let better = spans[row].improved(values);
                let undefined = values.iter().position(|value| !(*value < f64::INFINITY));
                if let Some(node) = undefined.or(better.and((pass == MOST_PASSES).then_some(0))) {
                    return Err(Error::BadDensity {
                        y: outputs.y.at(row).value(),
                        f: spans[row].node(node),
                        value: values[node],
                    });
                }
                is_covered &= better.is_none();
                spans[row] = better.unwrap_or(spans[row]);
            }
            if is_covered {
                return Ok(trapezoid(integrand, gaps, variance, spans));
            }
        }
        unreachable!("the last pass returns")
    }
}

/// `integrand` is a logarithm, without the normal factor's constant.
fn trapezoid<'t>(
    integrand: Matrix<'t>,
    gaps: Matrix<'t>,
    variance: Vector<'t>,
    spans: Vec<Span>,
) -> Tilted<Vector<'t>> {
    let greatest =
        integrand
            .tensor()
            .matrix()
            .fold_axis(Axis(1), f64::NEG_INFINITY, |greatest, &value| {
                greatest.max(value)
            });
    let weights = (integrand - &greatest.clone().insert_axis(Axis(1))).exp();
    let total = weights.sum_axis(Axis(1));
    let shift = (weights * gaps).sum_axis(Axis(1)) / total;
    let steps: Array1<f64> = spans.iter().map(|span| span.step()).collect();
    Tilted {
        log_probability: (total * &steps / (TAU * variance).sqrt()).ln() + &greatest,
        shift,
        variance: (weights * (gaps - column(shift)).square()).sum_axis(Axis(1)) / total,
        spans,
    }
}

/// Given that f plus a `noise` lies on this `side` of a limit, which its mean exceeds by `excess`.
fn beyond<'t>(
    excess: Vector<'t>,
    side: Vector<'t>,
    variance: Vector<'t>,
    noise: f64,
) -> Tilted<Vector<'t>> {
    let total = variance + noise;
    let sd = total.sqrt();
    let z = (side * excess / sd).min(CERTAIN);
    // φ(z)/Φ(z).
    let ratio = FRAC_2_PI.sqrt() / (-z / SQRT_2).erfcx();
    let left = 1.0 - variance / total * ratio * (ratio + z);
    Tilted {
        log_probability: z.normal_log_cdf(),
        shift: side * variance / sd * ratio,
        variance: variance * left.max(LEAST_LEFT),
        spans: Vec::new(),
    }
}

/// Here the latent value has the noise in it. An exact row needs no site, so only its probability means anything.
fn censored<'t>(outputs: Outputs<'t>, latent: Normal<'t>) -> Tilted<Vector<'t>> {
    let sides = outputs.details;
    let of_limits = beyond(-latent.error(outputs.y), sides, latent.variance(), 0.0);
    Tilted {
        log_probability: sides
            .abs()
            .select(of_limits.log_probability, latent.log_probability(outputs.y)),
        ..of_limits
    }
}
