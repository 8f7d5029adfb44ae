//! The built-in rules.

use super::{Normal, ScoringRule, Unit};
use crate::error::{Result, require};
use crate::parameter::{ParameterSpec, Theta};
use krigrad_ad::Vector;
use krigrad_ad::special::normal_quantile;
use std::f64::consts::{FRAC_2_SQRT_PI, SQRT_2};
use std::sync::Arc;

const FRAC_1_SQRT_PI: f64 = FRAC_2_SQRT_PI / 2.0;

/// Implements [`ScoringRule`] from a name, a unit and a graph. It assumes normal predictions, unless it is `for any family`.
macro_rules! rule {
    (for any family: $($rest:tt)*) => {
        rule!(false; $($rest)*);
    };
    ($assumes_normal:literal; $type:ty, |$this:pat_param| $name:expr, $unit:ident, |$p:ident, $y:ident| $graph:expr) => {
        impl ScoringRule for $type {
            fn score<'t>(&self, $p: Normal<'t>, $y: Vector<'t>) -> Vector<'t> {
                let $this = self;
                $graph
            }

            fn name(&self) -> String {
                let $this = self;
                $name.into()
            }

            fn unit(&self) -> Unit {
                Unit::$unit
            }

            fn assumes_normal(&self) -> bool {
                $assumes_normal
            }
        }
    };
    ($type:ty, $($rest:tt)*) => {
        rule!(true; $type, $($rest)*);
    };
}

/// E|X − y| for X ~ p.
fn mean_distance<'t>(p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
    let z = p.standardize(y);
    p.sd() * (z * (z / SQRT_2).erf() + 2.0 * z.normal_pdf())
}

/// E|X − X′| for two draws from p.
fn spread(p: Normal) -> Vector {
    FRAC_2_SQRT_PI * p.sd()
}

/// The squared error (y − μ)². It does not see the variance, so a fit by it is calibrated afterwards,
/// unless a fixed noise or variance determines the scale.
#[derive(Clone, Copy, Debug)]
pub struct Mse;
rule!(for any family: Mse, |_| "mse", Positive, |p, y| p.error(y).square());

/// The negative log predictive density (z² + ln 2πσ²)/2. For classes and counts it is the log loss.
#[derive(Clone, Copy, Debug)]
pub struct Nlpd;
rule!(for any family: Nlpd, |_| "nlpd", Nats, |p, y| -p.log_probability(y));

/// The continuous ranked probability score ∫(F(u) − 1{y ≤ u})² du.
#[derive(Clone, Copy, Debug)]
pub struct Crps;
rule!(Crps, |_| "crps", Positive, |p, y| mean_distance(p, y)
    - 0.5 * spread(p));

/// The scaled CRPS of Bolin and Wallin, E|X − y|/g + (ln g)/2 with g = E|X − X′|.
#[derive(Clone, Copy, Debug)]
pub struct Scrps;
rule!(Scrps, |_| "scrps", Nats, |p, y| mean_distance(p, y)
    / spread(p)
    + 0.5 * spread(p).ln());

/// The Dawid-Sebastiani score z² + ln σ².
#[derive(Clone, Copy, Debug)]
pub struct Dss;
rule!(for any family: Dss, |_| "dss", Nats, |p, y| p.standardize(y).square() + p.variance().ln());

/// Hyvärinen's score 2(ln f)″ + (ln f)′² = (z² − 2)/σ².
#[derive(Clone, Copy, Debug)]
pub struct Hyvarinen;
rule!(Hyvarinen, |_| "hyvarinen", Unknown, |p, y| (p
    .standardize(y)
    .square()
    - 2.0)
    / p.variance());

/// The quadratic score ∫f² − 2f(y).
#[derive(Clone, Copy, Debug)]
pub struct Quadratic;
rule!(Quadratic, |_| "quadratic", Unknown, |p, y| {
    (0.5 * FRAC_1_SQRT_PI - 2.0 * p.standardize(y).normal_pdf()) / p.sd()
});

/// The spherical score −f(y)/√∫f².
#[derive(Clone, Copy, Debug)]
pub struct Spherical;
rule!(Spherical, |_| "spherical", Unknown, |p, y| {
    -p.standardize(y).normal_pdf() / (0.5 * FRAC_1_SQRT_PI * p.sd()).sqrt()
});

/// The interval score of the central 1 − α interval: its width, plus 2/α times the distance by which y misses it.
#[derive(Clone, Copy, Debug)]
pub struct Interval(f64);

impl Interval {
    /// For an `alpha` between 0 and 1; 0.05 scores the 95% interval.
    pub fn new(alpha: f64) -> Result<Self> {
        require!(
            alpha > 0.0 && alpha < 1.0,
            "the interval score's alpha must be between 0 and 1, not {alpha}"
        );
        Ok(Self(alpha))
    }
}

