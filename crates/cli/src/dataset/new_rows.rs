//! The rows of a table at which a model is to predict, read as its training rows were.

use super::complete::{CompleteRows, Needed};
use super::levels;
use super::metadata;
use super::roles::find_one;
use crate::csv_output::CsvOutput;
use crate::dialect::at_lines;
use crate::failure::{Result, refuse};
use crate::table::{Numbers, Table};
use krigrad_frontend::date_inputs;
use krigrad_frontend::prediction::Points;
use krigrad_gp::Fit;
use krigrad_gp::ndarray::ArrayView2;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::io::{self, Write};

/// What the rows are read for. Joint draws and suggestions need every input, whatever the model takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    Predictions,
    Draws,
    Suggestions,
}

pub struct NewRows {
    /// Those of the complete rows.
    pub points: Points,
    pub warnings: Vec<String>,
    table: Table,
    /// The row of the table that each point came from.
    rows: Vec<usize>,
}

impl NewRows {
    /// `size_name` is that of the column of trials or exposures, if the prediction depends on one.
    pub fn read(
        owned: Table,
        fit: &Fit,
        noise_column: &Option<String>,
        size_name: Option<&str>,
        usage: Usage,
    ) -> Result<Self> {
        let table = &owned;
        let mut warnings = table.notes.clone();
        let columns = input_columns(table, fit, &mut warnings)?;
        let data = fit.problem().data();
        let names = data.input_names();
        let read = |input: usize| {
            let order = metadata::date_order(fit, &names[input]);
            let read = || match table.truth_values(columns[input]) {
                Some(truths) => Ok(truths),
                None => table.numbers_as_fitted(columns[input], order),
            };
            data.levels(input).is_none().then(read).transpose()
        };
        // Collected twice, so that the error is that of the first bad column on any number of threads.
        let parsed: Vec<_> = (0..names.len()).into_par_iter().map(read).collect();
        let numbers: Vec<Option<Numbers>> = parsed.into_iter().collect::<Result<_>>()?;

        let noise_column = find_one(table, "--noise-column", noise_column)?;
        let need = |(&column, numbers): (&usize, &Option<Numbers>)| match numbers {
            Some(_) => Needed::Value(column),
            None => Needed::Level(column),
        };
        let mut needed: Vec<Needed> = columns.iter().zip(&numbers).map(need).collect();
        if usage == Usage::Predictions && data.missing().is_some() {
            needed.clear();
        }
        let size_column = size_name.and_then(|name| table.named(name));
        if let (Some(name), None) = (size_name, size_column) {
            warnings.push(format!(
                "The table has no column `{name}`, so each row is predicted for a value of 1 there."
            ));
        }
        needed.extend(
            noise_column
                .into_iter()
                .chain(size_column)
                .map(Needed::Value),
        );
        let fate = if usage == Usage::Suggestions {
            "were left out"
        } else {
            "have empty results"
        };
        let complete = CompleteRows::find(table, &needed, fate);
        warnings.extend(complete.warning.clone());

        let mut values = Vec::new();
        let mut new_levels = BTreeMap::new();
        for (input, numbers) in numbers.into_iter().enumerate() {
            if let Some(numbers) = numbers {
                if let Some(&row) = complete
                    .rows
                    .iter()
                    .find(|&&row| numbers.get(row).is_some())
                {
                    check_dates(table, fit, &names[input], &numbers, row)?;
                }
                values.push(complete.vector(&numbers));
                warnings.extend(numbers.notes);
            } else {
                let known = data.levels(input).unwrap_or_default();
                let category = levels::read_as_fitted(
                    table,
                    columns[input],
                    &complete.with_level(table, columns[input]),
                    known,
                );
                new_levels.insert(
                    names[input].clone(),
                    category.levels[known.len()..].to_vec(),
                );
                values.push(complete.codes(table, columns[input], &category.codes));
            }
        }
        let noise = noise_column.map(|column| complete.not_negative(table, column));
        let sizes = size_column
            .map(|column| table.numbers(column))
            .transpose()?;
        Ok(Self {
            points: Points {
                x: complete.matrix(&values),
                noise: noise.transpose()?,
                sizes: sizes.map(|sizes| complete.vector(&sizes)),
                new_levels,
                wording: at_lines(complete.rows.iter().map(|&row| table.line(row))),
            },
            warnings,
            rows: complete.rows,
            table: owned,
        })
    }

    /// `results` has a row for each point, and a column for each of `names`.
    pub fn csv_output<'a>(
        &'a self,
        names: &'a [String],
        results: ArrayView2<'a, f64>,
    ) -> CsvOutput<'a> {
        CsvOutput::new(&self.table, names, &self.rows, results)
    }

    /// Writes only the points at these `places`, in that order. `results` has a row for each of those.
    pub fn write_chosen(
        &self,
        places: &[usize],
        names: &[String],
        results: ArrayView2<f64>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let rows = Vec::from_iter(places.iter().map(|&place| self.rows[place]));
        CsvOutput::new(&self.table, names, &rows, results.view()).write_rows_with_results(out)
    }

    pub fn last_line(&self) -> usize {
        self.table.line(self.table.len() - 1)
    }
}

/// The column of each of the model's inputs: by name, or by place in a table with no header.
fn input_columns(table: &Table, fit: &Fit, warnings: &mut Vec<String>) -> Result<Vec<usize>> {
    let names = fit.problem().data().input_names();
    let listed = names.join(", ");
    let width = table.columns.len();
    if !table.has_header && width == names.len() {
        warnings.push(format!(
            "The table has no header, so its columns are taken to be {listed}."
        ));
        return Ok((0..width).collect());
    }
    if !table.has_header && !metadata::was_headerless(fit) {
        refuse!("the table has no header and {width} columns; add a header that names {listed}");
    }
    let find = |name: &String| match table.named(name) {
        Some(column) => Ok(column),
        None => refuse!(
            "the model's input `{name}` is not among the columns {}",
            table.names()
        ),
    };
    names.iter().map(find).collect()
}

/// An input must hold dates if, and only if, it did in the fit. A message points at `row`.
fn check_dates(table: &Table, fit: &Fit, name: &str, input: &Numbers, row: usize) -> Result<()> {
    if input.are_dates() != date_inputs(fit).iter().any(|date| date == name) {
        let place = table.place(row, input.column);
        let expected = if input.are_dates() {
            "numbers"
        } else {
            "dates, such as 2024-03-31,"
        };
        refuse!("{place}: the model was fitted on {expected} in this column");
    }
    Ok(())
}
