//! The optimiser of a fit, for any graph of a vector.

use super::lbfgsb::{self, Visit};
use super::rescaling::{ROUNDS, Rescaling};
use crate::criterion::evaluation::{blame, finite_value};
use crate::error::{Result, check_length, require};
use crate::parameter::Bounds;
use crate::warning::Ending;
use krigrad_ad::{Scalar, Tape, Vector};
use ndarray::{Array1, ArrayRef1};
use std::ops::RangeInclusive;

/// A descent ends when three iterations gain less than this share of how much the function varies nearby.
const TOLERANCE: f64 = 1e-12;
const MOST_ITERATIONS: usize = 2000;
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
    let space = Space::new(start, bounds)?;
    let visit = |coordinates: &[f64]| -> Result<Visit<f64>> {
        let tape = Tape::new();
        let point = tape.var(space.point_at(coordinates));
        let result = function(point)?;
        let value = finite_value(result)?;
        let gradient = result.backward().wrt(point) * &space.units;
        if gradient.iter().any(|slope| !slope.is_finite()) {
            blame(result)?;
        }
        Ok(Visit {
            point: coordinates.to_vec(),
            value,
            gradient: gradient.to_vec(),
            detail: value,
        })
    };
    let measure = |here: &Visit<f64>| {
        Rescaling::measured(here.value, |step| {
            let moved: Vec<f64> = here.point.iter().map(|at| at + step).collect();
            Some(visit(&moved).ok()?.value)
        })
    };

    let mut best = visit(&vec![0.0; start.len()])?;
    let mut rescaling = measure(&best);
    let mut ending = Ending::Converged;
    for _ in 0..ROUNDS {
        let mut iterations = 0;
        let count = |_: &Visit<f64>| {
            iterations += 1;
            (iterations >= MOST_ITERATIONS).then_some(Ending::OutOfIterations)
        };
        let rescaled = |coordinates: &[f64]| Ok(rescaling.apply(visit(coordinates)?));
        let (end, how) = lbfgsb::minimise(
            &rescaled,
            rescaling.apply(best),
            space.coordinate_bounds(),
            TOLERANCE,
            count,
        )?;
        let value = end.detail;
        best = rescaling.undo(end, value);
        ending = how;
        let measured_again = measure(&best);
        if measured_again.is_like(rescaling) {
            break;
        }
        rescaling = measured_again;
    }
    let is_at_bound = |&k: &usize| {
        let Bounds { lower, upper } = space.bounds_of_coordinate(k);
        best.point[k] <= lower || best.point[k] >= upper
    };
    Ok(Minimum {
        point: space.point_at(&best.point),
        value: best.value,
        ending,
        at_bounds: (0..start.len()).filter(is_at_bound).collect(),
    })
}

/// The optimiser's coordinates: each entry less its start, in a unit of its own.
struct Space {
    start: Array1<f64>,
    units: Array1<f64>,
    bounds: Vec<Bounds>,
}

impl Space {
    fn new(start: &ArrayRef1<f64>, bounds: &[RangeInclusive<f64>]) -> Result<Self> {
        check_length(
            "bounds, one for each entry of the start",
            start.len(),
            bounds.len(),
        )?;
        for (k, (at, bounds)) in start.iter().zip(bounds).enumerate() {
            require!(
                at.is_finite() && bounds.contains(at) && bounds.start() < bounds.end(),
                "entry {k} needs a start within bounds that leave it room, got {at} in {bounds:?}"
            );
        }
        let bounds: Vec<Bounds> = bounds
            .iter()
            .map(|range| Bounds::new(*range.start(), *range.end()))
            .collect();
        let unit = |(at, bounds): (&f64, &Bounds)| {
            f64::min(
                FIRST_STEP * (bounds.upper - bounds.lower),
                at.abs().max(1.0),
            )
        };
        Ok(Self {
            start: start.to_owned(),
            units: start.iter().zip(&bounds).map(unit).collect(),
            bounds,
        })
    }

    fn point_at(&self, coordinates: &[f64]) -> Array1<f64> {
        Array1::from_shape_fn(self.start.len(), |k| {
            self.bounds[k].clamp(self.start[k] + self.units[k] * coordinates[k])
        })
    }

    fn bounds_of_coordinate(&self, k: usize) -> Bounds {
        self.bounds[k].map(|bound| (bound - self.start[k]) / self.units[k])
    }

    fn coordinate_bounds(&self) -> Vec<Bounds> {
        (0..self.start.len())
            .map(|k| self.bounds_of_coordinate(k))
            .collect()
    }
}
