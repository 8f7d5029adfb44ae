//! From a table's columns to a model's data: which column has which role, and which rows are complete.

mod doubts;
mod points;
mod roles;

pub use points::Points;

use crate::args::ModelArgs;
use crate::failure::{Failure, Result, refuse};
use crate::table::{Content, Numbers, ReadOptions, Table, source_name};
use krigrad_gp::ndarray::{Array1, Array2};
use krigrad_gp::{Data, Fit};
use roles::{Roles, TEXT};

/// Keys of the model file's metadata. The first holds a JSON list of names.
const DATE_INPUTS: &str = "date_inputs";
const HEADERLESS: &str = "headerless";

pub struct Dataset {
    pub data: Data,
    /// The line of the file that each row came from.
    pub lines: Vec<usize>,
    pub groups: Option<Vec<String>>,
    pub weights: Option<Vec<f64>>,
    pub date_inputs: Vec<String>,
    /// Each column that is neither input nor target, with its role or the reason.
    pub other_columns: Vec<(String, &'static str)>,
    pub warnings: Vec<String>,
    pub source: String,
    has_header: bool,
}

pub fn too_many_rows(rows: usize, limit: usize) -> Failure {
    let gigabytes = 3.0 * 8.0 * (rows as f64).powi(2) / 1e9;
    let memory = if gigabytes < 1.0 {
        format!("{:.1} MB", 1e3 * gigabytes)
    } else {
        format!("{gigabytes:.1} GB")
    };
    Failure::Usage(format!(
        "{rows} rows are more than the limit of {limit}: they would take about {memory} of memory for each evaluation; \
         use fewer rows, or raise --max-rows"
    ))
}

/// The rows with every one of `columns` present, and a sentence about the others.
fn complete_rows(table: &Table, columns: &[usize], fate: &str) -> (Vec<usize>, Option<String>) {
    let gap = |row: usize| {
        columns
            .iter()
            .copied()
            .find(|&column| table.is_missing(row, column))
    };
    let kept: Vec<usize> = (0..table.len()).filter(|&row| gap(row).is_none()).collect();
    let warning = (0..table.len())
        .filter(|_| kept.len() < table.len())
        .find_map(|row| Some(table.place(row, gap(row)?)))
        .map(|place| {
            format!(
                "{} of {} rows have a missing value and {fate}; the first is at {place}.",
                table.len() - kept.len(),
                table.len()
            )
        });
    (kept, warning)
}

fn present(numbers: &Numbers, rows: &[usize]) -> Array1<f64> {
    rows.iter().filter_map(|&row| numbers.values[row]).collect()
}

fn matrix(columns: &[&Numbers], rows: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| {
        columns[j].values[rows[i]].expect("the row is complete")
    })
}

impl Dataset {
    pub fn read(args: &ModelArgs, options: &ReadOptions, max_rows: usize) -> Result<Self> {
        let table = Table::read(&args.data, options)?;
        Self::from_table(&table, args, max_rows)
            .map_err(|failure| failure.about(source_name(&args.data)))
    }

