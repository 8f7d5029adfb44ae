//! From a table's columns to a model's data: which column has which role, and which rows are complete.

mod complete;
mod doubts;
mod points;
mod roles;

pub use points::Points;

use crate::args::ModelArgs;
use crate::failure::{Failure, Result, refuse};
use crate::output;
use crate::table::{Content, Numbers, ReadOptions, Table, source_name};
use complete::CompleteRows;
use krigrad_gp::criterion::Validation;
use krigrad_gp::{Data, Fit};
use roles::{OtherRole, Roles, Use};
use std::path::Path;

/// Keys of the model file's metadata. The first holds a JSON list of names.
const DATE_INPUTS: &str = "date_inputs";
const HEADERLESS: &str = "headerless";

pub struct Dataset {
    pub data: Data,
    pub validation: Validation,
    /// The line of the file that each row came from.
    pub lines: Vec<usize>,
    pub date_inputs: Vec<String>,
    pub other_columns: Vec<OtherColumn>,
    pub warnings: Vec<String>,
    pub source: String,
    has_header: bool,
}

/// A column that is neither input nor target.
pub struct OtherColumn {
    pub name: String,
    pub role: OtherRole,
}

/// Every column of a table, by its use.
struct Columns {
    target: Numbers,
    inputs: Vec<Numbers>,
    others: Vec<OtherColumn>,
}

pub fn too_many_rows(rows: usize, limit: usize) -> Failure {
    let gigabytes = 3.0 * 8.0 * (rows as f64).powi(2) / 1e9;
    let memory = if gigabytes < 1.0 {
        format!("{:.1} MB", 1e3 * gigabytes)
    } else {
        format!("{gigabytes:.1} GB")
    };
    Failure::Usage(format!(
        "{rows} rows are more than the limit of {limit}: they would take about {memory} of memory \
         for each evaluation; use fewer rows, or raise --max-rows"
    ))
}

impl Dataset {
    pub fn read(args: &ModelArgs, options: &ReadOptions, max_rows: usize) -> Result<Self> {
        let table = Table::read(&args.data, options)?;
        Self::from_table(&table, args, max_rows)
            .map_err(|failure| failure.about(source_name(&args.data)))
    }

    fn from_table(table: &Table, args: &ModelArgs, max_rows: usize) -> Result<Self> {
        let roles = Roles::new(table, args)?;
        let columns = Columns::read(table, &roles)?;
        let complete = complete_rows(table, &roles, &columns)?;
        if complete.rows.len() > max_rows {
            return Err(too_many_rows(complete.rows.len(), max_rows));
        }

        let name_of = |numbers: &Numbers| table.columns[numbers.column].name.clone();
        let x = complete.matrix(&columns.inputs);
        let y = complete.vector(&columns.target);
        let input_names = columns.inputs.iter().map(name_of);
        let mut data = Data::new(x, y)?.with_names(input_names, &name_of(&columns.target))?;
        if let Some(column) = roles.noise {
            data = data.with_noise(complete.not_negative(table, column)?)?;
        }

        let mut warnings = table.notes.clone();
        warnings.extend(complete.warning.clone());
        warnings.extend(doubts::all(table, &roles, &columns, &complete.rows));
        Ok(Self {
            data,
            validation: validation(table, &roles, &complete, args)?,
            lines: complete.rows.iter().map(|&row| table.line(row)).collect(),
            date_inputs: columns
                .inputs
                .iter()
                .filter(|input| input.dates)
                .map(name_of)
                .collect(),
            other_columns: columns.others,
            warnings,
            source: source_name(&args.data),
            has_header: table.has_header,
        })
    }

    /// A library error in the file's terms.
    pub fn explain(&self, error: krigrad_gp::Error) -> Failure {
        Failure::at_lines(error, &self.lines).about(&self.source)
    }

    /// Saves a model of these data, with what [`Points`] needs to read new rows in the same way.
    pub fn save_model(&self, fit: &Fit, path: &Path) -> Result<()> {
        let mut fit = fit.clone();
        let metadata = fit.metadata_mut();
        if !self.date_inputs.is_empty() {
            metadata.insert(
                DATE_INPUTS.into(),
                serde_json::json!(self.date_inputs).to_string(),
            );
        }
        if !self.has_header {
            metadata.insert(HEADERLESS.into(), "true".into());
        }
        output::write_model(path, &fit.to_json())
    }
}

impl Columns {
    fn read(table: &Table, roles: &Roles) -> Result<Self> {
        let target = read_target(table, roles.target)?;
        let mut inputs = Vec::new();
        let mut others = Vec::new();
        for column in (0..table.columns.len()).filter(|&column| column != roles.target) {
            match roles.use_of(table, column)? {
                Use::Input(numbers) => inputs.push(numbers),
                Use::Other(role) => others.push(OtherColumn {
                    name: table.columns[column].name.clone(),
                    role,
                }),
            }
        }
        if inputs.is_empty() {
            refuse!(
                "there is no numeric input column; the columns are {}. If that is wrong, use \
                 --delimiter",
                table.names()
            );
        }
        inputs.sort_by_key(|input| {
            roles
                .listed_inputs
                .iter()
                .position(|&listed| listed == input.column)
        });
        Ok(Self {
            target,
            inputs,
            others,
        })
    }
}

fn read_target(table: &Table, column: usize) -> Result<Numbers> {
    let name = &table.columns[column].name;
    match table.content(column)? {
        Content::Numbers(numbers) if !numbers.dates => Ok(numbers),
        Content::Empty => refuse!(
            "the target `{name}` is empty; name the output column with --target, or, if it holds \
             formulas, save it from a spreadsheet program"
        ),
        _ => refuse!(
            "the target `{name}` does not hold numbers; name the output column with --target"
        ),
    }
}

fn complete_rows(table: &Table, roles: &Roles, columns: &Columns) -> Result<CompleteRows> {
    let mut needed: Vec<usize> = columns.inputs.iter().map(|input| input.column).collect();
    needed.push(roles.target);
    needed.extend(
        [roles.noise, roles.groups, roles.weights]
            .into_iter()
            .flatten(),
    );
    let complete = CompleteRows::find(table, &needed, "were left out");
    if complete.rows.is_empty()
        && let Some(warning) = &complete.warning
    {
        refuse!("no row is complete. {warning} Leave sparse columns out with --ignore.");
    }
    Ok(complete)
}

fn validation(
    table: &Table,
    roles: &Roles,
    complete: &CompleteRows,
    args: &ModelArgs,
) -> Result<Validation> {
    let validation = match (roles.groups, args.folds) {
        (Some(column), _) => Validation::groups(labels(table, column, &complete.rows)),
        (None, Some(count)) => Validation::folds(count, args.seed),
        (None, None) => Validation::default(),
    };
    match roles.weights {
        Some(column) => Ok(validation.weights(complete.not_negative(table, column)?)),
        None => Ok(validation),
    }
}

/// Numeric labels are compared as numbers, so 1 and 1.0 are one group, unless they have too many digits for that.
fn labels(table: &Table, column: usize, rows: &[usize]) -> Vec<String> {
    let numbers = table.numbers(column).ok();
    let label = |&row: &usize| match numbers.as_ref().and_then(|numbers| numbers.values[row]) {
        Some(value) if value.abs() < 1e15 => value.to_string(),
        _ => table.cell(row, column).to_string(),
    };
    rows.iter().map(label).collect()
}
