//! Fits [`Tails`] to the leave-one-out errors, by their CRPS and their interval score.
//!
//! The CRPS alone hardly sees the tails, and would leave 95% intervals that cover about 92%.

use super::optimizer::minimum::minimize;
use crate::error::Result;
use crate::posterior::{Posterior, QuantileFunction, Tails};
use krigrad_ad::special::{normal_cdf, normal_quantile};
use krigrad_ad::{Scalar, Tape, Vector};
use krigrad_linalg::Extremes;
use ndarray::{Array1, ArrayView1, Axis, array};

/// With fewer rows, the fit flatters its own errors: shaped by those, 95% intervals covered 90% of new rows.
const FEWEST_ROWS: usize = 200;
/// The CRPS is taken from this many quantiles.
const QUANTILES: usize = 25;
/// The share of the rows that the scored interval is to leave out on each side.
const BEYOND_INTERVAL: f64 = 0.02;
/// Of the normal priors on the skew, and on the logarithms of the scale and the weight.
const PRIOR_WIDTH: f64 = 0.3;
/// Errors stay normal unless a shape gains this many nats.
const LEAST_GAIN: f64 = 4.0;
/// The least or the greatest output is a limit if this share of the rows has it, and at least so many.
const PILE: f64 = 0.02;
const SMALLEST_PILE: usize = 5;
/// It must also have so many times the rows of each of the next few values. In a grid with an idle input all repeat.
const PEAK: usize = 3;
const NEXT_VALUES: usize = 3;
/// It is also a limit if the model expects so many held-out outputs beyond it, where there are none.
const MISSING_BEYOND: f64 = 15.0;
/// With a greater share of the rows it is none. Moving so much of each distribution to it would bias the means.
const PLATEAU: f64 = 0.25;

/// None if normal errors do as well, and the outputs have no limit.
pub(crate) fn find(posterior: &Posterior) -> Result<Option<Tails>> {
    let all_outputs = posterior.problem().data.y();
    let mut tails = at_piles(all_outputs);
    if posterior.problem().data.rows() >= FEWEST_ROWS {
        let (quantiles, observed) = posterior.normal_held_out()?;
        let outputs = Extremes::of(all_outputs);
        let ends_at = |end: f64, side: f64| {
            let is_missed =
                expected_beyond(end, side, &quantiles, observed.view()) > MISSING_BEYOND;
            (is_missed && !is_plateau(end, all_outputs)).then_some(end)
        };
        tails.floor = tails.floor.or_else(|| ends_at(outputs.least, -1.0));
        tails.ceiling = tails.ceiling.or_else(|| ends_at(outputs.greatest, 1.0));
        fit_shape(
            &Errors::new(&quantiles, observed.view(), &tails),
            &mut tails,
        )?;
    }
    Ok((tails != Tails::NORMAL).then_some(tails))
}

fn is_plateau(end: f64, outputs: ArrayView1<f64>) -> bool {
    let count = outputs.iter().filter(|&&output| output == end).count();
    count as f64 > PLATEAU * outputs.len() as f64
}

/// How many outputs the model expects above `end`, or with a `side` of −1 below it. Rows at the end itself do not count.
fn expected_beyond(
    end: f64,
    side: f64,
    quantiles: &QuantileFunction,
    observed: ArrayView1<f64>,
) -> f64 {
    let of_end = quantiles.standardize(Array1::from_elem(observed.len(), end).view());
    let others = of_end
        .iter()
        .zip(observed)
        .filter(|(_, output)| **output != end);
    others.map(|(t, _)| normal_cdf(-side * t)).sum()
}

fn fit_shape(errors: &Errors, tails: &mut Tails) -> Result<()> {
    let bounds = [-2.0..=1.0, -0.5..=0.7, -1.0..=1.0];
    let normal = errors.cost(Tape::new().constant(Array1::zeros(3))).value();
    if normal.is_finite() {
        let best = minimize(&Array1::zeros(3), &bounds, |point| Ok(errors.cost(point)))?;
        if normal - best.value > LEAST_GAIN {
            tails.scale = best.point[0].exp();
            tails.weight = best.point[1].exp();
            tails.skew = best.point[2];
        }
    }
    Ok(())
}

/// Normal tails, with a floor and a ceiling where the outputs pile up at one.
fn at_piles(outputs: ArrayView1<f64>) -> Tails {
    let mut sorted = outputs.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let least_pile = SMALLEST_PILE.max((PILE * sorted.len() as f64) as usize);
    let limit = |from_end: &mut dyn Iterator<Item = &[f64]>| {
        let pile = from_end.next()?;
        let next = from_end.take(NEXT_VALUES).map(<[f64]>::len).max()?;
        let is_pile = pile.len() >= least_pile.max(PEAK * next);
        (is_pile && !is_plateau(pile[0], outputs)).then_some(pile[0])
    };
    let mut values = sorted.chunk_by(|a, b| a == b);
    Tails {
        floor: limit(&mut values.clone()),
        ceiling: limit(&mut values.by_ref().rev()),
        ..Tails::NORMAL
    }
}

/// Each row's output, floor and ceiling, as the standard normal quantiles that they are under the model.
struct Errors {
    observed: Array1<f64>,
    floor: Array1<f64>,
    ceiling: Array1<f64>,
}

impl Errors {
    fn new(quantiles: &QuantileFunction, observed: ArrayView1<f64>, tails: &Tails) -> Self {
        /// Any error beyond this pulls on the quantiles alike, and would only blunt the logarithm of the CRPS.
        const GROSS: f64 = 10.0;
        let standardize =
            |outputs: ArrayView1<f64>| quantiles.standardize(outputs).clamp(-GROSS, GROSS);
        let of_limit = |limit: Option<f64>, none: f64| match limit {
            Some(limit) => standardize(Array1::from_elem(observed.len(), limit).view()),
            None => Array1::from_elem(observed.len(), none),
        };
        Self {
            observed: standardize(observed),
            floor: of_limit(tails.floor, -GROSS),
            ceiling: of_limit(tails.ceiling, GROSS),
        }
    }

    /// n·(ln CRPS + ln interval score) plus the priors, at `point` = (ln scale, ln weight, skew).
    fn cost<'t>(&self, point: Vector<'t>) -> Scalar<'t> {
        let shape = point.exp() * &array![1.0, 1.0, 0.0] + point * &array![0.0, 0.0, 1.0];
        let even = (Array1::range(0.0, QUANTILES as f64, 1.0) + 0.5) / QUANTILES as f64;
        let ends = array![BEYOND_INTERVAL, 1.0 - BEYOND_INTERVAL];
        let misfit = self.pinball(shape, &even).ln() + self.pinball(shape, &ends).ln();
        let priors = 0.5 * (point / PRIOR_WIDTH).square().sum();
        self.observed.len() as f64 * misfit + priors
    }

    /// The mean pinball loss of the quantiles at these `levels`.
    fn pinball<'t>(&self, shape: Vector<'t>, levels: &Array1<f64>) -> Scalar<'t> {
        let tape = shape.tape();
        let quantiles = Tails::graph(shape, &levels.mapv(normal_quantile));
        let column = |values: &Array1<f64>| tape.constant(values.view().insert_axis(Axis(1)));
        let limited = quantiles
            .reshape((1, levels.len()))
            .max(column(&self.floor))
            .min(column(&self.ceiling));
        let gaps = column(&self.observed) - limited;
        (gaps * levels - gaps.min(0.0)).mean()
    }
}
