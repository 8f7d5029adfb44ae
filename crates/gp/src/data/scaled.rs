//! An input under a change of origin and unit.

use super::Data;
use krigrad_ad::Matrix;

/// An input as (x − centre)/radius.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScaledInput {
    pub input: usize,
    centre: f64,
    radius: f64,
}

impl ScaledInput {
    pub(crate) fn unchanged(input: usize) -> Self {
        Self {
            input,
            centre: 0.0,
            radius: 1.0,
        }
    }

    /// Mapped so that the data run from −1 to 1, or are all 0 if the input is constant.
    pub(crate) fn to_unit_interval(input: usize, data: &Data) -> Self {
        let extremes = data.extremes(input);
        let radius = if data.varies(input) {
            extremes.range() / 2.0
        } else {
            1.0
        };
        Self {
            input,
            centre: extremes.midrange(),
            radius,
        }
    }

    /// The scaled input is slope·x + intercept.
    pub(crate) fn slope(self) -> f64 {
        1.0 / self.radius
    }

    pub(crate) fn intercept(self) -> f64 {
        -self.centre / self.radius
    }

    pub(crate) fn column(self, points: Matrix) -> Matrix {
        (points.slice(.., self.input..=self.input) - self.centre) / self.radius
    }
}
