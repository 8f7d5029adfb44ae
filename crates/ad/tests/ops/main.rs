//! Every op against the public checker, and its value against something independent.

mod axes;
mod conditionals;
mod elementwise;
mod fixed_point;
mod held_out;
mod kriging;
mod linear_algebra;
mod pairwise;
mod regressions;
mod shapes;

use krigrad_ad::ndarray::{Array1, Array2};

/// Entries spread over (−1, 1), away from each other and from 0.
fn matrix(rows: usize, columns: usize, seed: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| {
        ((i * i + 7 * j * j + 3 * i * j + i + 11 * seed + 1) as f64).sin()
    })
}

fn vector(len: usize, seed: usize) -> Array1<f64> {
    matrix(len, 1, seed).column(0).to_owned()
}

fn definite(n: usize) -> Array2<f64> {
    matrix(n, n, 5).dot(&matrix(n, n, 5).t()) / n as f64 + Array2::<f64>::eye(n) * 0.5
}

/// Checks the adjoints, the tangents and the second derivatives of an expression at a point.
macro_rules! assert_derivatives {
    ($point:expr, |$vars:pat_param| $result:expr) => {
        if let Err(error) = krigrad_ad::Check::new()
            .second_order()
            .run($point, |_, $vars| Ok($result))
        {
            panic!("{}: {error}", stringify!($result));
        }
    };
}
use assert_derivatives;
