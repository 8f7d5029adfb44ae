//! The output column, and the column that a family needs beside it.

use super::complete::{CompleteRows, Needed};
use super::levels;
use super::roles::{OtherRole, Roles};
use crate::args::FamilyArgs;
use crate::failure::{Result, refuse};
use crate::table::{Content, Numbers, Table};
use krigrad_frontend::Wording;
use krigrad_frontend::family::{Classes, censoring};
use krigrad_gp::Data;

/// How the output column is read.
#[derive(Clone, Copy)]
pub(super) struct Target {
    column: usize,
    has_classes: bool,
}

/// A number for each row of the table, and the labels of 0 and 1 if it had any.
pub(super) struct Outputs {
    pub numbers: Numbers,
    pub classes: Option<[String; 2]>,
}

impl Target {
    pub(super) fn new(table: &Table, column: usize, family: &FamilyArgs) -> Result<Self> {
        let content = table.content(column);
        let target = Self {
            column,
            has_classes: family.is("bernoulli")
                || (family.log_density.is_some() && content == Content::Text),
        };
        match content {
            Content::Empty => target.refuse(table, "is empty", ""),
            Content::Text if !target.has_classes => target.refuse(
                table,
                "does not hold numbers",
                ", or for two classes give --family bernoulli",
            ),
            _ => Ok(target),
        }
    }

    fn refuse<T>(self, table: &Table, fault: &str, other_cure: &str) -> Result<T> {
        let name = &table.columns[self.column].name;
        refuse!("the target `{name}` {fault}; name the output column with --target{other_cure}")
    }

    pub(super) fn needed(self) -> Needed {
        if self.has_classes {
            Needed::Level(self.column)
        } else {
            Needed::Value(self.column)
        }
    }

    pub(super) fn read(
        self,
        table: &Table,
        complete: &CompleteRows,
        wording: &Wording,
    ) -> Result<Outputs> {
        if self.has_classes {
            let labels = levels::labels(table, self.column, &complete.rows);
            let classes = Classes::new(&table.columns[self.column].name, &labels, wording)?;
            let mut values = vec![f64::NAN; table.len()];
            for (&row, &event) in complete.rows.iter().zip(&classes.events) {
                values[row] = event;
            }
            return Ok(Outputs {
                numbers: Numbers::plain(self.column, values),
                classes: Some(classes.labels),
            });
        }
        let numbers = table.numbers(self.column)?;
        if numbers.are_dates() {
            return self.refuse(table, "holds dates, not numbers", "");
        }
        Ok(Outputs {
            numbers,
            classes: None,
        })
    }
}

/// What a row must have in the column of trials or exposures.
pub(super) fn needed_detail(roles: &Roles) -> Option<Needed> {
    match roles.detail? {
        // A blank there often marks the exact rows, which must not be left out. It is an error.
        (_, OtherRole::Censoring) => None,
        (column, _) => Some(Needed::Value(column)),
    }
}

/// The `data` with that column.
pub(super) fn with_details(
    data: Data,
    table: &Table,
    roles: &Roles,
    complete: &CompleteRows,
    wording: &Wording,
) -> Result<Data> {
    let Some((column, role)) = roles.detail else {
        return Ok(data);
    };
    let detailed = match role {
        OtherRole::Censoring => data.with_censoring(censoring(
            &levels::labels(table, column, &complete.rows),
            wording,
        )?),
        OtherRole::Trials => data.with_trials(complete.vector(&table.numbers(column)?)),
        _ => data.with_exposure(complete.vector(&table.numbers(column)?)),
    };
    Ok(detailed.map_err(|error| wording.explain(error))?)
}
