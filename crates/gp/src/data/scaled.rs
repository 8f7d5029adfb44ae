//! An input under a change of origin and unit.

use super::Data;
use krigrad_ad::Matrix;
use ndarray::ArrayView1;

/// An input as (x − centre)/radius.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScaledInput {
    pub input: usize,
    centre: f64,
    radius: f64,
}

impl Data {
    /// With each plain number mapped so that it runs from −1 to 1.
    pub(crate) fn with_numbers_scaled(&self) -> Self {
        let mut scaled = self.clone();
        for input in (0..self.x.ncols()).filter(|&input| self.is_number(input)) {
            let ScaledInput { centre, radius, .. } = ScaledInput::to_unit_interval(input, self);
            scaled
                .x
                .column_mut(input)
                .mapv_inplace(|x| (x - centre) / radius);
        }
        scaled
    }

    pub(crate) fn replace_input(&mut self, input: usize, name: String, values: ArrayView1<f64>) {
        self.input_names[input] = name;
        self.x.column_mut(input).assign(&values);
    }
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
