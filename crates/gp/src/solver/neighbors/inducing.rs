//! Whether a model gets inducing points, and how many.

use super::index::NeighborIndex;
use super::lists::compacted;
use super::low_rank::LowRank;
use super::pivots::{self, Limit};
use crate::design;
use crate::error::Result;
use crate::model::{Derivatives, SolverSetting};
use crate::nearest::Finder;
use krigrad_ad::Neighborhoods;
use ndarray::{Array1, Array2};
use std::sync::Arc;

pub(super) const MOST_CHOSEN: usize = SolverSetting::USUAL_INDUCING;
/// Their worth is measured at this many rows, each given so many neighbours.
const PROBED_ROWS: usize = 200;
const PROBED_NEIGHBORS: usize = 30;
/// They are kept if they could bring the variance of the function's prediction below this share. They take about three
/// times as long: at a share of 0.7 they gained nothing on the bike table, and at 0.55 a sixth of the CRPS on kin40k.
const WORTHWHILE: f64 = 0.5;

/// How a solver gets its inducing points.
#[derive(Clone)]
pub(super) enum Inducing {
    /// It has none, as none were asked for and there is no fit.
    Unasked,
    /// As many as are worth their cost.
    Chosen,
    Count(usize),
    /// Those of a model file.
    Given(Arc<Array2<f64>>),
}

impl Inducing {
    /// The number that was asked for.
    pub(super) fn asked(&self) -> Option<usize> {
        match self {
            Self::Unasked | Self::Chosen => None,
            Self::Count(count) => Some(*count),
            Self::Given(points) => Some(points.nrows()),
        }
    }

    pub(super) fn may_have_points(&self) -> bool {
        !matches!(self, Self::Unasked | Self::Count(0))
    }

    /// Those of a round of a search. More lowered the CRPS by about 1%, and took twice as long.
    pub(super) fn for_search(&self) -> Self {
        match self {
            Self::Count(count) => Self::Count(MOST_CHOSEN.min(*count)),
            other => other.clone(),
        }
    }

    /// At the parameters that the index was made for.
    pub(super) fn points(&self, index: &NeighborIndex) -> Arc<Array2<f64>> {
        let problem = &index.origin;
        let choose = |limit| Arc::new(pivots::choose(problem, limit, &index.many_levels));
        let none = || Arc::new(Array2::zeros((0, problem.data.x().ncols())));
        match self {
            Self::Unasked | Self::Count(0) => none(),
            Self::Count(count) => choose(Limit::Count(*count)),
            Self::Given(points) => points.clone(),
            Self::Chosen => {
                let points = choose(Limit::AtMost(MOST_CHOSEN));
                // The probe fills gaps among the rows, and cannot show what a season is worth to a forecast.
                let is_needed = problem.kernel.relates_far_rows(&problem.parameters)
                    || !index.many_levels.is_empty();
                let is_idle =
                    || share_of_variance(index, &points).is_ok_and(|share| share > WORTHWHILE);
                if !is_needed && is_idle() {
                    none()
                } else {
                    points
                }
            }
        }
    }
}

/// How uncertain the function is at a row, given its neighbours and its values at the `points`, over how uncertain it is
/// given the neighbours alone. It is a geometric mean over some rows.
fn share_of_variance(index: &NeighborIndex, points: &Arc<Array2<f64>>) -> Result<f64> {
    let all_rows = index.origin.data.rows();
    let width = PROBED_NEIGHBORS.min(all_rows - 1);
    let probed = design::sample(all_rows, PROBED_ROWS, 1);
    let targets = Vec::from_iter(probed.iter().map(|&row| row as u32));
    let indexed = index.points();
    let find = |finder: &mut Finder, row: usize, nearest: &mut [u32]| {
        finder.find(
            indexed.point(row),
            |_| true,
            |other| other as usize != row,
            nearest,
        );
    };
    let mut entries = indexed.for_each(&targets, width, find);
    let near = index.origin.select_rows(&compacted(&probed, &mut entries));
    let sets = Neighborhoods::new(width, entries);

    near.on_tape(Derivatives::NotWanted, |process| {
        let theta = process.kernel_theta();
        let nugget = process.rough_nugget();
        let variances = |points: Arc<Array2<f64>>| -> Result<Array1<f64>> {
            let kernel = near.kernel.clone();
            let low_rank = LowRank { kernel, points };
            let features = low_rank.features(theta, low_rank.factor(theta)?, process.inputs())?;
            let given =
                near.kernel
                    .regressions(theta, process.inputs(), nugget, features, &sets)?;
            Ok((given.variance - nugget.slice(..sets.len())).value())
        };
        let alone = variances(Arc::new(Array2::zeros((0, points.ncols()))))?;
        // A row that is an inducing point must not decide the mean.
        let shares = (variances(points.clone())? / alone).mapv(|share| share.clamp(0.1, 1.0));
        Ok((shares.ln().sum() / shares.len() as f64).exp())
    })
}
