//! The values that each input may take, and a first design among them.

use super::repeats::part_repeats;
use crate::data::Data;
use crate::design;
use crate::error::{Error, Result, require};
use crate::kernel::rounded;
use krigrad_ad::Scalar;
use ndarray::Array2;

/// A first design is the best of so many Latin hypercubes, or of as many as have so many pairs of points.
const MOST_HYPERCUBES: usize = 1000;
const MOST_PAIRS: usize = 50_000_000;
/// A multiple of a step keeps this many digits, so that 3 × 0.1 is 0.3.
const DIGITS: usize = 14;

/// Where new points may lie. An input that it does not name keeps the range of the data, or all its levels.
///
/// ```
/// use krigrad_gp::sampling::Region;
///
/// let region = Region::new().log_range("dose", 0.01, 10.0).steps("days", 1.0, 14.0, 1.0).levels("strain", ["a", "b"]);
/// assert_eq!(region.design(12, 0)?.column(2).sum(), 6.0);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Region(Vec<(String, Limit)>);

#[derive(Clone, Debug)]
enum Limit {
    Numbers(Interval),
    Levels(Vec<String>),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
    spacing: Spacing,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Spacing {
    Even,
    Logarithmic,
    Steps(f64),
}

/// The values of one input, each of which has a place from 0 to 1.
#[derive(Clone, Debug)]
pub(super) enum Values {
    Numbers(Interval),
    /// Their codes.
    Levels(Vec<f64>),
}

impl Region {
    /// That of the data.
    pub fn new() -> Self {
        Self::default()
    }

    /// Any number from `low` to `high`. If those are equal, the input is held there.
    pub fn range(self, input: &str, low: f64, high: f64) -> Self {
        self.with_interval(input, low, high, Spacing::Even)
    }

    /// The same for positive numbers, which are spread evenly on a log scale.
    pub fn log_range(self, input: &str, low: f64, high: f64) -> Self {
        self.with_interval(input, low, high, Spacing::Logarithmic)
    }

    /// Only `low` plus whole multiples of `step`, up to `high`.
    pub fn steps(self, input: &str, low: f64, high: f64, step: f64) -> Self {
        self.with_interval(input, low, high, Spacing::Steps(step))
    }

    /// Only these levels of a category.
    pub fn levels(
        mut self,
        input: &str,
        levels: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let levels = levels.into_iter().map(Into::into).collect();
        self.0.push((input.into(), Limit::Levels(levels)));
        self
    }

    fn with_interval(mut self, input: &str, low: f64, high: f64, spacing: Spacing) -> Self {
        self.0.push((
            input.into(),
            Limit::Numbers(Interval { low, high, spacing }),
        ));
        self
    }

    /// `count` points that fill it, for a first set of runs: the Latin hypercube, among many, whose closest two points are
    /// farthest apart.
    ///
    /// There is a column for each input, in the order in which they were named. A level is its place in its list, from 0.
    pub fn design(&self, count: usize, seed: u64) -> Result<Array2<f64>> {
        self.check()?;
        require!(
            count > 0 && !self.0.is_empty(),
            "a design needs at least one input and one point"
        );
        let tries = (MOST_PAIRS / count.saturating_mul(count)).clamp(1, MOST_HYPERCUBES);
        let mut points = match tries {
            1 => design::latin_hypercube(count, self.0.len(), seed),
            _ => design::maximin(count, self.0.len(), tries, seed),
        };
        for (mut column, (_, limit)) in points.columns_mut().into_iter().zip(&self.0) {
            let values = match limit {
                Limit::Numbers(interval) => Values::Numbers(*interval),
                Limit::Levels(levels) => {
                    Values::Levels((0..levels.len()).map(|code| code as f64).collect())
                }
            };
            // The middles of the hypercube's cells share the levels out as equally as they can be.
            let middle = |place: f64| ((place * count as f64).floor() + 0.5) / count as f64;
            column.mapv_inplace(|place| {
                values.at(if values.is_continuous() {
                    place
                } else {
                    middle(place)
                })
            });
        }
        part_repeats(&mut points, seed);
        Ok(points)
    }

    fn check(&self) -> Result<()> {
        for (place, (name, limit)) in self.0.iter().enumerate() {
            require!(
                self.0[..place].iter().all(|(other, _)| other != name),
                "`{name}` is given two ranges"
            );
            match limit {
                Limit::Numbers(interval) => interval.check(name)?,
                Limit::Levels(levels) => {
                    let are_distinct = levels
                        .iter()
                        .enumerate()
                        .all(|(place, level)| !levels[..place].contains(level));
                    require!(
                        !levels.is_empty() && are_distinct,
                        "`{name}` needs at least one level, and none twice"
                    );
                }
            }
        }
        Ok(())
    }

