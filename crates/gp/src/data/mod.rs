//! The observations that a model is given.

mod categories;
mod codes;
mod details;
mod dimensions;
mod donors;
mod missing;
mod piles;
mod rounding;
mod scaled;
mod spacing;
mod sphere;

pub(crate) use categories::{dummies, level_of};
pub use details::{Censoring, DetailKind};
pub(crate) use scaled::ScaledInput;
pub(crate) use sphere::Sphere;

use crate::error::{Error, Result, check_domain, check_finite, check_length, check_noise, require};
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, ArrayView2, Axis, concatenate};
use std::sync::Arc;

/// Observations: a row of inputs and an output each, all finite.
///
/// ```
/// use krigrad_gp::{Data, ndarray::array};
///
/// let data = Data::new(array![[0.0, 1.0], [0.5, 2.0]], array![3.0, 4.0])?.with_names(["speed", "load"], "wear")?;
/// assert_eq!(data.input_names(), ["speed", "load"]);
/// assert!(Data::new(array![[f64::NAN]], array![1.0]).is_err());
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Data {
    x: Array2<f64>,
    y: Array1<f64>,
    noise: Option<Array1<f64>>,
    details: Option<details::Details>,
    input_names: Vec<String>,
    output_name: String,
    /// For each input that is a category.
    levels: Vec<Option<Arc<[String]>>>,
    lonlat: Option<[usize; 2]>,
    /// Which cells of `x` were missing, and have been filled. Without it, points may lack no input either.
    missing: Option<Array2<bool>>,
}

fn default_names(inputs: usize) -> Vec<String> {
    (1..=inputs).map(|j| format!("x{j}")).collect()
}

impl Data {
    /// Inputs with one row for each output. They are named `x1`, `x2`, … and `y`.
    pub fn new(x: Array2<f64>, y: Array1<f64>) -> Result<Self> {
        check_length("outputs, one for each row of inputs", x.nrows(), y.len())?;
        require!(x.ncols() > 0, "the data have no input column");
        if y.is_empty() {
            return Err(Error::TooFewRows {
                rows: 0,
                needed: 1,
                trend_terms: 0,
            });
        }
        let data = Self {
            x: x.as_standard_layout().into_owned(),
            y,
            noise: None,
            details: None,
            input_names: default_names(x.ncols()),
            output_name: "y".into(),
            levels: vec![None; x.ncols()],
            lonlat: None,
            missing: None,
        };
        data.check_points(&data.x)?;
        check_finite("the output", data.y())?;
        Ok(data)
    }

    /// Names the columns. Parameters, kernels and messages use the names.
    pub fn with_names(
        self,
        inputs: impl IntoIterator<Item = impl Into<String>>,
        output: &str,
    ) -> Result<Self> {
        let input_names: Vec<String> = inputs.into_iter().map(Into::into).collect();
        check_length("input names", self.x.ncols(), input_names.len())?;
        for (j, name) in input_names.iter().enumerate() {
            require!(
                !input_names[..j].contains(name),
                "two inputs are named `{name}`"
            );
        }
        Ok(Self {
            input_names,
            output_name: output.into(),
            ..self
        })
    }

    /// Gives each row a known noise variance. The model's [`Noise`](crate::Noise) must then be `PerRow`.
    pub fn with_noise(self, variances: Array1<f64>) -> Result<Self> {
        check_noise(variances.view(), self.rows())?;
        Ok(Self {
            noise: Some(variances),
            ..self
        })
    }

