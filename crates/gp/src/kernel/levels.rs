//! How one kernel relates the levels of a category.
//!
//! Each level's function is a part that all share plus one of its own, whose variance is `level_spread` times as
//! large. So the kernel is multiplied by (1 + spread·δ)/(1 + spread), where δ is 1 for rows of the same level.
//! `level_offset`·δ is added, which lets the levels' means differ.
//!
//! A few levels also get a `level_scale` each, a `level_weight` of either sign on the shared part, and a `level_link` for
//! each pair: how much of an earlier level's own part a later one has. Those reach every covariance matrix between the
//! levels, and are the form above at their starts.

use crate::data::Data;
use crate::error::Result;
use crate::parameter::{Entry, Owner, ParameterSpec, Parameters, Slot};
use krigrad_ad::{Matrix, Scalar, Tensor, Var, Vector};
use ndarray::{Array1, Array2, Axis};

/// With more levels, there would be more links than most tables can determine.
const MOST_LINKED_LEVELS: usize = 8;

/// Whether an input is a category whose levels are few enough to have parameters each.
pub(crate) fn has_few_levels(data: &Data, input: usize) -> bool {
    data.levels(input)
        .is_some_and(|levels| levels.len() <= MOST_LINKED_LEVELS)
}

pub(super) const KEYS: [&str; 5] = [
    "level_offset",
    "level_spread",
    "level_scale",
    "level_weight",
    "level_link",
];

/// How much is learnt of a kernel's categories.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Detail {
    /// Only the offsets, for an additive kernel.
    Offsets,
    /// All levels are equally alike.
    Exchangeable,
    /// A few levels are among the kernel's own dimensions, and here have only offsets.
    Dummies,
    Linked,
}

#[derive(Clone)]
pub(super) struct Categories {
    each: Vec<Category>,
    /// In the order of [`KEYS`].
    slots: [Slot; 5],
}

/// The numbers are places in θ.
#[derive(Clone)]
struct Category {
    input: usize,
    levels: usize,
    offset: usize,
    spread: Option<usize>,
    links: Option<Links>,
}

#[derive(Clone, Copy)]
struct Links {
    first_scale: usize,
    first_weight: usize,
    first_link: usize,
}

/// Each level, with each one before it.
fn pairs(levels: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..levels).flat_map(|later| (0..later).map(move |earlier| (later, earlier)))
}

impl Categories {
    /// Declares the parameters for those of `inputs` that are categories.
    pub(super) fn new(
        inputs: &[usize],
        detail: Detail,
        owner: Owner,
        data: &Data,
        parameters: &mut Parameters,
    ) -> Result<Self> {
        let [mut offsets, mut spreads, mut scales, mut weights, mut links]: [Vec<Entry>; 5] =
            Default::default();
        let mut each = Vec::new();
        for &input in inputs {
            let Some(levels) = data.levels(input) else {
                continue;
            };
            let name = &data.input_names()[input];
            let is_linked = detail == Detail::Linked && has_few_levels(data, input);
            let has_spread = match detail {
                Detail::Offsets => false,
                Detail::Dummies => !has_few_levels(data, input),
                Detail::Exchangeable | Detail::Linked => true,
            };
            each.push(Category {
                input,
                levels: levels.len(),
                offset: offsets.len(),
                spread: has_spread.then_some(spreads.len()),
                links: is_linked.then_some(Links {
                    first_scale: scales.len(),
                    first_weight: weights.len(),
                    first_link: links.len(),
                }),
            });
            offsets.push(Entry::new(name));
            spreads.extend(has_spread.then(|| Entry::new(name)));
            if is_linked {
                let scale = |(level, second_start): (&String, Option<f64>)| Entry {
                    name: format!("{name}={level}"),
                    second_start,
                };
                scales.extend(levels.iter().zip(data.uneven_scales(input)).map(scale));
                weights.extend(
                    levels
                        .iter()
                        .map(|level| Entry::new(format!("{name}={level}"))),
                );
                let link = |(a, b)| Entry::new(format!("{name}={}:{}", levels[a], levels[b]));
                links.extend(pairs(levels.len()).map(link));
            }
        }

        let mut declare = |spec, entries| parameters.declare_entries(&spec, owner, entries);
        let [offset, spread, scale, weight, link] = KEYS;
        let ratio = |key| ParameterSpec::positive(key, 0.1, 1e-10, 1e10).shrunk(3.0);
        let slots = [
            declare(ratio(offset), offsets)?,
            declare(ratio(spread), spreads)?,
            declare(
                ParameterSpec::positive(scale, 1.0, 1e-6, 1e6).shrunk(0.3),
                scales,
            )?,
            declare(
                ParameterSpec::real(weight, 1.0, -1e3, 1e3).shrunk(0.5),
                weights,
            )?,
            declare(ParameterSpec::real(link, 0.0, -1e3, 1e3).shrunk(0.7), links)?,
        ];
        for category in &mut each {
            category.move_to(&slots);
        }
        Ok(Self { each, slots })
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().filter(|slot| !slot.places.is_empty())
    }

