//! Tests that a kernel is a covariance function, and that its gradient is right.

use super::{BoundKernel, KernelExpr};
use crate::data::Data;
use crate::design;
use crate::error::{Error, Result};
use crate::parameter::{Bounds, Parameter, Parameters, Role};
use krigrad_ad::{Check, Tape};
use krigrad_linalg::Extremes;
use ndarray::{Array1, Array2, ArrayView2, Axis};
use std::collections::HashSet;

const POINTS: usize = 40;
const MOST_USER_POINTS: usize = 300;
/// The rows of the smaller of the two blocks that are held against the whole matrix.
const FIRST_BLOCK: usize = 7;
/// Relative to the largest variance.
const TOLERANCE: f64 = 1e-10;

/// Tests a kernel on random points with this many `inputs`, named `x1`, `x2`, …, at its starting parameters.
///
/// It must be symmetric and positive semi-definite. Its values must be finite and must not depend on the other
/// rows of a block. Its gradients in the parameters and the points must agree with finite differences, also where two
/// points coincide.
///
/// The points lie in the unit cube. For a kernel on codes, or on inputs elsewhere, use [`check_on`].
pub fn check(kernel: impl Into<KernelExpr>, inputs: usize) -> Result<()> {
    let mut x = design::latin_hypercube(POINTS, inputs, 0);
    let first = x.row(0).to_owned();
    x.row_mut(1).assign(&first);
    let data = Data::new(x, Array1::ones(POINTS))?;
    let trial = Trial::new(&kernel.into(), &data)?;
    trial.check_all_but_points()?;
    trial.check_gradient_in_points()
}

/// [`check`] on the inputs of your own data, or on 300 distinct rows that are spread through them.
///
/// It leaves out the gradient in the points, which a kernel on codes does not have.
///
/// ```
/// use krigrad_gp::{Data, kernel, ndarray::array};
///
/// let data = Data::new(array![[1.0], [2.0], [5.0]], array![0.3, 0.1, 0.4])?;
/// kernel::check_on(kernel::matern32(), &data)?;
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
pub fn check_on(kernel: impl Into<KernelExpr>, data: &Data) -> Result<()> {
    let inputs: Vec<usize> = (0..data.x().ncols()).collect();
    let mut seen = HashSet::new();
    let distinct: Vec<usize> = (0..data.rows())
        .filter(|&row| seen.insert(Vec::from_iter(data.key(row, &inputs))))
        .collect();
    let stride = distinct.len().div_ceil(MOST_USER_POINTS);
    let mut rows: Vec<usize> = distinct.into_iter().step_by(stride).collect();
    // Two points that coincide.
    rows.push(rows[0]);
    Trial::new(&kernel.into(), &data.select(&rows))?.check_all_but_points()
}

fn fail(property: &'static str, evidence: String) -> Result<()> {
    Err(Error::BadKernel { property, evidence })
}

/// A kernel at its starting parameters, with the points that it is tried on.
struct Trial<'a> {
    kernel: BoundKernel,
    theta: Array1<f64>,
    /// With each parameter that may have either sign moved a little.
    moved_theta: Array1<f64>,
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

fn moved(parameter: &Parameter) -> f64 {
    let Bounds { lower, upper } = parameter.bounds;
    match parameter.role {
        Role::Real => parameter
            .bounds
            .clamp(parameter.value + 0.1 * (upper - lower).min(1.0)),
        _ => parameter.value,
    }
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
            moved_theta: parameters.iter().map(moved).collect(),
            points,
            whole,
            largest_variance,
        })
    }

    fn agree(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= TOLERANCE * self.largest_variance
    }

    /// The points as two blocks of unequal size.
    fn halves(&self) -> (ArrayView2<'a, f64>, ArrayView2<'a, f64>) {
        self.points
            .split_at(Axis(0), FIRST_BLOCK.min(self.points.nrows() / 2))
    }

    fn check_all_but_points(&self) -> Result<()> {
        self.check_diagonal()?;
        self.check_symmetry()?;
        self.check_pairs_alone(&self.theta)?;
        // A start such as 0 may hide a term.
        self.check_pairs_alone(&self.moved_theta)?;
        self.check_definiteness()?;
        self.check_gradient_in_theta()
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
        let (a, b) = self.halves();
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

    /// Each point with the next, as two blocks of one row.
    fn check_pairs_alone(&self, theta: &Array1<f64>) -> Result<()> {
        let whole = block(&self.kernel, theta, self.points, self.points);
        let tolerance = TOLERANCE * Extremes::of(&whole).magnitude();
        let rows = Vec::from_iter(self.points.axis_chunks_iter(Axis(0), 1));
        for (i, pair) in rows.windows(2).enumerate() {
            let within = whole[[i, i + 1]];
            let alone = block(&self.kernel, theta, pair[0], pair[1])[[0, 0]];
            if (within - alone).abs() > tolerance || within.is_nan() != alone.is_nan() {
                return fail(
                    "independence from the other rows",
                    format!(
                        "two points have the covariance {within} among others and {alone} alone; compute any mean or \
                         scale of the inputs outside the kernel"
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

    fn check_gradient_in_theta(&self) -> Result<()> {
        let outcome = checker().run(self.theta.clone(), |tape, theta| {
            let points = tape.constant(self.points);
            Ok(self.kernel.cross(theta, points, points))
        });
        outcome.or_else(|error| fail("the gradient", error.to_string()))
    }

    /// Only between points that differ, as a rough kernel has a kink where they coincide.
    fn check_gradient_in_points(&self) -> Result<()> {
        let (a, b) = self.halves();
        let outcome = checker().run((a.to_owned(), b.to_owned()), |tape, (a, b)| {
            Ok(self.kernel.cross(tape.constant(&self.theta), a, b))
        });
        outcome.or_else(|error| fail("the gradient", error.to_string()))
    }
}

fn checker() -> Check {
    Check::new().step(1e-5).tolerance(1e-5)
}
