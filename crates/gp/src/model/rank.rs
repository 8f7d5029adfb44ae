//! Which columns of a matrix add something to those before them.

use ndarray::{Array1, ArrayView2};

/// A column whose squared sine to the span of the earlier ones is below this adds nothing to them.
const COLLINEAR: f64 = 5e-13;

/// The columns that are no combination of earlier ones, by Gram-Schmidt.
pub(crate) fn independent_columns(matrix: ArrayView2<f64>) -> Vec<usize> {
    let mut directions: Vec<Array1<f64>> = Vec::new();
    let mut independent = Vec::new();
    for (index, column) in matrix.columns().into_iter().enumerate() {
        let mut rest = column.to_owned();
        // The second pass removes the first one's rounding errors.
        for direction in directions.iter().chain(&directions) {
            let overlap = direction.dot(&rest);
            rest.scaled_add(-overlap, direction);
        }
        let squared_length = rest.dot(&rest);
        if squared_length > COLLINEAR * column.dot(&column) {
            directions.push(rest / squared_length.sqrt());
            independent.push(index);
        }
    }
    independent
}
