//! Q and α as variables: whole, or in the blocks of some folds. The other kriging ops get their tangents from these.
//!
//! dQ = −Q dK Q − Q dH Gᵀ − G dHᵀQ, and dα = Q(dy − dK α) − Q dH Gᵀy − G dHᵀα.

use super::block_sum::BlockSum;
use super::kriging::{H, K, Kriging, Y};
use super::loo::sandwich_diagonal;
use super::{product, symmetric_part};
use crate::{Backward, Cholesky, Error, Forward, Matrix, Op, Tangent, Tensor, Vector};
use ndarray::{Array1, ArrayView2, ArrayViewMut2, Axis};

/// The precision of the outputs, and what it makes of them. B is K⁻¹, and H the trend's basis.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Precision<'t> {
    /// Q = B − BH(HᵀBH)⁻¹HᵀB, or a block on its diagonal.
    pub matrix: Matrix<'t>,
    /// α = Qy, or its entries for that block.
    pub alpha: Vector<'t>,
}

impl<'t> Matrix<'t> {
    /// Q and α when y ~ N(Hβ, `self`) for an n×p `basis` H, which may have no columns.
    #[track_caller]
    pub fn precision(self, y: Vector<'t>, basis: Self) -> Result<Precision<'t>, Error> {
        let (matrix, alpha) = self.tape().apply(Whole(None), (self, y, basis))?;
        Ok(Precision { matrix, alpha })
    }

    /// Q_II and α_I for the rows I of each fold, at about the cost of [`loo`](Self::loo).
    ///
    /// Given the other rows, the errors in a fold are (Q_II)⁻¹α_I, and their covariance matrix is (Q_II)⁻¹.
    #[track_caller]
    pub fn fold_precisions(
        self,
        y: Vector<'t>,
        basis: Self,
        folds: &[Vec<usize>],
    ) -> Result<Vec<Precision<'t>>, Error> {
        let n = self.nrows();
        assert!(
            folds.iter().flatten().all(|&row| row < n),
            "a fold has a row beyond the {n} that there are"
        );
        let (entries, alpha): (Vector, Vector) = self
            .tape()
            .apply(Blocks(folds.to_vec()), (self, y, basis))?;
        let mut end = 0;
        let block = |fold: &Vec<usize>| {
            let start = end;
            end += fold.len().pow(2);
            Precision {
                matrix: entries.slice(start..end).reshape((fold.len(), fold.len())),
                alpha: alpha.gather(fold),
            }
        };
        Ok(folds.iter().map(block).collect())
    }
}

/// A solved system, with Q.
#[derive(Clone)]
pub(super) struct Solved {
    pub kriging: Kriging,
    pub q: Tensor,
}

impl Solved {
    #[track_caller]
    pub(super) fn new<F: AsRef<[usize]>>(
        pass: &Forward,
        folds: impl IntoIterator<Item = F>,
    ) -> Result<Self, Error> {
        let (kriging, factor) = Kriging::solve(pass, folds)?;
        let q = kriging.precision(factor);
        Ok(Self { kriging, q })
    }

    /// Q and α as results of the op's inputs, without being computed again.
    pub(super) fn on_tape<'t>(&self, pass: &Tangent<'t>) -> Result<Precision<'t>, Error> {
        let inputs: (Matrix, Vector, Matrix) = (pass.input(K), pass.input(Y), pass.input(H));
        let (matrix, alpha) = pass.tape().apply(Whole(Some(self.clone())), inputs)?;
        Ok(Precision { matrix, alpha })
    }

    /// Gives the inputs their adjoints, from those of y itself, of α and of Q.
    pub(super) fn pull_back(
        &self,
        pass: &mut Backward,
        direct: &Array1<f64>,
        alpha_adjoint: &Array1<f64>,
        d: &BlockSum,
    ) {
        let q = self.q.matrix();
        self.kriging.pull_back(
            pass,
            q,
            [direct.view(), alpha_adjoint.view()],
            |lower| d.subtract_qdq(lower, q),
            |g| d.times(g),
        );
    }
}

/// Q and α, which may be known already.
struct Whole(Option<Solved>);

impl Op for Whole {
    type Saved = Solved;

    fn name(&self) -> &'static str {
        "precision"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Solved, Error> {
        let solved = match &self.0 {
            Some(known) => known.clone(),
            None => Solved::new::<[usize; 0]>(pass, [])?,
        };
        pass.output(solved.q.clone());
        pass.output(solved.kriging.alpha.view());
        Ok(solved)
    }

    fn backward(&self, solved: &Solved, pass: &mut Backward) {
        let d = symmetric_part(pass.adjoint(0).matrix());
        let alpha_adjoint = pass.adjoint(1);
        let q = solved.q.matrix();
        let times_d = |g: ArrayView2<f64>| product(1.0, d.matrix(), g);
        // The rounding errors of DQ are harmless times Q, as a later product with K undoes that. One triangle of the
        // product is no longer such a multiple, and would lose twice the digits.
        let subtract_qdq = |mut lower: ArrayViewMut2<f64>| {
            let qdq = product(1.0, q, times_d(q).matrix());
            lower -= &symmetric_part(qdq.matrix()).matrix().t();
        };
        let direct = Array1::zeros(q.nrows());
        solved.kriging.pull_back(
            pass,
            q,
            [direct.view(), alpha_adjoint.vector()],
            subtract_qdq,
            |g| times_d(g).matrix().to_owned(),
        );
    }

