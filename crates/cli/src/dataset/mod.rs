//! From a table's columns to a model's data: which column has which role, and which rows are complete.

mod complete;
mod levels;
mod metadata;
mod missing_codes;
mod new_rows;
mod origin;
mod roles;
mod target;
mod warnings;

pub use new_rows::{NewRows, Usage};

use crate::args::{DataArgs, ModelArgs, ScoringArgs};
use crate::csv_output::CsvOutput;
use crate::dialect::{Flags, at_lines};
use crate::failure::{Failure, Result, refuse};
use crate::output;
use crate::table::{Content, Kind, Numbers, ReadOptions, Spelling, Table, source_name};
use complete::{CompleteRows, Needed};
use krigrad_frontend::levels::Category;
use krigrad_frontend::{Gaps, Observations, Origin, Outcome, Scoring, SolverRequest};
use krigrad_gp::internal::with_details_of;
use krigrad_gp::ndarray::Axis;
use krigrad_gp::{Data, Fit};
use roles::{OtherRole, Roles};
use std::path::Path;
use std::sync::Arc;
use target::Target;

/// What the flags ask of a table.
pub struct Request<'a> {
    pub table: &'a DataArgs,
    pub scoring: &'a ScoringArgs,
    pub seed: u64,
    pub text: TextColumns,
}

/// What becomes of the text columns that no flag names.
#[derive(Clone, Copy, PartialEq)]
pub enum TextColumns {
    Unused,
    Categories,
}

impl<'a> Request<'a> {
    pub fn of_model(args: &'a ModelArgs) -> Self {
        Self {
            table: &args.table,
            scoring: &args.scoring,
            seed: args.seed,
            text: TextColumns::Unused,
        }
    }
}

pub struct Dataset {
    pub observations: Arc<Observations>,
    pub source: String,
    /// What each input's numbers stand for.
    kinds: Vec<Kind>,
    table: Table,
    /// The row of the table that each row came from.
    table_rows: Vec<usize>,
    /// The inputs that are categories though no flag says so.
    unasked_categories: Vec<usize>,
}

/// A column that is neither input nor target.
struct OtherColumn {
    column: usize,
    name: String,
    role: OtherRole,
}

/// Every column of a table, by its use.
struct Columns {
    target: Numbers,
    /// Those that are not categories.
    inputs: Vec<Numbers>,
    others: Vec<OtherColumn>,
}

impl Dataset {
    pub fn read(request: &Request, options: &ReadOptions, solver: SolverRequest) -> Result<Self> {
        let path = &request.table.data;
        let table = Table::read(path, options, Spelling::Dropped)?;
        Self::from_table(table, request, options, solver)
            .map_err(|failure| failure.about(source_name(path)))
    }

