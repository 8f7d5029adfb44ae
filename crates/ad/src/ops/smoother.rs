//! The leave-one-out step alone, from a given B (Remarks 1 and 2 of Petit et al.): B̄ = ᾱyᵀ + diag κ̄, ȳ = μ̄ + Bᵀᾱ.

use super::kriging::{Y, column, times};
use super::loo::{Adjoints, output_moments};
use super::{product, system_order};
use crate::{Backward, Error, Forward, Matrix, Op, Tangent, Vector};
use ndarray::Array1;

impl<'t> Matrix<'t> {
    /// y − By/diag B and 1/diag B, for this matrix B, which need not be symmetric.
    ///
    /// With B = K⁻¹ they are the results of [`loo`](Self::loo). For a linear smoother ŷ = Sy, such as ridge regression
    /// or a spline, B = (I − S)/σ² gives the leave-one-out means and variances under noise of variance σ².
    #[track_caller]
    pub fn loo_from_precision(self, y: Vector<'t>) -> Result<(Vector<'t>, Vector<'t>), Error> {
        self.tape().apply(Smoother, (self, y))
    }
}

struct Smoother;

impl Op for Smoother {
    /// α = By.
    type Saved = Array1<f64>;

    fn name(&self) -> &'static str {
        "loo_from_precision"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Self::Saved, Error> {
        system_order(pass);
        let b = pass.input(0).matrix();
        if let Some(pivot) = b
            .diag()
            .iter()
            .position(|&kappa| kappa == 0.0 || !kappa.is_finite())
        {
            return Err(Error::Singular { pivot });
        }
        let alpha = times(b, pass.input(Y).vector());
        output_moments(pass, &alpha, &b.diag().to_owned());
        Ok(alpha)
    }

    fn backward(&self, alpha: &Self::Saved, pass: &mut Backward) {
        let adjoints = Adjoints::new(pass, alpha);
        if pass.wants(0) {
            let y = column(pass.input(Y).vector());
            let mut adjoint = product(1.0, column(adjoints.alpha.view()), y.t());
            adjoint
                .matrix_mut()
                .diag_mut()
                .scaled_add(1.0, &adjoints.kappa);
            pass.give(0, adjoint);
        }
        let through_alpha = times(pass.input(0).matrix().t(), adjoints.alpha.view());
        pass.give(Y, adjoints.mean + through_alpha);
    }

    fn tangent(&self, _: &Self::Saved, pass: &mut Tangent) -> Result<(), Error> {
        pass.of_plain(|pass| {
            let b: Matrix = pass.input(0);
            let y: Vector = pass.input(Y);
            let variance = b.diag().recip();
            Ok((y - b.matmul(y) * variance, variance))
        })
    }
}
