//! A fit that is an average of others.

use super::result::{Fit, Member};
use super::review::coverage::{LEVEL, poor_coverage};
use crate::data::Data;
use crate::error::Result;
use crate::posterior::Posterior;
use crate::warning::{Warning, WarningKind};
use std::collections::BTreeMap;

impl Fit {
    /// The models that [`Auto`](crate::select::Auto) averaged, the heaviest first. Any other fit has none.
    ///
    /// An average's [`posterior`](Self::posterior) predicts from all of them. Its [`parameters`](Self::parameters),
    /// [`problem`](Self::problem) and [`model`](Self::model) are those of the first.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// `members` are single models of the same data. There is at least one. It has no warnings yet.
    pub(crate) fn average(
        members: Vec<Member>,
        widening: f64,
        criterion: String,
        value: f64,
    ) -> Self {
        let posteriors = members.iter().flat_map(|Member { weight, fit }| {
            let share = weight / (1 + fit.draws.len()) as f64;
            std::iter::once(&fit.posterior)
                .chain(&fit.draws)
                .map(move |posterior| (share, posterior))
        });
        Self {
            posterior: Posterior::average(posteriors, widening),
            criterion,
            value,
            evaluations: members
                .iter()
                .map(|member| member.fit.evaluations)
                .fold(0, usize::saturating_add),
            trace: Vec::new(),
            warnings: Vec::new(),
            metadata: BTreeMap::new(),
            optimum: None,
            members,
            draws: Vec::new(),
        }
    }

    /// With `more` rows, and the same parameters. Its value and its warnings are still those of the fit.
    pub(crate) fn observing(&self, more: &Data) -> Result<Self> {
        let mut fit = self.clone();
        fit.optimum = None;
        if self.members.is_empty() {
            for posterior in std::iter::once(&mut fit.posterior).chain(&mut fit.draws) {
                posterior.observe(more)?;
            }
            return Ok(fit);
        }
        for member in &mut fit.members {
            member.fit = member.fit.observing(more)?;
        }
        let average = Self::average(
            fit.members.clone(),
            self.posterior.widening(),
            String::new(),
            self.value,
        );
        fit.posterior = average.posterior.with_tails(self.posterior.tails());
        Ok(fit)
    }

    /// What the members found of the data, once for each kind, and then the average's own coverage.
    pub(crate) fn review_average(&mut self) {
        for warning in self.members.iter().flat_map(|member| &member.fit.warnings) {
            let is_said = |said: &Warning| {
                said == warning
                    || (said.kind() == warning.kind() && said.kind() != WarningKind::ConstantInput)
            };
            if warning.kind().is_about_data() && !self.warnings.iter().any(is_said) {
                self.warnings.push(warning.clone());
            }
        }
        // Widening is meant to make held-out intervals cover more than they claim.
        let diagnostics = self.posterior.diagnostics().ok();
        let too_narrow = diagnostics.filter(|diagnostics| diagnostics.coverage(LEVEL) < LEVEL);
        self.warnings.extend(
            too_narrow
                .as_ref()
                .and_then(poor_coverage)
                .map(Warning::new),
        );
    }
}
