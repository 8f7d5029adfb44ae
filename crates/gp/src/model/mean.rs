//! A known part of the mean, such as a physical model, with parameters of its own. The trend and the process add to it.

use crate::data::Data;
use crate::error::{Result, check_finite, check_length};
use crate::parameter::{Owner, ParameterSpec, Parameters, Slot, Theta};
use crate::program::Program;
use krigrad_ad::{Matrix, Tape, Vector};
use std::sync::Arc;

type Graph = dyn for<'t> Fn(&Theta<'t>, Matrix<'t>) -> Vector<'t> + Send + Sync;

/// Your own function in the mean of the process. Unlike a [`Trend`](crate::Trend), it need not be linear in its parameters.
///
/// ```
/// use krigrad_gp::{Data, Mean, Model, criterion::Reml, design, kernel::{self, ParameterSpec}};
///
/// let rate = ParameterSpec::positive("rate", 1.0, 0.1, 50.0);
/// let decay = Mean::new([rate], |theta, x| 3.0 * (-theta.scalar("rate") * x.column(0)).exp());
/// let x = design::latin_hypercube(60, 1, 0);
/// let y = x.column(0).mapv(|x| 3.0 * (-7.0 * x).exp() + 0.02 * (9000.0 * x).cos());
/// let fit = Model::new(kernel::matern52()).mean(decay).fit(&Data::new(x, y)?, Reml)?;
/// assert!((fit.parameters()["rate"] - 7.0).abs() < 0.3);
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
#[derive(Clone)]
pub struct Mean {
    specs: Vec<ParameterSpec>,
    graph: Arc<Graph>,
    /// If it was recorded.
    pub(crate) program: Option<Arc<Program>>,
}

impl std::fmt::Debug for Mean {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Mean")
    }
}

impl Mean {
    /// From a `graph` that maps n rows of inputs to n means, on the scale of any transform. A fit estimates its `parameters`.
    pub fn new(
        parameters: impl IntoIterator<Item = ParameterSpec>,
        graph: impl for<'t> Fn(&Theta<'t>, Matrix<'t>) -> Vector<'t> + Send + Sync + 'static,
    ) -> Self {
        Self {
            specs: parameters.into_iter().collect(),
            graph: Arc::new(graph),
            program: None,
        }
    }
}

/// A mean that has met data.
#[derive(Clone, Debug)]
pub(crate) struct BoundMean {
    pub source: Mean,
    slots: Arc<[Slot]>,
}

impl BoundMean {
    pub(super) fn new(mean: &Mean, data: &Data, parameters: &mut Parameters) -> Result<Self> {
        Ok(Self {
            source: mean.clone(),
            slots: parameters
                .declare_own(&mean.specs, Owner::Mean, data)?
                .into(),
        })
    }

    pub(super) fn check(&self, data: &Data, parameters: &Parameters) -> Result<()> {
        let tape = Tape::new();
        let means = self
            .at(tape.constant(parameters.values()), tape.constant(data.x()))
            .value();
        check_length(
            "values of the mean, one for each row",
            data.rows(),
            means.len(),
        )?;
        check_finite("the mean", means.view())
    }

    pub(crate) fn at<'t>(&self, theta: Vector<'t>, points: Matrix<'t>) -> Vector<'t> {
        (self.source.graph)(
            &Theta::new(theta, self.slots.clone(), 0..points.ncols()),
            points,
        )
    }
}
