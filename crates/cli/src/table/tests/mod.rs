//! Reads tables from bytes, and gives what was read as short text.

mod dates;
mod long;
mod text;
mod workbooks;

use super::{Content, Numbers, ReadOptions, Spelling, Table};
use crate::failure::Result;
use clap::Parser;

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    options: ReadOptions,
}

fn parse(mut bytes: &[u8], flags: &str, spelling: Spelling) -> Result<Table> {
    let arguments = ["test"].into_iter().chain(flags.split_whitespace());
    Table::parse(&mut bytes, &Flags::parse_from(arguments).options, spelling)
}

/// The numeric columns that would be used.
fn used(table: &Table) -> Result<Vec<Numbers>> {
    let is_used = |&column: &usize| {
        table.columns[column].aside.is_none() && table.content(column) == Content::Quantities
    };
    (0..table.columns.len())
        .filter(is_used)
        .map(|column| table.numbers(column))
        .collect()
}

/// Those columns, as `name=values`.
fn spell_out(table: &Table) -> Result<String> {
    let spell = |numbers: &Numbers| {
        let values: Vec<_> = numbers
            .iter()
            .map(|value| value.map_or("NA".into(), |value| value.to_string()))
            .collect();
        format!(
            "{}={}",
            table.columns[numbers.column].name,
            values.join(",")
        )
    };
    Ok(used(table)?.iter().map(spell).collect::<Vec<_>>().join(" "))
}

fn read(bytes: impl AsRef<[u8]>, flags: &str) -> Result<String> {
    spell_out(&parse(bytes.as_ref(), flags, Spelling::Dropped)?)
}

/// What was read, or why it was not.
fn outcome(bytes: impl AsRef<[u8]>, flags: &str) -> String {
    read(bytes, flags).unwrap_or_else(|failure| failure.to_string())
}

/// What the user is told of a table that is read.
fn notes(text: &str) -> String {
    let table = parse(text.as_bytes(), "", Spelling::Dropped).unwrap();
    let of_columns = used(&table)
        .unwrap()
        .into_iter()
        .flat_map(|numbers| numbers.notes);
    table.notes.into_iter().chain(of_columns).collect()
}
