//! The best of many points, and then a climb by the gradient from each of the best few.

use super::objective::Objective;
use super::region::{Interval, Values};
use super::space::Space;
use crate::design;
use crate::error::{Error, Result};
use crate::fit::descend_in_unit_cube;
use krigrad_ad::Vector;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, ArrayView2, Axis};
use rayon::prelude::*;

/// So many of the first points are climbed from. Each is at least this share of some range from those before it.
const CLIMBS: usize = 6;
const APART: f64 = 0.1;
/// A batch that is scored as a whole has each point exchanged for the best of so many, and that so many times over.
const MOST_EXCHANGES: usize = 2000;
const PASSES: usize = 2;

pub(super) struct Search<'a> {
    pub space: &'a Space,
    /// The points that may not be suggested.
    pub excluded: Array2<f64>,
    /// Whether that includes each new one.
    pub is_exclusive: bool,
}

/// One point, or a batch that is scored as a whole.
pub(super) struct Found {
    pub points: Array2<f64>,
    /// The places of the first points that they came from.
    pub places: Vec<usize>,
    pub value: f64,
}

/// The best first, and the earlier among equals.
pub(super) fn ranked(values: &Array1<f64>) -> Vec<usize> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}

fn exhausted() -> Error {
    Error::Invalid(
        "there are too few points left to choose from: without noise, one that has been measured or chosen is not suggested again"
            .into(),
    )
}

impl Search<'_> {
    fn allows(&self, point: ArrayView1<f64>) -> bool {
        !self.space.repeats(point, &self.excluded)
    }

    fn allows_batch(&self, batch: &ArrayRef2<f64>) -> bool {
        let repeats_earlier = |place: usize| {
            self.space
                .repeats(batch.row(place), &batch.slice(ndarray::s![..place, ..]))
        };
        (0..batch.nrows()).all(|place| {
            self.allows(batch.row(place)) && !(self.is_exclusive && repeats_earlier(place))
        })
    }

    /// From the `first` points at these places, which are in order of their `values`.
    pub(super) fn best_point(
        &self,
        objective: &Objective,
        first: &Array2<f64>,
        values: &Array1<f64>,
        order: &[usize],
    ) -> Result<Found> {
        let as_found = |place: usize| Found {
            points: first.select(Axis(0), &[place]),
            places: vec![place],
            value: values[place],
        };
        let mut allowed = order
            .iter()
            .copied()
            .filter(|&place| self.allows(first.row(place)));
        let best = allowed.next().ok_or_else(exhausted)?;
        let Space::Region(region) = self.space else {
            return Ok(as_found(best));
        };

        let mut starts = vec![best];
        for place in allowed.take(first.nrows() / 2) {
            if starts
                .iter()
                .all(|&start| are_apart(region, first.row(start), first.row(place)))
            {
                starts.push(place);
            }
            if starts.len() == CLIMBS {
                break;
            }
        }
        let unit = if objective.criterion.is_logarithm() {
            1.0
        } else {
            values[best] - values[order[order.len() / 2]]
        };
        let climb = |&start: &usize| self.climb(objective, region, as_found(start), unit);
        let tops: Vec<Found> = starts.par_iter().map(climb).collect::<Result<_>>()?;
        Ok(tops
            .into_iter()
            .reduce(|best, top| if top.value > best.value { top } else { best })
            .expect("there is a start"))
    }

    /// For a joint criterion. Each point of a batch of `first` points is exchanged in turn, and then all climb together.
    pub(super) fn best_batch(
        &self,
        objective: &Objective,
        first: &Array2<f64>,
        count: usize,
        seed: u64,
    ) -> Result<Found> {
        let mut offered = design::sample(first.nrows(), MOST_EXCHANGES.max(2 * count), seed);
        offered.retain(|&place| self.allows(first.row(place)));
        let is_free = |places: &[usize], place: usize| {
            let is_copy = self.is_exclusive
                && self
                    .space
                    .repeats(first.row(place), &first.select(Axis(0), places));
            !places.contains(&place) && !is_copy
        };
        let mut places = Vec::new();
        for _ in 0..count {
            places.push(
                offered
                    .iter()
                    .copied()
                    .find(|&place| is_free(&places, place))
                    .ok_or_else(exhausted)?,
            );
        }

        let mut values = Array1::zeros(0);
        for _ in 0..PASSES * count {
            places.remove(0);
            let free = Vec::from_iter(
                offered
                    .iter()
                    .copied()
                    .filter(|&place| is_free(&places, place)),
            );
            let value_with = |&place: &usize| {
                Ok(objective.values(
                    first
                        .select(Axis(0), &[&places[..], &[place]].concat())
                        .view(),
                )?[0])
            };
            values = free
                .par_iter()
                .map(|place| usable(value_with(place)))
                .collect::<Result<Vec<f64>>>()?
                .into();
            places.push(free[ranked(&values)[0]]);
        }
        let points = first.select(Axis(0), &places);
        let found = Found {
            value: objective.values(points.view())?[0],
            points,
            places,
        };
        let unit = found.value - values[ranked(&values)[values.len() / 2]];
        match self.space {
            Space::Region(region) => self.climb(objective, region, found, unit),
            Space::Candidates(_) => Ok(found),
        }
    }

    /// It stays at its `start` unless it ends somewhere better that is allowed. `unit` is a difference of values that matters.
    fn climb(
        &self,
        objective: &Objective,
        region: &[Values],
        start: Found,
        unit: f64,
    ) -> Result<Found> {
        let moving = Moving::new(region, start.points.view());
        if moving.entries.is_empty() || !start.value.is_finite() {
            return Ok(start);
        }
        let unit = if unit > 0.0 && unit.is_finite() {
            unit
        } else {
            1.0
        };
        let descent = descend_in_unit_cube(&moving.start(), |places| {
            Ok((start.value
                - objective
                    .graph(moving.graph(places).reshape(start.points.dim()))?
                    .sum())
                / unit)
        });
        let points = match descent {
            Ok(places) => moving.points_at(&places),
            // The start has a value, and no gradient.
            Err(error) if error.is_bad_point() => return Ok(start),
            Err(error) => return Err(error),
        };
        let value = objective.values(points.view())?[0];
        let is_better = value > start.value && self.allows_batch(&points);
        Ok(if is_better {
            Found {
                points,
                value,
                ..start
            }
        } else {
            start
        })
    }
}

