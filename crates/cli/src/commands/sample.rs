//! `sample`: joint draws at the rows of a table.

use super::forecast::Forecast;
use crate::args::SampleArgs;
use crate::dataset::{Work, too_many_rows};
use crate::failure::{Result, refuse};
use crate::output;
use crate::table::source_name;

const MAX_DRAWN_NUMBERS: usize = 100_000_000;

pub fn sample(args: &SampleArgs, max_rows: usize) -> Result<()> {
    let forecast = Forecast::new(&args.points, &args.read, max_rows)?;
    let posterior = forecast.fit.posterior();
    let x = &forecast.points.x;
    if args.noisy && forecast.lacks_noise() {
        refuse!(
            "--noisy: the model's noise was given row by row, so it has none for new rows; name \
             their variances with --noise-column"
        );
    }
    if !args.noisy && forecast.points.noise.is_some() {
        refuse!("--noise-column: draws of the function have no noise; add --noisy");
    }
    if x.nrows() > max_rows {
        return Err(too_many_rows(Work::JointDraw, x.nrows(), max_rows)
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
    let progress = output::progress("drawing", None);
    let explain = |error| forecast.explain(0, error);
    let joint = if args.noisy {
        posterior.joint(x)
    } else {
        posterior.joint_latent(x)
    };
    let mut joint = joint.map_err(explain)?;
    if let Some(noise) = &forecast.points.noise {
        joint = joint.with_noise(noise)?;
    }
    let draws = joint.draws(args.draws, args.seed).map_err(explain)?;
    progress.finish_and_clear();
    let names: Vec<_> = (1..=args.draws).map(|k| format!("draw{k}")).collect();
    forecast.write(&args.points, &names, draws.t())
}
