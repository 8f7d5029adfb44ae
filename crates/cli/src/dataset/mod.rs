//! From a table's columns to a model's data: which column has which role, and which rows are complete.

mod complete;
mod doubts;
mod metadata;
mod missing_codes;
mod points;
mod roles;

pub use points::Points;

use crate::args::ModelArgs;
use crate::echo::Echo;
use crate::failure::{Failure, Result, refuse};
use crate::output;
use crate::table::{Content, Kind, Numbers, ReadOptions, Spelling, Table, source_name};
use complete::CompleteRows;
use krigrad_gp::criterion::Validation;
use krigrad_gp::ndarray::{Axis, stack};
use krigrad_gp::{Data, Fit};
use roles::{OtherRole, Roles};
use std::path::Path;

pub struct Dataset {
    pub data: Data,
    pub validation: Validation,
    /// The line of the file that each row came from.
    pub lines: Vec<usize>,
    /// What each input's numbers stand for.
    pub kinds: Vec<Kind>,
    pub other_columns: Vec<OtherColumn>,
    pub warnings: Vec<String>,
    pub source: String,
    table: Table,
    /// The row of the table that each row came from.
    table_rows: Vec<usize>,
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

/// What takes memory by the square of its rows.
#[derive(Clone, Copy)]
pub enum Work {
    Model,
    JointDraw,
}

pub fn too_many_rows(work: Work, rows: usize, limit: usize) -> Failure {
    // As measured in docs/performance.md.
    let matrices = match work {
        Work::Model if rows > 6700 => 4.0,
        Work::Model => 8.0,
        Work::JointDraw => 10.0,
    };
    let gigabytes = matrices * 8.0 * (rows as f64).powi(2) / 1e9;
    let memory = if gigabytes < 1.0 {
        format!("{:.1} MB", 1e3 * gigabytes)
    } else {
        format!("{gigabytes:.1} GB")
    };
    Failure::Usage(format!(
        "{rows} rows are more than the limit of {limit}: they would take about {memory} of memory; use \
         fewer rows, or raise --max-rows"
    ))
}

impl Dataset {
    pub fn read(args: &ModelArgs, options: &ReadOptions, max_rows: usize) -> Result<Self> {
        let table = Table::read(&args.data, options, Spelling::Dropped)?;
        Self::from_table(table, args, max_rows)
            .map_err(|failure| failure.about(source_name(&args.data)))
    }

    fn from_table(owned: Table, args: &ModelArgs, max_rows: usize) -> Result<Self> {
        let table = &owned;
        let roles = Roles::new(table, args)?;
        check_target(table, roles.target)?;
        let (inputs, others) = sort_columns(table, &roles)?;
        let complete = complete_rows(table, &roles, &inputs, max_rows)?;
        let columns = Columns {
            target: read_target(table, roles.target)?,
            inputs: inputs
                .iter()
                .map(|&column| table.numbers(column))
                .collect::<Result<_>>()?,
            others,
        };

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
            kinds: columns.inputs.iter().map(|input| input.kind).collect(),
            other_columns: columns.others,
            warnings,
            source: source_name(&args.data),
            table_rows: complete.rows,
            table: owned,
        })
    }

    /// The names of the inputs that are dates.
    pub fn date_inputs(&self) -> Vec<String> {
        let inputs = self.data.input_names().iter().zip(&self.kinds);
        let dates = inputs.filter(|(_, kind)| matches!(kind, Kind::Dates(_)));
        dates.map(|(name, _)| name.clone()).collect()
    }

    /// A library error in the file's terms. The reader's warnings are shown first, as they may hold its cause.
    pub fn explain(&self, error: krigrad_gp::Error) -> Failure {
        for warning in &self.warnings {
            output::tell("warning", warning);
        }
        Failure::at_lines(error, &self.lines).about(&self.source)
    }

    /// Writes the table again, with the prediction of each row that `fit` used from those that are not hidden from it.
    pub fn write_held_out(&self, fit: &Fit, path: &Path) -> Result<()> {
        let prediction = fit
            .posterior()
            .held_out(&self.validation)
            .map_err(|error| self.explain(error))?;
        let z = (&fit.problem().data().y() - &prediction.mean()) / prediction.sd();
        let results = stack![Axis(1), prediction.mean(), prediction.sd(), z];
        let rows: Vec<usize> = fit
            .problem()
            .source_rows()
            .iter()
            .map(|&row| self.table_rows[row])
            .collect();
        let names = ["mean", "sd", "z"].map(String::from);
        let echo = Echo::new(&self.table, &names, &rows, results.view());
        output::write(Some(path), |out| echo.write(out))
    }

    /// Saves a model of these data, with what [`Points`] needs to read new rows in the same way.
    pub fn save_model(&self, fit: &Fit, path: &Path) -> Result<()> {
        let mut fit = fit.clone();
        metadata::record(&mut fit, &self.kinds, self.table.has_header);
        output::write_model(path, &fit.to_json())
    }
}

