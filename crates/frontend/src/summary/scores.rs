//! How well a model predicts each row from the others.

use super::layout::{Rows, labelled};
use crate::findings::LEVEL;
use crate::solver;
use krigrad_gp::{Family, Posterior, Result, internal};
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
    #[serde(flatten)]
    of_family: Option<OfFamily>,
    /// How many were scored, by a solver that may take only a sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<usize>,
}

#[derive(Serialize)]
struct OfFamily {
    /// The log loss with one value of the latent function for all rows.
    baseline_nlpd: f64,
    /// Of two classes: the share of the rows whose own is predicted to be the less likely.
    #[serde(skip_serializing_if = "Option::is_none")]
    error_rate: Option<f64>,
    #[serde(skip)]
    is_censored: bool,
    /// What a model without inputs gives every row.
    #[serde(skip)]
    constant: &'static str,
}

impl OfFamily {
    fn of(posterior: &Posterior) -> Result<Option<Self>> {
        let problem = posterior.problem();
        let check = posterior.spot_check()?;
        let Some(baseline) = internal::baseline_log_loss(problem, &check.rows) else {
            return Ok(None);
        };
        let errors = &check.observed - &check.prediction.mean();
        let wrong = errors.iter().filter(|error| error.abs() > 0.5).count();
        Ok(Some(Self {
            baseline_nlpd: baseline?,
            error_rate: internal::is_binary(problem).then(|| wrong as f64 / errors.len() as f64),
            is_censored: problem.data().censoring().is_some(),
            constant: match problem.family() {
                Family::Normal | Family::Own(_) => "distribution",
                _ => "rate",
            },
        }))
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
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
            of_family: OfFamily::of(posterior)?,
            rows: solver::may_sample(posterior.problem()).then_some(loo.standardized.len()),
        })
    }

    pub(super) fn rows(&self, all_rows: usize) -> Rows {
        let mut rows = match &self.of_family {
            Some(of_family) => self.family_rows(of_family),
            None => self.normal_rows(),
        };
        if let Some(scored) = self.rows.filter(|&scored| scored < all_rows) {
            let sample =
                format!("{scored} at random, each predicted from its neighbours among all");
            rows.push(labelled("rows", sample));
        }
        rows
    }

    fn normal_rows(&self) -> Rows {
        let q2 = match self.q2 {
            Some(q2) if q2 > -10.0 => format!("{q2:.4}"),
            Some(q2) => rounded(q2),
            None => "undefined".into(),
        };
        vec![
            labelled("RMSE", rounded(self.rmse)),
            labelled("Q2", q2),
            labelled("CRPS", rounded(self.crps)),
            labelled("NLPD", rounded(self.nlpd)),
            labelled("95% coverage", percent(self.coverage)),
        ]
    }

    fn family_rows(&self, of_family: &OfFamily) -> Rows {
        let constant = of_family.constant;
        let [own, baseline] = [self.nlpd, of_family.baseline_nlpd].map(rounded);
        let mut rows = vec![labelled(
            "log loss (NLPD)",
            format!("{own}; one {constant} for all rows has {baseline}"),
        )];
        if let Some(error_rate) = of_family.error_rate {
            rows.push(labelled("Brier score", rounded(self.rmse.powi(2))));
            rows.push(labelled("wrong class", percent(error_rate)));
            return rows;
        }
        if !of_family.is_censored {
            rows.push(labelled("RMSE", rounded(self.rmse)));
            rows.push(labelled("CRPS", rounded(self.crps)));
        }
        rows.push(labelled("95% coverage", percent(self.coverage)));
        rows
    }
}
