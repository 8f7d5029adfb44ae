//! `predict`: the mean, the standard deviation, an interval and any quantiles at each row of a table.

use super::new_rows::{Forecast, Forecaster};
use crate::args::PredictArgs;
use crate::failure::{Result, refuse};
use crate::limit::Limit;
use crate::table::pieces::{self, Piece};
use crate::{advice, output, progress};
use indicatif::ProgressBar;
use krigrad_gp::ndarray::{Array2, s};
use std::io::Write;

const COLUMNS: [&str; 4] = ["mean", "sd", "lower", "upper"];
/// Rows between updates of the progress bar.
const BATCH: usize = 49_152;

struct Job<'a> {
    args: &'a PredictArgs,
    forecaster: Forecaster<'a>,
    levels: Vec<f64>,
    names: Vec<String>,
    progress: ProgressBar,
    /// The warnings of the first piece.
    told: Vec<String>,
}

pub fn predict(args: &PredictArgs, limit: Limit) -> Result<()> {
    if !(args.level > 0.0 && args.level < 1.0) {
        refuse!(
            "--level is a probability between 0 and 1, such as 0.95, not {}",
            args.level
        );
    }
    let levels = quantile_levels(&args.quantiles)?;
    let mut names = COLUMNS.map(String::from).to_vec();
    names.extend(
        args.quantiles
            .iter()
            .map(|text| format!("q{}", text.trim())),
    );
    let forecaster = Forecaster::new(&args.points, limit)?;
    if forecaster.lacks_noise() && !args.latent {
        output::tell(
            "warning",
            "The model's noise was given row by row, so sd and the interval leave that noise out, \
             and will cover too few observations. Name the new rows' variances with --noise-column, \
             or ask for the function itself with --latent.",
        );
    }
    let mut job = Job {
        args,
        forecaster,
        levels,
        names,
        progress: progress::bar("predicting", 0),
        told: Vec::new(),
    };
    output::stream(args.points.out.as_deref(), |out| {
        pieces::for_each(&args.points.new, &args.read, |piece| job.answer(piece, out))
    })
}

impl Job<'_> {
    fn answer(&mut self, piece: Piece, out: &mut dyn Write) -> Result<()> {
        let forecast = self.forecaster.read(piece.table)?;
        let warnings = forecast.warnings(&self.forecaster.posterior)?;
        for warning in warnings
            .iter()
            .filter(|warning| !self.told.contains(warning))
        {
            let mut label = String::from("warning");
            if !(piece.is_first && piece.is_last) {
                label += &format!(" (in the part up to line {})", forecast.last_line());
            }
            self.progress.suspend(|| output::tell(&label, warning));
        }
        if piece.is_first {
            self.told = warnings;
        }

        let rows_read = self.progress.position() as f64 + forecast.points.x.nrows() as f64;
        self.progress
            .set_length((rows_read / piece.share_read.unwrap_or(1.0)) as u64);
        let results = self.results(&forecast)?;
        let csv_output = forecast.csv_output(&self.names, results.view());
        self.progress.suspend(|| {
            if piece.is_first {
                csv_output.write_header(out)?;
            }
            csv_output.write_rows(out)?;
            Ok(out.flush()?)
        })
    }

    /// A row for each point, and a column for each name.
    fn results(&self, forecast: &Forecast) -> Result<Array2<f64>> {
        let args = self.args;
        let posterior = &self.forecaster.posterior;
        let count = forecast.points.x.nrows();
        let mut results = Array2::zeros((count, self.names.len()));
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
            for warning in prediction.warnings() {
                let sentence = advice::with_advice(&warning, &forecast.lines(first));
                self.progress.suspend(|| output::tell("warning", &sentence));
            }
            let (lower, upper) = prediction.interval(args.level)?;
            let mut columns = vec![prediction.mean().to_owned(), prediction.sd(), lower, upper];
            for &level in &self.levels {
                columns.push(prediction.quantile(level)?);
            }
            for (index, column) in columns.iter().enumerate() {
                results.slice_mut(s![batch.clone(), index]).assign(column);
            }
            self.progress.inc(x.nrows() as u64);
        }
        Ok(results)
    }
}

fn quantile_levels(texts: &[String]) -> Result<Vec<f64>> {
    let mut levels = Vec::new();
    for text in texts {
        match text.trim().parse() {
            Ok(level) if levels.contains(&level) => refuse!("--quantiles has {level} twice"),
            Ok(level) if 0.0 < level && level < 1.0 => levels.push(level),
            _ => refuse!(
                "--quantiles takes probabilities between 0 and 1, as in 0.1,0.5, not `{text}`"
            ),
        }
    }
    Ok(levels)
}
