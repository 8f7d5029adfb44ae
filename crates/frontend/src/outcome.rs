//! A fitted model, with all that its user is told of it.

use crate::findings::Findings;
use crate::observations::{Origin, Scoring};
use crate::summary::Summary;
use crate::wording::Wording;
use krigrad_gp::ndarray::{Array2, Axis, stack};
use krigrad_gp::{Data, Fit, Posterior, Result, internal};

/// What a [`Study`](crate::Study) gives.
pub struct Outcome {
    /// What its model file keeps.
    pub fit: Fit,
    /// What that does not.
    pub findings: Findings,
    /// Of its table.
    pub origin: Origin,
}

impl AsRef<Posterior> for Outcome {
    fn as_ref(&self) -> &Posterior {
        self.fit.posterior()
    }
}

impl Outcome {
    /// With `more` rows, and the same parameters.
    pub fn observing(&self, more: &Data) -> Result<Self> {
        let fit = internal::observing(&self.fit, more);
        Ok(Self {
            fit: fit.map_err(|error| self.origin.wording.explain(error))?,
            findings: self.findings.clone(),
            origin: self.origin.clone(),
        })
    }

    /// From a model file, and the `findings` that may have travelled with it.
    pub fn loaded(fit: Fit, findings: Option<Findings>, wording: Wording) -> Self {
        let from_file = || Findings {
            warnings: fit.warnings().iter().map(ToString::to_string).collect(),
            ..Findings::default()
        };
        Self {
            findings: findings.unwrap_or_else(from_file),
            origin: Origin::recorded_in(&fit, wording),
            fit,
        }
    }

    /// The summary without its scores and suggestions, which may cost as much as a factorisation.
    pub fn description(&self) -> Summary {
        Summary::of_fit(&self.fit, &self.origin, &self.findings)
    }

    /// All that there is to say.
    pub fn summary(&self) -> Summary {
        self.description().with_scores(&self.fit, &self.origin)
    }

    /// The summary with pictures, as an HTML page.
    pub fn report(&self) -> Result<String> {
        let wording = &self.origin.wording;
        let page = self
            .summary()
            .report(self.fit.posterior(), &wording.dialect.setting("kernel"));
        page.map_err(|error| wording.explain(error))
    }

    /// For each row that is used: its held-out mean and standard deviation, and its standardised error.
    pub fn held_out(&self, scoring: &Scoring) -> Result<Array2<f64>> {
        let prediction = self.fit.posterior().held_out(&scoring.validation());
        let prediction = prediction.map_err(|error| self.origin.wording.explain(error))?;
        let z = prediction
            .diagnostics(&self.fit.problem().data().y())?
            .standardized;
        Ok(stack![Axis(1), prediction.mean(), prediction.sd(), z])
    }
}
