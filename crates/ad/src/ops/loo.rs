//! The map ϱ: K ↦ (μ, σ²) of Petit et al. (2020), with their Algorithm 1 as its adjoint.

use super::precision::{H, K, Kriging, PANEL_ROWS, Y, column, no_trend};
use crate::{Backward, Error, Forward, Matrix, Op, Tensor, Vector, simd};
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

struct Loo;

impl Op for Loo {
    /// Q is formed only if an adjoint will be wanted.
    type Saved = Option<(Kriging, Tensor)>;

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
        Ok(q.map(|q| (kriging, q)))
    }

    fn backward(&self, saved: &Self::Saved, pass: &mut Backward) {
        let (kriging, q) = saved.as_ref().expect("an input was wanted");
        let q = q.matrix();
        let adjoints = Adjoints::new(pass, &kriging.alpha);
        // Steps 5 and 6, with D = diag κ̄ and without forming B̄.
        let subtract_qdq = |mut lower: ArrayViewMut2<f64>| {
            let panels = q.nrows().div_ceil(PANEL_ROWS).max(1);
            let height = q.nrows().div_ceil(panels).max(1);
            for (rows, weights) in q
                .axis_chunks_iter(Axis(0), height)
                .zip(adjoints.kappa.axis_chunks_iter(Axis(0), height))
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
        };
        let times_d = |g: ArrayView2<f64>| &g * &column(adjoints.kappa.view());
        kriging.pull_back(
            pass,
            q,
            [adjoints.mean.view(), adjoints.alpha.view()],
            subtract_qdq,
            times_d,
        );
    }
}