    fn from_table(
        owned: Table,
        request: &Request,
        options: &ReadOptions,
        solver: SolverRequest,
    ) -> Result<Self> {
        let table = &owned;
        let roles = Roles::new(table, request)?;
        let target = Target::new(table, roles.target, &request.table.family)?;
        let (inputs, others) = sort_columns(table, &roles)?;
        let keeps_missing = request.table.keep_missing;
        let needed = needed(&roles, target, if keeps_missing { &[] } else { &inputs });
        // Before anything is allocated for the rows.
        solver.choose(CompleteRows::count(table, &needed), &Flags)?;
        let complete = complete_rows(table, &needed)?;
        let wording = at_lines(complete.rows.iter().map(|&row| table.line(row)));
        let outputs = target.read(table, &complete, &wording)?;
        let numeric = inputs.iter().filter(|&&column| !roles.is_category(column));
        let columns = Columns {
            target: outputs.numbers,
            inputs: numeric
                .map(|&column| read_input(table, column))
                .collect::<Result<_>>()?,
            others,
        };

        let mut warnings = table.notes.clone();
        warnings.extend(complete.warning.clone());
        if request.table.target.is_none() {
            warnings.extend(warnings::about_default_target(
                &table.columns[roles.target].name,
            ));
        }
        warnings.extend(warnings::all(table, &roles, &columns, &complete.rows));
        let (mut data, gaps) = assemble(table, &inputs, &columns, &complete, &mut warnings)?;
        if let Some(column) = roles.noise {
            data = data.with_noise(complete.not_negative(table, column)?)?;
        }
        data = target::with_details(data, table, &roles, &complete, &wording)?;
        if let Some([longitude, latitude]) = roles.lonlat {
            let placed = data.with_lonlat(
                &table.columns[longitude].name,
                &table.columns[latitude].name,
            );
            data =
                placed.map_err(|error| Failure::from(wording.explain(error)).about("--lonlat"))?;
        }

        if keeps_missing {
            data = gaps.mark(data)?;
        }

        let kind_of = |&column: &usize| {
            columns
                .numbers(column)
                .map_or(Kind::Plain, |numbers| numbers.kind)
        };
        let is_unasked = |&input: &usize| roles.unasked_categories.contains(&inputs[input]);
        let mut origin = Origin {
            warnings,
            classes: outputs.classes,
            size_column: roles
                .detail
                .filter(|_| data.sizes().is_some())
                .map(|(column, _)| table.columns[column].name.clone()),
            ..Origin::new(wording)
        };
        origin::add_columns(&mut origin, table, &columns);
        origin::add_source(&mut origin, &data, request.table, options);
        let scoring = scoring(table, &roles, &complete, request)?;
        Ok(Self {
            observations: Arc::new(Observations {
                data,
                scoring,
                origin,
            }),
            kinds: inputs.iter().map(kind_of).collect(),
            unasked_categories: (0..inputs.len()).filter(is_unasked).collect(),
            source: source_name(&request.table.data),
            table_rows: complete.rows,
            table: owned,
        })
    }

    /// The data that `fit` would use, on the same rows. None if those are these, or would have no input.
    pub fn without_unasked_categories(&self) -> Result<Option<Arc<Observations>>> {
        let Observations {
            data,
            scoring,
            origin,
        } = &*self.observations;
        let names = data.input_names();
        let kept: Vec<usize> = (0..names.len())
            .filter(|input| !self.unasked_categories.contains(input))
            .collect();
        if kept.is_empty() || kept.len() == names.len() {
            return Ok(None);
        }
        let narrow = Data::new(data.x().select(Axis(1), &kept), data.y().to_owned())?;
        let mut narrow =
            narrow.with_names(kept.iter().map(|&input| &names[input]), data.output_name())?;
        for &input in &kept {
            if let Some(levels) = data.levels(input) {
                narrow = narrow.with_levels(&names[input], levels)?;
            }
        }
        if let Some([longitude, latitude]) = data.lonlat() {
            narrow = narrow.with_lonlat(&names[longitude], &names[latitude])?;
        }
        if let Some(marks) = data.missing() {
            narrow = narrow.with_missing(marks.select(Axis(1), &kept))?;
        }
        if let Some(noise) = data.noise() {
            narrow = narrow.with_noise(noise.to_owned())?;
        }
        Ok(Some(Arc::new(Observations {
            data: with_details_of(narrow, data)?,
            scoring: scoring.clone(),
            origin: origin.clone(),
        })))
    }

    /// An error about these data. The reader's warnings are shown first, as they may hold its cause.
    pub fn failure(&self, error: krigrad_gp::Error) -> Failure {
        for warning in &self.observations.origin.warnings {
            output::tell("warning", warning);
        }
        Failure::from(error).about(&self.source)
    }

    /// Writes the table again, with the prediction of each row that the fit used from those that are not hidden from it.
    pub fn write_held_out(&self, outcome: &Outcome, path: &Path) -> Result<()> {
        let results = outcome
            .held_out(&self.observations.scoring)
            .map_err(|error| self.failure(error))?;
        let used = outcome.fit.problem().source_rows();
        let rows: Vec<usize> = used.iter().map(|&row| self.table_rows[row]).collect();
        let names = ["mean", "sd", "z"].map(String::from);
        let csv_output = CsvOutput::new(&self.table, &names, &rows, results.view());
        output::write(Some(path), |out| csv_output.write(out))
    }

