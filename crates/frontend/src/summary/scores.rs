//! How well a model predicts each row from the others.

use super::layout::{Rows, labelled};
use crate::findings::LEVEL;
use crate::solver;
use krigrad_gp::{Posterior, Result};
use krigrad_report::rounded;
use serde::Serialize;

/// The leave-one-out scores.
#[derive(Serialize)]
pub struct Scores {
    rmse: f64,
    q2: Option<f64>,
    crps: f64,
    nlpd: f64,
    pva: f64,
    coverage: f64,
    /// How many were scored, by a solver that may take only a sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<usize>,
}

impl Scores {
    /// The posterior keeps its held-out predictions, so only the first call is slow.
    pub fn of(posterior: &Posterior) -> Result<Self> {
        let loo = posterior.diagnostics()?;

        Ok(Self {
            rmse: loo.rmse,
            q2: loo.q2,
            crps: loo.crps,
            nlpd: loo.nlpd,
            pva: loo.pva,
            coverage: loo.coverage(LEVEL),
            rows: solver::may_sample(posterior.problem()).then_some(loo.standardized.len()),
        })
    }

    pub(super) fn rows(&self, all_rows: usize) -> Rows {
        let q2 = match self.q2 {
            Some(q2) if q2 > -10.0 => format!("{q2:.4}"),
            Some(q2) => rounded(q2),
            None => "undefined".into(),
        };
        let mut rows = vec![
            labelled("RMSE", rounded(self.rmse)),
            labelled("Q2", q2),
            labelled("CRPS", rounded(self.crps)),
            labelled("NLPD", rounded(self.nlpd)),
            labelled("95% coverage", format!("{:.1}%", 100.0 * self.coverage)),
        ];
        if let Some(scored) = self.rows.filter(|&scored| scored < all_rows) {
            let sample =
                format!("{scored} at random, each predicted from its neighbours among all");
            rows.push(labelled("rows", sample));
        }
        rows
    }
}
