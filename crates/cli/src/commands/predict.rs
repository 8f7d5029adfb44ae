//! `predict`: the mean, the standard deviation and an interval at each row of a table.

use super::forecast::Forecast;
use crate::args::PredictArgs;
use crate::failure::{Result, refuse};
use crate::output;
use krigrad_gp::ndarray::{Array2, Axis, s, stack};

const COLUMNS: [&str; 4] = ["mean", "sd", "lower", "upper"];
/// Rows between updates of the progress bar.
const BATCH: usize = 49_152;

pub fn predict(args: &PredictArgs, max_rows: usize) -> Result<()> {
    if !(args.level > 0.0 && args.level < 1.0) {
        refuse!(
            "--level is a probability between 0 and 1, such as 0.95, not {}",
            args.level
        );
    }
    let forecast = Forecast::new(&args.points, &args.read, max_rows)?;
    if forecast.lacks_noise() && !args.latent {
        output::tell(
            "warning",
            "The model's noise was given row by row, so sd and the interval leave the noise out, \
             and will cover few observations. Name the new rows' variances with --noise-column, \
             or ask for the function itself with --latent.",
        );
    }
    let posterior = forecast.fit.posterior();
    let count = forecast.points.x.nrows();
    let progress = output::progress("predicting", Some(count));
    let mut results = Array2::zeros((count, COLUMNS.len()));
    for first in (0..count).step_by(BATCH) {
        let batch = first..count.min(first + BATCH);
        let x = forecast.points.x.slice(s![batch.clone(), ..]);
        let prediction = if args.latent {
            posterior.predict_latent(&x)
        } else {
            posterior.predict(&x)
        };
        let mut prediction = prediction.map_err(|error| forecast.explain(first, error))?;
        if let Some(noise) = &forecast.points.noise {
            prediction = prediction.with_noise(&noise.slice(s![batch.clone()]))?;
        }
        let (lower, upper) = prediction.interval(args.level)?;
        let columns = stack![Axis(1), prediction.mean(), prediction.sd(), lower, upper];
        results.slice_mut(s![batch, ..]).assign(&columns);
        progress.inc(x.nrows() as u64);
    }
    progress.finish_and_clear();
    forecast.write(&args.points, &COLUMNS.map(String::from), results.view())
}
