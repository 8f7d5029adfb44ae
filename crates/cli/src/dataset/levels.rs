//! Columns of labels: which are categories, what their levels are, and the code of each row.

use crate::dialect::Flags;
use crate::table::{Kind, Table, quoted};
use krigrad_frontend::levels::{Category, tidy};
use std::collections::{BTreeSet, HashMap};

/// `auto` leaves out a text column that would cost more than this share of the rows.
const MOST_MISSING: f64 = 0.2;

/// Why a text column is no category.
#[derive(Clone, Copy, PartialEq)]
pub enum Unfit {
    Identifiers,
    Sparse,
}

/// None if the column can serve as one.
pub fn unfit_as_category(table: &Table, column: usize) -> Option<Unfit> {
    let filled: Vec<usize> = (0..table.len())
        .filter(|&row| !table.lacks_level(row, column))
        .collect();
    let distinct: BTreeSet<String> = labels(table, column, &filled).into_iter().collect();
    if 2 * distinct.len() > filled.len() {
        Some(Unfit::Identifiers)
    } else if (filled.len() as f64) < (1.0 - MOST_MISSING) * table.len() as f64 {
        Some(Unfit::Sparse)
    } else {
        None
    }
}

/// Numeric labels are compared as numbers, so 1 and 1.0 are the same, unless they have too many digits for that.
pub fn labels(table: &Table, column: usize, rows: &[usize]) -> Vec<String> {
    let numbers = table.numbers(column).ok();
    let label = |&row: &usize| match numbers.as_ref().and_then(|numbers| numbers.get(row)) {
        Some(value) if value.abs() < 1e15 => value.to_string(),
        _ => tidy(&table.cell(row, column).to_string()),
    };
    rows.iter().map(label).collect()
}

/// The labels of a category. Dates keep their spelling, as a count of days would mean nothing to a reader.
fn level_names(table: &Table, column: usize, rows: &[usize]) -> Vec<String> {
    if table
        .numbers(column)
        .is_ok_and(|numbers| numbers.kind != Kind::Plain)
    {
        return rows
            .iter()
            .map(|&row| table.cell(row, column).to_string())
            .collect();
    }
    labels(table, column, rows)
}

/// The category in a column, with what may be wrong with its levels.
pub fn read(table: &Table, column: usize, rows: &[usize], warnings: &mut Vec<String>) -> Category {
    let name = &table.columns[column].name;
    let names = level_names(table, column, rows);
    let category = Category::new(&names);
    warnings.extend(category.warnings(name, &Flags));
    if let Some([first, second]) = merged_numbers(table, column, rows, &names) {
        warnings.push(format!(
            "Input `{name}` has both {first} and {second}, which count as one level; if they are two, put a letter in them."
        ));
    }
    category
}

/// Two spellings of one number, which have got the same name.
fn merged_numbers(
    table: &Table,
    column: usize,
    rows: &[usize],
    names: &[String],
) -> Option<[String; 2]> {
    let mut spellings = HashMap::new();
    rows.iter().zip(names).find_map(|(&row, name)| {
        let cell = table.cell(row, column);
        let first = *spellings.entry(name).or_insert(cell);
        let are_spelt = !first.text().is_empty() && !cell.text().is_empty();
        (are_spelt && cell.is_number() && first != cell).then(|| [first, cell].map(quoted))
    })
}

/// With the `known` levels first, and those that are new after them.
pub fn read_as_fitted(table: &Table, column: usize, rows: &[usize], known: &[String]) -> Category {
    // Whether a column is all numbers may differ between two tables.
    let spellings: BTreeSet<&String> = known.iter().collect();
    let label = |(&row, name): (&usize, String)| {
        let spelt = table.cell(row, column).to_string();
        if spellings.contains(&spelt) {
            spelt
        } else {
            name
        }
    };
    let names = level_names(table, column, rows);
    let labels: Vec<String> = rows.iter().zip(names).map(label).collect();
    Category::as_fitted(&labels, known)
}
