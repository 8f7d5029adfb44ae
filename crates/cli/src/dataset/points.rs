//! The rows of a table at which a model is to predict, read as its training rows were.

use super::complete::CompleteRows;
use super::metadata;
use super::roles::find_one;
use crate::failure::{Result, refuse};
use crate::table::{Numbers, Table};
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
}

impl Points {
    pub fn new(table: &Table, fit: &Fit, noise_column: &Option<String>) -> Result<Self> {
        let mut warnings = table.notes.clone();
        let columns = input_columns(table, fit, &mut warnings)?;
        let names = fit.problem().data().input_names();
        let read = |(&column, name): (&usize, &String)| {
            table.numbers_as_fitted(column, metadata::date_order(fit, name))
        };
        // Collected twice, so that the error is that of the first bad column on any number of threads.
        let parsed: Vec<_> = columns.par_iter().zip(names).map(read).collect();
        let inputs: Vec<Numbers> = parsed.into_iter().collect::<Result<_>>()?;
        let noise_column = find_one(table, "--noise-column", noise_column)?;
        let needed: Vec<usize> = columns.iter().copied().chain(noise_column).collect();
        let complete = CompleteRows::find(table, &needed, "have empty results");
        if let Some(&row) = complete.rows.first() {
            check_dates(table, fit, &inputs, row)?;
        }
        let x = complete.matrix(&inputs);
        let noise = noise_column
            .map(|column| complete.not_negative(table, column))
            .transpose()?;
        warnings.extend(complete.warning);
        warnings.extend(inputs.into_iter().flat_map(|input| input.notes));
        Ok(Self {
            x,
            noise,
            rows: complete.rows,
            warnings,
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
fn check_dates(table: &Table, fit: &Fit, inputs: &[Numbers], row: usize) -> Result<()> {
    for (name, input) in fit.problem().data().input_names().iter().zip(inputs) {
        if input.are_dates() != metadata::held_dates(fit, name) {
            let place = table.place(row, input.column);
            let expected = if input.are_dates() {
                "numbers"
            } else {
                "dates, such as 2024-03-31,"
            };
            refuse!("{place}: the model was fitted on {expected} in this column");
        }
    }
    Ok(())
}
