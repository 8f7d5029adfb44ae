//! The coordinates in which one kernel sees its numeric inputs: prepared, scaled, warped and then rotated. Any
//! dummies follow them as they are.

use super::expr::Leaf;
use super::preparation::Preparation;
use super::{has_few_levels, rotation, warp};
use crate::data::{Data, Sphere, dummies};
use crate::error::{Result, require};
use crate::parameter::{Owner, Parameters, Slot};
use krigrad_ad::{Matrix, Var, Vector};
use ndarray::{Array1, Axis};
use std::borrow::Cow;
use std::ops::Range;

#[derive(Clone)]
pub(super) struct Geometry {
    /// The inputs that are its dimensions, in order. A longitude stands for the pair, and has three coordinates. Dummies
    /// are numbered as in [`seen_by`].
    pub dimensions: Vec<usize>,
    /// Those that are plain numbers, with the middle and the width of the data in each.
    numbers: Vec<usize>,
    middles: Array1<f64>,
    ranges: Array1<f64>,
    sphere: Option<Sphere>,
    /// Each category that has dummies, with its number of levels.
    categories: Vec<(usize, usize)>,
    preparation: Option<Preparation>,
    pub scaled: bool,
    bends: Option<Slot>,
    angles: Option<Slot>,
}

fn with_dummies(leaf: &Leaf, inputs: &[usize], data: &Data) -> Vec<usize> {
    let has_dummies = |&input: &usize| leaf.dummies && has_few_levels(data, input);
    inputs.iter().copied().filter(has_dummies).collect()
}

/// The data in the units that the kernel's length scales have, with its dummies as more inputs.
pub(super) fn seen_by<'a>(leaf: &Leaf, inputs: &[usize], data: &'a Data) -> Cow<'a, Data> {
    let mut seen = Cow::Borrowed(data);
    if leaf.scaled {
        seen = Cow::Owned(seen.with_numbers_scaled());
    }
    if leaf.dummies {
        seen = Cow::Owned(seen.with_dummies(&with_dummies(leaf, inputs, data)));
    }
    seen
}

/// Those of `inputs` that are dimensions, then the dummies of those that are `used`. A latitude without its longitude is
/// a plain number.
pub(super) fn dimensions(leaf: &Leaf, inputs: &[usize], used: &[usize], data: &Data) -> Vec<usize> {
    let is_paired = |input: usize| {
        let pair = data.lonlat();
        pair.is_some_and(|[longitude, latitude]| input == latitude && inputs.contains(&longitude))
    };
    let is_dimension = |&input: &usize| !data.is_category(input) && !is_paired(input);
    let levels = with_dummies(leaf, used, data)
        .into_iter()
        .filter_map(|input| data.levels(input));
    let dummies = (data.x().ncols()..).take(levels.flatten().count());
    inputs
        .iter()
        .copied()
        .filter(is_dimension)
        .chain(dummies)
        .collect()
}

impl Geometry {
    /// Declares the parameters of the leaf's warp and rotation.
    pub(super) fn new(
        leaf: &Leaf,
        inputs: &[usize],
        owner: Owner,
        data: &Data,
        parameters: &mut Parameters,
    ) -> Result<Self> {
        let dimensions = dimensions(leaf, inputs, inputs, data);
        let sphere = data
            .sphere()
            .filter(|sphere| inputs.contains(&sphere.longitude));
        require!(
            sphere.is_none_or(|sphere| inputs.contains(&sphere.latitude)),
            "`{}` lists a longitude without its latitude",
            leaf.kernel.name()
        );
        let mut numbers = dimensions.clone();
        numbers.retain(|&input| inputs.contains(&input) && !data.is_longitude(input));
        let with_levels = |input: usize| Some((input, data.levels(input)?.len()));
        let categories = with_dummies(leaf, inputs, data)
            .into_iter()
            .filter_map(with_levels);

        let mut bends = None;
        if leaf.warp {
            require!(
                !numbers.is_empty(),
                "`warp` needs an input that is a plain number and varies"
            );
            bends = Some(warp::declare(&numbers, owner, data, parameters)?);
        }
        let mut angles = None;
        if leaf.rotate {
            let entries = rotation::entries(&numbers, data)?;
            angles = Some(parameters.declare_entries(&rotation::spec(), owner, entries)?);
        }

        let middle = |&input: &usize| data.extremes(input).midrange();
        // A constant input is then only centred by scaling.
        let range = |&input: &usize| match data.extremes(input).range() {
            0.0 => 2.0,
            range => range,
        };
        Ok(Self {
            middles: numbers.iter().map(middle).collect(),
            ranges: numbers.iter().map(range).collect(),
            dimensions,
            numbers,
            sphere,
            categories: categories.collect(),
            preparation: None,
            scaled: leaf.scaled,
            bends,
            angles,
        })
    }