/// The inputs, in the order of --inputs if that was given, and the columns that are neither they nor the target.
fn sort_columns(table: &Table, roles: &Roles) -> Result<(Vec<usize>, Vec<OtherColumn>)> {
    let mut inputs = Vec::new();
    let mut others = Vec::new();
    for column in (0..table.columns.len()).filter(|&column| column != roles.target) {
        match roles.other_role(table, column) {
            None => inputs.push(column),
            Some(role) => others.push(OtherColumn {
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
            .position(|listed| listed == input)
    });
    Ok((inputs, others))
}

fn refuse_target<T>(table: &Table, column: usize, fault: &str) -> Result<T> {
    let name = &table.columns[column].name;
    refuse!("the target `{name}` {fault}; name the output column with --target")
}

fn check_target(table: &Table, column: usize) -> Result<()> {
    match table.content(column) {
        Content::Quantities => Ok(()),
        Content::Empty => refuse_target(table, column, "is empty"),
        Content::Text => refuse_target(table, column, "does not hold numbers"),
    }
}

fn read_target(table: &Table, column: usize) -> Result<Numbers> {
    let numbers = table.numbers(column)?;
    if numbers.are_dates() {
        return refuse_target(table, column, "holds dates, not numbers");
    }
    Ok(numbers)
}

fn complete_rows(
    table: &Table,
    roles: &Roles,
    inputs: &[usize],
    max_rows: usize,
) -> Result<CompleteRows> {
    let mut needed = inputs.to_vec();
    needed.push(roles.target);
    needed.extend(
        [roles.noise, roles.groups, roles.weights]
            .into_iter()
            .flatten(),
    );
    // Before anything is allocated for them.
    let count = CompleteRows::count(table, &needed);
    if count > max_rows {
        return Err(too_many_rows(Work::Model, count, max_rows));
    }
    let complete = CompleteRows::find(table, &needed, "were left out");
    if count == 0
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
    let mut validation = match (roles.groups, args.folds) {
        (Some(column), _) => Validation::groups(labels(table, column, &complete.rows)),
        (None, Some(count)) => Validation::folds(count, args.seed),
        (None, None) => Validation::default(),
    };
    if let Some(radius) = args.buffer {
        validation = validation.buffer(radius);
    }
    match roles.weights {
        Some(column) => Ok(validation.weights(complete.not_negative(table, column)?)),
        None => Ok(validation),
    }
}

/// Numeric labels are compared as numbers, so 1 and 1.0 are one group, unless they have too many digits for that.
fn labels(table: &Table, column: usize, rows: &[usize]) -> Vec<String> {
    let numbers = table.numbers(column).ok();
    let label = |&row: &usize| match numbers.as_ref().and_then(|numbers| numbers.get(row)) {
        Some(value) if value.abs() < 1e15 => value.to_string(),
        _ => table.cell(row, column).to_string(),
    };
    rows.iter().map(label).collect()
}
