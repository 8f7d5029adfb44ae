//! Predictive distributions that are not normal: that of a transformed output, and an average of such.
//!
//! Each is an increasing function of a standard normal t: y = Σₖ wₖ·gₖ⁻¹(μₖ + σₖt). [`Tails`] may then change t, and limit y. So
//! the quantiles are at hand, and all else is an integral over t.

use super::tails::{Reshaping, Tails};
use crate::family::FittedFamily;
use crate::model::FittedTransform;
use krigrad_ad::special::{normal_cdf, normal_log_cdf, normal_pdf};
use ndarray::{Array1, ArrayView1, Axis, Zip, s};
use std::f64::consts::TAU;

/// The standard normal density is below 1e-15 beyond this.
const TAIL: f64 = 8.25;
/// The trapezoid rule converges geometrically on a smooth function times that density.
const STEP: f64 = 0.25;
/// Here the density itself underflows.
const FARTHEST: f64 = 38.0;
/// Simpson's rule has this many panels on each side of an observation.
const PANELS: u32 = 64;
/// A tail that is cut off may add this share to a variance before the moments count as its work.
const NEGLIGIBLE_TAIL: f64 = 0.1;

/// One model's normal distributions for g(y).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Component {
    pub weight: f64,
    pub mean: Array1<f64>,
    pub variance: Array1<f64>,
    pub transform: FittedTransform,
    /// If they are those of its latent function, and its outcomes are what is predicted.
    pub family: Option<FittedFamily>,
}

impl Component {
    fn at(&self, t: &Array1<f64>) -> Array1<f64> {
        self.transform.invert(&self.mean + self.variance.sqrt() * t)
    }

    /// That of the points at these `places`.
    pub(crate) fn select(self, places: &[usize]) -> Self {
        Self {
            mean: self.mean.select(Axis(0), places),
            variance: self.variance.select(Axis(0), places),
            ..self
        }
    }

    /// For each run of so many points, the normal distribution with the mean and the variance of their mixture.
    pub(super) fn mixed(self, counts: &[usize]) -> Self {
        let mut means = Vec::new();
        let mut variances = Vec::new();
        let mut first = 0;
        for &count in counts {
            let run = s![first..first + count];
            let between = self.mean.slice(run).var(f64::from(count > 1));
            means.push(self.mean.slice(run).sum() / count as f64);
            variances.push(self.variance.slice(run).sum() / count as f64 + between);
            first += count;
        }
        Self {
            mean: means.into(),
            variance: variances.into(),
            ..self
        }
    }

    pub(super) fn median(&self) -> Array1<f64> {
        self.transform.invert(self.mean.clone())
    }

    /// Whether the moments at each point depend on where the transform's tail is cut off.
    fn rests_on_cut_off(&self) -> Option<Array1<bool>> {
        let cut_off = self.transform.cut_off()?;
        let top = self.transform.apply(&Array1::from_elem(1, cut_off))[0];
        let beyond = ((&self.mean - top) / self.variance.sqrt()).mapv_into(normal_cdf);
        let is_noticeable = |&beyond: &f64, &sd: &f64| {
            beyond * cut_off.powi(2) > NEGLIGIBLE_TAIL * sd.min(cut_off).powi(2)
        };
        Some(
            Zip::from(&beyond)
                .and(&self.local_sd())
                .map_collect(is_noticeable),
        )
    }

