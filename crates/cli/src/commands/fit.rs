//! `fit` and `eval`.

use crate::args::{EvalArgs, FitArgs};
use crate::dataset::Dataset;
use crate::failure::Result;
use crate::recipe::Recipe;
use crate::summary::{Summary, rounded, with_mends};
use crate::{output, report};
use krigrad_gp::{Error, Fit};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

fn save(fit: &mut Fit, dataset: &Dataset, path: &Path) -> Result<()> {
    dataset.annotate(fit);
    output::write(Some(path), |out| out.write_all(fit.to_json().as_bytes()))
}

pub fn fit(args: &FitArgs, max_rows: usize) -> Result<()> {
    let recipe = Recipe::only(&args.model)?;
    output::check_paths(
        &[&args.model.data],
        &[args.out.as_deref(), args.report.as_deref()],
    )?;
    let dataset = Dataset::read(&args.model, &args.read, max_rows)?;
    let progress = output::progress("fitting", None);
    let options = recipe.options(&args.search).on_step(|step| {
        progress.set_message(format!(
            "start {}, iteration {}: {}",
            step.start + 1,
            step.iteration,
            rounded(step.value)
        ));
        ControlFlow::Continue(())
    });
    let criterion = recipe.criterion(&dataset, 0..dataset.data.rows());
    let fit = recipe
        .model
        .fit_with(&dataset.data, criterion, &options)
        .map_err(|error| dataset.explain(error))?;
    let summary = Summary {
        dataset: &dataset,
        problem: fit.problem(),
        criterion: fit.criterion().into(),
        value: fit.value(),
        warnings: with_mends(&dataset, fit.warnings()),
        // The fit has warned if there are none.
        loo: fit.posterior().diagnostics().ok(),
        gradient: None,
    };
    if let Some(path) = &args.report {
        progress.set_message("drawing the report");
        let page =
            report::page(&summary, fit.posterior()).map_err(|error| dataset.explain(error))?;
        output::write(Some(path), |out| out.write_all(page.as_bytes()))?;
    }
    progress.finish_and_clear();
    // Last, so that no failure follows the replacing of an older model.
    if let Some(path) = &args.out {
        save(&mut fit.clone(), &dataset, path)?;
    }
    summary.print(args.model.json)
}

pub fn eval(args: &EvalArgs, max_rows: usize) -> Result<()> {
    let recipe = Recipe::only(&args.model)?;
    output::check_paths(&[&args.model.data], &[args.out.as_deref()])?;
    let dataset = Dataset::read(&args.model, &args.read, max_rows)?;
    let (criterion, explain) = (
        recipe.criterion(&dataset, 0..dataset.data.rows()),
        |error| dataset.explain(error),
    );
    let at_given_values = || {
        recipe
            .model
            .at(&dataset.data, criterion.clone())
            .map_err(explain)
    };

    let (mut problem, progress) = (
        recipe.model.bind(&dataset.data).map_err(explain)?,
        output::progress("evaluating", Some(args.repeat)),
    );
    let timed = |problem: &krigrad_gp::Problem| {
        let start = Instant::now();
        problem
            .evaluate(&criterion)
            .map(|evaluation| (evaluation, start.elapsed().as_secs_f64()))
    };
    let mut first = timed(&problem);
    if let Err(Error::NotPositiveDefinite { .. }) = first {
        problem = at_given_values()?.problem().clone();
        first = timed(&problem);
    }
    let (evaluation, mut seconds) = first.map_err(explain)?;
    for _ in 1..args.repeat {
        progress.inc(1);
        seconds = seconds.min(timed(&problem).map_err(explain)?.1);
    }
    progress.finish_and_clear();
    if let Some(path) = &args.out {
        save(&mut at_given_values()?, &dataset, path)?;
    }
    let (warnings, gradient) = (
        with_mends(&dataset, &problem.warnings()),
        Some((evaluation.gradient.to_vec(), seconds)),
    );
    Summary {
        dataset: &dataset,
        problem: &problem,
        criterion: criterion.name(),
        value: evaluation.value,
        warnings,
        loo: None,
        gradient,
    }
    .print(args.model.json)
}