    /// It was made for the data that this `preparation` gives.
    pub(super) fn after(self, preparation: Option<Preparation>) -> Self {
        Self {
            preparation,
            ..self
        }
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.bends.iter().chain(&self.angles)
    }

    /// Whether the coordinates are the inputs as they are.
    pub(super) fn is_plain(&self) -> bool {
        self.sphere.is_none()
            && self.categories.is_empty()
            && self.preparation.is_none()
            && !self.moves_numbers()
    }

    fn moves_numbers(&self) -> bool {
        self.scaled || self.bends.is_some() || self.angles.is_some()
    }

    /// Which dimension is the globe.
    pub(super) fn sphere_place(&self) -> Option<usize> {
        let longitude = self.sphere?.longitude;
        self.dimensions.iter().position(|&input| input == longitude)
    }

    /// The coordinates that belong to some of the dimensions.
    pub(super) fn columns_of(&self, dimensions: Range<usize>) -> Range<usize> {
        let first_column = |dimension: usize| match self.sphere_place() {
            Some(sphere) if dimension > sphere => dimension + 2,
            _ => dimension,
        };
        first_column(dimensions.start)..first_column(dimensions.end)
    }

    pub(super) fn width(&self) -> usize {
        self.columns_of(0..self.dimensions.len()).len()
    }

    pub(super) fn coordinates<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Matrix<'t> {
        let mut numbers = match &self.preparation {
            Some(preparation) => preparation.apply(points),
            None => select_columns(points, &self.numbers),
        };
        if self.moves_numbers() {
            numbers = self.moved(theta, numbers - &self.middles);
        }
        let mut parts = match self.sphere.zip(self.sphere_place()) {
            Some((sphere, place)) => vec![
                numbers.slice(.., ..place),
                sphere.positions(points),
                numbers.slice(.., place..),
            ],
            None => vec![numbers],
        };
        for &(input, levels) in &self.categories {
            parts.push(
                points
                    .tape()
                    .constant(dummies(points.tensor().matrix().column(input), levels)),
            );
        }
        Var::concatenate(Axis(1), &parts)
    }

    /// Inputs that move are measured from the middle of the data, so that those far from zero keep their digits.
    fn moved<'t>(&self, theta: Vector<'t>, mut centred: Matrix<'t>) -> Matrix<'t> {
        let mut ranges = self.ranges.clone();
        if self.scaled {
            centred /= &(&ranges / 2.0);
            ranges.fill(2.0);
        }
        if let Some(bends) = &self.bends {
            let warped = warp::apply(bends.read(theta), centred / &ranges + 0.5);
            centred = (warped - 0.5) * &ranges;
        }
        if let Some(angles) = &self.angles {
            centred = rotation::apply(angles.read(theta), centred, &ranges);
        }
        centred
    }
}

pub(super) fn select_columns<'t>(points: Matrix<'t>, columns: &[usize]) -> Matrix<'t> {
    let first = columns.first().copied().unwrap_or(0);
    let run = first..first + columns.len();
    if !columns.iter().copied().eq(run.clone()) {
        points.t().gather(columns).t()
    } else if run.len() == points.ncols() {
        points
    } else {
        points.slice(.., run)
    }
}
