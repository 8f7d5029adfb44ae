//! Inputs that are constant but for rounding errors, as 0.3 beside 0.1 + 0.2. A fit would scale those errors up.

use super::Data;
use ndarray::ArrayView1;
use std::borrow::Cow;

/// Values that are closer than this share of their size differ only by rounding.
pub(super) const ROUNDING: f64 = 1e-13;
/// What is left when numbers near 1 cancel is a multiple of this. A measurement in tiny units is not.
const RESIDUE: f64 = f64::EPSILON / 256.0;
/// From here on, single precision holds whole numbers only, which may be counts or times.
const WHOLE_IN_SINGLE: f64 = 1e6;

impl Data {
    /// With one value throughout each such input.
    pub(crate) fn without_rounding_errors(&self) -> Cow<'_, Self> {
        let mut data = Cow::Borrowed(self);
        for input in (0..self.x.ncols()).filter(|&input| !self.is_category(input)) {
            let extremes = self.extremes(input);
            let column = self.x.column(input);
            let size = extremes.magnitude();
            let is_constant = extremes.range() <= precision(column, size) * size;
            if extremes.range() > 0.0 && (is_constant || are_residues(column)) {
                data.to_mut().x.column_mut(input).fill(extremes.midrange());
            }
        }
        data
    }
}

fn precision(column: ArrayView1<f64>, size: f64) -> f64 {
    let is_single = |&value: &f64| f64::from(value as f32) == value;
    if size < WHOLE_IN_SINGLE && column.iter().all(is_single) {
        4.0 * f64::from(f32::EPSILON)
    } else {
        ROUNDING
    }
}

fn are_residues(column: ArrayView1<f64>) -> bool {
    column
        .iter()
        .all(|value| value.abs() <= ROUNDING && (value / RESIDUE).fract() == 0.0)
}
