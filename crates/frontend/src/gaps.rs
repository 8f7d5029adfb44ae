//! Inputs that are kept though they are missing, which both front ends give as NaN.

use krigrad_gp::ndarray::{Array2, ArrayView2};
use krigrad_gp::{Data, Result};

/// Where a table's inputs are missing.
pub struct Gaps(Array2<bool>);

impl Gaps {
    /// Notes each NaN, and puts another value of its column in its place, so that the rows pass as data.
    pub fn take_from(x: &mut Array2<f64>) -> Self {
        let marks = x.mapv(f64::is_nan);
        for mut column in x.columns_mut() {
            let first = column
                .iter()
                .copied()
                .find(|value| !value.is_nan())
                .unwrap_or(0.0);
            column.mapv_inplace(|value| if value.is_nan() { first } else { value });
        }
        Self(marks)
    }

    /// The `data` that were made of those rows, with their gaps marked and filled.
    pub fn mark(self, data: Data) -> Result<Data> {
        data.with_missing(self.0)
    }
}

/// What a fit does with the rows that lack an input, if there are any.
pub(crate) fn in_fit(data: &Data) -> Option<String> {
    let (count, inputs) = summarise(data.missing()?, data)?;
    Some(format!(
        "{count} of {} rows lack an input ({inputs}). Each gap was filled from the rows that are most alike in the other \
         inputs, and its row has a further noise, `gap_noise`.",
        data.rows()
    ))
}

/// What a model of these `data` does with the `points` that lack an input, if there are any.
pub(crate) fn in_points(points: ArrayView2<f64>, data: &Data) -> Option<String> {
    let (count, inputs) = summarise(points.mapv(f64::is_nan).view(), data)?;
    Some(format!(
        "{count} row(s) lack an input ({inputs}). Each is predicted at the values that like rows have there, and its \
         interval is wider by how much those predictions differ."
    ))
}

/// How many rows have a mark, and the names of the inputs that do.
fn summarise(marks: ArrayView2<bool>, data: &Data) -> Option<(usize, String)> {
    let count = marks
        .outer_iter()
        .filter(|row| row.iter().any(|&mark| mark))
        .count();
    let columns = data.input_names().iter().zip(marks.columns());
    let names: Vec<String> = columns
        .filter(|(_, column)| column.iter().any(|&mark| mark))
        .map(|(name, _)| format!("`{name}`"))
        .collect();
    (count > 0).then(|| (count, names.join(", ")))
}
