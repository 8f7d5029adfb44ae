//! The LU factorisation of a general square matrix.

use crate::{Error, Triangle, backend, order, solve_triangular};
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, s};

/// The LU factorisation, with partial pivoting, of a general square matrix.
#[derive(Clone, Debug)]
pub struct Lu {
    lower: Array2<f64>,
    upper: Array2<f64>,
    /// Row i of LU is row `rows[i]` of A.
    rows: Vec<usize>,
}

impl Lu {
    /// Factors `a` in 2n³/3 flops.
    #[track_caller]
    pub fn new(a: ArrayView2<f64>) -> Result<Self, Error> {
        let n = order(a.dim());
        let mut upper = Array2::zeros((n, n).f());
        upper.assign(&a);
        let rows = if n == 0 {
            Vec::new()
        } else {
            backend::lu(upper.view_mut())
        };
        let mut lower = upper.clone();
        lower.diag_mut().fill(1.0);
        // A pivot is lost when it is no larger than the rounding error of the sum that made it.
        let lost = |&i: &usize| {
            let terms = lower
                .slice(s![i, ..i])
                .into_iter()
                .zip(upper.slice(s![..i, i]));
            let rounding = f64::EPSILON * terms.map(|(l, u)| (l * u).abs()).sum::<f64>();
            let pivot = upper[[i, i]];
            !(pivot.is_finite() && pivot.abs() > rounding)
        };
        match (0..n).find(lost) {
            Some(pivot) => Err(Error::Singular { pivot }),
            None => Ok(Self { lower, upper, rows }),
        }
    }

    /// A⁻¹B.
    #[track_caller]
    pub fn solve(&self, b: ArrayView2<f64>) -> Array2<f64> {
        assert!(
            b.nrows() == self.rows.len(),
            "cannot solve {:?} against {:?}",
            self.upper.shape(),
            b.shape()
        );
        let mut x = b.select(Axis(0), &self.rows);
        solve_triangular(self.lower.view(), Triangle::Lower, x.view_mut());
        solve_triangular(self.upper.view(), Triangle::Upper, x.view_mut());
        x
    }

    /// A⁻ᵀB.
    #[track_caller]
    pub fn solve_transposed(&self, b: ArrayView2<f64>) -> Array2<f64> {
        let mut permuted = b.to_owned();
        solve_triangular(self.upper.t(), Triangle::Lower, permuted.view_mut());
        solve_triangular(self.lower.t(), Triangle::Upper, permuted.view_mut());
        let mut x = Array2::zeros(b.dim());
        for (&i, row) in self.rows.iter().zip(permuted.rows()) {
            x.row_mut(i).assign(&row);
        }
        x
    }

    /// log |det A|.
    pub fn log_abs_det(&self) -> f64 {
        self.upper.diag().iter().map(|u| u.abs().ln()).sum()
    }

    /// The sign of det A, as 1 or −1.
    pub fn det_sign(&self) -> f64 {
        let mut sign: f64 = self.upper.diag().iter().map(|u| u.signum()).product();
        let mut rows = self.rows.clone();
        for place in 0..rows.len() {
            while rows[place] != place {
                let home = rows[place];
                rows.swap(place, home);
                sign = -sign;
            }
        }
        sign
    }
}
