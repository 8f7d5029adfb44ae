//! The optimiser of a fit, for any graph of a vector.

use super::lbfgsb::{self, Iterate};
use super::rescaling::Rescaling;
use crate::criterion::evaluation::differentiate;
use crate::error::{Result, check_length, require};
use crate::parameter::Bounds;
use crate::warning::Ending;
use krigrad_ad::{Scalar, Tape, Vector};
use ndarray::{Array1, ArrayRef1};
use std::ops::RangeInclusive;

/// A descent ends when three iterations gain less than this share of how much the function varies nearby.
const TOLERANCE: f64 = 1e-12;
const MOST_ITERATIONS: usize = 2000;
/// How often the function is measured again and searched further. It may vary far less near its minimum than at the
/// start, and was then left too early.
const ROUNDS: usize = 6;
/// A first step crosses at most about this share of the bounds.
const FIRST_STEP: f64 = 0.1;

/// Where [`minimize`] ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum {
    /// The best point.
    pub point: Array1<f64>,
    /// The function there.
    pub value: f64,
    /// Whether that is a local minimum, or else why the descent ended.
    pub ending: Ending,
    /// The entries that are at one of their bounds.
    pub at_bounds: Vec<usize>,
}

/// Descends from `start` to a local minimum of any graph, by L-BFGS-B, with each entry within its `bounds`.
///
/// Bounds may be infinite. The result does not depend on the units of the function. Away from the start, a singular
/// matrix or a value that is not finite only shortens the step.
///
/// ```
/// use krigrad_gp::{minimize, ndarray::array};
///
/// let minimum = minimize(&array![-1.2, 1.0], &[-2.0..=2.0, -2.0..=2.0], |x| {
///     Ok((1.0 - x.at(0)).square() + 100.0 * (x.at(1) - x.at(0).square()).square())
/// })?;
/// assert!((minimum.point - 1.0).abs().sum() < 1e-4);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
pub fn minimize(
    start: &ArrayRef1<f64>,
    bounds: &[RangeInclusive<f64>],
    function: impl for<'t> Fn(Vector<'t>) -> Result<Scalar<'t>>,
) -> Result<Minimum> {
    check_length(
        "bounds, one for each entry of the start",
        start.len(),
        bounds.len(),
    )?;
    for (k, (at, bounds)) in start.iter().zip(bounds).enumerate() {
        require!(
            at.is_finite() && bounds.contains(at),
            "entry {k} needs a start within its bounds, got {at} in {bounds:?}"
        );
    }
    let bounds: Vec<Bounds> = bounds
        .iter()
        .map(|range| Bounds::new(*range.start(), *range.end()))
        .collect();
    let mut space = Space::around(start.to_owned(), &bounds, &function)?;
    // A function that looks different after each descent may have no minimum at all.
    let mut ending = Ending::OutOfIterations;
    for _ in 0..ROUNDS {
        let (end, how) = space.descend()?;
        let before = std::mem::replace(&mut space, Space::around(end, &bounds, &function)?);
        if space.is_like(&before) {
            ending = how;
            break;
        }
    }
    let is_at_bound = |&k: &usize| [bounds[k].lower, bounds[k].upper].contains(&space.origin[k]);
    Ok(Minimum {
        at_bounds: (0..start.len()).filter(is_at_bound).collect(),
        value: space.evaluate(&vec![0.0; start.len()])?.value,
        point: space.origin,
        ending,
    })
}

type Function<'a> = dyn for<'t> Fn(Vector<'t>) -> Result<Scalar<'t>> + 'a;

/// The optimiser's coordinates: each entry less its origin, in a unit of its own.
struct Space<'a> {
    function: &'a Function<'a>,
    origin: Array1<f64>,
    units: Array1<f64>,
    bounds: &'a [Bounds],
    rescaling: Rescaling,
}

impl<'a> Space<'a> {
    fn around(
        origin: Array1<f64>,
        bounds: &'a [Bounds],
        function: &'a Function<'a>,
    ) -> Result<Self> {
        let unit = |(at, bounds): (&f64, &Bounds)| match bounds.upper - bounds.lower {
            0.0 => 1.0,
            width => f64::min(FIRST_STEP * width, at.abs().max(1.0)),
        };
        let units = origin.iter().zip(bounds).map(unit).collect();
        let mut space = Self {
            function,
            origin,
            units,
            bounds,
            rescaling: Rescaling::Linear {
                origin: 0.0,
                unit: 1.0,
            },
        };
        let value_after = |step: f64| {
            space
                .evaluate(&vec![step; bounds.len()])
                .map(|iterate| iterate.value)
        };
        space.rescaling = Rescaling::measured(value_after(0.0)?, |step| value_after(step).ok());
        Ok(space)
    }

    /// Whether a descent here would stop about where one in `other` did.
    fn is_like(&self, other: &Self) -> bool {
        let ratios = &self.units / &other.units;
        self.rescaling.is_like(other.rescaling)
            && ratios.iter().all(|ratio| (0.3..3.0).contains(ratio))
    }

    fn bounds_of_coordinate(&self, k: usize) -> Bounds {
        self.bounds[k].map(|bound| (bound - self.origin[k]) / self.units[k])
    }

    /// A coordinate at its bound gives that bound exactly.
    fn point_at(&self, coordinates: &[f64]) -> Array1<f64> {
        Array1::from_shape_fn(self.origin.len(), |k| match self.bounds_of_coordinate(k) {
            reach if coordinates[k] <= reach.lower => self.bounds[k].lower,
            reach if coordinates[k] >= reach.upper => self.bounds[k].upper,
            _ => self.bounds[k].clamp(self.origin[k] + self.units[k] * coordinates[k]),
        })
    }

    fn evaluate(&self, coordinates: &[f64]) -> Result<Iterate<()>> {
        let tape = Tape::new();
        let point = tape.var(self.point_at(coordinates));
        let evaluation = differentiate(point, (self.function)(point)?)?;
        Ok(Iterate {
            point: coordinates.to_vec(),
            value: evaluation.value,
            gradient: (evaluation.gradient * &self.units).to_vec(),
            detail: (),
        })
    }

    /// From the origin.
    fn descend(&self) -> Result<(Array1<f64>, Ending)> {
        let rescaled = |coordinates: &[f64]| Ok(self.rescaling.apply(self.evaluate(coordinates)?));
        let start = rescaled(&vec![0.0; self.origin.len()])?;
        let bounds = (0..self.origin.len())
            .map(|k| self.bounds_of_coordinate(k))
            .collect();
        let mut iterations = 0;
        let count = |_: &Iterate<()>| {
            iterations += 1;
            (iterations >= MOST_ITERATIONS).then_some(Ending::OutOfIterations)
        };
        let (end, ending) = lbfgsb::minimise(&rescaled, start, bounds, TOLERANCE, count)?;
        Ok((self.point_at(&end.point), ending))
    }
}
