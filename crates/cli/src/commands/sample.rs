//! `sample`: joint draws at the rows of a table.

use super::new_rows::Forecaster;
use crate::args::SampleArgs;
use crate::failure::{Result, refuse};
use crate::limit::{Limit, Work};
use crate::table::{Spelling, Table, source_name};
use crate::{output, progress};

const MAX_DRAWN_NUMBERS: usize = 100_000_000;

pub fn sample(args: &SampleArgs, limit: Limit) -> Result<()> {
    let forecaster = Forecaster::new(&args.points, limit)?;
    let posterior = &forecaster.posterior;
    let forecast = forecaster.read(Table::read(&args.points.new, &args.read, Spelling::Kept)?)?;
    for warning in forecast.warnings(posterior)? {
        output::tell("warning", &warning);
    }
    let x = &forecast.points.x;
    if args.noisy && forecaster.lacks_noise() {
        refuse!(
            "--noisy: the model's noise was given row by row, so it has none for new rows; name \
             their variances with --noise-column"
        );
    }
    if !args.noisy && forecast.points.noise.is_some() {
        refuse!("--noise-column: draws of the function have no noise; add --noisy");
    }
    if x.nrows() > limit.rows() && posterior.problem().neighbors().is_none() {
        return Err(limit
            .refusal(Work::JointDraw, x.nrows())
            .about(source_name(&args.points.new)));
    }
    if x.nrows().saturating_mul(args.draws) > MAX_DRAWN_NUMBERS {
        refuse!(
            "{} draws at {} rows are more than the limit of {MAX_DRAWN_NUMBERS} numbers; lower \
             --draws",
            args.draws,
            x.nrows()
        );
    }
    let progress = progress::spinner("drawing");
    let draws = if args.noisy {
        posterior.draws(x, forecast.points.noise.as_deref(), args.draws, args.seed)
    } else {
        posterior.draws_latent(x, args.draws, args.seed)
    };
    let draws = draws.map_err(|error| forecast.explain(0, error))?;
    progress.finish_and_clear();
    let names: Vec<_> = (1..=args.draws).map(|k| format!("draw{k}")).collect();
    output::write(args.points.out.as_deref(), |out| {
        forecast.csv_output(&names, draws.t()).write(out)
    })
}
