//! `fit`: estimates a model's parameters.

use crate::args::FitArgs;
use crate::dataset::Dataset;
use crate::failure::{Failure, Result};
use crate::recipe::Recipe;
use crate::summary::{Errors, Summary};
use crate::{advice, output, paths};
use krigrad_report::rounded;
use std::ops::ControlFlow;

pub fn fit(args: &FitArgs, max_rows: usize) -> Result<()> {
    let recipe = Recipe::only(&args.model)?;
    let files = [
        args.out.as_deref(),
        args.report.as_deref(),
        args.held_out.as_deref(),
    ];
    paths::check(&[&args.model.data], &files)?;
    let dataset = Dataset::read(&args.model, &args.read, max_rows)?;

    let progress = output::progress("fitting", None);
    let options = args.search.options(args.model.seed).on_step(|step| {
        let start = step.start + 1;
        let value = rounded(step.value);
        progress.set_message(format!(
            "start {start}, iteration {}: {value}",
            step.iteration
        ));
        ControlFlow::Continue(())
    });
    let criterion = recipe.goal.criterion(&dataset.validation);
    let fit = recipe.model.fit_with(&dataset.data, &criterion, &options);
    let fit = fit.map_err(|error| dataset.explain(error))?;
    let mut warnings = advice::warnings(&dataset, fit.warnings());
    let mut errors = None;
    if args.errors {
        progress.set_message("finding the standard errors");
        let found = Errors::new(&fit, &criterion, args.model.seed)
            .map_err(|error| dataset.explain(error))?;
        warnings.extend(found.warnings());
        errors = Some(found);
    }
    let summary = Summary {
        dataset: &dataset,
        problem: fit.problem(),
        criterion: fit.criterion().into(),
        value: fit.value(),
        warnings,
        errors,
        hessian: None,
        // The fit has warned if there are none.
        loo: fit.posterior().diagnostics().ok(),
        gradient: None,
    };
    if let Some(path) = &args.report {
        progress.set_message("drawing the report");
        let page = summary.report(fit.posterior())?;
        despite_closed_pipe(output::write(Some(path), |out| {
            out.write_all(page.as_bytes())
        }))?;
    }
    if let Some(path) = &args.held_out {
        despite_closed_pipe(dataset.write_held_out(&fit, path))?;
    }
    progress.finish_and_clear();
    // Last, so that no failure follows the replacing of an older model.
    if let Some(path) = &args.out {
        dataset.save_model(&fit, path)?;
    }
    summary.print(args.model.json, &files)
}

/// That output's reader has had enough, and the model is still wanted.
fn despite_closed_pipe(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(Failure::ClosedPipe) => Ok(()),
        outcome => outcome,
    }
}
