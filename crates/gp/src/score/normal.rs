//! What a rule is given of a prediction.

use krigrad_ad::Vector;
use std::f64::consts::TAU;

/// A normal distribution for each of several outcomes, on a tape.
///
/// Under another [`Family`](crate::Family), a held-out prediction has the mean and the variance of the outcome, and its
/// own [`log_probability`](Self::log_probability). That of a censored output has only the last.
#[derive(Clone, Copy, Debug)]
pub struct Normal<'t> {
    offset: f64,
    /// The mean less the offset.
    centred: Vector<'t>,
    variance: Vector<'t>,
    /// If it is not normal after all.
    observed: Option<Observed<'t>>,
}

/// The outcomes that a family has seen, and the logarithms of their probabilities.
#[derive(Clone, Copy, Debug)]
struct Observed<'t> {
    outcomes: Vector<'t>,
    log_probability: Vector<'t>,
}

impl<'t> Normal<'t> {
    /// From the means and the variances.
    pub fn new(mean: Vector<'t>, variance: Vector<'t>) -> Self {
        Self::with_offset(0.0, mean, variance)
    }

    pub(crate) fn with_offset(offset: f64, centred: Vector<'t>, variance: Vector<'t>) -> Self {
        Self {
            offset,
            centred,
            variance,
            observed: None,
        }
    }

    /// For a family, which gives these `outcomes` this `log_probability`.
    pub(crate) fn of_family(self, outcomes: Vector<'t>, log_probability: Vector<'t>) -> Self {
        Self {
            observed: Some(Observed {
                outcomes,
                log_probability,
            }),
            ..self
        }
    }

    pub(super) fn is_of_family(self) -> bool {
        self.observed.is_some()
    }

    pub(crate) fn with_variance(self, variance: Vector<'t>) -> Self {
        Self { variance, ..self }
    }

    /// The distributions at these places.
    pub(crate) fn gather(self, places: &[usize]) -> Self {
        Self::with_offset(
            self.offset,
            self.centred.gather(places),
            self.variance.gather(places),
        )
    }

    /// μ.
    pub fn mean(self) -> Vector<'t> {
        self.centred + self.offset
    }

    /// σ².
    pub fn variance(self) -> Vector<'t> {
        self.variance
    }

    /// σ.
    pub fn sd(self) -> Vector<'t> {
        self.variance.sqrt()
    }

    /// y − μ. It keeps digits that `y - p.mean()` loses when the outputs are far from zero.
    #[track_caller]
    pub fn error(self, y: Vector<'t>) -> Vector<'t> {
        y - self.offset - self.centred
    }

    /// z = (y − μ)/σ.
    #[track_caller]
    pub fn standardize(self, y: Vector<'t>) -> Vector<'t> {
        self.error(y) / self.sd()
    }

    /// The logarithm of the density at y, or under a [`Family`](crate::Family) of the probability of y. A family knows it only
    /// for the outcomes that were held out, and gives NaN for others.
    #[track_caller]
    pub fn log_probability(self, y: Vector<'t>) -> Vector<'t> {
        match self.observed {
            Some(observed) => observed
                .outcomes
                .equal(y)
                .select(observed.log_probability, f64::NAN),
            None => -0.5 * (self.standardize(y).square() + (TAU * self.variance).ln()),
        }
    }
}
