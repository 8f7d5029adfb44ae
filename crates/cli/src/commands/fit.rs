//! `fit`: estimates a model's parameters.

use super::results::Files;
use crate::args::FitArgs;
use crate::dataset::{Dataset, Request};
use crate::failure::Result;
use crate::{paths, settings};
use krigrad_frontend::Task;

pub fn fit(args: &FitArgs, max_rows: Option<usize>) -> Result<()> {
    let mut model = settings::only_model(&args.model, Some(&args.search))?;
    model.errors = args.errors;
    let settings = settings::of_task(
        Task::Single(model),
        &args.model.table,
        args.model.seed,
        max_rows,
    )?;
    let files = Files {
        model: args.out.as_deref(),
        report: args.report.as_deref(),
        held_out: args.held_out.as_deref(),
    };
    paths::check(&[&args.model.table.data], &files.all())?;
    let dataset = Dataset::read(&Request::of_model(&args.model), &args.read, settings.solver)?;
    files.fit_and_write(&dataset, settings, args.model.json)
}
