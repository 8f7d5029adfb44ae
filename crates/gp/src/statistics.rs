//! Summaries of some numbers.

use ndarray::ArrayView1;

/// The upper one of the two in the middle, if the count is even. Panics if there are none.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

pub(crate) fn skewness(values: ArrayView1<f64>) -> f64 {
    let centred = &values - values.sum() / values.len() as f64;
    (centred / values.std(0.0)).powi(3).sum() / values.len() as f64
}
