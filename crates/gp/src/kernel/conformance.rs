use super::KernelExpr;
use crate::ad::{self, Tape};
use crate::{Data, Error, Model, Noise, Result, Trend, design};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

const POINTS: usize = 40;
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
    let model = Model::new(kernel)
        .trend(Trend::Zero)
        .noise(Noise::Fixed(1.0));
    let problem = model.bind(&Data::new(x.clone(), Array1::ones(POINTS))?)?;
    let (kernel, theta) = (problem.kernel.clone(), problem.parameters().values());
    let block = |a: ArrayView2<f64>, b: ArrayView2<f64>| -> Array2<f64> {
        let tape = Tape::new();
        kernel
            .block(tape.constant(&theta), tape.constant(a), tape.constant(b))
            .value()
    };
    let fail = |property, evidence| Err(Error::BadKernel { property, evidence });

    let whole = block(x.view(), x.view());
    let largest = whole
        .diag()
        .fold(0.0, |largest: f64, &variance| largest.max(variance));
    let agree = |a: f64, b: f64| (a - b).abs() <= TOLERANCE * largest;
    for (i, point) in x.axis_chunks_iter(Axis(0), 1).enumerate() {
        let (within, alone) = (whole[[i, i]], block(point, point)[[0, 0]]);
        if !(within >= 0.0 && agree(within, alone)) {
            return fail(
                "the diagonal",
                format!("point {i} has variance {within} in a block and {alone} alone"),
            );
        }
    }
    let (a, b) = (x.slice(s![..7, ..]), x.slice(s![7.., ..]));
    for (((i, j), &one), &other) in block(a, b).indexed_iter().zip(block(b, a).t()) {
        if !(agree(one, other) && agree(one, whole[[i, 7 + j]])) {
            let within = whole[[i, 7 + j]];
            return fail(
                "symmetry",
                format!("k(a, b) = {one}, k(b, a) = {other}, and {within} within a larger block"),
            );
        }
    }
    let least =
        krigrad_linalg::symmetric_eigen(whole.view()).map_or(f64::NAN, |(values, _)| values[0]);
    if !(least >= -TOLERANCE * largest) {
        return fail(
            "positive semi-definiteness",
            format!("an eigenvalue is {least} where the variance is {largest}"),
        );
    }

    // In θ with coinciding points; in the points only where they differ, as a rough kernel has a kink there.
    let checker = ad::Check::new().step(1e-5).tolerance(1e-5);
    let in_theta = checker.run(theta.clone(), |tape, theta| {
        Ok(kernel.cross(theta, tape.constant(&x), tape.constant(&x)))
    });
    let in_points = || {
        checker.run((a.to_owned(), b.to_owned()), |tape, (a, b)| {
            Ok(kernel.cross(tape.constant(&theta), a, b))
        })
    };
    in_theta
        .and_then(|()| in_points())
        .or_else(|error| fail("the gradient", error.to_string()))
}
