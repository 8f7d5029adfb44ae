//! `predict`: the mean, the standard deviation, an interval and any quantiles at each row of a table.

use super::new_rows::SavedModel;
use crate::args::PredictArgs;
use crate::dataset::Usage;
use crate::failure::{Result, refuse};
use crate::table::pieces::{self, Piece};
use crate::{output, progress};
use indicatif::ProgressBar;
use krigrad_frontend::prediction::Quantiles;
use std::io::Write;

const COLUMNS: [&str; 4] = ["mean", "sd", "lower", "upper"];

struct Job<'a> {
    model: SavedModel<'a>,
    quantiles: Quantiles,
    names: Vec<String>,
    progress: ProgressBar,
    /// The warnings of the first piece.
    told: Vec<String>,
}

pub fn predict(args: &PredictArgs, max_rows: Option<usize>) -> Result<()> {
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
    let model = SavedModel::load(&args.points, args.latent, max_rows)?;
    if let Some(warning) = model.predictor.noise_left_out() {
        output::tell("warning", &warning);
    }
    let mut job = Job {
        model,
        quantiles: Quantiles {
            interval: Some(args.level),
            levels,
        },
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
        let rows = self.model.read(piece.table, Usage::Predictions)?;
        for warning in rows
            .warnings
            .iter()
            .filter(|warning| !self.told.contains(warning))
        {
            let mut label = String::from("warning");
            if !(piece.is_first && piece.is_last) {
                label += &format!(" (in the part up to line {})", rows.last_line());
            }
            self.progress.suspend(|| output::tell(&label, warning));
        }
        if piece.is_first {
            self.told.clone_from(&rows.warnings);
        }

        let rows_read = self.progress.position() as f64 + rows.points.x.nrows() as f64;
        self.progress
            .set_length((rows_read / piece.share_read.unwrap_or(1.0)) as u64);
        let after_batch = |count: usize, warnings: Vec<String>| {
            for warning in warnings {
                self.progress.suspend(|| output::tell("warning", &warning));
            }
            self.progress.inc(count as u64);
            Ok(())
        };
        let results = self
            .model
            .predictor
            .marginals(&rows.points, &self.quantiles, after_batch)?;
        let csv_output = rows.csv_output(&self.names, results.view());
        self.progress.suspend(|| {
            if piece.is_first {
                csv_output.write_header(out)?;
            }
            csv_output.write_rows(out)?;
            Ok(out.flush()?)
        })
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
