//! Leave-one-out as a function of the noise and the outputs alone. Once Q is known, its adjoint takes O(n²) time.
//!
//! With ᾱ and κ̄ as in Algorithm 1, the noise gets the diagonal of K̄: −(Qᾱ)∘α − (Q∘Q)κ̄.

use super::kriging::{H, K, Y, times};
use super::loo::{Adjoints, output_moments};
use crate::tape::Role;
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Tape, Tensor, Vector};
use ndarray::Array1;

const NOISE: usize = 3;

impl<'t> Matrix<'t> {
    /// [`loo_with_trend`](Self::loo_with_trend) for `self` with `noise` added to its diagonal.
    ///
    /// If `self` and the `basis` are constants, each backward pass takes O(n²) time in place of O(n³). That suits a
    /// [fixed point](Tape::fixed_point) in the noise.
    #[track_caller]
    pub fn loo_with_noise(
        self,
        noise: Vector<'t>,
        y: Vector<'t>,
        basis: Self,
    ) -> Result<(Vector<'t>, Vector<'t>), Error> {
        let [of_kernel, of_basis, of_noise] =
            [self.any, basis.any, noise.any].map(|input| input.role() != Role::Constant);
        if of_kernel || of_basis || !of_noise {
            return self.add_diagonal(noise).loo_with_trend(y, basis);
        }
        self.tape().apply(LooInNoise, (self, y, basis, noise))
    }
}

struct LooInNoise;

struct Solved {
    q: Tensor,
    alpha: Array1<f64>,
}

impl Op for LooInNoise {
    type Saved = Solved;

    fn name(&self) -> &'static str {
        "loo"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Solved, Error> {
        let tape = Tape::new();
        let kernel: Matrix = tape.shared(pass.input(K));
        let noise: Vector = tape.shared(pass.input(NOISE));
        let precision = kernel
            .add_diagonal(noise)
            .precision(tape.shared(pass.input(Y)), tape.shared(pass.input(H)))?;
        let kappa = precision.matrix.diag().value();
        if let Some(pivot) = kappa.iter().position(|&kappa| !(kappa > 0.0)) {
            return Err(Error::NotPositiveDefinite { pivot });
        }
        let alpha = precision.alpha.value();
        output_moments(pass, &alpha, &kappa);
        Ok(Solved {
            q: precision.matrix.tensor(),
            alpha,
        })
    }

    fn backward(&self, Solved { q, alpha }: &Solved, pass: &mut Backward) {
        let adjoints = Adjoints::new(pass, alpha);
        let through_alpha = times(q.matrix(), adjoints.alpha.view());
        let mut of_noise = -&through_alpha * alpha;
        // Q is symmetric, and a sum of rows is vectorised where a dot product is not.
        for (row, &weight) in q.matrix().outer_iter().zip(&adjoints.kappa) {
            of_noise.zip_mut_with(&row, |sum, entry| *sum -= weight * entry * entry);
        }
        pass.give(NOISE, of_noise);
        pass.give(Y, adjoints.mean + through_alpha);
    }

    fn tangent(&self, _: &Solved, pass: &mut Tangent) -> Result<(), Error> {
        pass.of_plain(|pass| {
            let kernel: Matrix = pass.input(K);
            let noise: Vector = pass.input(NOISE);
            kernel
                .add_diagonal(noise)
                .loo_with_trend(pass.input(Y), pass.input(H))
        })
    }
}