/// A batch whose covariance is singular is only a bad one.
fn usable(value: Result<f64>) -> Result<f64> {
    value.or_else(|error| {
        if error.is_bad_point() {
            Ok(f64::NEG_INFINITY)
        } else {
            Err(error)
        }
    })
}

fn are_apart(region: &[Values], first: ArrayView1<f64>, second: ArrayView1<f64>) -> bool {
    let differs = |(input, values): (usize, &Values)| {
        (values.place_of(first[input]) - values.place_of(second[input])).abs() > APART
    };
    region.iter().enumerate().any(differs)
}

/// Some points, of whose entries the numbers can move.
struct Moving<'a> {
    region: &'a [Values],
    points: ArrayView2<'a, f64>,
    /// The point and the input of each, and its interval.
    entries: Vec<([usize; 2], Interval)>,
}

impl<'a> Moving<'a> {
    fn new(region: &'a [Values], points: ArrayView2<'a, f64>) -> Self {
        let movable = |((point, input), _): ((usize, usize), &f64)| {
            Some(([point, input], region[input].interval()?))
        };
        Self {
            region,
            points,
            entries: points.indexed_iter().filter_map(movable).collect(),
        }
    }

    fn start(&self) -> Array1<f64> {
        self.entries
            .iter()
            .map(|&(entry, _)| self.region[entry[1]].place_of(self.points[entry]))
            .collect()
    }

    /// All the entries, row after row.
    fn graph<'t>(&self, places: Vector<'t>) -> Vector<'t> {
        let mut entries = Vec::from_iter(
            self.points
                .iter()
                .map(|&value| places.tape().constant(value)),
        );
        for (index, &([point, input], interval)) in self.entries.iter().enumerate() {
            entries[point * self.points.ncols() + input] = interval.graph_at(places.at(index));
        }
        Vector::stack(entries)
    }

    fn points_at(&self, places: &Array1<f64>) -> Array2<f64> {
        let mut points = self.points.to_owned();
        for (&(entry, _), &place) in self.entries.iter().zip(places) {
            points[entry] = self.region[entry[1]].at(place);
        }
        points
    }
}
