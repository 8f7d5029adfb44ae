//! The `krigrad` command: tables in; summaries, predictions and reports out.

mod args;
mod commands;
mod csv_output;
mod dataset;
mod dialect;
mod failure;
mod output;
mod paths;
mod progress;
mod ranges;
mod settings;
mod table;

use args::{Cli, Command};
use clap::Parser;
use failure::{Failure, Result};
use std::process::ExitCode;

fn run(cli: &Cli) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.unwrap_or(0))
        .stack_size(8 << 20)
        .build()
        .map_err(|error| Failure::Other(format!("cannot start threads: {error}")))?;
    let max_rows = cli.max_rows;
    pool.install(|| match &cli.command {
        Command::Auto(args) => commands::auto(args, max_rows),
        Command::Fit(args) => commands::fit(args, max_rows),
        Command::Eval(args) => commands::eval(args, max_rows),
        Command::Predict(args) => commands::predict(args, max_rows),
        Command::Sample(args) => commands::sample(args, max_rows),
        Command::Design(args) => commands::design(args),
        Command::Suggest(args) => commands::suggest(args, max_rows),
        Command::Compare(args) => commands::compare(args, max_rows),
        Command::Completions { shell } => commands::completions(*shell),
    })
}

fn main() -> ExitCode {
    match run(&Cli::parse()) {
        Ok(()) | Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Err(failure) => {
            output::tell("error", &failure.to_string());
            ExitCode::from(failure.exit_status())
        }
    }
}
