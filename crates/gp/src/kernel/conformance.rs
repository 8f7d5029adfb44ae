//! Tests that a kernel is a covariance function, and that its gradient is right.

use super::{BoundKernel, KernelExpr};
use crate::data::Data;
use crate::design;
use crate::error::{Error, Result};
use crate::parameter::Parameters;
use krigrad_ad::{Check, Tape};
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2, ArrayView2, Axis};

const POINTS: usize = 40;
/// The rows of the smaller of the two blocks that are held against the whole matrix.
const FIRST_BLOCK: usize = 7;
/// Relative to the largest variance.
const TOLERANCE: f64 = 1e-10;

/// Tests a kernel on random points with this many `inputs`, named `x1`, `x2`, …, at its starting parameters.
///
/// It must be symmetric and positive semi-definite. Its diagonal must be finite and must not depend on the other
/// rows of a block. Its gradients in the parameters and the points must agree with finite differences, also where two
/// points coincide.
pub fn check(kernel: impl Into<KernelExpr>, inputs: usize) -> Result<()> {
    let mut x = design::latin_hypercube(POINTS, inputs, 0);
    let first = x.row(0).to_owned();
    x.row_mut(1).assign(&first);
    let data = Data::new(x, Array1::ones(POINTS))?;
    let trial = Trial::new(&kernel.into(), &data)?;
    trial.check_diagonal()?;
    trial.check_symmetry()?;
    trial.check_definiteness()?;
    trial.check_gradient()
}

fn fail(property: &'static str, evidence: String) -> Result<()> {
    Err(Error::BadKernel { property, evidence })
}

/// A kernel at its starting parameters, with the points that it is tried on.
struct Trial<'a> {
    kernel: BoundKernel,
    theta: Array1<f64>,
    points: ArrayView2<'a, f64>,
    /// The covariances of all the points, as one block.
    whole: Array2<f64>,
    largest_variance: f64,
}

fn block(
    kernel: &BoundKernel,
    theta: &Array1<f64>,
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
) -> Array2<f64> {
    let tape = Tape::new();
    kernel
        .block(tape.constant(theta), tape.constant(a), tape.constant(b))
        .value()
}

impl<'a> Trial<'a> {
    fn new(expr: &KernelExpr, data: &'a Data) -> Result<Self> {
        let points = data.x();
        let mut parameters = Parameters::none();
        let kernel = BoundKernel::new(expr, data, &vec![true; points.ncols()], &mut parameters)?;
        kernel.scale_variances(&mut parameters, data, 1.0);
        let theta = parameters.values();
        let whole = block(&kernel, &theta, points, points);
        let largest_variance = Extremes::of(whole.diag()).greatest.max(0.0);
        Ok(Self {
            kernel,
            theta,
            points,
            whole,
            largest_variance,
        })
    }

    fn agree(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= TOLERANCE * self.largest_variance
    }

    fn check_diagonal(&self) -> Result<()> {
        for (i, point) in self.points.axis_chunks_iter(Axis(0), 1).enumerate() {
            let within = self.whole[[i, i]];
            let alone = block(&self.kernel, &self.theta, point, point)[[0, 0]];
            if !(within >= 0.0 && self.agree(within, alone)) {
                return fail(
                    "the diagonal",
                    format!("point {i} has variance {within} in a block and {alone} alone"),
                );
            }
        }
        Ok(())
    }

    fn check_symmetry(&self) -> Result<()> {
        let (a, b) = self.points.split_at(Axis(0), FIRST_BLOCK);
        let forwards = block(&self.kernel, &self.theta, a, b);
        let backwards = block(&self.kernel, &self.theta, b, a);
        for ((i, j), &one) in forwards.indexed_iter() {
            let other = backwards[[j, i]];
            let within = self.whole[[i, a.nrows() + j]];
            if !(self.agree(one, other) && self.agree(one, within)) {
                return fail(
                    "symmetry",
                    format!(
                        "k(a, b) = {one}, k(b, a) = {other}, and {within} within a larger block"
                    ),
                );
            }
        }
        Ok(())
    }

    fn check_definiteness(&self) -> Result<()> {
        let eigen = krigrad_linalg::symmetric_eigen(self.whole.view());
        let least = eigen.map_or(f64::NAN, |(values, _)| values[0]);
        let largest = self.largest_variance;
        if least >= -TOLERANCE * largest {
            return Ok(());
        }
        fail(
            "positive semi-definiteness",
            format!("an eigenvalue is {least} where the variance is {largest}"),
        )
    }

    /// In θ with coinciding points; in the points only where they differ, as a rough kernel has a kink there.
    fn check_gradient(&self) -> Result<()> {
        let checker = Check::new().step(1e-5).tolerance(1e-5);
        let in_theta = checker.run(self.theta.clone(), |tape, theta| {
            let points = tape.constant(self.points);
            Ok(self.kernel.cross(theta, points, points))
        });
        let (a, b) = self.points.split_at(Axis(0), FIRST_BLOCK);
        let in_points = checker.run((a.to_owned(), b.to_owned()), |tape, (a, b)| {
            Ok(self.kernel.cross(tape.constant(&self.theta), a, b))
        });
        in_theta
            .and(in_points)
            .or_else(|error| fail("the gradient", error.to_string()))
    }
}
