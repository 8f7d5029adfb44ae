//! Rows with equal inputs, and the algebra by which their weighted mean stands in for them exactly.
//!
//! With the noise variances dᵢ, a row's weight in its pool is pᵢ ∝ 1/dᵢ. The mean ȳ = Σ pᵢyᵢ has the noise d̄ = Σ pᵢ²dᵢ. The
//! departures yᵢ − ȳ are independent of it and of the process, so they only add terms of their own.

use super::{Noise, Problem, Process};
use crate::error::Result;
use crate::score::Normal;
use krigrad_ad::{self as ad, LikelihoodTerms, Neighborhoods, Scalar, Vector};
use ndarray::{Array1, Array2};
use rayon::prelude::*;
use std::hash::Hasher;

/// Pools are numbered in the order of their first rows.
pub(crate) struct Pools {
    pub(super) of_row: Vec<usize>,
    pub(super) firsts: Vec<usize>,
    sizes: Array1<f64>,
    /// Each row as a target without neighbours, whose own row is its pool.
    sets: Neighborhoods,
    /// Of the outputs as they were observed: each pool's plain mean, and its sum of squares about that.
    means: Array1<f64>,
    squares: Array1<f64>,
}

impl Pools {
    /// Of the rows that agree in these `inputs`, and in any `labels`. A row without noise stays alone.
    pub(super) fn find(problem: &Problem, inputs: &[usize], labels: Option<&[usize]>) -> Self {
        let data = &problem.data;
        let key = |row: usize| {
            let label = labels.map_or(0, |labels| labels[row]);
            let if_exact = problem
                .noise
                .kind
                .is_exact_at(problem.family(), data, row)
                .then_some(row + 1);
            data.key(row, inputs)
                .chain([label as u64, if_exact.unwrap_or(0) as u64])
        };
        let with_hash = |row: usize| {
            let mut hasher = std::hash::DefaultHasher::new();
            key(row).for_each(|part| hasher.write_u64(part));
            (hasher.finish(), row)
        };
        let mut hashed: Vec<(u64, usize)> = (0..data.rows())
            .into_par_iter()
            .with_min_len(4096)
            .map(with_hash)
            .collect();
        hashed.sort_unstable();
        let mut first_of_row = vec![0; data.rows()];
        for pool in hashed.chunk_by(|a, b| a.0 == b.0 && key(a.1).eq(key(b.1))) {
            for &(_, row) in pool {
                first_of_row[row] = pool[0].1;
            }
        }
        Self::from_first_rows(first_of_row, problem)
    }

    /// Those of some whole pools' `rows`, in order, which are the rows of `problem`.
    pub(super) fn of_rows(&self, rows: &[usize], problem: &Problem) -> Self {
        let place_of_first =
            |&row: &usize| rows.partition_point(|&other| other < self.firsts[self.of_row[row]]);
        Self::from_first_rows(rows.iter().map(place_of_first).collect(), problem)
    }

    fn from_first_rows(mut of_row: Vec<usize>, problem: &Problem) -> Self {
        let mut firsts = Vec::new();
        for row in 0..of_row.len() {
            if of_row[row] == row {
                of_row[row] = firsts.len();
                firsts.push(row);
            } else {
                of_row[row] = of_row[of_row[row]];
            }
        }
        // Welford's recurrence, which keeps the digits of outputs that are far from zero.
        let [mut sizes, mut means, mut squares] =
            [(); 3].map(|()| Array1::<f64>::zeros(firsts.len()));
        for (&pool, &output) in of_row.iter().zip(problem.data.y()) {
            let gap = output - means[pool];
            sizes[pool] += 1.0;
            means[pool] += gap / sizes[pool];
            squares[pool] += gap * (output - means[pool]);
        }
        Self {
            sets: Neighborhoods::new(0, of_row.iter().map(|&pool| pool as u32).collect()),
            of_row,
            firsts,
            sizes,
            means,
            squares,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.of_row.len()
    }

    pub(crate) fn count(&self) -> usize {
        self.firsts.len()
    }

    /// The rows in the largest.
    pub(crate) fn largest(&self) -> usize {
        self.sizes.fold(0.0, |most, &size| size.max(most)) as usize
    }

    fn sums<'t>(&self, of_rows: Vector<'t>) -> Vector<'t> {
        let ones = of_rows.tape().constant(Array2::ones((self.rows(), 1)));
        let sums = self
            .sets
            .spread(ones, of_rows.reshape((self.rows(), 1)), self.count());
        sums.column(0)
    }

    /// 1 for a pool of one row. It is added to that row's noise wherever the noise divides, which changes no result.
    fn is_alone(&self) -> Array1<f64> {
        self.sizes.mapv(|size| f64::from(size == 1.0))
    }

    /// `distinct` is the process's problem on the first row of each pool.
    pub(super) fn weigh<'a, 't>(
        &'a self,
        process: &Process<'t>,
        distinct: Problem,
    ) -> Result<Weighed<'a, 't>> {
        let noise = process.nugget();
        let is_alone = noise.tape().constant(self.is_alone());
        let divisor = noise + is_alone.gather(&self.of_row);
        check_noise(process, divisor)?;
        let precision = divisor.recip();
        let weights = precision / self.sums(precision).gather(&self.of_row);

        let firsts = process.outputs().gather(&self.firsts);
        let from_first = process.outputs() - firsts.gather(&self.of_row);
        let shifts = self.sums(weights * from_first);
        let pooled_noise = self.sums(weights.square() * noise);
        Ok(Weighed {
            pools: self,
            pooled: process
                .on(distinct)
                .observing(firsts + shifts, pooled_noise),
            precision,
            weights,
            departures: from_first - shifts.gather(&self.of_row),
        })
    }

    /// It takes no time for each row if all have one noise and no transform.
    pub(super) fn summarise<'t>(
        &self,
        process: &Process<'t>,
        distinct: Problem,
    ) -> Result<Summary<'t>> {
        let problem = &process.problem;
        let has_one_noise = matches!(problem.noise(), Noise::Estimate | Noise::Fixed(_))
            && problem.outliers.is_empty()
            && !process.has_stand_ins()
            && !problem.noise.has_gaps();
        if !has_one_noise || !problem.transform.is_identity() || process.has_other_data {
            return Ok(self.weigh(process, distinct)?.summary());
        }
        let pooled = process.on(distinct);
        let noise = pooled.nugget();
        let divisor = noise + &self.is_alone();
        check_noise(&pooled, divisor)?;
        let means = noise.tape().constant(&self.means);
        Ok(Summary {
            square: (divisor.recip() * &self.squares).sum(),
            log_det: (divisor.ln() * &(&self.sizes - 1.0)).sum() + self.sizes.ln().sum(),
            pooled: pooled.observing(means, noise / &self.sizes),
        })
    }
}

