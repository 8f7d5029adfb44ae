//! `predict` and `sample`: a table's own columns, then results, as CSV.

use crate::args::{PointArgs, PredictArgs, SampleArgs};
use crate::dataset::{Points, too_many_rows};
use crate::failure::{Failure, Result, refuse};
use crate::output;
use crate::table::{Aside, Content, ReadOptions, Table, source_name};
use krigrad_gp::ndarray::{Array2, ArrayView2, Axis, stack};
use krigrad_gp::{Error, Fit, Loader, Noise};
use rayon::prelude::*;
use std::borrow::Cow;

/// Rows between updates of the progress bar.
const BATCH: usize = 49_152;
/// Cells that one thread turns into text at a time.
const CHUNK_CELLS: usize = 16_384;
const MAX_DRAWN_NUMBERS: usize = 100_000_000;

struct Job {
    fit: Fit,
    table: Table,
    points: Points,
}

impl Job {
    fn new(args: &PointArgs, options: &ReadOptions, max_rows: usize) -> Result<Self> {
        output::check_paths(&[&args.model, &args.new], &[args.out.as_deref()])?;
        let fit = Loader::new()
            .max_rows(max_rows)
            .load(&args.model)
            .map_err(|error| match error {
                Error::TooManyRows { rows, limit, .. } => too_many_rows(rows, limit),
                other => other.into(),
            });
        let (fit, table) = (
            fit.map_err(|failure| failure.about(args.model.display()))?,
            Table::read(&args.new, options)?,
        );
        let points =
            Points::new(&table, &fit).map_err(|failure| failure.about(source_name(&args.new)))?;
        points
            .warnings
            .iter()
            .for_each(|warning| output::tell("warning", warning));
        Ok(Self { fit, table, points })
    }

    /// An error about the points from number `first` on.
    fn explain(&self, first: usize, error: Error) -> Failure {
        let lines: Vec<_> = self.points.rows[first..]
            .iter()
            .map(|&row| self.table.line(row))
            .collect();
        Failure::at_lines(error, &lines)
    }

    /// `results` has a row for each complete row of the table, and a column for each of `names`.
    fn write(&self, args: &PointArgs, names: &[String], results: ArrayView2<f64>) -> Result<()> {
        let table = &self.table;
        // Numbers are written as a clean file would have them.
        let numbers = (0..table.columns.len()).into_par_iter().map(|column| {
            match (!table.is_plain(column)).then(|| table.content(column)) {
                Some(Ok(Content::Numbers(numbers))) if !numbers.dates => Some(numbers.values),
                _ => None,
            }
        });
        let numbers: Vec<_> = numbers.collect();
        let heading = table.columns.iter().map(|column| match &column.name {
            name if column.aside == Some(Aside::RowNames) && name.starts_with("column") => {
                String::new()
            }
            name if names.contains(name) => format!("input_{name}"),
            name => inert(name).into_owned(),
        });
        let heading: Vec<_> = heading.chain(names.iter().cloned()).collect();
        let write_row = |csv: &mut Csv, row: usize| {
            for (column, numbers) in numbers.iter().enumerate() {
                let cell = table.cell(row, column);
                match numbers.as_ref().and_then(|values| values[row]) {
                    Some(value) if cell.parse() != Ok(value) => {
                        csv.write_field(value.to_string())?
                    }
                    _ => csv.write_field(inert(cell).as_ref())?,
                }
            }
            match self.points.rows.binary_search(&row) {
                Ok(index) => {
                    csv.write_record(results.row(index).iter().map(|value| format!("{value:?}")))
                }
                Err(_) => csv.write_record(names.iter().map(|_| "")),
            }
        };
        let (rows, height): (Vec<_>, _) = (
            (0..table.len()).collect(),
            CHUNK_CELLS.div_ceil(heading.len()),
        );
        output::write(args.out.as_deref(), |out| {
            out.write_all(&to_csv(|csv| csv.write_record(&heading))?)?;
            for batch in rows.chunks(16 * height) {
                let chunk = |rows: &[usize]| {
                    to_csv(|csv| rows.iter().try_for_each(|&row| write_row(csv, row)))
                };
                let texts: Vec<_> = batch.par_chunks(height).map(chunk).collect();
                texts
                    .into_iter()
                    .try_for_each(|text| out.write_all(&text?))?;
            }
            Ok(())
        })
    }
}

type Csv = csv::Writer<Vec<u8>>;

fn to_csv(fill: impl FnOnce(&mut Csv) -> csv::Result<()>) -> std::io::Result<Vec<u8>> {
    let mut csv = Csv::from_writer(Vec::new());
    fill(&mut csv)?;
    csv.into_inner().map_err(|error| error.into_error())
}

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
fn inert(text: &str) -> Cow<'_, str> {
    let live = text.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse().is_ok_and(f64::is_finite);
    if live {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub fn predict(args: &PredictArgs, max_rows: usize) -> Result<()> {
    if !(args.level > 0.0 && args.level < 1.0) {
        refuse!(
            "--level is a probability between 0 and 1, such as 0.95, not {}",
            args.level
        );
    }
    let job = Job::new(&args.points, &args.read, max_rows)?;
    let (posterior, progress) = (
        job.fit.posterior(),
        output::progress("predicting", Some(job.points.rows.len())),
    );
    let mut results = Array2::zeros((job.points.rows.len(), 4));
    let batches = job
        .points
        .x
        .axis_chunks_iter(Axis(0), BATCH)
        .zip(results.axis_chunks_iter_mut(Axis(0), BATCH));
    for (index, (x, mut out)) in batches.enumerate() {
        let prediction = if args.latent {
            posterior.predict_latent(&x)
        } else {
            posterior.predict(&x)
        };
        let prediction = prediction.map_err(|error| job.explain(index * BATCH, error))?;
        let (lower, upper) = prediction.interval(args.level)?;
        out.assign(&stack![
            Axis(1),
            prediction.mean(),
            prediction.sd(),
            lower,
            upper
        ]);
        progress.inc(x.nrows() as u64);
    }
    progress.finish_and_clear();
    job.write(
        &args.points,
        &["mean", "sd", "lower", "upper"].map(String::from),
        results.view(),
    )
}

pub fn sample(args: &SampleArgs, max_rows: usize) -> Result<()> {
    let job = Job::new(&args.points, &args.read, max_rows)?;
    let (posterior, x) = (job.fit.posterior(), &job.points.x);
    if args.noisy && job.fit.problem().noise() == &Noise::PerRow {
        refuse!(
            "--noisy: the model's noise was given row by row, so it has none for new rows; leave the flag out"
        );
    }
    if x.nrows() > max_rows {
        return Err(too_many_rows(x.nrows(), max_rows).about(source_name(&args.points.new)));
    }
    if x.nrows().saturating_mul(args.draws) > MAX_DRAWN_NUMBERS {
        refuse!(
            "{} draws at {} rows are more than the limit of {MAX_DRAWN_NUMBERS} numbers; lower --draws",
            args.draws,
            x.nrows()
        );
    }
    let progress = output::progress("drawing", None);
    let joint = if args.noisy {
        posterior.joint(x)
    } else {
        posterior.joint_latent(x)
    };
    let draws = joint
        .and_then(|joint| joint.draws(args.draws, args.seed))
        .map_err(|error| job.explain(0, error))?;
    progress.finish_and_clear();
    job.write(
        &args.points,
        &(1..=args.draws)
            .map(|k| format!("draw{k}"))
            .collect::<Vec<_>>(),
        draws.t(),
    )
}