    /// Saves a model of these data, with what [`NewRows`] needs to read new rows in the same way.
    pub fn save_model(&self, mut fit: Fit, path: &Path) -> Result<()> {
        metadata::record(&mut fit, &self.kinds, self.table.has_header);
        output::write_model(path, &fit.to_json())
    }
}

impl Columns {
    fn numbers(&self, column: usize) -> Option<&Numbers> {
        self.inputs.iter().find(|numbers| numbers.column == column)
    }
}

/// The complete rows of the `inputs` and the target, with their names and levels.
fn assemble(
    table: &Table,
    inputs: &[usize],
    columns: &Columns,
    complete: &CompleteRows,
    warnings: &mut Vec<String>,
) -> Result<(Data, Gaps)> {
    let name_of = |column: usize| &table.columns[column].name;
    let mut values = Vec::new();
    let mut categories = Vec::new();
    for &column in inputs {
        if let Some(numbers) = columns.numbers(column) {
            values.push(complete.vector(numbers));
        } else {
            let category =
                levels::read(table, column, &complete.with_level(table, column), warnings);
            values.push(complete.codes(table, column, &category.codes));
            categories.push((name_of(column), category.levels));
        }
    }
    let mut x = complete.matrix(&values);
    let gaps = Gaps::take_from(&mut x);
    let data = Data::new(x, complete.vector(&columns.target))?;
    let mut data = data.with_names(
        inputs.iter().map(|&column| name_of(column)),
        name_of(columns.target.column),
    )?;
    for (name, levels) in categories {
        data = data.with_levels(name, levels)?;
    }
    Ok((data, gaps))
}

fn read_input(table: &Table, column: usize) -> Result<Numbers> {
    table
        .numbers(column)
        .map_err(|failure| match table.content(column) {
            Content::Text => {
                Failure::Usage(format!("{failure}; --categorical takes it as a category"))
            }
            _ => failure,
        })
}

/// The inputs, in the order of --inputs if that was given, and the columns that are neither they nor the target.
fn sort_columns(table: &Table, roles: &Roles) -> Result<(Vec<usize>, Vec<OtherColumn>)> {
    let mut inputs = Vec::new();
    let mut others = Vec::new();
    for column in (0..table.columns.len()).filter(|&column| column != roles.target) {
        match roles.other_role(table, column) {
            None => inputs.push(column),
            Some(role) => others.push(OtherColumn {
                column,
                name: table.columns[column].name.clone(),
                role,
            }),
        }
    }
    if inputs.is_empty() {
        refuse!(
            "there is no numeric input column; the columns are {}. If that is wrong, use \
             --delimiter; --categorical makes an input of text, and --family bernoulli an output",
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

fn needed(roles: &Roles, target: Target, inputs: &[usize]) -> Vec<Needed> {
    let need = |&column: &usize| {
        if roles.is_category(column) {
            Needed::Level(column)
        } else {
            Needed::Value(column)
        }
    };
    let mut needed = Vec::from_iter(inputs.iter().map(need));
    needed.push(target.needed());
    needed.extend(
        [roles.noise, roles.groups, roles.weights]
            .iter()
            .flatten()
            .map(need),
    );
    needed.extend(target::needed_detail(roles));
    needed
}

fn complete_rows(table: &Table, needed: &[Needed]) -> Result<CompleteRows> {
    let complete = CompleteRows::find(table, needed, "were left out");
    if complete.rows.is_empty()
        && let Some(warning) = &complete.warning
    {
        refuse!("no row is complete. {warning} Leave sparse columns out with --ignore.");
    }
    Ok(complete)
}

fn scoring(
    table: &Table,
    roles: &Roles,
    complete: &CompleteRows,
    request: &Request,
) -> Result<Scoring> {
    let group_numbers = |column: usize| {
        let groups = Category::new(&levels::labels(table, column, &complete.rows));
        groups.codes.iter().map(|&code| code as usize).collect()
    };
    let weights = roles
        .weights
        .map(|column| complete.not_negative(table, column));
    Ok(Scoring {
        folds: request.scoring.folds,
        seed: request.seed,
        buffer: request.scoring.buffer,
        groups: roles.groups.map(group_numbers),
        weights: weights.transpose()?.map(|weights| weights.to_vec()),
    })
}