/// Without noise, a pool's rows make the covariance singular.
fn check_noise(process: &Process, noise: Vector) -> Result<()> {
    match noise
        .tensor()
        .as_slice()
        .iter()
        .position(|&variance| variance <= 0.0)
    {
        Some(pivot) => Err(process.explain(ad::Error::NotPositiveDefinite { pivot })),
        None => Ok(()),
    }
}

/// The pools' means, and what the departures from them add to the likelihood's terms.
pub(super) struct Summary<'t> {
    pub pooled: Process<'t>,
    square: Scalar<'t>,
    log_det: Scalar<'t>,
}

impl<'t> Summary<'t> {
    /// Those of all rows, from those of the means.
    pub(super) fn likelihood_terms(&self, of_means: LikelihoodTerms<'t>) -> LikelihoodTerms<'t> {
        LikelihoodTerms::new(
            of_means.quadratic + self.square,
            of_means.log_det + self.log_det,
            of_means.trend_log_det,
        )
    }
}

/// The pools' means, and each row's part in them.
pub(super) struct Weighed<'a, 't> {
    pools: &'a Pools,
    pub pooled: Process<'t>,
    /// 1/dᵢ, pᵢ and yᵢ − ȳ.
    precision: Vector<'t>,
    weights: Vector<'t>,
    departures: Vector<'t>,
}

impl<'t> Weighed<'_, 't> {
    fn summary(self) -> Summary<'t> {
        let pools = self.pools;
        Summary {
            square: (self.departures.square() * self.precision).sum(),
            log_det: pools.sums(self.precision).ln().sum() - self.precision.ln().sum(),
            pooled: self.pooled,
        }
    }

    /// Each row given all the others, from each mean given the other means, which has the error e and the variance s².
    ///
    /// Qᵢᵢ = (1 − pᵢ)/dᵢ + pᵢ²/s², and (Qy)ᵢ = (yᵢ − ȳ)/dᵢ + pᵢe/s².
    pub(super) fn leave_one_out(&self, process: &Process<'t>, of_means: Normal<'t>) -> Normal<'t> {
        let of_row = &self.pools.of_row;
        let of_pool = self.weights / of_means.variance().gather(of_row);
        let errors = of_means.error(self.pooled.outputs()).gather(of_row);
        let kappa = (1.0 - self.weights) * self.precision + self.weights * of_pool;
        let alpha = self.departures * self.precision + errors * of_pool;
        let centred = process.centred();
        process.uncentre(
            process.inputs(),
            centred.offset,
            centred.y - alpha / kappa,
            kappa.recip(),
        )
    }

    /// Each row where its whole pool is hidden: as its mean, but with its own noise.
    pub(super) fn with_pool_hidden(
        &self,
        process: &Process<'t>,
        of_means: Normal<'t>,
    ) -> Normal<'t> {
        let of_row = &self.pools.of_row;
        let more_noise = process.nugget() - self.pooled.nugget().gather(of_row);
        let of_rows = of_means.gather(of_row);
        of_rows.with_variance(of_rows.variance() + more_noise)
    }
}
