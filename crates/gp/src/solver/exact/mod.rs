//! The exact solver: it factorises the whole n×n covariance matrix, in O(n³) time and O(n²) memory.

mod kriging;
mod stored;

use super::{Conditioned, HeldOut, Solver};
use crate::error::Result;
use crate::model::{Problem, Process};
use crate::score::Normal;
use kriging::Kriging;
use krigrad_ad::{LikelihoodTerms, Matrix, Precision, Split};
use std::sync::Arc;
use stored::Stored;

pub(super) struct Exact;

impl Solver for Exact {
    fn held_out<'t>(&self, process: &Process<'t>, hidden: HeldOut) -> Result<Normal<'t>> {
        let x = process.inputs();
        let centred = process.centred();
        let k = process.covariance();
        let mut points = x;
        let moments = match hidden {
            HeldOut::Rows => k.loo_with_trend(centred.y, process.basis(x)),
            HeldOut::Folds(labels) => k.k_fold_with_trend(centred.y, process.basis(x), labels),
            HeldOut::Splits(splits) => {
                let scored: Vec<usize> = splits.iter().flat_map(Split::scored).copied().collect();
                points = x.gather(&scored);
                k.held_out(centred.y, process.basis(x), splits)
            }
        };
        let (mean, variance) = moments.map_err(|error| process.explain(error))?;
        Ok(process.uncentre(points, centred.offset, mean, variance))
    }

    fn precision<'t>(&self, process: &Process<'t>) -> Result<Precision<'t>> {
        let basis = process.basis(process.inputs());
        let precision = process.covariance().precision(process.centred().y, basis);
        precision.map_err(|error| process.explain(error))
    }

    fn fold_precisions<'t>(
        &self,
        process: &Process<'t>,
        folds: &[Vec<usize>],
    ) -> Result<Vec<Precision<'t>>> {
        let basis = process.basis(process.inputs());
        let blocks = process
            .covariance()
            .fold_precisions(process.centred().y, basis, folds);
        blocks.map_err(|error| process.explain(error))
    }

    fn likelihood_terms<'t>(&self, process: &Process<'t>) -> Result<LikelihoodTerms<'t>> {
        let k = process.covariance();
        let terms =
            k.likelihood_terms_with_trend(process.centred().y, process.basis(process.inputs()));
        terms.map_err(|error| process.explain(error))
    }

    fn marginals<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Normal<'t>> {
        Kriging::new(process)?.marginals(process, points)
    }

    fn covariance<'t>(&self, process: &Process<'t>, points: Matrix<'t>) -> Result<Matrix<'t>> {
        Kriging::new(process)?.covariance(process, points)
    }

    fn evaluation_bytes(&self, problem: &Problem) -> usize {
        // K, its inverse and its adjoint.
        3 * size_of::<f64>() * problem.data.rows().pow(2)
    }

    fn condition(&self, process: &Process) -> Result<Arc<dyn Conditioned>> {
        Ok(Arc::new(Stored::new(&Kriging::new(process)?)))
    }
}
