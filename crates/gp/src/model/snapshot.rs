//! What a search changes in a problem, as data that can go to another process and come back bit for bit.

use super::{Outlier, Problem};
use crate::error::{Result, check_length};
use crate::parameter::Bounds;
use serde::{Deserialize, Serialize};

/// The numbers are kept as their bits, since JSON has no infinity.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// Each one's value, reference and bounds.
    parameters: Vec<[u64; 4]>,
    jitter: f64,
    outliers: Vec<(usize, f64)>,
}

impl Problem {
    pub(crate) fn snapshot(&self) -> Snapshot {
        let parameters = self.parameters.iter().map(|parameter| {
            let Bounds { lower, upper } = parameter.bounds;
            [parameter.value, parameter.reference, lower, upper].map(f64::to_bits)
        });
        Snapshot {
            parameters: parameters.collect(),
            jitter: self.jitter,
            outliers: self
                .outliers
                .iter()
                .map(|outlier| (outlier.row, outlier.variance))
                .collect(),
        }
    }

    /// The `snapshot` is of the same model and data.
    pub(crate) fn restored(&self, snapshot: &Snapshot) -> Result<Self> {
        check_length(
            "parameters",
            self.parameters.len(),
            snapshot.parameters.len(),
        )?;
        let mut problem = self.with_jitter(snapshot.jitter);
        for (parameter, bits) in problem.parameters.iter_mut().zip(&snapshot.parameters) {
            let [value, reference, lower, upper] = bits.map(f64::from_bits);
            parameter.value = value;
            parameter.reference = reference;
            parameter.bounds = Bounds::new(lower, upper);
        }
        problem.outliers = snapshot
            .outliers
            .iter()
            .map(|&(row, variance)| Outlier { row, variance })
            .collect();
        Ok(problem)
    }
}