rule!(
    Interval,
    |&Interval(alpha)| format!("interval({alpha})"),
    Positive,
    |p, y| {
        let half_width = -normal_quantile(alpha / 2.0) * p.sd();
        2.0 * half_width + 2.0 / alpha * (p.error(y).abs() - half_width).max(0.0)
    }
);

/// The pinball loss of the predictive τ-quantile q: τ(y − q) above it and (1 − τ)(q − y) below.
#[derive(Clone, Copy, Debug)]
pub struct Quantile(f64);

impl Quantile {
    /// For a `level` τ between 0 and 1.
    pub fn new(level: f64) -> Result<Self> {
        require!(
            level > 0.0 && level < 1.0,
            "the quantile's level must be between 0 and 1, not {level}"
        );
        Ok(Self(level))
    }
}

rule!(
    Quantile,
    |&Quantile(level)| format!("quantile({level})"),
    Positive,
    |p, y| {
        let excess = p.error(y) - normal_quantile(level) * p.sd();
        (level * excess).max((level - 1.0) * excess)
    }
);

/// The threshold-weighted CRPS of Gneiting and Ranjan: the integral of [`Crps`] over one side of a threshold only.
#[derive(Clone, Copy, Debug)]
pub struct ThresholdCrps {
    threshold: f64,
    /// 1 for the upper side, −1 for the lower.
    side: f64,
}

impl ThresholdCrps {
    /// Scores the distribution above `threshold`, in the output's units.
    pub fn above(threshold: f64) -> Self {
        Self {
            threshold,
            side: 1.0,
        }
    }

    /// Scores the distribution below `threshold`.
    pub fn below(threshold: f64) -> Self {
        Self {
            threshold,
            side: -1.0,
        }
    }
}

/// ∫Φ² from −∞ to x.
fn squared_cdf_integral(x: Vector) -> Vector {
    let cdf = x.normal_cdf();
    cdf * (x * cdf + 2.0 * x.normal_pdf()) - FRAC_1_SQRT_PI * (SQRT_2 * x).normal_cdf()
}

impl ScoringRule for ThresholdCrps {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.score_with(&Theta::at_starts(y.tape(), &[]), p, y)
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        let threshold = Vector::stack([theta.as_outcome(self.threshold)]);
        let edge = self.side * p.standardize(threshold);
        let z = (self.side * p.standardize(y)).max(edge);
        let below_outcome = squared_cdf_integral(z) - squared_cdf_integral(edge);
        let above_outcome = squared_cdf_integral(-z);
        p.sd() * (below_outcome + above_outcome)
    }

    fn name(&self) -> String {
        let side = if self.side > 0.0 { "above" } else { "below" };
        format!("twcrps({side}={})", self.threshold)
    }

    fn assumes_normal(&self) -> bool {
        true
    }
}

/// A weighted sum of rules. It is proper if they are and no weight is negative.
///
/// ```
/// use krigrad_gp::score::{Crps, Nlpd, ScoringRule, WeightedSum};
///
/// assert_eq!(WeightedSum::new(1.0, Crps).plus(0.1, Nlpd).name(), "1*crps + 0.1*nlpd");
/// ```
#[derive(Clone)]
#[must_use]
pub struct WeightedSum(Vec<Term>);

#[derive(Clone)]
struct Term {
    weight: f64,
    rule: Arc<dyn ScoringRule>,
}

impl WeightedSum {
    /// The first term.
    pub fn new(weight: f64, rule: impl ScoringRule + 'static) -> Self {
        Self(Vec::new()).plus(weight, rule)
    }

    /// One more term.
    pub fn plus(mut self, weight: f64, rule: impl ScoringRule + 'static) -> Self {
        self.0.push(Term {
            weight,
            rule: Arc::new(rule),
        });
        self
    }
}

impl ScoringRule for WeightedSum {
    fn score<'t>(&self, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        self.score_with(&Theta::at_starts(y.tape(), &self.parameters()), p, y)
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.0
            .iter()
            .flat_map(|term| term.rule.parameters())
            .collect()
    }

    fn score_with<'t>(&self, theta: &Theta<'t>, p: Normal<'t>, y: Vector<'t>) -> Vector<'t> {
        let terms = self
            .0
            .iter()
            .map(|term| term.weight * term.rule.score_with(theta, p, y));
        terms
            .reduce(|sum, term| sum + term)
            .expect("there is a first term")
    }

    fn name(&self) -> String {
        let name = |term: &Term| format!("{}*{}", term.weight, term.rule.name());
        self.0.iter().map(name).collect::<Vec<_>>().join(" + ")
    }

    fn assumes_normal(&self) -> bool {
        self.0.iter().any(|term| term.rule.assumes_normal())
    }
}

impl std::fmt::Debug for WeightedSum {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name())
    }
}