    /// The inputs.
    pub fn x(&self) -> ArrayView2<'_, f64> {
        self.x.view()
    }

    /// The outputs.
    pub fn y(&self) -> ArrayView1<'_, f64> {
        self.y.view()
    }

    /// The noise variances given by [`Data::with_noise`].
    pub fn noise(&self) -> Option<ArrayView1<'_, f64>> {
        self.noise.as_ref().map(|noise| noise.view())
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.y.len()
    }

    /// The inputs' names.
    pub fn input_names(&self) -> &[String] {
        &self.input_names
    }

    /// The output's name.
    pub fn output_name(&self) -> &str {
        &self.output_name
    }

    /// The given rows, in that order. Panics if there are none, or one is out of range.
    #[track_caller]
    pub fn select(&self, rows: &[usize]) -> Self {
        assert!(!rows.is_empty(), "select needs at least one row");
        let noise = self.noise.as_ref().map(|noise| noise.select(Axis(0), rows));
        Self {
            x: Array2::from_shape_fn((rows.len(), self.x.ncols()), |(i, j)| self.x[[rows[i], j]]),
            y: self.y.select(Axis(0), rows),
            noise,
            details: self.details.as_ref().map(|details| details.select(rows)),
            input_names: self.input_names.clone(),
            output_name: self.output_name.clone(),
            levels: self.levels.clone(),
            lonlat: self.lonlat,
            missing: self
                .missing
                .as_ref()
                .map(|marks| marks.select(Axis(0), rows)),
        }
    }

    /// The inputs of at most `count` rows, evenly spread among all.
    pub(crate) fn typical_inputs(&self, count: usize) -> ArrayView2<'_, f64> {
        self.x
            .slice(ndarray::s![..;self.rows().div_ceil(count), ..])
    }

    /// These rows, then those of `more`.
    pub(crate) fn followed_by(&self, more: &Self) -> Result<Self> {
        self.check_points(&more.x)?;
        let ours = &self.input_names;
        let theirs = &more.input_names;
        require!(
            theirs == ours || *theirs == default_names(ours.len()),
            "the new rows have the inputs {theirs:?}, and the model {ours:?}"
        );
        let noise = match (&self.noise, &more.noise) {
            (Some(old), Some(new)) => Some(concatenate![Axis(0), *old, *new]),
            (None, None) => None,
            _ => {
                return Err(Error::Invalid(
                    "old and new rows must both have noise variances, or neither".into(),
                ));
            }
        };
        require!(
            more.inputs_with_gaps().is_empty(),
            "rows that lack an input cannot be added to a model"
        );
        let no_gaps = Array2::from_elem(more.x.dim(), false);
        let missing = self
            .missing
            .as_ref()
            .map(|marks| concatenate![Axis(0), *marks, no_gaps]);
        let mut joined = self.clone();
        let new_x = joined.recode(more)?;
        joined.x = new_x;
        for input in 0..ours.len() {
            joined.check_codes(input)?;
        }
        Ok(Self {
            x: concatenate![Axis(0), self.x, joined.x],
            y: concatenate![Axis(0), self.y, more.y],
            noise,
            details: self.details_followed_by(more)?,
            missing,
            ..joined
        })
    }

    /// These rows, then the first again with the inputs of `point`.
    pub(crate) fn with_placeholder(&self, point: ArrayView1<f64>) -> Self {
        let mut data = self.select(&Vec::from_iter((0..self.rows()).chain([0])));
        data.x.row_mut(self.rows()).assign(&point);
        if let Some(marks) = &mut data.missing {
            marks.row_mut(self.rows()).fill(false);
        }
        data
    }

    /// Checks that `points` could be inputs of these data.
    pub(crate) fn check_points(&self, points: &ArrayRef2<f64>) -> Result<()> {
        check_length("input columns", self.x.ncols(), points.ncols())?;
        for (input, column) in points.columns().into_iter().enumerate() {
            let what = self.describe_input(input);
            check_finite(&what, column)?;
            if self.is_category(input) {
                let allowed = "a whole number, the code of a level";
                check_domain(&what, column, allowed, |code| code.fract() == 0.0)?;
            }
        }
        self.check_degrees(points)
    }

    fn describe_input(&self, input: usize) -> String {
        format!("input `{}`", self.input_names[input])
    }

    /// Whether an input is a plain number: no category, longitude or latitude.
    pub(crate) fn is_number(&self, input: usize) -> bool {
        !self.is_category(input) && !self.is_on_sphere(input)
    }

    /// The least and the greatest value of an input.
    pub(crate) fn extremes(&self, input: usize) -> Extremes {
        Extremes::of(self.x.column(input))
    }

    /// An input's distinct values, least first.
    pub(crate) fn distinct_values(&self, input: usize) -> Vec<f64> {
        let mut values = self.x.column(input).to_vec();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// A row's values of some inputs, as a key that is equal where they are.
    pub(crate) fn key(&self, row: usize, inputs: &[usize]) -> impl Iterator<Item = u64> {
        // Adding zero turns −0 into 0.
        inputs
            .iter()
            .map(move |&input| (self.x[[row, input]] + 0.0).to_bits())
    }

    /// Whether an input has more than one value.
    pub(crate) fn varies(&self, input: usize) -> bool {
        self.extremes(input).range() > 0.0
    }

    /// The index of an input. Letter case matters only where it tells two apart.
    pub(crate) fn input(&self, name: &str) -> Result<usize> {
        let names = &self.input_names;
        let exact = names.iter().position(|known| known == name);
        let similar = names
            .iter()
            .position(|known| known.to_lowercase() == name.to_lowercase());
        let unknown = || {
            Error::Invalid(format!(
                "there is no input `{name}`; the inputs are {}",
                names.join(", ")
            ))
        };
        exact.or(similar).ok_or_else(unknown)
    }
}
