//! Ranks studies of the same rows by nested cross-validation.

use crate::caller::Caller;
use crate::findings::LEVEL;
use crate::job::{Job, Work};
use crate::observations::Observations;
use crate::study::Study;
use krigrad_gp::internal::{self, rows_outside};
use krigrad_gp::select::{Assessment, OuterFolds};
use krigrad_gp::{Error, Fit, Loader, Result, WarningKind};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How studies did on rows that their fits did not see.
#[derive(Serialize)]
pub struct Ranking {
    /// The best first.
    pub ranked: Vec<Ranked>,
    /// Why each of the others could not be fitted, by its place among the studies.
    pub failures: BTreeMap<usize, String>,
    /// How many there were.
    pub outer_folds: usize,
}

/// One study's results over all the outer folds.
#[derive(Serialize)]
pub struct Ranked {
    /// Its place among the studies.
    pub study: usize,
    /// Its scores.
    pub scores: OuterScores,
    /// Each warning, with the number of fits that gave it.
    pub warnings: BTreeMap<String, usize>,
}

/// Means over the rows.
#[derive(Serialize)]
pub struct OuterScores {
    /// The continuous ranked probability score. Studies are ranked by it, or under a family by `nlpd`.
    pub crps: f64,
    /// Its standard error.
    pub crps_se: f64,
    /// The gap to the best in the score that ranks them, paired by row or by group.
    pub behind: f64,
    /// The standard error of that.
    pub behind_se: f64,
    /// The root mean squared error.
    pub rmse: f64,
    /// The negative log predictive density.
    pub nlpd: f64,
    /// Its standard error, if studies are ranked by it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nlpd_se: Option<f64>,
    /// That of the 95% intervals.
    pub coverage: f64,
}

/// The fit without one fold: a [`Fit`], or in a job's answer its model file.
#[derive(Serialize, Deserialize)]
pub(crate) struct FoldFit<F> {
    pub fit: F,
    pub warnings: Vec<String>,
}

/// The error is that of the fit.
pub(crate) type FoldAnswer = Result<FoldFit<String>, String>;

struct Assessed {
    study: usize,
    assessment: Assessment,
    has_family: bool,
    warnings: BTreeMap<String, usize>,
}

impl Study {
    pub(crate) fn outer_folds(&self, count: usize, seed: u64) -> Result<OuterFolds> {
        let Observations { data, scoring, .. } = &*self.observations;
        OuterFolds::new(data, &scoring.validation(), count, seed)
    }

    pub(crate) fn fit_without(
        &self,
        folds: &OuterFolds,
        fold: usize,
        caller: &Caller,
    ) -> Result<FoldFit<Fit>> {
        let rows = rows_outside(folds, fold);
        let fit = self.fit_on(&rows, &caller.for_part())?;
        let wording = self.observations.origin.wording.select(rows);
        // The scores here are not the optimistic ones.
        let warnings = fit
            .warnings()
            .iter()
            .filter(|warning| warning.kind() != WarningKind::FewRows);
        let warnings = warnings.map(|warning| wording.sentence(warning)).collect();
        Ok(FoldFit { fit, warnings })
    }
}

/// Fits each study without each of up to `count` outer folds, here or as jobs for the caller's delegate.
///
/// The studies have the same rows and groups, and so the same folds. There is at least one.
pub fn rank(studies: &[&Study], count: usize, seed: u64, caller: &Caller) -> Result<Ranking> {
    let count = studies[0].outer_folds(count, seed)?.count();
    let total = studies.len() * count;
    let job = |number: usize| Job {
        study: number / count,
        work: Work::WithoutFold {
            fold: number % count,
            count,
            seed,
        },
    };
    let answers: Option<Vec<FoldAnswer>> = caller.control.ask((0..total).map(job)).transpose()?;

    let mut assessed = Vec::new();
    let mut failures = BTreeMap::new();
    for (place, study) in studies.iter().enumerate() {
        let folds = study.outer_folds(count, seed)?;
        let fit_without = |fold: usize| {
            let done = place * count + fold;
            if let Some(answers) = &answers {
                return unpack(&answers[done]);
            }
            caller.tell(
                format!("{done} of {total} fits"),
                (done > 0).then(|| done as f64 / total as f64),
            );
            study.fit_without(&folds, fold, caller)
        };
        match assess(place, &folds, fit_without) {
            Ok(entry) => assessed.push(entry),
            Err(error) => {
                let reason = study.observations.origin.wording.explain(error);
                failures.insert(place, format!("with an outer fold held out, {reason}"));
            }
        }
    }
    assessed.sort_by(|a, b| {
        a.assessment
            .score()
            .value
            .total_cmp(&b.assessment.score().value)
    });
    Ok(Ranking {
        ranked: assessed
            .iter()
            .map(|entry| entry.against(&assessed[0].assessment))
            .collect(),
        failures,
        outer_folds: count,
    })
}

fn unpack(answer: &FoldAnswer) -> Result<FoldFit<Fit>> {
    let answer = answer
        .as_ref()
        .map_err(|reason| Error::Invalid(reason.clone()))?;
    Ok(FoldFit {
        fit: Loader::new().parse(&answer.fit)?,
        warnings: answer.warnings.clone(),
    })
}

fn assess(
    study: usize,
    folds: &OuterFolds,
    fit_without: impl Fn(usize) -> Result<FoldFit<Fit>>,
) -> Result<Assessed> {
    let mut warnings = BTreeMap::new();
    let mut fold = 0;
    let mut has_family = false;
    let next_fit = |_: &_, _: &_| {
        let fitted = fit_without(fold)?;
        fold += 1;
        has_family = internal::has_family(fitted.fit.problem());
        for sentence in fitted.warnings {
            *warnings.entry(sentence).or_default() += 1;
        }
        Ok(fitted.fit)
    };
    let assessment = folds.assess_with(next_fit, || ())?;
    Ok(Assessed {
        study,
        assessment,
        has_family,
        warnings,
    })
}

impl Assessed {
    fn against(&self, best: &Assessment) -> Ranked {
        let crps = self.assessment.crps();
        let behind = self.assessment.behind(best);
        let diagnostics = self.assessment.diagnostics();
        Ranked {
            study: self.study,
            scores: OuterScores {
                crps: crps.value,
                crps_se: crps.standard_error,
                behind: behind.value,
                behind_se: behind.standard_error,
                rmse: diagnostics.rmse,
                nlpd: diagnostics.nlpd,
                nlpd_se: self
                    .has_family
                    .then(|| self.assessment.score().standard_error),
                coverage: diagnostics.coverage(LEVEL),
            },
            warnings: self.warnings.clone(),
        }
    }
}
