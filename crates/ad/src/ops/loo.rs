//! The map ϱ: K ↦ (μ, σ²) of Petit et al. (2020), with their Algorithm 1 as its adjoint.

use super::kriging::{H, K, Kriging, PANEL_ROWS, Y, column, no_trend};
use super::precision::{Moving, Solved};
use super::{product, symmetric};
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Tensor, Vector, simd};
use krigrad_linalg::{self as linalg, Update};
use ndarray::{Array1, ArrayView1, ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;

impl<'t> Matrix<'t> {
    /// The mean and variance of each `y[i]` given the others, when y ~ N(0, `self`).
    ///
    /// With Q = K⁻¹, α = Qy and κ = diag Q, they are y − α/κ and 1/κ. The value costs 2n³/3 flops when the inputs are
    /// constants, and value and gradient together 2n³.
    ///
    /// ```
    /// use krigrad_ad::{Tape, ndarray::array};
    ///
    /// let tape = Tape::new();
    /// let (mean, variance) = tape.var(array![[1.0, 0.5], [0.5, 1.0]]).loo(tape.constant(array![2.0, 4.0]))?;
    /// assert!((mean.value()[0] - 2.0).abs() < 1e-14 && (variance.value()[0] - 0.75).abs() < 1e-14);
    /// # Ok::<(), krigrad_ad::Error>(())
    /// ```
    #[track_caller]
    pub fn loo(self, y: Vector<'t>) -> Result<(Vector<'t>, Vector<'t>), Error> {
        self.loo_with_trend(y, no_trend(self))
    }

    /// [`loo`](Self::loo) when y ~ N(Hβ, `self`) for an n×p `basis` H, and β is estimated again without each row.
    #[track_caller]
    pub fn loo_with_trend(
        self,
        y: Vector<'t>,
        basis: Self,
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        self.tape().apply(Loo, (self, y, basis))
    }
}

/// μ = y − α/κ and σ² = 1/κ, as the op's outputs.
pub(super) fn output_moments(pass: &mut Forward, alpha: &Array1<f64>, kappa: &Array1<f64>) {
    pass.output(&pass.input(Y).vector() - alpha / kappa);
    pass.output(1.0 / kappa);
}

/// Steps 1 to 4 of Algorithm 1.
pub(super) struct Adjoints {
    /// μ̄.
    pub mean: Array1<f64>,
    /// ᾱ = −μ̄/κ.
    pub alpha: Array1<f64>,
    /// κ̄ = (μ̄∘α − σ̄²)/κ².
    pub kappa: Array1<f64>,
}

impl Adjoints {
    pub(super) fn new(pass: &mut Backward, alpha: &Array1<f64>) -> Self {
        let mean = pass.adjoint(0).vector().to_owned();
        let variance = pass.output(1).vector();
        Self {
            alpha: -&mean * variance,
            kappa: (&mean * alpha - pass.adjoint(1).vector()) * variance * variance,
            mean,
        }
    }
}

fn scale_rows(rows: &[f64], weights: ArrayView1<f64>) -> Tensor {
    /// Fewer entries than this are not worth a second thread.
    const TASK_ENTRIES: usize = 1 << 15;
    let width = rows.len() / weights.len();
    let mut scaled = Tensor::scratch(&[weights.len(), width]);
    let lines = scaled
        .as_mut_slice()
        .par_chunks_exact_mut(width)
        .zip(rows.par_chunks_exact(width))
        .enumerate();
    lines
        .with_min_len(TASK_ENTRIES.div_ceil(width))
        .for_each(|(i, (out, row))| {
            let weight = weights[i];
            simd::dispatch(
                #[inline(always)]
                || {
                    out.iter_mut()
                        .zip(row)
                        .for_each(|(out, entry)| *out = entry * weight)
                },
            );
        });
    scaled
}

/// Subtracts the lower triangle of Q diag(`weights`) Q, a panel of rows at a time.
fn subtract_sandwich(mut lower: ArrayViewMut2<f64>, q: ArrayView2<f64>, weights: ArrayView1<f64>) {
    let panels = q.nrows().div_ceil(PANEL_ROWS).max(1);
    let height = q.nrows().div_ceil(panels).max(1);
    for (rows, weights) in q
        .axis_chunks_iter(Axis(0), height)
        .zip(weights.axis_chunks_iter(Axis(0), height))
    {
        let scaled = scale_rows(rows.as_slice().expect("Q is row-major"), weights);
        linalg::multiply_lower(
            lower.view_mut(),
            Update::Add,
            -1.0,
            scaled.matrix().t(),
            rows,
        );
    }
}

struct Loo;

impl Op for Loo {
    /// Q is formed only if an adjoint will be wanted.
    type Saved = Option<Solved>;

    fn name(&self) -> &'static str {
        "loo"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error> {
        let single_rows = (0..pass.input(K).shape()[0]).map(|row| [row]);
        let (kriging, factor) = Kriging::solve(pass, single_rows)?;
        let (kappa, q) = if [K, Y, H].into_iter().any(|input| pass.wants(input)) {
            let q = kriging.precision(factor);
            (q.matrix().diag().to_owned(), Some(q))
        } else {
            (kriging.precision_diagonal(&factor), None)
        };
        if let Some(pivot) = kappa.iter().position(|&kappa| !(kappa > 0.0)) {
            return Err(Error::NotPositiveDefinite { pivot });
        }
        output_moments(pass, &kriging.alpha, &kappa);
        Ok(q.map(|q| Solved { kriging, q }))
    }

    fn backward(&self, saved: &Self::Saved, pass: &mut Backward) {
        let Solved { kriging, q } = saved.as_ref().expect("an input was wanted");
        let q = q.matrix();
        let adjoints = Adjoints::new(pass, &kriging.alpha);
        // Steps 5 and 6, with D = diag κ̄ and without forming B̄.
        let subtract_qdq =
            |lower: ArrayViewMut2<f64>| subtract_sandwich(lower, q, adjoints.kappa.view());
        let times_d = |g: ArrayView2<f64>| &g * &column(adjoints.kappa.view());
        kriging.pull_back(
            pass,
            q,
            [adjoints.mean.view(), adjoints.alpha.view()],
            subtract_qdq,
            times_d,
        );
    }

    /// dσ² = −σ⁴dκ and dμ = dy − σ²dα − α dσ².
    fn tangent(&self, saved: &Self::Saved, pass: &mut Tangent) -> Result<(), Error> {
        let at = saved.as_ref().expect("an input was wanted").on_tape(pass)?;
        let moving = Moving::new(pass, at)?;
        let dy: Vector = pass.tangent(Y);
        let variance: Vector = pass.output(1);
        let variance_tangent = -(variance * moving.diagonal()) * variance;
        pass.give(
            0,
            dy - variance * moving.alpha - at.alpha * variance_tangent,
        );
        pass.give(1, variance_tangent);
        Ok(())
    }
}

/// diag QSQ for symmetric Q and S, in 2n³ flops, and n³ more for both adjoints.
pub(super) fn sandwich_diagonal<'t>(q: Matrix<'t>, s: Matrix<'t>) -> Vector<'t> {
    q.tape()
        .apply_one(SandwichDiagonal, &[q.any, s.any])
        .typed()
}

struct SandwichDiagonal;

impl Op for SandwichDiagonal {
    /// QS.
    type Saved = Tensor;

    fn name(&self) -> &'static str {
        "loo"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Tensor, Error> {
        let q = pass.input(0).matrix();
        let qs = product(1.0, q, pass.input(1).matrix());
        pass.output(Array1::from_shape_fn(q.nrows(), |i| {
            qs.matrix().row(i).dot(&q.row(i))
        }));
        Ok(qs)
    }

    /// With W the diagonal matrix of the adjoint, Q̄ = 2WQS, of which the symmetric part counts, and S̄ = QWQ.
    fn backward(&self, qs: &Tensor, pass: &mut Backward) {
        let q = pass.input(0).matrix();
        let weights = pass.adjoint(0).vector().to_owned();
        if pass.wants(0) && !q.is_empty() {
            pass.give(0, scale_rows(qs.as_slice(), (2.0 * &weights).view()));
        }
        if pass.wants(1) {
            let adjoint = symmetric(q.nrows(), |mut lower| {
                lower.fill(0.0);
                subtract_sandwich(lower, q, (-weights).view());
            });
            pass.give(1, adjoint);
        }
    }

    fn tangent(&self, _: &Tensor, pass: &mut Tangent) -> Result<(), Error> {
        pass.of_plain(|pass| {
            let q: Matrix = pass.input(0);
            let s: Matrix = pass.input(1);
            Ok((q.matmul(s) * q).sum_axis(Axis(1)))
        })
    }
}
