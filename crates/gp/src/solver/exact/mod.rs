//! The exact solver: it factorises the whole n×n covariance matrix, in O(n³) time and O(n²) memory.

mod buffer;
mod kriging;
mod stored;

pub(crate) use kriging::Kriging;

use crate::error::Result;
use crate::model::solver::{Conditioned, Solver};
use crate::model::{Folds, Hiding, Pools, Problem, Process, SolverSetting};
use crate::score::Normal;
use krigrad_ad::{LikelihoodTerms, Split};
use std::sync::Arc;
use stored::Stored;

/// Pools are taken from this many rows on, if they leave at most this share of them, which halves the work.
const FEWEST_POOLED: usize = 100;
const MOST_LEFT: f64 = 0.8;

pub(in crate::solver) struct Exact;

impl Solver for Exact {
    fn setting(&self) -> SolverSetting {
        SolverSetting::Exact
    }

    fn held_out<'t>(&self, process: &Process<'t>, hiding: &Hiding) -> Result<Normal<'t>> {
        if let Some((radius, reach)) = hiding.buffer.zip(hiding.reach()?) {
            let labels = hiding.folds.labels(&process.problem.rows)?;
            return buffer::predict(process, &labels, radius, reach);
        }
        let x = process.inputs();
        let centred = process.centred();
        let basis = process.basis(x);
        let moments = match &hiding.folds {
            // The sites of a family change while the kernel stays.
            Folds::Rows if process.problem.family.is_some() => process
                .noiseless_covariance()
                .loo_with_noise(process.nugget(), centred.y, basis),
            Folds::Rows => process.covariance().loo_with_trend(centred.y, basis),
            folds => process.covariance().k_fold_with_trend(
                centred.y,
                basis,
                &folds.labels(&process.problem.rows)?,
            ),
        };
        let (mean, variance) = moments.map_err(|error| process.explain(error))?;
        Ok(process.uncentre(x, centred.offset, mean, variance))
    }

    fn likelihood_terms<'t>(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>> {
        let k = process.covariance();
        let terms =
            k.likelihood_terms_with_trend(process.centred().y, process.basis(process.inputs()));
        terms.map_err(|error| process.explain(error))
    }

    fn require_whole_matrix(&self, _: &str) -> Result<()> {
        Ok(())
    }

    fn condition(&self, process: &Process) -> Result<Arc<dyn Conditioned>> {
        Ok(Arc::new(Stored::new(&Kriging::new(process)?)))
    }

    fn evaluation_bytes(&self, problem: &Problem) -> usize {
        // K, its inverse and its adjoint.
        3 * size_of::<f64>() * problem.data.rows().pow(2)
    }

    fn renewed(&self, _: &Problem) -> Arc<dyn Solver> {
        Arc::new(Self)
    }

    fn for_pools(&self, pools: &Pools) -> Option<Arc<dyn Solver>> {
        let gains = pools.rows() >= FEWEST_POOLED
            && pools.count() as f64 <= MOST_LEFT * pools.rows() as f64;
        gains.then(|| Arc::new(Self) as _)
    }
}

/// The distributions of the scored rows of one split after another.
pub(crate) fn predict_splits<'t>(process: &Process<'t>, splits: &[Split]) -> Result<Normal<'t>> {
    let x = process.inputs();
    let centred = process.centred();
    let k = process.covariance();
    let scored: Vec<usize> = splits.iter().flat_map(Split::scored).copied().collect();
    let points = x.gather(&scored);
    let moments = k.held_out(centred.y, process.basis(x), splits);
    let (mean, variance) = moments.map_err(|error| process.explain(error))?;
    Ok(process.uncentre(points, centred.offset, mean, variance))
}
