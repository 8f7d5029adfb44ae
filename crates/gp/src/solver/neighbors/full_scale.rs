//! The model with inducing points, given its rows: the approximation that Gyger, Furrer and Sigrist (2025) call VIF.
//!
//! The outputs are Hγ + Fβ plus a residual of precision P. So they are a regression on W = [H, F], whose coefficients have
//! the information A = WᵀPW + diag(I, 0), and their precision is Q = P − PWA⁻¹WᵀP. Leave-one-out is exact for that Q.

use super::kept::{Kept, Pass};
use super::whitening::{Arguments, Chunk, Whitened, Whitening, rows_of};
use crate::error::{Error, Result};
use crate::model::Process;
use crate::score::Normal;
use krigrad_ad::{self as ad, LikelihoodTerms, Matrix, Scalar, Var, Vector};
use ndarray::{Array1, Axis, s};
use std::sync::Arc;

/// Below this share of Pᵢᵢ, Qᵢᵢ is rounding error.
const LEAST_PRECISION: f64 = 64.0 * f64::EPSILON;
/// A chunk has room for the neighbours of the rows that it holds out, which are this many times as many.
const ROWS_PER_HELD_OUT: usize = 3;

pub(super) struct FullScale<'t> {
    whitening: Whitening,
    arguments: Arguments<'t>,
    /// If one chunk holds all the rows: that, and its products unless a Gram matrix was kept.
    whole: Option<Arc<Chunk>>,
    whitened: Option<Whitened<'t>>,
    /// If one was kept for these arguments.
    pass: Option<Arc<Pass>>,
    /// What was taken off the outputs first.
    pub offset: f64,
    /// M, where A = MMᵀ.
    pub root: Matrix<'t>,
    /// M⁻¹WᵀPy.
    explained: Vector<'t>,
    /// yᵀPy and ln det P⁻¹.
    square: Scalar<'t>,
    log_det: Scalar<'t>,
}

impl<'t> FullScale<'t> {
    /// Without anything `kept`, the graph of the pass is not kept either.
    pub(super) fn new(
        process: &Process<'t>,
        whitening: Whitening,
        kept: Option<&Kept>,
    ) -> Result<Self> {
        let explain = |error| process.explain(error);
        let theta = process.kernel_theta();
        let centred = process.centred();
        let rows = centred.y.len();
        let columns = [
            process.trend_columns(process.inputs()),
            centred.y.reshape((rows, 1)),
        ];
        let arguments = (
            theta,
            whitening.low_rank.factor(theta).map_err(explain)?,
            process.inputs(),
            process.nugget(),
            Var::concatenate(Axis(1), &columns),
        );

        let targets = || Vec::from_iter(0..whitening.sets.len() as u32);
        let of_all = || Arc::new(Chunk::new(&whitening.sets, &targets(), &[]));
        let whole = kept
            .filter(|_| rows <= whitening.most_rows)
            .map(|kept| kept.whole.only(of_all));
        let mut pass = kept.and_then(|kept| kept.pass_at(process, arguments));
        let mut whitened = None;
        let gram = match (&pass, &whole) {
            (Some(pass), _) => theta.tape().shared(&pass.gram),
            (_, Some(chunk)) => whitened
                .insert(whitening.whiten(chunk, arguments).map_err(explain)?)
                .gram(),
            (_, None) => whitening
                .sum(&targets(), &Arc::default(), arguments, |whitened| {
                    whitened.gram()
                })
                .map_err(explain)?,
        };
        pass = pass.or_else(|| kept?.keep(process, arguments, gram));

        let terms = gram.ncols() - 1;
        let mut prior = Array1::from_elem(terms, process.trend_precision());
        prior.slice_mut(s![..whitening.low_rank.rank()]).fill(1.0);
        let information = gram.slice(..terms, ..terms).add_diagonal(&prior);
        // If the features predict the trend's terms to rounding, it is other parameters that are needed, or jitter.
        let root = information
            .cholesky()
            .map_err(|_| singular(process, 0))?
            .factor();
        Ok(Self {
            whitening,
            arguments,
            whole,
            whitened,
            pass,
            offset: centred.offset,
            root,
            explained: root.solve_lower(gram.row(terms).slice(..terms))?,
            square: gram.row(terms).at(terms),
            log_det: gram.row(terms + 1).at(0),
        })
    }

