//! Where new points may lie: anywhere in a region, or on a list of candidates.

use super::region::Values;
use crate::design;
use ndarray::{Array2, ArrayRef2, ArrayView1, Axis};
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// A region is searched from this many points that fill it, and so many near each of the most promising rows.
const SPREAD: usize = 512;
const NEAR_EACH: usize = 96;
/// The distances of those, as shares of the ranges. Near an optimum the criterion's peak is ever narrower.
const DISTANCES: [f64; 4] = [0.2, 0.05, 0.01, 0.001];
/// An integral over the space draws its points from this many.
const POOL: usize = 4096;
/// Numbers that differ by less than this share of their range are the same point.
const SAME: f64 = 1e-6;

pub(super) enum Space {
    Region(Vec<Values>),
    Candidates(Array2<f64>),
}

impl Space {
    /// Points that stand for all of it, as the first of them do too.
    pub(super) fn pool(&self, seed: u64) -> Array2<f64> {
        match self {
            Self::Region(values) => at_places(values, design::halton(POOL, values.len(), seed)),
            Self::Candidates(points) => {
                let mut places = design::sample(points.nrows(), POOL, seed);
                places.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
                points.select(Axis(0), &places)
            }
        }
    }

    /// The points that a search begins by trying. `promising` are rows of the data.
    pub(super) fn first_points(&self, promising: &[ArrayView1<f64>], seed: u64) -> Array2<f64> {
        let values = match self {
            Self::Region(values) => values,
            Self::Candidates(points) => return points.clone(),
        };
        let mut places = design::halton(SPREAD, values.len(), seed);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1);
        for row in promising {
            for distance in DISTANCES.into_iter().cycle().take(NEAR_EACH) {
                let moved = |(values, &value): (&Values, &f64)| match values {
                    // Now and then another level is tried at much the same numbers.
                    Values::Levels(_) if rng.random::<f64>() < 2.0 * distance => rng.random(),
                    Values::Levels(_) => values.place_of(value),
                    Values::Numbers(_) => {
                        values.place_of(value) + distance * rng.sample::<f64, _>(StandardNormal)
                    }
                };
                let near: Vec<f64> = values.iter().zip(row).map(moved).collect();
                places
                    .push_row(ndarray::aview1(&near))
                    .expect("it has a place for each input");
            }
        }
        at_places(values, places)
    }

    /// A list of candidates says nothing of where else the function matters.
    pub(super) fn contains(&self, point: ArrayView1<f64>) -> bool {
        match self {
            Self::Region(values) => values
                .iter()
                .zip(point)
                .all(|(values, &value)| values.contains(value)),
            Self::Candidates(_) => true,
        }
    }

    pub(super) fn is_continuous(&self) -> bool {
        matches!(self, Self::Region(values) if values.iter().any(Values::is_continuous))
    }

    /// Whether `point` is one of the rows of `others`.
    pub(super) fn repeats(&self, point: ArrayView1<f64>, others: &ArrayRef2<f64>) -> bool {
        let is_same = |input: usize, other: f64| match self {
            Self::Region(values)
                if values[input].is_continuous() && values[input].contains(other) =>
            {
                (values[input].place_of(point[input]) - values[input].place_of(other)).abs() <= SAME
            }
            _ => point[input] == other,
        };
        others.outer_iter().any(|other| {
            other
                .iter()
                .enumerate()
                .all(|(input, &other)| is_same(input, other))
        })
    }
}

/// From places between 0 and 1 to the inputs' own values.
fn at_places(values: &[Values], mut places: Array2<f64>) -> Array2<f64> {
    for (mut column, values) in places.columns_mut().into_iter().zip(values) {
        column.mapv_inplace(|place| values.at(place.clamp(0.0, 1.0)));
    }
    places
}
