//! The coordinates in which rows are near if the kernel finds them alike: the inputs over their length scales, after
//! any warp or rotation.

use super::BoundKernel;
use super::bound_leaf::BoundLeaf;
use crate::data::Data;
use crate::parameter::{Parameters, Role, Slot};
use krigrad_ad::Tape;
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use rayon::prelude::*;

const ROWS_AT_ONCE: usize = 16_384;
/// A category's levels are scattered over this many coordinates, so that any two are about equally far apart.
const LEVEL_COORDINATES: usize = 3;

/// Two metrics are alike if one stretches no direction more than this many times as much as any other.
const ALIKE: f64 = 1.2;

#[derive(Clone)]
pub(crate) struct Metric {
    theta: Array1<f64>,
    /// The inputs that are read as they are, each with the shortest length that any kernel gives it.
    plain: Vec<(usize, f64)>,
    /// The kernels that have coordinates of their own, with a length for each.
    reshaped: Vec<(BoundLeaf, Array1<f64>)>,
    /// Each category, with about the distance between two levels.
    categories: Vec<(usize, f64)>,
}

impl BoundKernel {
    /// Whether it relates rows that no distance calls near, as a season, an additive kernel or a straight line does.
    pub(crate) fn relates_far_rows(&self, parameters: &Parameters) -> bool {
        let is_period = |slot: &Slot| parameters.at(slot.place()).role == Role::Period;
        self.leaves().iter().any(|leaf| {
            leaf.source.additive
                || leaf.slots.iter().any(is_period)
                || leaf.lengths(parameters).is_none()
        })
    }

    pub(crate) fn metric(&self, parameters: &Parameters, data: &Data) -> Metric {
        let mut leaves = self.leaves();
        // An additive kernel relates rows that are far apart, which no distance can tell.
        if leaves
            .iter()
            .any(|leaf| !leaf.source.additive && leaf.lengths(parameters).is_some())
        {
            leaves.retain(|leaf| !leaf.source.additive);
        }
        let mut metric = Metric {
            theta: parameters.values(),
            plain: Vec::new(),
            reshaped: Vec::new(),
            categories: Vec::new(),
        };
        for leaf in leaves {
            for (input, gap) in leaf.categories.gaps(parameters) {
                keep(&mut metric.categories, input, gap, f64::max);
            }
            match leaf.lengths(parameters) {
                Some(lengths) if leaf.geometry.is_plain() => {
                    for (&input, length) in leaf.geometry.dimensions.iter().zip(lengths) {
                        keep(&mut metric.plain, input, length, f64::min);
                    }
                }
                Some(lengths) => metric.reshaped.push((leaf.clone(), lengths)),
                None => {}
            }
        }
        if metric.plain.is_empty() && metric.reshaped.is_empty() {
            let numbers = (0..data.x().ncols())
                .filter(|&input| !data.is_category(input) && self.reads(input));
            let in_range = |input: usize| {
                (
                    input,
                    data.extremes(input).range().max(f64::MIN_POSITIVE.sqrt()),
                )
            };
            metric.plain = numbers.map(in_range).collect();
        }
        metric
    }
}

fn keep(entries: &mut Vec<(usize, f64)>, input: usize, value: f64, better: fn(f64, f64) -> f64) {
    match entries.iter_mut().find(|(known, _)| *known == input) {
        Some((_, kept)) => *kept = better(*kept, value),
        None => entries.push((input, value)),
    }
}

impl BoundLeaf {
    /// The length scale of each coordinate, if it has any.
    fn lengths(&self, parameters: &Parameters) -> Option<Array1<f64>> {
        let slot = self
            .slots
            .iter()
            .find(|slot| parameters.at(slot.place()).role == Role::LengthScale)?;
        let of_dimension = |dimension: usize| {
            let length = parameters
                .at((slot.place() + dimension).min(slot.places.end - 1))
                .value;
            std::iter::repeat_n(
                length,
                self.geometry.columns_of(dimension..dimension + 1).len(),
            )
        };
        Some(
            (0..self.geometry.dimensions.len())
                .flat_map(of_dimension)
                .collect(),
        )
    }
}