    /// L, the factor of the covariances at the inducing points.
    pub(super) fn factor(&self) -> Matrix<'t> {
        self.arguments.1
    }

    /// The estimates of γ and then of β.
    pub(super) fn coefficients(&self) -> Result<Vector<'t>> {
        Ok(self.root.t().solve_upper(self.explained)?)
    }

    pub(super) fn likelihood_terms(&self) -> LikelihoodTerms<'t> {
        let rank = self.whitening.low_rank.rank();
        let log_pivots = 2.0 * self.root.diag().ln();
        let quadratic = self.square - self.explained.square().sum();
        LikelihoodTerms::new(
            quadratic.max(f64::EPSILON * self.square),
            self.log_det + log_pivots.slice(..rank).sum(),
            log_pivots.slice(rank..).sum(),
        )
    }

    /// The distribution of each of these `rows` given all the others.
    pub(super) fn leave_one_out(
        &self,
        process: &Process<'t>,
        rows: &[usize],
    ) -> Result<Normal<'t>> {
        let moments = match &self.whole {
            Some(chunk) => {
                self.of_whole(chunk)?
                    .gather(&places_in(&chunk.rows, rows, chunk.rows.len()))
            }
            None => self
                .in_groups(rows)
                .map_err(|error| process.explain(error))?,
        };
        let [alpha, kappa, without_terms] = [0, 1, 2].map(|column| moments.column(column));
        let shares = (kappa / without_terms).value();
        if let Some(place) = shares.iter().position(|&share| share < LEAST_PRECISION) {
            return Err(unpredictable(process, rows[place]));
        }
        let columns = self.arguments.4;
        let outputs = columns.column(columns.ncols() - 1).gather(rows);
        Ok(process.uncentre(
            process.inputs().gather(rows),
            self.offset,
            outputs - alpha / kappa,
            kappa.recip(),
        ))
    }

    /// [`Whitened::errors`] for these `targets` of `others`, which it has not seen.
    pub(super) fn predict(
        &self,
        others: &Whitening,
        targets: &[u32],
    ) -> Result<Matrix<'t>, ad::Error> {
        let mut parts = Vec::new();
        for targets in others.split(targets) {
            let others = others.clone();
            parts.push(self.checkpoint(move |arguments, root, explained| {
                let chunk = Chunk::new(&others.sets, &targets, &[]);
                others.whiten(&chunk, arguments)?.errors(root, explained)
            })?);
        }
        Ok(Var::concatenate(Axis(0), &parts))
    }

    /// `work` gets the arguments, M and M⁻¹WᵀPy. Its graph is not kept.
    fn checkpoint(
        &self,
        work: impl for<'s> Fn(Arguments<'s>, Matrix<'s>, Vector<'s>) -> Result<Matrix<'s>, ad::Error>
        + 'static,
    ) -> Result<Matrix<'t>, ad::Error> {
        let (theta, factor, x, nugget, columns) = self.arguments;
        let terms = self.root.ncols();
        // A checkpoint takes at most six inputs.
        let solved = Var::concatenate(Axis(0), &[self.root, self.explained.reshape((1, terms))]);
        let inputs = (theta, factor, x, nugget, columns, solved);
        theta.tape().checkpoint(
            inputs,
            move |_, (theta, factor, x, nugget, columns, solved)| {
                work(
                    (theta, factor, x, nugget, columns),
                    solved.slice(..terms, ..),
                    solved.row(terms),
                )
            },
        )
    }

    /// A fit goes on to check its rows, which costs a third as much while the products are at hand.
    pub(super) fn prepare_checks(&self) -> Result<()> {
        if let (Some(chunk), Some(_), Some(_)) = (&self.whole, &self.whitened, &self.pass) {
            let _kept = self.of_whole(chunk)?;
        }
        Ok(())
    }

    /// [`of_precision`] for the rows of the `chunk` that has all.
    fn of_whole(&self, chunk: &Chunk) -> Result<Matrix<'t>> {
        if let Some(known) = self.pass.as_ref().and_then(|pass| pass.moments.get()) {
            return Ok(self.root.tape().shared(known));
        }
        let whitened = match &self.whitened {
            Some(whitened) => whitened,
            None => &self.whitening.whiten(chunk, self.arguments)?,
        };
        let moments = of_precision(
            whitened.precision_rows(chunk.rows.len()),
            self.root,
            self.explained,
        )?;
        if let Some(pass) = &self.pass {
            pass.moments.get_or_init(|| moments.tensor());
        }
        Ok(moments)
    }

    /// [`of_precision`] for the `rows`, a group of near ones at a time. Each group needs only the targets that use it.
    fn in_groups(&self, rows: &[usize]) -> Result<Matrix<'t>, ad::Error> {
        let sets = &self.whitening.sets;
        let size = self.whitening.most_rows / ROWS_PER_HELD_OUT;
        let in_sets: Vec<usize> = (0..sets.len())
            .map(|target| sets.target(target) as usize)
            .collect();
        let mut in_order = places_in(&in_sets, rows, sets.len());
        in_order.sort_unstable();
        let in_order: Vec<usize> = in_order.iter().map(|&target| in_sets[target]).collect();

        let mut group_of = vec![None; sets.len()];
        for (place, &row) in in_order.iter().enumerate() {
            group_of[row] = Some(place / size);
        }
        let mut users = vec![Vec::new(); in_order.len().div_ceil(size)];
        for target in 0..sets.len() as u32 {
            for group in rows_of(sets, target).filter_map(|row| group_of[row]) {
                if users[group].last() != Some(&target) {
                    users[group].push(target);
                }
            }
        }

        let mut parts = Vec::new();
        for (group, users) in in_order.chunks(size).zip(users) {
            let whitening = self.whitening.clone();
            let group: Arc<[usize]> = group.into();
            parts.push(self.checkpoint(move |arguments, root, explained| {
                let count = group.len();
                let of_group = whitening.sum(&users, &group, arguments, move |whitened| {
                    whitened.precision_rows(count)
                })?;
                of_precision(of_group, root, explained)
            })?);
        }
        Ok(Var::concatenate(Axis(0), &parts).gather(&places_in(&in_order, rows, sets.len())))
    }
}

