//! A short descent in the unit cube, for a function whose unit is known.

use super::lbfgsb::{self, Iterate};
use crate::criterion::evaluation::differentiate;
use crate::error::Result;
use crate::parameter::Bounds;
use crate::warning::Ending;
use krigrad_ad::{Scalar, Tape, Vector};
use ndarray::{Array1, aview1};

/// It ends when three iterations gain less than this, or after so many.
const TOLERANCE: f64 = 1e-4;
const MOST_ITERATIONS: usize = 100;
/// The first step has length 1, so the cube is stretched to this side.
const SIDE: f64 = 10.0;

/// The lowest point that L-BFGS-B finds from `start`.
pub(crate) fn descend_in_unit_cube(
    start: &Array1<f64>,
    function: impl for<'t> Fn(Vector<'t>) -> Result<Scalar<'t>>,
) -> Result<Array1<f64>> {
    let evaluate = |coordinates: &[f64]| {
        let tape = Tape::new();
        let point = tape.var(aview1(coordinates));
        let evaluation = differentiate(point, function(point / SIDE)?)?;
        Ok(Iterate {
            point: coordinates.to_vec(),
            value: evaluation.value,
            gradient: evaluation.gradient.to_vec(),
            detail: (),
        })
    };
    let first = evaluate(&(SIDE * start).to_vec())?;
    let bounds = vec![Bounds::new(0.0, SIDE); start.len()];
    let mut iterations = 0;
    let (end, _) = lbfgsb::minimise(&evaluate, first, bounds, TOLERANCE, |_| {
        iterations += 1;
        (iterations >= MOST_ITERATIONS).then_some(Ending::OutOfIterations)
    })?;
    Ok(Array1::from(end.point) / SIDE)
}
