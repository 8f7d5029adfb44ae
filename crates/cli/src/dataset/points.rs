//! The rows of a table at which a model is to predict, read as its training rows were.

use super::complete::{CompleteRows, Needed};
use super::levels;
use super::metadata;
use super::roles::find_one;
use crate::failure::{Result, refuse};
use crate::table::{Numbers, Table, quoted};
use krigrad_gp::Fit;
use krigrad_gp::ndarray::{Array1, Array2};
use rayon::prelude::*;

pub struct Points {
    /// The inputs of the complete rows.
    pub x: Array2<f64>,
    /// Their known noise variances.
    pub noise: Option<Array1<f64>>,
    pub rows: Vec<usize>,
    pub warnings: Vec<String>,
    /// For each input that has any, its name and some of the levels that the model does not know.
    pub new_levels: Vec<(String, String)>,
}

const LEVELS_NAMED: usize = 5;

impl Points {
    pub fn new(table: &Table, fit: &Fit, noise_column: &Option<String>) -> Result<Self> {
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
        needed.extend(noise_column.map(Needed::Value));
        let complete = CompleteRows::find(table, &needed, "have empty results");
        warnings.extend(complete.warning.clone());

        let mut values = Vec::new();
        let mut new_levels = Vec::new();
        for (input, numbers) in numbers.into_iter().enumerate() {
            if let Some(numbers) = numbers {
                if let Some(&row) = complete.rows.first() {
                    check_dates(table, fit, &names[input], &numbers, row)?;
                }
                values.push(complete.vector(&numbers));
                warnings.extend(numbers.notes);
            } else {
                let known = data.levels(input).unwrap_or_default();
                let category = levels::read_as_fitted(table, columns[input], &complete.rows, known);
                let new = &category.levels[known.len()..];
                new_levels.extend((!new.is_empty()).then(|| (names[input].clone(), some_of(new))));
                values.push(category.codes.into());
            }
        }
        Ok(Self {
            x: complete.matrix(&values),
            noise: noise_column
                .map(|column| complete.not_negative(table, column))
                .transpose()?,
            rows: complete.rows,
            warnings,
            new_levels,
        })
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
    if input.are_dates() != metadata::held_dates(fit, name) {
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

fn some_of(levels: &[String]) -> String {
    let named: Vec<String> = levels.iter().take(LEVELS_NAMED).map(quoted).collect();
    named.join(", ")
        + if levels.len() > LEVELS_NAMED {
            " and more"
        } else {
            ""
        }
}