/// From rows of [`Whitened::precision_rows`], the columns Qy, diag Q and diag P.
fn of_precision<'t>(
    rows: Matrix<'t>,
    root: Matrix<'t>,
    explained: Vector<'t>,
) -> Result<Matrix<'t>, ad::Error> {
    let terms = root.ncols();
    let rest = rows.slice(.., terms..);
    let solved = root.solve_lower_rows(rows.slice(.., ..terms))?;
    let alpha = rest.column(0) - solved.matmul(explained);
    let kappa = rest.column(1) - solved.square().sum_axis(Axis(1));
    let columns = [alpha, kappa, rest.column(1)].map(|column| column.reshape((rows.nrows(), 1)));
    Ok(Var::concatenate(Axis(1), &columns))
}

/// Where each of `rows` is in `order`. Rows are numbered below `total`.
pub(super) fn places_in(order: &[usize], rows: &[usize], total: usize) -> Vec<usize> {
    let mut places = vec![0; total];
    for (place, &row) in order.iter().enumerate() {
        places[row] = place;
    }
    rows.iter().map(|&row| places[row]).collect()
}

fn singular(process: &Process, place: usize) -> Error {
    process.explain(ad::Error::NotPositiveDefinite { pivot: place })
}

/// For a row of which the others say nothing, to rounding.
fn unpredictable(process: &Process, place: usize) -> Error {
    if process.problem.trend().reads_inputs() {
        return process.explain(ad::Error::TrendNeedsRow { row: place });
    }
    singular(process, place)
}

#[cfg(test)]
mod tests {
    use super::super::lists::Eligible;
    use super::super::prediction::solver;
    use super::*;
    use crate::model::{Derivatives, Model, Transform, Trend};
    use crate::{Data, design, kernel};
    use approx::assert_relative_eq;

    #[test]
    fn chunks_give_the_value_and_the_gradient_of_the_whole() {
        let x = design::latin_hypercube(300, 3, 0);
        let y = (4.0 * &x).sin().sum_axis(Axis(1)).exp();
        let model = Model::new(kernel::matern32())
            .trend(Trend::Linear)
            .transform(Transform::BoxCox);
        let problem = model
            .neighbors(6)
            .inducing_points(15)
            .bind(&Data::new(x, y).unwrap())
            .unwrap();
        let solver = solver(&problem);
        let held_out = Vec::from_iter((0..300).rev().step_by(3));

        let evaluate = |most_rows: usize| {
            problem.on_tape(Derivatives::Wanted, |process| {
                let sets = solver.lists(None, Eligible::Earlier).unwrap().sets.clone();
                let whitening = Whitening {
                    most_rows,
                    ..Whitening::new(solver.low_rank(&problem), sets)
                };
                let given = FullScale::new(&process, whitening, Some(&Kept::default())).unwrap();
                let terms = given.likelihood_terms();
                let loo = given.leave_one_out(&process, &held_out).unwrap();
                let of_rows = (loo.mean() * &Array1::linspace(0.0, 1.0, 100) + loo.sd()).sum();
                let all = terms.quadratic + terms.log_det + 2.0 * terms.trend_log_det + of_rows;
                (all.value(), all.backward().wrt(process.theta()))
            })
        };
        let [whole, in_chunks] = [300, 70].map(evaluate);
        assert_relative_eq!(whole.0, in_chunks.0, max_relative = 1e-10);
        assert_relative_eq!(whole.1, in_chunks.1, max_relative = 1e-7);
    }
}