    /// For each input of `data`.
    pub(super) fn values_in(&self, data: &Data) -> Result<Vec<Values>> {
        self.check()?;
        let mut all =
            Vec::from_iter((0..data.x().ncols()).map(|input| Values::of_data(data, input)));
        for (name, limit) in &self.0 {
            let input = data.input(name)?;
            all[input] = match (limit, data.levels(input)) {
                (Limit::Numbers(interval), None) => Values::Numbers(*interval),
                (Limit::Levels(wanted), Some(known)) => Values::Levels(codes(name, wanted, known)?),
                (Limit::Numbers(_), Some(_)) => {
                    return Err(Error::Invalid(format!(
                        "`{name}` is a category, which takes levels and no range"
                    )));
                }
                (Limit::Levels(_), None) => {
                    return Err(Error::Invalid(format!(
                        "`{name}` is a number, which takes a range and no levels"
                    )));
                }
            };
        }
        Ok(all)
    }
}

fn codes(name: &str, wanted: &[String], known: &[String]) -> Result<Vec<f64>> {
    let code = |level: &String| match known.iter().position(|other| other == level) {
        Some(code) => Ok(code as f64),
        None => Err(Error::Invalid(format!(
            "`{name}` has no level `{level}`; its levels are {}",
            known.join(", ")
        ))),
    };
    wanted.iter().map(code).collect()
}

impl Interval {
    fn check(self, name: &str) -> Result<()> {
        let Self { low, high, spacing } = self;
        require!(
            low <= high && (high - low).is_finite(),
            "the range of `{name}` must be finite, with its low end first, not {low} to {high}"
        );
        match spacing {
            Spacing::Even => {}
            Spacing::Logarithmic => {
                require!(
                    low > 0.0,
                    "on a log scale, the range of `{name}` must be above 0"
                );
            }
            Spacing::Steps(step) => {
                require!(
                    step > 0.0 && step.is_finite(),
                    "the step of `{name}` must be positive, not {step}"
                );
                require!(
                    low == high || self.count(step) > 1.0,
                    "the step of `{name}`, {step}, is wider than its range, {low} to {high}"
                );
            }
        }
        Ok(())
    }

    /// With steps: how many values it has.
    fn count(self, step: f64) -> f64 {
        rounded((self.high - self.low) / step, DIGITS - 2).floor() + 1.0
    }

    fn at(self, place: f64) -> f64 {
        let value = match self.spacing {
            Spacing::Steps(step) => {
                let count = self.count(step);
                rounded(
                    self.low + step * (place * count).floor().clamp(0.0, count - 1.0),
                    DIGITS,
                )
            }
            // The ends are exact.
            _ if place <= 0.0 => self.low,
            _ if place >= 1.0 => self.high,
            Spacing::Even => self.low + place * (self.high - self.low),
            Spacing::Logarithmic => self.low * (self.high / self.low).powf(place),
        };
        value.clamp(self.low, self.high)
    }

    /// With steps, this passes through each value in the middle of the places that have it.
    pub(super) fn graph_at(self, place: Scalar) -> Scalar {
        match self.spacing {
            Spacing::Even => self.low + place * (self.high - self.low),
            Spacing::Logarithmic => self.low * (place * (self.high / self.low).ln()).exp(),
            Spacing::Steps(step) => (self.low + step * (place * self.count(step) - 0.5))
                .max(self.low)
                .min(self.high),
        }
    }

    fn place_of(self, value: f64) -> f64 {
        let value = value.clamp(self.low, self.high);
        match self.spacing {
            _ if self.low == self.high => 0.5,
            Spacing::Even => (value - self.low) / (self.high - self.low),
            Spacing::Logarithmic => (value / self.low).ln() / (self.high / self.low).ln(),
            Spacing::Steps(step) => (((value - self.low) / step + 0.5) / self.count(step)).min(1.0),
        }
    }
}

impl Values {
    fn of_data(data: &Data, input: usize) -> Self {
        if data.is_category(input) {
            let counts = data.level_counts(input);
            return Self::Levels(
                (0..counts.len())
                    .filter(|&code| counts[code] > 0)
                    .map(|code| code as f64)
                    .collect(),
            );
        }
        let (low, high) = data.extent(input).into_inner();
        Self::Numbers(Interval {
            low,
            high,
            spacing: Spacing::Even,
        })
    }

    /// Whether there is always another value as near as one likes.
    pub(super) fn is_continuous(&self) -> bool {
        matches!(self, Self::Numbers(interval) if interval.low < interval.high && !matches!(interval.spacing, Spacing::Steps(_)))
    }

    /// If a gradient can move it.
    pub(super) fn interval(&self) -> Option<Interval> {
        match self {
            Self::Numbers(interval) if interval.low < interval.high => Some(*interval),
            _ => None,
        }
    }

    pub(super) fn at(&self, place: f64) -> f64 {
        match self {
            Self::Numbers(interval) => interval.at(place),
            Self::Levels(codes) => {
                codes[((place * codes.len() as f64) as usize).min(codes.len() - 1)]
            }
        }
    }

    /// That of the nearest value.
    pub(super) fn place_of(&self, value: f64) -> f64 {
        match self {
            Self::Numbers(interval) => interval.place_of(value),
            Self::Levels(codes) => {
                let place = codes.iter().position(|&code| code == value).unwrap_or(0);
                (place as f64 + 0.5) / codes.len() as f64
            }
        }
    }

    pub(super) fn contains(&self, value: f64) -> bool {
        match self {
            Self::Numbers(interval) => (interval.low..=interval.high).contains(&value),
            Self::Levels(codes) => codes.contains(&value),
        }
    }
}