    /// How many numbers its [`tables`](Self::tables) have.
    pub(super) fn table_entries(&self) -> usize {
        self.each
            .iter()
            .map(|category| category.side().pow(2))
            .sum()
    }

    /// For each linked category, the covariances of each pair of levels, row after row.
    pub(super) fn tables<'t>(&self, theta: Vector<'t>) -> Vec<Vector<'t>> {
        let table = |category: &Category| {
            let loadings = category.loadings(theta)?;
            Some(
                loadings
                    .matmul(loadings.t())
                    .reshape(category.side().pow(2)),
            )
        };
        self.each.iter().filter_map(table).collect()
    }

    /// The kernel's `shape`, if it has numeric inputs, with the categories in it. Their tables start at `place` in θ.
    pub(super) fn join<'t>(
        &self,
        mut shape: Option<Matrix<'t>>,
        theta: Vector<'t>,
        [a, b]: [Matrix<'t>; 2],
        mut place: usize,
    ) -> Option<Matrix<'t>> {
        let mut offsets = Vec::new();
        for category in &self.each {
            let same = category.sameness(a, b);
            offsets.push(same * theta.at(category.offset));
            let Some(spread) = category.spread.map(|place| theta.at(place)) else {
                continue;
            };
            let factor = if category.links.is_none() {
                same * own_share(spread) + (1.0 + spread).recip()
            } else {
                let linked = category.look_up(theta, place, [a, b]);
                place += category.side().pow(2);
                match category.unseen_rows(a) {
                    Some(is_unseen) => linked + same * is_unseen * own_share(spread),
                    None => linked,
                }
            };
            shape = Some(shape.map_or(factor, |shape| shape * factor));
        }
        shape
            .into_iter()
            .chain(offsets)
            .reduce(|sum, term| sum + term)
    }

    /// For each category, about the distance in length scales at which rows are as unlike as two levels make them.
    pub(super) fn gaps(&self, parameters: &Parameters) -> impl Iterator<Item = (usize, f64)> {
        self.each.iter().map(|category| {
            let spread = category
                .spread
                .map_or(0.0, |place| parameters.at(place).value);
            let unlikeness = spread / (1.0 + spread) + parameters.at(category.offset).value;
            (category.input, 0.5 * unlikeness.min(1.0).sqrt())
        })
    }

    /// The covariances between the levels of `input`, if they are linked.
    pub(super) fn covariance<'t>(&self, theta: Vector<'t>, input: usize) -> Option<Matrix<'t>> {
        let category = self.each.iter().find(|category| category.input == input)?;
        let loadings = category.loadings(theta)?.slice(..category.levels, ..);
        Some(loadings.matmul(loadings.t()))
    }
}

fn own_share(spread: Scalar) -> Scalar {
    spread / (1.0 + spread)
}

impl Category {
    /// From places within the slots to places in θ.
    fn move_to(&mut self, [offsets, spreads, scales, weights, links]: &[Slot; 5]) {
        self.offset += offsets.place();
        self.spread = self.spread.map(|spread| spread + spreads.place());
        self.links = self.links.map(|own| Links {
            first_scale: own.first_scale + scales.place(),
            first_weight: own.first_weight + weights.place(),
            first_link: own.first_link + links.place(),
        });
    }