    fn from_table(table: &Table, args: &ModelArgs, max_rows: usize) -> Result<Self> {
        let (roles, name) = (Roles::new(table, args)?, |column: usize| {
            table.columns[column].name.clone()
        });
        let target = match table.content(roles.target)? {
            Content::Numbers(numbers) if !numbers.dates => numbers,
            Content::Empty => {
                refuse!(
                    "the target `{}` is empty; name the output column with --target, or, if it holds formulas, save it from a spreadsheet program",
                    name(roles.target)
                )
            }
            _ => refuse!(
                "the target `{}` does not hold numbers; name the output column with --target",
                name(roles.target)
            ),
        };
        let (mut inputs, mut other_columns) = (Vec::new(), Vec::new());
        for column in (0..table.columns.len()).filter(|&column| column != roles.target) {
            match roles.classify(table, column)? {
                Ok(numbers) => inputs.push((column, numbers)),
                Err(reason) => other_columns.push((name(column), reason)),
            }
        }
        inputs.sort_by_key(|(column, _)| roles.inputs.iter().position(|listed| listed == column));
        if inputs.is_empty() {
            refuse!(
                "there is no numeric input column; the columns are {}. If that is wrong, use --delimiter",
                table.names()
            );
        }
        let needed = [Some(roles.target), roles.noise, roles.groups, roles.weights]
            .into_iter()
            .flatten();
        let needed: Vec<_> = inputs
            .iter()
            .map(|(column, _)| *column)
            .chain(needed)
            .collect();
        let (rows, dropped) = complete_rows(table, &needed, "were left out");
        if rows.len() > max_rows {
            return Err(too_many_rows(rows.len(), max_rows));
        }
        if let (true, Some(dropped)) = (rows.is_empty(), &dropped) {
            refuse!("no row is complete. {dropped} Leave sparse columns out with --ignore.");
        }
        let not_negative = |column: usize| {
            let values = present(&table.numbers(column)?, &rows);
            match values.iter().position(|&value| value < 0.0) {
                Some(i) => refuse!(
                    "{}: a variance or a weight cannot be negative",
                    table.place(rows[i], column)
                ),
                None => Ok(values),
            }
        };
        let x = matrix(
            &inputs
                .iter()
                .map(|(_, numbers)| numbers)
                .collect::<Vec<_>>(),
            &rows,
        );
        let names = inputs.iter().map(|(column, _)| name(*column));
        let mut data =
            Data::new(x, present(&target, &rows))?.with_names(names, &name(roles.target))?;
        if let Some(column) = roles.noise {
            data = data.with_noise(not_negative(column)?)?;
        }
        let mut warnings: Vec<_> = table.notes.iter().cloned().chain(dropped).collect();
        let used = inputs
            .iter()
            .map(|(column, numbers)| (*column, numbers))
            .chain([(roles.target, &target)]);
        warnings
            .extend(used.filter_map(|(column, numbers)| doubts::sentinel(table, column, numbers)));
        warnings.extend(doubts::summary_row(table, &rows));
        if roles.inputs.is_empty() {
            warnings.extend(doubts::about_inputs(table, &inputs, roles.target));
            let texts = other_columns.iter().filter(|(_, reason)| *reason == TEXT);
            warnings.extend(texts.map(|(name, _)| {
                format!(
                    "Column `{name}` holds text and is not used; --ignore says that this is meant."
                )
            }));
        }
        Ok(Self {
            data,
            lines: rows.iter().map(|&row| table.line(row)).collect(),
            groups: roles.groups.map(|column| labels(table, column, &rows)),
            weights: roles
                .weights
                .map(not_negative)
                .transpose()?
                .map(|weights| weights.to_vec()),
            date_inputs: inputs
                .iter()
                .filter(|(_, numbers)| numbers.dates)
                .map(|(column, _)| name(*column))
                .collect(),
            other_columns,
            warnings,
            source: source_name(&args.data),
            has_header: table.has_header,
        })
    }

    /// A library error in the file's terms.
    pub fn explain(&self, error: krigrad_gp::Error) -> Failure {
        Failure::at_lines(error, &self.lines).about(&self.source)
    }

    /// Records in the model what [`Points`] needs to read new rows in the same way.
    pub fn annotate(&self, fit: &mut Fit) {
        if !self.date_inputs.is_empty() {
            fit.metadata_mut().insert(
                DATE_INPUTS.into(),
                serde_json::json!(self.date_inputs).to_string(),
            );
        }
        if !self.has_header {
            fit.metadata_mut().insert(HEADERLESS.into(), "true".into());
        }
    }
}

/// Numeric labels are compared as numbers, so 1 and 1.0 are one group.
fn labels(table: &Table, column: usize, rows: &[usize]) -> Vec<String> {
    let numbers = table.numbers(column).ok();
    let value = |row: usize| numbers.as_ref()?.values[row].filter(|value| value.abs() < 1e15);
    rows.iter()
        .map(|&row| {
            value(row).map_or_else(|| table.cell(row, column).into(), |value| value.to_string())
        })
        .collect()
}
