//! `auto`: chooses a model, and averages its best few.

use super::results::Files;
use crate::args::{AutoArgs, ScoringArgs};
use crate::dataset::{Dataset, Request, TextColumns};
use crate::failure::Result;
use crate::limit::Limit;
use crate::summary::{Account, Average, Summary};
use crate::{advice, fit_command, paths, progress};
use krigrad_gp::select::Auto;

pub fn auto(args: &AutoArgs, limit: Limit) -> Result<()> {
    let files = Files {
        model: args.out.as_deref(),
        report: args.report.as_deref(),
        held_out: args.held_out.as_deref(),
    };
    paths::check(&[&args.table.data], &files.all())?;
    let request = Request {
        table: &args.table,
        scoring: &ScoringArgs::default(),
        seed: args.seed,
        text: TextColumns::Categories,
    };
    let dataset = Dataset::read(&request, &args.read, limit)?;

    let progress = progress::spinner("choosing");
    let chooser = chooser(&dataset, args.seed, limit)
        .validation(dataset.validation.clone())
        .on_trial(|trial| {
            progress.inc(1);
            progress.set_message(format!(
                "{} models tried, last {}",
                progress.position(),
                trial.idea
            ));
        });
    let choice = chooser
        .fit(&dataset.data)
        .map_err(|error| dataset.explain(error))?;

    let fit = &choice.fit;
    let command = |chosen| fit_command::fit_command(chosen, &dataset, &args.table, &args.read);
    let summary = Summary {
        dataset: &dataset,
        problem: fit.problem(),
        criterion: fit.criterion().into(),
        value: fit.value(),
        warnings: advice::warnings(&dataset, fit.warnings()),
        suggestions: advice::about_places(&dataset).into_iter().collect(),
        loo: fit.posterior().diagnostics().ok(),
        account: Account::Average(Average {
            choice: &choice,
            commands: choice.chosen.iter().map(command).collect(),
        }),
    };
    files.write(fit, &summary, &progress)?;
    summary.print(args.json, &files.all())
}

/// A lone column of dates is the time. --max-rows asks for exact models.
pub(super) fn chooser<'a>(dataset: &Dataset, seed: u64, limit: Limit) -> Auto<'a> {
    let mut chooser = Auto::new().seed(seed);
    if dataset.neighbors.is_some() || limit.is_given() {
        chooser = chooser.neighbors(dataset.neighbors);
    }
    match &dataset.date_inputs()[..] {
        [time] => chooser.time(time),
        _ => chooser,
    }
}