    /// Of its table, which has one more level for those that are unknown.
    fn side(&self) -> usize {
        self.links.map_or(0, |_| 1 + self.levels)
    }

    /// The entries for each pair of rows, of the table that starts at `place` in θ.
    fn look_up<'t>(&self, theta: Vector<'t>, place: usize, [a, b]: [Matrix<'t>; 2]) -> Matrix<'t> {
        let level = |code: f64| self.level(code);
        let columns: Vec<usize> = self.codes(b).into_iter().map(level).collect();
        let mut places = Vec::with_capacity(a.nrows() * columns.len());
        for code in self.codes(a) {
            let first = place + level(code) * self.side();
            places.extend(columns.iter().map(|column| first + column));
        }
        theta.gather(&places).reshape((a.nrows(), columns.len()))
    }

    /// A finite difference in the inputs leaves them as they are.
    fn codes(&self, points: Matrix) -> Vec<f64> {
        // Adding 1.5·2⁵² rounds to a whole number, without the call to the C library that `round` is.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        let entries = points.tensor();
        let column = entries
            .as_slice()
            .iter()
            .skip(self.input)
            .step_by(points.ncols());
        column.map(|code| (code + ROUNDER) - ROUNDER).collect()
    }

    /// For one of those codes. Any unknown level comes after the last.
    fn level(&self, code: f64) -> usize {
        usize::try_from(code as i64).map_or(self.levels, |level| level.min(self.levels))
    }

    /// δ.
    fn sameness<'t>(&self, a: Matrix<'t>, b: Matrix<'t>) -> Matrix<'t> {
        let rows = self.codes(a);
        let columns = self.codes(b);
        let mut same = Tensor::scratch(&[rows.len(), columns.len()]);
        let entries = same.as_mut_slice().chunks_exact_mut(columns.len().max(1));
        for (entries, row) in entries.zip(rows) {
            for (entry, &column) in entries.iter_mut().zip(&columns) {
                *entry = f64::from(row == column);
            }
        }
        a.tape().shared(&same)
    }

    /// A column that is 1 where a row's level is unknown, if any is.
    fn unseen_rows<'t>(&self, points: Matrix<'t>) -> Option<Matrix<'t>> {
        let is_unseen = |code: f64| f64::from(self.level(code) == self.levels);
        let column =
            Array1::from_iter(self.codes(points).into_iter().map(is_unseen)).insert_axis(Axis(1));
        (column.sum() > 0.0).then(|| points.tape().constant(column))
    }

    /// Each level's weights on the shared part and on every level's own. A last row has those of an unknown level.
    fn loadings<'t>(&self, theta: Vector<'t>) -> Option<Matrix<'t>> {
        let links = self.links?;
        let spread = theta.at(self.spread?);
        let tape = theta.tape();
        let count = self.levels;

        // The places of a unit lower triangle's entries, among θ followed by a 0 and a 1.
        let [zero, one] = [theta.len(), theta.len() + 1];
        let mut places =
            Array2::from_shape_fn((count, count), |(i, j)| if i == j { one } else { zero });
        for (link, pair) in pairs(count).enumerate() {
            places[pair] = links.first_link + link;
        }
        let padded = Var::concatenate(Axis(0), &[theta, tape.constant(ndarray::array![0.0, 1.0])]);
        let triangle = padded
            .gather(&Vec::from_iter(places))
            .reshape((count, count));

        let shared = theta
            .slice(links.first_weight..links.first_weight + count)
            .reshape((count, 1));
        let weights = Var::concatenate(Axis(1), &[shared, triangle * spread.sqrt()]);
        let scales = theta.slice(links.first_scale..links.first_scale + count);
        let lengths = weights.square().sum_axis(Axis(1)).sqrt();
        let seen = weights * (scales / lengths).reshape((count, 1));

        let only_shared = Array2::from_shape_fn((1, 1 + count), |(_, j)| f64::from(j == 0));
        let unseen = tape.constant(only_shared) / (1.0 + spread).sqrt();
        Some(Var::concatenate(Axis(0), &[seen, unseen]))
    }
}
