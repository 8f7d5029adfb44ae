//! `sample`: joint draws at the rows of a table.

use super::new_rows::SavedModel;
use crate::args::SampleArgs;
use crate::dataset::Usage;
use crate::failure::{Failure, Result, refuse};
use crate::table::{Spelling, Table, source_name};
use crate::{output, progress};

pub fn sample(args: &SampleArgs, max_rows: Option<usize>) -> Result<()> {
    if !args.noisy && args.points.noise_column.is_some() {
        refuse!("--noise-column: draws of the function have no noise; add --noisy");
    }
    let model = SavedModel::load(&args.points, !args.noisy, max_rows)?;
    if model.predictor.noise_left_out().is_some() {
        refuse!(
            "--noisy: the model's noise was given row by row, so it has none for new rows; name \
             their variances with --noise-column"
        );
    }
    let rows = model.read(
        Table::read(&args.points.new, &args.read, Spelling::Kept)?,
        Usage::Draws,
    )?;
    for warning in &rows.warnings {
        output::tell("warning", warning);
    }

    let spinner = progress::spinner("drawing");
    let draws = model.predictor.draws(&rows.points, args.draws, args.seed);
    let draws = draws.map_err(|error| Failure::from(error).about(source_name(&args.points.new)))?;
    spinner.finish_and_clear();

    let names: Vec<_> = (1..=args.draws).map(|k| format!("draw{k}")).collect();
    output::write(args.points.out.as_deref(), |out| {
        rows.csv_output(&names, draws.t()).write(out)
    })
}