impl Metric {
    /// Unless no coordinate would be left.
    pub(crate) fn without_categories(mut self, inputs: &[usize]) -> Self {
        let is_left = |(input, _): &(usize, f64)| !inputs.contains(input);
        if !self.plain.is_empty()
            || !self.reshaped.is_empty()
            || self.categories.iter().any(is_left)
        {
            self.categories.retain(is_left);
        }
        self
    }

    /// Whether it was made at these values.
    pub(crate) fn is_at(&self, parameters: &Parameters) -> bool {
        self.theta == parameters.values()
    }

    /// Whether its distances are about in proportion to the `other`'s, from each of `points` along each input.
    pub(crate) fn is_like(&self, other: &Self, points: ArrayView2<f64>) -> bool {
        let mut ratios = Vec::new();
        for input in 0..points.ncols() {
            let mut moved = points.to_owned();
            moved
                .column_mut(input)
                .assign(&points.slice(s![..;-1, input]));
            let squares = |metric: &Self| {
                (metric.of_few(moved.view()) - metric.of_few(points))
                    .pow2()
                    .sum_axis(Axis(1))
            };
            ratios.extend(squares(self) / squares(other));
        }
        // A rotation may leave the inputs' own directions as they were, and change the others.
        let squares = |metric: &Self| {
            (metric.of_few(points.slice(s![..;-1, ..])) - metric.of_few(points))
                .pow2()
                .sum_axis(Axis(1))
        };
        ratios.extend(squares(self) / squares(other));
        let ratios = Extremes::of(ratios.into_iter().filter(|ratio| !ratio.is_nan()));
        ratios.greatest <= ALIKE.powi(2) * ratios.least
    }

    /// A row for each of `points`, stored row by row.
    pub(crate) fn coordinates(&self, points: ArrayView2<f64>) -> Array2<f64> {
        let widths = self.reshaped.iter().map(|(_, lengths)| lengths.len());
        let width =
            self.plain.len() + widths.sum::<usize>() + LEVEL_COORDINATES * self.categories.len();
        let mut coordinates = Array2::zeros((points.nrows(), width));
        let chunks: Vec<_> = coordinates
            .axis_chunks_iter_mut(Axis(0), ROWS_AT_ONCE)
            .zip(points.axis_chunks_iter(Axis(0), ROWS_AT_ONCE))
            .collect();
        chunks
            .into_par_iter()
            .for_each(|(mut out, points)| out.assign(&self.of_few(points)));
        coordinates
    }

    fn of_few(&self, points: ArrayView2<f64>) -> Array2<f64> {
        let plain = |&(input, length): &(usize, f64)| &points.slice(s![.., input..=input]) / length;
        let mut parts: Vec<Array2<f64>> = self.plain.iter().map(plain).collect();
        let tape = Tape::new();
        for (leaf, lengths) in &self.reshaped {
            parts.push(
                leaf.geometry
                    .coordinates(tape.constant(&self.theta), tape.constant(points))
                    .value()
                    / lengths,
            );
        }
        for &(input, gap) in &self.categories {
            let scattered = |(row, axis): (usize, usize)| {
                gap * 2f64.sqrt() * scatter(points[[row, input]], axis)
            };
            parts.push(Array2::from_shape_fn(
                (points.nrows(), LEVEL_COORDINATES),
                scattered,
            ));
        }
        let views: Vec<_> = parts.iter().map(|part| part.view()).collect();
        concatenate(Axis(1), &views).expect("a kernel reads an input")
    }
}

/// Roberts's sequence, which fills the unit cube evenly.
fn scatter(code: f64, axis: usize) -> f64 {
    const STEPS: [f64; LEVEL_COORDINATES] =
        [0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902];
    (code * STEPS[axis]).rem_euclid(1.0)
}
