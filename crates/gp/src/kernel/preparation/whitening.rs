//! The principal components of the standardised inputs, the largest first, each scaled to the same variance.

use crate::error::Result;
use krigrad_ad::{Matrix, Tape};
use ndarray::{Array1, Array2, Axis};

/// From one to two times this is added to the diagonal of the correlations, as an input may be a sum of others. It differs
/// from input to input, or rounding would choose the axes of an orthogonal design, anew on each machine that loads a model.
const RIDGE: f64 = 1e-6;
/// Of each whitened input, so that the data run from about −1 to 1.
const DEVIATION: f64 = 0.5;

#[derive(Clone)]
pub(super) struct Whitening {
    means: Array1<f64>,
    factor: Array2<f64>,
}

impl Whitening {
    pub(super) fn new(rows: Array2<f64>) -> Result<Self> {
        let count = rows.nrows() as f64;
        let means = rows.sum_axis(Axis(0)) / count;
        let deviations = rows.std_axis(Axis(0), 0.0);
        let deviations = deviations.mapv(|sd| if sd > 0.0 { sd } else { 1.0 });

        let tape = Tape::new();
        let standardised = tape.constant((rows - &means) / &deviations);
        let correlations = standardised.column_products() / count;
        let ridge = Array1::linspace(1.0, 2.0, means.len()) * RIDGE;
        let (variances, axes) = (correlations + &Array2::from_diag(&ridge)).symmetric_eigen()?;
        let mut components = (axes / variances.sqrt()).value();
        components.invert_axis(Axis(1));
        Ok(Self {
            means,
            factor: DEVIATION * components / deviations.insert_axis(Axis(1)),
        })
    }

    pub(super) fn apply<'t>(&self, points: Matrix<'t>) -> Matrix<'t> {
        (points - &self.means).matmul(points.tape().constant(&self.factor))
    }
}
