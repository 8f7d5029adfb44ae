//! The criterion for any held-out sets: hide these rows, score those.

use super::cross_validation::scores;
use super::graph::check_splits;
use super::{Criterion, Graph, Split, Unit};
use crate::error::{Result, require};
use crate::parameter::ParameterSpec;
use crate::score::ScoringRule;
use krigrad_ad::Scalar;
use ndarray::Array1;
use std::sync::Arc;

/// The mean score over the scored rows of some [`Split`]s, which may overlap.
///
/// ```
/// use krigrad_gp::criterion::{HoldOut, Split};
/// use krigrad_gp::score::Crps;
///
/// let middles_of_gaps = HoldOut::new(Crps, (2..98).map(|row| Split::new([row], row - 2..=row + 2)));
/// let three_steps_ahead = HoldOut::ahead(Crps, 3, 20);
/// ```
#[derive(Clone)]
#[must_use]
pub struct HoldOut {
    rule: Arc<dyn ScoringRule>,
    scheme: Scheme,
}

#[derive(Clone)]
enum Scheme {
    Given(Arc<[Split]>),
    Ahead { steps: usize, history: usize },
}

impl HoldOut {
    /// The splits' rows are those of the data, from 0. The cost is that of [`Graph::held_out`].
    pub fn new(rule: impl ScoringRule + 'static, splits: impl IntoIterator<Item = Split>) -> Self {
        Self {
            rule: Arc::new(rule),
            scheme: Scheme::Given(splits.into_iter().collect()),
        }
    }

    /// Forecasts, for rows in the order of time: each from those at least `steps` before it, if there are `history` of
    /// them. All together take O(n³) time.
    pub fn ahead(rule: impl ScoringRule + 'static, steps: usize, history: usize) -> Self {
        Self {
            rule: Arc::new(rule),
            scheme: Scheme::Ahead { steps, history },
        }
    }

    /// In the rows that the problem uses.
    fn splits(&self, gp: &Graph) -> Result<Vec<Split>> {
        let rows = &gp.problem().rows;
        match self.scheme {
            Scheme::Given(ref splits) => {
                check_splits(splits, rows.total)?;
                let places = |given: &[usize]| -> Vec<usize> {
                    given
                        .iter()
                        .filter_map(|row| rows.used.binary_search(row).ok())
                        .collect()
                };
                Ok(splits
                    .iter()
                    .map(|split| Split::new(places(split.scored()), places(split.hidden())))
                    .collect())
            }
            Scheme::Ahead { steps, history } => {
                require!(steps > 0, "a forecast is at least one step ahead");
                let n = rows.used.len();
                let forecast = |known: usize| Split::new([known + steps - 1], known..n);
                Ok((history..(n + 1).saturating_sub(steps))
                    .map(forecast)
                    .collect())
            }
        }
    }
}

impl Criterion for HoldOut {
    fn value<'t>(&self, gp: &Graph<'t>) -> Result<Scalar<'t>> {
        self.held_out_mean(gp, self.rule.as_ref())
    }

    fn held_out_mean<'t>(&self, gp: &Graph<'t>, rule: &dyn ScoringRule) -> Result<Scalar<'t>> {
        let mut splits = self.splits(gp)?;
        if let Some(is_scored) = gp.problem().scored_rows() {
            for split in &mut splits {
                let kept = split.scored().iter().filter(|&&row| is_scored[row] > 0.0);
                *split = Split::new(kept.copied(), split.hidden().iter().copied());
            }
        }
        let scored: Vec<usize> = splits.iter().flat_map(Split::scored).copied().collect();
        require!(!scored.is_empty(), "no row is left to score");
        let mut shares = Array1::zeros(gp.outputs().len());
        for &row in &scored {
            shares[row] += 1.0 / scored.len() as f64;
        }
        let gp = &gp.weighted(Some(&shares));
        Ok(scores(
            gp,
            rule,
            gp.held_out(&splits)?,
            gp.outputs().gather(&scored),
        )?
        .mean())
    }

    fn name(&self) -> String {
        match self.scheme {
            Scheme::Given(_) => format!("held-out {}", self.rule.name()),
            Scheme::Ahead { steps, .. } => format!("{steps}-step-ahead {}", self.rule.name()),
        }
    }

    fn unit(&self) -> Unit {
        self.rule.unit()
    }

    fn parameters(&self) -> Vec<ParameterSpec> {
        self.rule.parameters()
    }
}
