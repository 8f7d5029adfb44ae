//! Four ways to the same gradient of leave-one-out CRPS, and the likelihood's for scale.
//!
//! The model is a Gaussian kernel without a trend. θ holds its variance, its length scales and the noise.

use krigrad_examples::Outcome;
use krigrad_gp::Problem;
use krigrad_gp::ad::{Tape, value_and_grad};
use krigrad_gp::criterion::{Loo, Ml};
use krigrad_gp::ndarray::{Array1, Array2, Zip, s};
use krigrad_gp::score::{Crps, Normal, ScoringRule};

pub type Method = fn(&Problem) -> Outcome<Array1<f64>>;

/// O(n³ + qn²) time and O(n²) memory.
pub fn algorithm_1(problem: &Problem) -> Outcome<Array1<f64>> {
    Ok(problem.evaluate(&Loo::new(Crps))?.gradient)
}

pub fn likelihood(problem: &Problem) -> Outcome<Array1<f64>> {
    Ok(problem.evaluate(&Ml)?.gradient)
}

/// Reverse mode through the inverse and its diagonal: the same order, with a larger constant.
pub fn plain_ad(problem: &Problem) -> Outcome<Array1<f64>> {
    let tape = Tape::new();
    let gp = problem.graph(&tape);
    let b = gp.covariance().cholesky()?.inverse();
    let y = gp.outputs();
    let held_out = Normal::new(y - b.matmul(y) / b.diag(), b.diag().recip());
    Ok(Crps.score(held_out, y).mean().backward().wrt(gp.theta()))
}

/// What both forward methods start from: B = K⁻¹, α = By, κ = diag B and the score's gradient in μ and σ².
struct Pieces<'a> {
    problem: &'a Problem,
    k: Array2<f64>,
    b: Array2<f64>,
    alpha: Array1<f64>,
    kappa: Array1<f64>,
    in_mean: Array1<f64>,
    in_variance: Array1<f64>,
}

impl<'a> Pieces<'a> {
    fn new(problem: &'a Problem) -> Outcome<Self> {
        let tape = Tape::new();
        let y = problem.data().y();
        let k = problem.graph(&tape).covariance().stop_gradient();
        let b = k.cholesky()?.inverse().value();
        let alpha = b.dot(&y);
        let kappa = b.diag().to_owned();
        let (_, (in_mean, in_variance)) = value_and_grad(
            (&y - &alpha / &kappa, 1.0 / &kappa),
            |tape, (mean, variance)| {
                Ok(Crps
                    .score(Normal::new(mean, variance), tape.constant(y))
                    .mean())
            },
        )?;
        Ok(Self {
            problem,
            k: k.value(),
            b,
            alpha,
            kappa,
            in_mean,
            in_variance,
        })
    }

    /// ∂K/∂θⱼ for each j in turn, by hand.
    fn slopes(&self) -> impl Iterator<Item = Array2<f64>> {
        let theta = self.problem.parameters().values();
        let x = self.problem.data().x();
        let identity = Array2::<f64>::eye(x.nrows());
        let q = theta.len();
        let kernel = &self.k - theta[q - 1] * &identity;
        (0..q).map(move |j| match j {
            0 => &kernel / theta[0],
            _ if j == q - 1 => identity.clone(),
            _ => {
                (&x.slice(s![.., j - 1..j]) - &x.column(j - 1)).pow2() * &kernel / theta[j].powi(3)
            }
        })
    }
}

/// One product Z = B·∂K/∂θⱼ for each parameter, as in Rasmussen and Williams (2006): O(qn³).
pub fn rasmussen_williams(problem: &Problem) -> Outcome<Array1<f64>> {
    let pieces = Pieces::new(problem)?;
    let Pieces {
        b,
        alpha,
        kappa,
        in_mean,
        in_variance,
        ..
    } = &pieces;
    let along = |slope: Array2<f64>| {
        // On a tape, so that the product runs on the same back end as the other methods.
        let tape = Tape::new();
        let z = tape.constant(b).matmul(tape.constant(slope)).tensor();
        let zb_diagonal = Zip::from(z.matrix().rows())
            .and(b.rows())
            .map_collect(|z, b| z.dot(&b));
        let variance = zb_diagonal / kappa.pow2();
        let mean = z.matrix().dot(alpha) / kappa - alpha * &variance;
        in_mean.dot(&mean) + in_variance.dot(&variance)
    };
    Ok(pieces.slopes().map(along).collect())
}

/// Builds the 2n × n² Jacobian of (μ, σ²) in K and multiplies from the left: O(n³ + qn²) time, but O(n³) memory.
pub fn stored_jacobian(problem: &Problem) -> Outcome<Array1<f64>> {
    let pieces = Pieces::new(problem)?;
    let Pieces {
        b,
        alpha,
        kappa,
        in_mean,
        in_variance,
        ..
    } = &pieces;
    let n = problem.data().rows();
    let mut jacobian = Array2::zeros((2 * n, n * n));
    for (i, row) in b.outer_iter().enumerate() {
        let weights = &row / kappa[i];
        let of_mean = alpha - alpha[i] * &weights;
        for (j, &weight) in weights.iter().enumerate() {
            jacobian
                .slice_mut(s![i, j * n..(j + 1) * n])
                .scaled_add(weight, &of_mean);
            jacobian
                .slice_mut(s![n + i, j * n..(j + 1) * n])
                .scaled_add(weight, &weights);
        }
    }
    let mut in_k = Array1::zeros(n * n);
    let in_moments = in_mean.iter().chain(in_variance);
    for (row, &weight) in jacobian.outer_iter().zip(in_moments) {
        in_k.scaled_add(weight, &row);
    }
    Ok(pieces
        .slopes()
        .map(|slope| slope.flatten().dot(&in_k))
        .collect())
}
