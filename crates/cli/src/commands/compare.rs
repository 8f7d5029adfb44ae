//! `compare`: ranks kernels and criteria by nested cross-validation.

use crate::args::CompareArgs;
use crate::dataset::{Dataset, Request, TextColumns};
use crate::dialect::Flags;
use crate::failure::{Failure, Result};
use crate::output::Printout;
use crate::{output, progress, settings};
use krigrad_frontend::{Ranking, Study, Task, aligned, rank};
use krigrad_gp::Data;
use krigrad_report::rounded;
use serde_json::{Value, json};

struct Entrant {
    kernel: String,
    criterion: String,
    study: Study,
}

struct Comparison<'a> {
    entrants: Vec<Entrant>,
    ranking: Ranking,
    data: &'a Data,
    warnings: Vec<String>,
}

/// An entrant that fails is left out with a warning, unless all do.
pub fn compare(args: &CompareArgs, max_rows: Option<usize>) -> Result<()> {
    let models = settings::all_models(&args.model, Some(&args.search))?;
    let settings_of =
        |task: Task| settings::of_task(task, &args.model.table, args.model.seed, max_rows);
    let auto = settings_of(Task::Auto { time: None })?;
    let mut request = Request::of_model(&args.model);
    if args.auto {
        request.text = TextColumns::Categories;
    }
    let dataset = Dataset::read(&request, &args.read, auto.solver)?;

    // Only `auto` takes text columns unasked.
    let narrower = dataset.without_unasked_categories()?;
    let as_asked = narrower.as_ref().unwrap_or(&dataset.observations);
    let mut entrants = Vec::new();
    for model in models {
        entrants.push(Entrant {
            kernel: model.kernel(&Flags)?.to_string(),
            criterion: model
                .goal(&Flags)?
                .criterion(&as_asked.scoring.validation())
                .name(),
            study: Study::new(
                as_asked.clone(),
                settings_of(Task::Single(Box::new(model)))?,
            )?,
        });
    }
    let mut warnings = entrants[0].study.warnings();
    if args.auto {
        entrants.push(Entrant {
            kernel: "auto".into(),
            criterion: "auto".into(),
            study: Study::new(dataset.observations.clone(), auto)?,
        });
    }
    if narrower.is_some() {
        warnings.push(
            "Only `auto` uses the text columns; --categorical gives them to every model.".into(),
        );
    }

    let studies: Vec<&Study> = entrants.iter().map(|entrant| &entrant.study).collect();
    let spinner = progress::spinner("comparing");
    let ranking = rank(
        &studies,
        args.outer_folds,
        args.model.seed,
        &progress::caller(&spinner),
    );
    spinner.finish_and_clear();
    let ranking = ranking.map_err(|error| dataset.failure(error))?;
    let mut comparison = Comparison {
        entrants,
        ranking,
        data: &dataset.observations.data,
        warnings,
    };
    comparison
        .add_warnings()
        .map_err(|failure| failure.about(&dataset.source))?;
    let result = if args.model.json {
        Printout::Json(comparison.json())
    } else {
        Printout::Text(comparison.text())
    };
    output::print(&result, &comparison.warnings, &[])
}

fn with_error(value: f64, standard_error: f64) -> String {
    format!("{} ± {}", rounded(value), rounded(standard_error))
}

impl Comparison<'_> {
    /// If no entrant is ranked, the first failure is the error.
    fn add_warnings(&mut self) -> Result<()> {
        let Ranking {
            ranked,
            failures,
            outer_folds,
        } = &self.ranking;
        for (&place, reason) in failures {
            let Entrant {
                kernel, criterion, ..
            } = &self.entrants[place];
            let failure = format!("{kernel} by {criterion}: {reason}");
            if ranked.is_empty() {
                return Err(Failure::Usage(failure));
            }
            self.warnings.push(format!("Not ranked: {failure}."));
        }
        for (entry, rank) in ranked.iter().zip(1..) {
            for (warning, fits) in &entry.warnings {
                self.warnings.push(format!(
                    "Rank {rank}, in {fits} of {outer_folds} fits: {warning}"
                ));
            }
        }
        Ok(())
    }

    fn json(&self) -> String {
        let mut ranking = Vec::new();
        for (entry, rank) in self.ranking.ranked.iter().zip(1..) {
            let Entrant {
                kernel, criterion, ..
            } = &self.entrants[entry.study];
            let mut object = json!({"rank": rank, "kernel": kernel, "criterion": criterion});
            if let (Value::Object(object), Value::Object(scores)) =
                (&mut object, json!(entry.scores))
            {
                object.extend(scores);
            }
            ranking.push(object);
        }
        let object = json!({
            "ranking": ranking,
            "rows": self.data.rows(),
            "outer_folds": self.ranking.outer_folds,
            "target": self.data.output_name(),
            "inputs": self.data.input_names(),
            "warnings": self.warnings,
        });
        format!("{object:#}")
    }

    fn table(&self) -> Vec<Vec<String>> {
        let is_by_log_loss = self
            .ranking
            .ranked
            .iter()
            .any(|entry| entry.scores.nlpd_se.is_some());
        let headings = [
            "rank",
            "kernel",
            "criterion",
            if is_by_log_loss {
                "log loss ± s.e."
            } else {
                "CRPS ± s.e."
            },
            "behind the best",
            "RMSE",
            if is_by_log_loss { "CRPS" } else { "NLPD" },
            "95% coverage",
        ];
        let mut table = vec![headings.map(String::from).to_vec()];
        for (entry, rank) in self.ranking.ranked.iter().zip(1..) {
            let Entrant {
                kernel, criterion, ..
            } = &self.entrants[entry.study];
            let scores = &entry.scores;
            let behind = if rank == 1 {
                String::new()
            } else {
                with_error(scores.behind, scores.behind_se)
            };
            let (ranking_score, other_score) = match scores.nlpd_se {
                Some(standard_error) => (with_error(scores.nlpd, standard_error), scores.crps),
                None => (with_error(scores.crps, scores.crps_se), scores.nlpd),
            };
            table.push(vec![
                rank.to_string(),
                kernel.clone(),
                criterion.clone(),
                ranking_score,
                behind,
                rounded(scores.rmse),
                rounded(other_score),
                format!("{:.1}%", 100.0 * scores.coverage),
            ]);
        }
        table
    }

    fn text(&self) -> String {
        let mut text = format!(
            "Predicting {} from {}\n\
             {} rows in {} outer folds, each scored by fits that did not see it; lower is better\n\n\
             {}\n\
             A gap of less than two standard errors could be chance.\n",
            self.data.output_name(),
            self.data.input_names().join("; "),
            self.data.rows(),
            self.ranking.outer_folds,
            aligned(&self.table()),
        );
        if !self.warnings.is_empty() {
            text += "\nWarnings\n";
        }
        for warning in &self.warnings {
            text += &format!("  - {warning}\n");
        }
        text
    }
}