    /// The standard deviations in the output's units, were the transform straight.
    pub(super) fn local_sd(&self) -> Array1<f64> {
        self.variance.sqrt() / self.transform.slope(&self.median())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct QuantileFunction {
    components: Vec<Component>,
    reshaping: Option<Reshaping>,
}

pub(super) struct Moments {
    pub mean: Array1<f64>,
    pub variance: Array1<f64>,
}

impl QuantileFunction {
    /// The average of the components' quantiles, widened at each point by how much their medians disagree there.
    pub(crate) fn pooled(components: Vec<Component>) -> Self {
        let mut quantiles = Self {
            components,
            reshaping: None,
        };
        if quantiles.components.len() == 1 {
            return quantiles;
        }
        let median = quantiles.average(Component::median);
        let between = quantiles.average(|component| (component.median() - &median).pow2());
        let within = quantiles.average(Component::local_sd).pow2();
        let widening =
            (between / within).mapv_into(|ratio| if ratio.is_finite() { 1.0 + ratio } else { 1.0 });
        for component in &mut quantiles.components {
            component.variance *= &widening;
        }
        quantiles
    }

    /// With every standard deviation multiplied by `factor`.
    pub(super) fn widened(mut self, factor: f64) -> Self {
        for component in &mut self.components {
            component.variance *= factor * factor;
        }
        self
    }

    pub(super) fn with_tails(self, tails: Option<Tails>) -> Self {
        Self {
            reshaping: tails.map(Reshaping::new),
            ..self
        }
    }

    fn limits(&self) -> [f64; 2] {
        self.reshaping
            .map_or(Tails::NORMAL, |reshaping| reshaping.tails)
            .limits()
    }

    fn reshaped(&self, t: f64) -> f64 {
        self.reshaping.map_or(t, |reshaping| reshaping.at(t))
    }

    fn average(&self, of: impl Fn(&Component) -> Array1<f64>) -> Array1<f64> {
        let terms = self
            .components
            .iter()
            .map(|component| component.weight * of(component));
        terms
            .reduce(|sum, term| sum + term)
            .expect("there is a component")
    }

    fn len(&self) -> usize {
        self.components[0].mean.len()
    }

    pub(super) fn is_normal(&self) -> bool {
        self.reshaping.is_none()
            && self
                .components
                .iter()
                .all(|component| component.transform.is_identity())
    }

    /// Each point's output at its own t.
    pub(super) fn at(&self, t: &Array1<f64>) -> Array1<f64> {
        self.limited(self.unlimited_at(t))
    }

    pub(crate) fn all_at(&self, t: f64) -> Array1<f64> {
        let t = Array1::from_elem(self.len(), self.reshaped(t));
        self.limited(self.average(|component| component.at(&t)))
    }

    fn unlimited_at(&self, t: &Array1<f64>) -> Array1<f64> {
        let t = t.mapv(|t| self.reshaped(t));
        self.average(|component| component.at(&t))
    }

    fn limited(&self, outputs: Array1<f64>) -> Array1<f64> {
        let [floor, ceiling] = self.limits();
        outputs.mapv_into(|output| output.clamp(floor, ceiling))
    }

    /// The points whose distributions have no mean to speak of.
    pub(super) fn without_mean(&self) -> Vec<usize> {
        let flags: Vec<_> = self
            .components
            .iter()
            .filter_map(Component::rests_on_cut_off)
            .collect();
        (0..self.len())
            .filter(|&point| flags.iter().any(|flags| flags[point]))
            .collect()
    }

    /// Whether each point's tail has outputs whose squares are too large for a number.
    pub(super) fn overflows(&self) -> Array1<bool> {
        self.all_at(FARTHEST)
            .mapv(|output| output.powi(2) == f64::INFINITY)
    }

    /// dy/dt, were there no limits.
    pub(super) fn slope(&self, t: &Array1<f64>) -> Array1<f64> {
        let reshaped = t.mapv(|t| self.reshaped(t));
        let slope = self.average(|component| {
            component.variance.sqrt() / component.transform.slope(&component.at(&reshaped))
        });
        match self.reshaping {
            Some(reshaping) => slope * t.mapv(|t| reshaping.slope(t)),
            None => slope,
        }
    }

    /// With known noise `variances` of y, carried over by the transforms' slopes at the medians.
    pub(super) fn with_noise(mut self, variances: ArrayView1<f64>) -> Self {
        for component in &mut self.components {
            let slopes = component.transform.slope(&component.median());
            component.variance += &(slopes.pow2() * variances);
        }
        self
    }

    /// Calls `visit` with t, its weight in an integral, and y less its median, until the upper tail adds nothing.
    pub(super) fn integrate(&self, mut visit: impl FnMut(f64, f64, &Array1<f64>)) {
        let median = self.all_at(0.0);
        let mut squares = Array1::<f64>::zeros(self.len());
        let mut t = -TAIL;
        while t < FARTHEST {
            let weight = STEP * normal_pdf(t);
            let gaps = self.all_at(t) - &median;
            visit(t, weight, &gaps);
            let terms = weight * gaps.pow2();
            squares += &terms;
            let still_counts = Zip::from(&terms)
                .and(&squares)
                .fold(false, |any, term, sum| any || *term > 1e-14 * sum);
            if t >= TAIL && !still_counts {
                break;
            }
            t += STEP;
        }
    }

    pub(super) fn moments(&self) -> Moments {
        if let [only] = &self.components[..]
            && self.is_normal()
        {
            return Moments {
                mean: only.mean.clone(),
                variance: only.variance.clone(),
            };
        }
        let median = self.all_at(0.0);
        if self.is_normal() {
            let variance = self.average(|component| component.variance.sqrt()).pow2();
            return Moments {
                mean: median,
                variance,
            };
        }
        let mut shift = Array1::zeros(self.len());
        let mut square = Array1::zeros(self.len());
        self.integrate(|_, weight, gaps| {
            shift.scaled_add(weight, gaps);
            square.scaled_add(weight, &gaps.pow2());
        });
        Moments {
            variance: (square - shift.pow2()).abs(),
            mean: median + shift,
        }
    }

    /// The t that gives each of `y`, by bisection in asinh t. It is huge for an output that the transform rules out.
    pub(crate) fn standardize(&self, y: ArrayView1<f64>) -> Array1<f64> {
        let mut middle = Array1::<f64>::zeros(self.len());
        let mut step = 16.0;
        while step > 1e-14 {
            let outputs = self.unlimited_at(&middle.mapv(f64::sinh));
            Zip::from(&mut middle)
                .and(&outputs)
                .and(y)
                .for_each(|middle, output, y| {
                    *middle += if output <= y { step } else { -step };
                });
            step /= 2.0;
        }
        middle.mapv_into(f64::sinh)
    }

    /// Minus the log density of each of `y`, or at a limit minus the log probability. `standardized` is their t.
    pub(super) fn log_score(&self, y: ArrayView1<f64>, standardized: &Array1<f64>) -> Array1<f64> {
        let [floor, ceiling] = self.limits();
        let score = |&y: &f64, &t: &f64, &slope: &f64| {
            if y <= floor {
                -normal_log_cdf(t)
            } else if y >= ceiling {
                -normal_log_cdf(-t)
            } else {
                0.5 * (t * t + TAU.ln()) + slope.max(f64::MIN_POSITIVE).ln()
            }
        };
        Zip::from(y)
            .and(standardized)
            .and(&self.slope(standardized))
            .map_collect(score)
    }

    /// An output at a limit is given by every t beyond its `standardized` one. This takes the nearest of those to 0.
    pub(super) fn least_extreme(
        &self,
        y: ArrayView1<f64>,
        standardized: &Array1<f64>,
    ) -> Array1<f64> {
        let [floor, ceiling] = self.limits();
        let nearest = |&y: &f64, &t: &f64| {
            if y == floor {
                t.min(0.0)
            } else if y == ceiling {
                t.max(0.0)
            } else {
                t
            }
        };
        Zip::from(y).and(standardized).map_collect(nearest)
    }

    /// Twice the mean pinball loss over all quantiles. Its kink is at the `standardized` observation.
    pub(super) fn crps(&self, y: ArrayView1<f64>, standardized: &Array1<f64>) -> Array1<f64> {
        self.crps_on_side(y, standardized, -1.0) + self.crps_on_side(y, standardized, 1.0)
    }

    /// The part from the quantiles below the observation, for a `side` of −1, or above it.
    pub(super) fn crps_on_side(
        &self,
        y: ArrayView1<f64>,
        standardized: &Array1<f64>,
        side: f64,
    ) -> Array1<f64> {
        let kink = standardized.clamp(-TAIL, TAIL);
        let mut sum = Array1::zeros(self.len());
        let panel = (side * TAIL - &kink) / f64::from(PANELS);
        for node in 0..=PANELS {
            let simpson = match node {
                0 | PANELS => 1.0,
                _ if node % 2 == 1 => 4.0,
                _ => 2.0,
            };
            let t = &kink + f64::from(node) * &panel;
            let density = t.mapv(|t| normal_cdf(-side * t) * normal_pdf(t));
            sum += &(2.0 * simpson / 3.0 * &panel * density * (self.at(&t) - y));
        }
        sum
    }
}
