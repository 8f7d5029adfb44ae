//! Any bytes are read or refused, and the same whether or not the spelling of numbers is kept.
#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../crates/cli/src/failure.rs"]
mod failure;
#[path = "../../crates/cli/src/table/mod.rs"]
mod table;

use clap::Parser;
use std::sync::LazyLock;
use table::{Content, ReadOptions, Spelling, Table};

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    options: ReadOptions,
}

static OPTIONS: LazyLock<[ReadOptions; 6]> = LazyLock::new(|| {
    let parse = |line: &str| Flags::parse_from(line.split(' ')).options;
    [
        "k",
        "k --header --dates mdy",
        "k --no-header --skip 1",
        "k --row-names --missing 0",
        "k --delimiter space --decimal comma",
        "k --encoding shift_jis",
    ]
    .map(parse)
});

/// The numeric columns, with None for what is refused.
fn read(
    mut bytes: &[u8],
    options: &ReadOptions,
    spelling: Spelling,
) -> Option<Vec<Option<Vec<Option<f64>>>>> {
    let table = Table::parse(&mut bytes, options, spelling).ok()?;
    let is_numeric = |&column: &usize| table.content(column) == Content::Quantities;
    let values = |column: usize| Some(table.numbers(column).ok()?.iter().collect());
    Some(
        (0..table.columns.len())
            .filter(is_numeric)
            .map(values)
            .collect(),
    )
}

libfuzzer_sys::fuzz_target!(
    // The fuzzer's own hook would abort on the panics of calamine, which the reader catches.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| {
        let options = &OPTIONS[bytes.len() % OPTIONS.len()];
        assert_eq!(read(bytes, options, Spelling::Dropped), read(bytes, options, Spelling::Kept));
    }
);
