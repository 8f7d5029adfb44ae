//! The distribution of outputs that are not normal, or are censored.

use super::layout::{Rows, labelled};
use crate::dialect::quoted;
use crate::observations::Origin;
use krigrad_gp::internal::{density_name, has_family, is_binary};
use krigrad_gp::{Censoring, Family, Problem};
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct FamilySummary {
    family: &'static str,
    /// The formula, or the name of the function.
    #[serde(skip_serializing_if = "Option::is_none")]
    log_density: Option<String>,
    /// The label whose probability is predicted.
    #[serde(skip_serializing_if = "Option::is_none")]
    event: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    censored: Option<Censored>,
    #[serde(skip)]
    meaning: String,
}

/// How many rows are.
#[derive(Serialize)]
struct Censored {
    left: usize,
    right: usize,
}

impl FamilySummary {
    pub(super) fn of(problem: &Problem, origin: &Origin) -> Option<Self> {
        if !has_family(problem) {
            return None;
        }
        let data = problem.data();
        let count =
            |sides: &[Censoring], wanted| sides.iter().filter(|&&side| side == wanted).count();
        let censored = data.censoring().map(|sides| Censored {
            left: count(&sides, Censoring::Left),
            right: count(&sides, Censoring::Right),
        });
        let label = origin.classes.as_ref().map_or("1", |[_, event]| event);
        let event = is_binary(problem).then(|| label.to_owned());
        let log_density = density_name(problem.family()).map(String::from);

        let per_exposure = if data.sizes().is_some() {
            ", times the exposure"
        } else {
            ""
        };
        let meaning = match (problem.family(), &censored) {
            (_, Some(Censored { left, right })) => {
                format!(
                    "{left} values are censored on the left and {right} on the right; predictions are of the true value"
                )
            }
            (Family::Bernoulli, _) => {
                "the event has the probability Φ(f), where f is the process".into()
            }
            (Family::Binomial, _) => {
                "each trial has the probability Φ(f), where f is the process".into()
            }
            (Family::Poisson, _) => {
                format!("the mean is exp(f){per_exposure}, where f is the process")
            }
            (Family::NegativeBinomial, _) => {
                format!(
                    "the mean m is exp(f){per_exposure}, where f is the process, and the variance is m + dispersion·m²"
                )
            }
            _ => format!(
                "the log density is {}",
                log_density.as_deref().unwrap_or("your own")
            ),
        };
        Some(Self {
            family: problem.family().name(),
            log_density,
            event,
            censored,
            meaning,
        })
    }

    pub(super) fn rows(&self) -> Rows {
        let mut rows = vec![labelled(
            "family",
            format!("{}: {}", self.family, self.meaning),
        )];
        let of_event = |event| {
            labelled(
                "event",
                format!("{}, whose probability is predicted", quoted(event)),
            )
        };
        rows.extend(self.event.as_ref().map(of_event));
        rows
    }
}
