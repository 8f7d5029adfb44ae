//! `eval`: a criterion's value and gradient at given parameters.

use crate::args::EvalArgs;
use crate::dataset::{Dataset, Request};
use crate::failure::{Result, refuse};
use crate::{output, paths, progress, settings};
use krigrad_frontend::{EvaluationRequest, Study, Task};

pub fn eval(args: &EvalArgs, max_rows: Option<usize>) -> Result<()> {
    let model = settings::only_model(&args.model, None)?;
    if model.robust {
        refuse!(
            "--robust: outliers are found by a search, and `eval` makes none; use `krigrad fit`"
        );
    }
    let settings = settings::of_task(
        Task::Single(model),
        &args.model.table,
        args.model.seed,
        max_rows,
    )?;
    let files = [args.out.as_deref()];
    paths::check(&[&args.model.table.data], &files)?;
    let dataset = Dataset::read(&Request::of_model(&args.model), &args.read, settings.solver)?;

    let study = Study::new(dataset.observations.clone(), settings)?;
    let spinner = progress::spinner("evaluating");
    let caller = progress::caller(&spinner);
    let request = EvaluationRequest {
        hessian: args.hessian,
        timed_repeats: Some(args.repeat),
    };
    let summary = study
        .evaluate(request, &caller)
        .map_err(|error| dataset.failure(error))?;
    if let Some(path) = &args.out {
        let outcome = study.fit(&caller).map_err(|error| dataset.failure(error))?;
        dataset.save_model(outcome.fit, path)?;
    }
    spinner.finish_and_clear();
    output::print_summary(&summary, args.model.json, &files)
}