    fn tangent(&self, _: &Solved, pass: &mut Tangent) -> Result<(), Error> {
        let at = Precision {
            matrix: pass.output(0),
            alpha: pass.output(1),
        };
        let moving = Moving::new(pass, at)?;
        if let Some(dk) = moving.dk {
            pass.give(0, -at.matrix.matmul(dk).matmul(at.matrix));
        }
        if let Some(trend) = &moving.trend {
            pass.give(0, -2.0 * trend.q_dh.matmul(trend.gt).symmetrised());
        }
        pass.give(1, moving.alpha);
        Ok(())
    }
}

/// The entries of Q_II for each of these folds, end to end, and α.
struct Blocks(Vec<Vec<usize>>);

impl Blocks {
    /// Where those entries are among all of Q's.
    fn places(&self, n: usize) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(move |fold| {
            fold.iter()
                .flat_map(move |i| fold.iter().map(move |j| i * n + j))
        })
    }
}

impl Op for Blocks {
    type Saved = Solved;

    fn name(&self) -> &'static str {
        "fold_precisions"
    }

    fn forward(&self, pass: &mut Forward) -> Result<Solved, Error> {
        let solved = Solved::new(pass, &self.0)?;
        let q = solved.q.as_slice();
        let mut entries = Vec::with_capacity(self.0.iter().map(|fold| fold.len().pow(2)).sum());
        self.places(solved.kriging.alpha.len())
            .for_each(|place| entries.push(q[place]));
        pass.output(Array1::from(entries));
        pass.output(solved.kriging.alpha.view());
        Ok(solved)
    }

    fn backward(&self, solved: &Solved, pass: &mut Backward) {
        let adjoint = pass.adjoint(0);
        let mut rest = adjoint.as_slice();
        let mut d = BlockSum::new(
            solved.kriging.alpha.len(),
            self.0.iter().map(Vec::len).sum(),
        );
        for fold in &self.0 {
            let (entries, after) = rest.split_at(fold.len().pow(2));
            let block = ArrayView2::from_shape((fold.len(), fold.len()), entries)
                .expect("the block is square");
            d.add(fold, symmetric_part(block));
            rest = after;
        }
        let alpha_adjoint = pass.adjoint(1).vector().to_owned();
        solved.pull_back(
            pass,
            &Array1::zeros(alpha_adjoint.len()),
            &alpha_adjoint,
            &d,
        );
    }

    fn tangent(&self, solved: &Solved, pass: &mut Tangent) -> Result<(), Error> {
        pass.of_plain(|pass| {
            let Precision { matrix, alpha } = solved.on_tape(pass)?;
            let places: Vec<usize> = self.places(alpha.len()).collect();
            Ok((matrix.reshape(matrix.len()).gather(&places), alpha))
        })
    }
}

/// Generalised least squares, as a graph.
pub(super) struct TrendMap<'t> {
    /// HᵀBH.
    pub information: Cholesky<'t>,
    /// Gᵀ, which maps y to the coefficients.
    pub gt: Matrix<'t>,
}

pub(super) fn trend_map<'t>(k: Cholesky<'t>, h: Matrix<'t>) -> Result<TrendMap<'t>, Error> {
    let htb = k.solve(h).t();
    let information = htb.matmul(h).cholesky()?;
    Ok(TrendMap {
        information,
        gt: information.solve(htb),
    })
}

/// What the tangents of a kriging op's inputs do to Q and α.
pub(super) struct Moving<'t> {
    q: Matrix<'t>,
    /// Symmetric.
    dk: Option<Matrix<'t>>,
    trend: Option<MovingTrend<'t>>,
    /// dα.
    pub alpha: Vector<'t>,
}

struct MovingTrend<'t> {
    q_dh: Matrix<'t>,
    gt: Matrix<'t>,
}

impl<'t> Moving<'t> {
    pub(super) fn new(pass: &Tangent<'t>, at: Precision<'t>) -> Result<Self, Error> {
        let q = at.matrix;
        let dk = pass.moving(K).map(Matrix::symmetrised);
        let mut pushed: Vector = pass.tangent(Y);
        if let Some(dk) = dk {
            pushed -= dk.matmul(at.alpha);
        }
        let mut alpha = q.matmul(pushed);
        let mut trend = None;
        if let Some(dh) = pass.moving(H) {
            let k: Matrix = pass.input(K);
            let y: Vector = pass.input(Y);
            let gt = trend_map(k.cholesky()?, pass.input(H))?.gt;
            let q_dh = q.matmul(dh);
            alpha = alpha - q_dh.matmul(gt.matmul(y)) - at.alpha.matmul(dh).matmul(gt);
            trend = Some(MovingTrend { q_dh, gt });
        }
        Ok(Self {
            q,
            dk,
            trend,
            alpha,
        })
    }

    /// dκ = diag dQ, without the rest of dQ.
    pub(super) fn diagonal(&self) -> Vector<'t> {
        let mut fall: Vector = match self.dk {
            Some(dk) => sandwich_diagonal(self.q, dk),
            None => self.alpha.any.zeros().typed(),
        };
        if let Some(trend) = &self.trend {
            fall += 2.0 * (trend.q_dh * trend.gt.t()).sum_axis(Axis(1));
        }
        -fall
    }
}
