//! `auto`: chooses a model, and averages its best few.

use super::results::Files;
use crate::args::{AutoArgs, ScoringArgs};
use crate::dataset::{Dataset, Request, TextColumns};
use crate::failure::Result;
use crate::{paths, settings};
use krigrad_frontend::Task;

pub fn auto(args: &AutoArgs, max_rows: Option<usize>) -> Result<()> {
    let settings = settings::of_task(Task::Auto { time: None }, &args.table, args.seed, max_rows)?;
    settings::checked_family(&args.table.family, &[])?;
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
    let dataset = Dataset::read(&request, &args.read, settings.solver)?;
    files.fit_and_write(&dataset, settings, args.json)
}
