//! What a model with inducing points keeps from one evaluation for the next.

use super::whitening::{Arguments, Chunk};
use crate::memo::Memo;
use crate::model::Process;
use krigrad_ad::{Matrix, Tensor};
use std::sync::{Arc, OnceLock};

/// What evaluations with the same neighbours and inducing points share.
#[derive(Clone, Default)]
pub(super) struct Kept {
    /// The chunk of all rows, if they fit into one.
    pub whole: Memo<Arc<Chunk>>,
    /// The first one that needed no derivative. A fit ends with several such, at the same parameters.
    pass: Arc<OnceLock<Arc<Pass>>>,
}

/// The results of a pass over all rows.
pub(super) struct Pass {
    /// All but the inputs.
    arguments: [Tensor; 4],
    pub gram: Tensor,
    /// What leave-one-out needs of each row of the whole chunk.
    pub moments: OnceLock<Tensor>,
}

fn values_of((theta, factor, _, nugget, columns): Arguments) -> [Tensor; 4] {
    [
        theta.tensor(),
        factor.tensor(),
        nugget.tensor(),
        columns.tensor(),
    ]
}

impl Kept {
    /// The pass that was kept, if it had these `arguments` and no derivative is needed.
    pub(super) fn pass_at(&self, process: &Process, arguments: Arguments) -> Option<Arc<Pass>> {
        let pass = self.pass.get().filter(|_| process.is_constant())?;
        let mut pairs = pass.arguments.iter().zip(values_of(arguments));
        pairs
            .all(|(kept, new)| kept.as_slice() == new.as_slice())
            .then(|| pass.clone())
    }

    /// None unless this is the first. One in a transform's unit is not kept, as predictions and checks have none.
    pub(super) fn keep(
        &self,
        process: &Process,
        arguments: Arguments,
        gram: Matrix,
    ) -> Option<Arc<Pass>> {
        if !process.is_constant() || process.unit().is_some() {
            return None;
        }
        let pass = Arc::new(Pass {
            arguments: values_of(arguments),
            gram: gram.tensor(),
            moments: OnceLock::new(),
        });
        self.pass.set(pass.clone()).is_ok().then_some(pass)
    }
}
