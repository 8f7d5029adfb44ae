//! Inputs that some rows lack.

use super::Data;
use super::donors::Donors;
use crate::error::{Result, check_length, require};
use ndarray::{Array2, ArrayRef2, ArrayView2, Axis};
use rayon::prelude::*;

/// Points, with each one that lacks an input replaced by several that have it.
pub(crate) struct Completions {
    pub points: Array2<f64>,
    /// How many of those stand for each point that was given, in order.
    pub counts: Vec<usize>,
}

impl Data {
    /// Marks cells of the inputs as missing, whatever they hold. Declare any categories first.
    ///
    /// Each is filled from the rows that are most alike in the other inputs, and a model gives its row a further noise,
    /// `gap_noise`. [`predict`](crate::Posterior::predict) then takes NaN for any input, even if no cell is marked.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, criterion::Reml, design, kernel, ndarray::{Array2, array}};
    ///
    /// let x = design::latin_hypercube(60, 2, 0);
    /// let y = &x.column(0) + &x.column(1);
    /// let is_missing = Array2::from_shape_fn((60, 2), |(row, input)| input == 1 && row < 10);
    /// let fit = Model::new(kernel::matern52()).fit(&Data::new(x, y)?.with_missing(is_missing)?, Reml)?;
    /// let sd = fit.posterior().predict(&array![[0.5, 0.5], [0.5, f64::NAN]])?.sd();
    /// assert!(sd[0] < 0.01 && sd[1] > 0.2);
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn with_missing(self, is_missing: Array2<bool>) -> Result<Self> {
        let mut data = self.with_filled_cells(is_missing)?;
        let donors = Donors::new(&data);
        let with_gaps = |row: usize| {
            let mut point = data.x.row(row).to_owned();
            for input in (0..point.len()).filter(|&input| data.lacks(row, input)) {
                point[input] = f64::NAN;
            }
            point
                .iter()
                .any(|value| value.is_nan())
                .then(|| (row, donors.filled(point.view())))
        };
        let filled: Vec<_> = (0..data.rows())
            .into_par_iter()
            .filter_map(with_gaps)
            .collect();
        for (row, point) in filled {
            data.x.row_mut(row).assign(&point);
        }
        Ok(data)
    }

    /// Marks cells that [`with_missing`](Self::with_missing) has filled before.
    pub(crate) fn with_filled_cells(self, is_missing: Array2<bool>) -> Result<Self> {
        check_length(
            "rows of marks for missing inputs",
            self.rows(),
            is_missing.nrows(),
        )?;
        check_length(
            "columns of marks for missing inputs",
            self.x.ncols(),
            is_missing.ncols(),
        )?;
        for (name, marks) in self.input_names.iter().zip(is_missing.columns()) {
            require!(
                marks.iter().any(|&mark| !mark),
                "input `{name}` is missing in every row"
            );
        }
        Ok(Self {
            missing: Some(is_missing),
            ..self
        })
    }

    /// The marks that were given to [`with_missing`](Self::with_missing).
    pub fn missing(&self) -> Option<ArrayView2<'_, bool>> {
        self.missing.as_ref().map(|marks| marks.view())
    }

    pub(crate) fn lacks(&self, row: usize, input: usize) -> bool {
        self.missing
            .as_ref()
            .is_some_and(|marks| marks[[row, input]])
    }

    pub(crate) fn has_gap_in(&self, row: usize) -> bool {
        self.missing
            .as_ref()
            .is_some_and(|marks| marks.row(row).iter().any(|&mark| mark))
    }

    /// The inputs that some row lacks.
    pub(crate) fn inputs_with_gaps(&self) -> Vec<usize> {
        let Some(marks) = &self.missing else {
            return Vec::new();
        };
        let has_gap = |&input: &usize| marks.column(input).iter().any(|&mark| mark);
        (0..marks.ncols()).filter(has_gap).collect()
    }

    /// None if these data take no missing inputs, or `points` have none.
    pub(crate) fn completions(&self, points: &ArrayRef2<f64>) -> Option<Completions> {
        let donors = self.donors_for(points)?;
        let complete = |row: usize| donors.completions(points.row(row));
        let of_points: Vec<Array2<f64>> =
            (0..points.nrows()).into_par_iter().map(complete).collect();
        let views: Vec<_> = of_points.iter().map(|some| some.view()).collect();
        Some(Completions {
            points: ndarray::concatenate(Axis(0), &views).expect("each has every input"),
            counts: of_points.iter().map(|some| some.nrows()).collect(),
        })
    }

    /// With a value that some row has in place of each NaN, if these data take missing inputs.
    pub(crate) fn without_gaps(&self, points: &ArrayRef2<f64>) -> Option<Array2<f64>> {
        let filled = |(row, input): (usize, usize)| match points[[row, input]] {
            value if value.is_nan() => self.x[[0, input]],
            value => value,
        };
        self.takes_gaps_of(points)
            .then(|| Array2::from_shape_fn(points.dim(), filled))
    }

    fn takes_gaps_of(&self, points: &ArrayRef2<f64>) -> bool {
        self.missing.is_some()
            && points.ncols() == self.x.ncols()
            && points.iter().any(|value| value.is_nan())
    }

    fn donors_for(&self, points: &ArrayRef2<f64>) -> Option<Donors> {
        self.takes_gaps_of(points).then(|| Donors::new(self))
    }
}
