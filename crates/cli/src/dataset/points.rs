use super::{DATE_INPUTS, HEADERLESS, complete_rows, matrix};
use crate::failure::{Failure, Result, refuse};
use crate::table::Table;
use krigrad_gp::Fit;
use krigrad_gp::ndarray::Array2;
use rayon::prelude::*;

/// The rows of a table at which a model is to predict.
pub struct Points {
    /// The inputs of the complete rows.
    pub x: Array2<f64>,
    pub rows: Vec<usize>,
    pub warnings: Vec<String>,
}

impl Points {
    pub fn new(table: &Table, fit: &Fit) -> Result<Self> {
        let (names, mut warnings) = (fit.problem().data().input_names(), table.notes.clone());
        let columns: Vec<usize> = if !table.has_header && table.columns.len() == names.len() {
            warnings.push(format!(
                "The table has no header, so its columns are taken to be {}.",
                names.join(", ")
            ));
            (0..names.len()).collect()
        } else if !table.has_header && !fit.metadata().contains_key(HEADERLESS) {
            refuse!(
                "the table has no header and {} columns; add a header that names {}",
                table.columns.len(),
                names.join(", ")
            );
        } else {
            let absent = |name| {
                Failure::Usage(format!(
                    "the model's input `{name}` is not among the columns {}",
                    table.names()
                ))
            };
            names
                .iter()
                .map(|name| table.named(name).ok_or_else(|| absent(name)))
                .collect::<Result<_>>()?
        };
        let dates: Vec<String> = fit
            .metadata()
            .get(DATE_INPUTS)
            .and_then(|list| serde_json::from_str(list).ok())
            .unwrap_or_default();
        let parsed: Vec<_> = columns
            .par_iter()
            .map(|&column| table.numbers(column))
            .collect();
        let inputs: Vec<_> = parsed.into_iter().collect::<Result<_>>()?;
        let (rows, skipped) = complete_rows(table, &columns, "have empty results");
        for ((name, numbers), &column) in names.iter().zip(&inputs).zip(&columns) {
            if let (Some(&row), true) = (rows.first(), numbers.dates != dates.contains(name)) {
                let expected = if numbers.dates {
                    "numbers"
                } else {
                    "dates, such as 2024-03-31,"
                };
                refuse!(
                    "{}: the model was fitted on {expected} in this column",
                    table.place(row, column)
                );
            }
        }
        warnings.extend(skipped);
        Ok(Self {
            x: matrix(&inputs.iter().collect::<Vec<_>>(), &rows),
            rows,
            warnings,
        })
    }
}
