//! The one table reader.
//!
//! A `source` of `text` or a `workbook` fills a `grid` of cells. `layout` finds the header and the rows in it. A
//! `column` then becomes numbers, by its `decimal` mark or as `times`.

mod cell;
mod column;
mod date;
mod decimal;
mod grid;
mod layout;
mod number;
pub mod pieces;
mod source;
#[cfg(test)]
mod tests;
mod text;
mod times;
mod workbook;

pub use cell::Cell;
pub use column::{Content, Kind, Numbers};
pub use date::Order;
pub use grid::Spelling;
pub use krigrad_frontend::quoted;
pub use layout::totals::{MOST_SUMMARIES, is_summary_label};

use crate::failure::{Result, refuse};
use grid::Grid;
use number::Decimal;
use std::io::Read;
use std::path::Path;

/// For a file, for what it unpacks to, and for its cells in memory.
const MAX_BYTES: usize = 1 << 30;
const MAX_COLUMNS: usize = 1000;

/// The flags that settle what a file leaves open.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Reading tables (found from the file unless given)")]
pub struct ReadOptions {
    /// The separator: comma, semicolon, tab, space, or one character
    #[arg(long, value_name = "SEP", value_parser = text::parse_delimiter)]
    delimiter: Option<char>,
    /// The decimal mark
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The order in dates such as 01/02/2024; with ymd, 20240331 is a date too
    #[arg(long, value_name = "ORDER")]
    dates: Option<Order>,
    /// The text encoding, such as utf-8, utf-16le, windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Ignore this many lines at the top
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip: usize,
    /// The first line holds the columns' names
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// There is no header; the columns are x1, x2, ...
    #[arg(long)]
    no_header: bool,
    /// Each row starts with its name, for which the header has no field
    #[arg(long)]
    row_names: bool,
    /// One more way in which a missing value is written, such as -999
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// The sheet of a workbook [default: the first that has cells]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl ReadOptions {
    /// The flags that were given, each with its value if it takes one.
    pub fn given(&self) -> Vec<(&'static str, Option<String>)> {
        fn name(value: impl clap::ValueEnum) -> Option<String> {
            Some(value.to_possible_value()?.get_name().into())
        }
        let delimiter = |delimiter: char| delimiter.to_string().replace('\t', "tab");
        let valued = [
            ("delimiter", self.delimiter.map(delimiter)),
            ("decimal", self.decimal.and_then(name)),
            ("dates", self.dates.and_then(name)),
            ("encoding", self.encoding.clone()),
            ("skip", (self.skip > 0).then(|| self.skip.to_string())),
            ("sheet", self.sheet.clone()),
        ];
        let switches = [
            ("header", self.header),
            ("no-header", self.no_header),
            ("row-names", self.row_names),
        ];
        let mut given: Vec<_> = valued
            .into_iter()
            .filter(|(_, value)| value.is_some())
            .collect();
        given.extend(
            switches
                .into_iter()
                .filter_map(|(name, is_on)| is_on.then_some((name, None))),
        );
        given.extend(
            self.missing
                .iter()
                .map(|code| ("missing", Some(code.clone()))),
        );
        given
    }
}

pub struct Column {
    pub name: String,
    /// Its place in each record, from 0.
    field: usize,
    /// Why it is never an input by default.
    pub aside: Option<Aside>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aside {
    RowNames,
    Unnamed,
}

pub struct Table {
    grid: Grid,
    /// The records that hold data.
    rows: Vec<u32>,
    /// The rows before this one are repeated from an earlier piece of the file.
    first_own: usize,
    pub columns: Vec<Column>,
    pub has_header: bool,
    /// What was assumed or passed over, as sentences.
    pub notes: Vec<String>,
    options: ReadOptions,
    /// What the cells of all columns prove of the decimal mark, once a column has needed to know.
    proofs: std::sync::OnceLock<decimal::Proofs>,
}

/// A path as messages give it.
pub fn source_name(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

impl Table {
    pub fn read(path: &Path, options: &ReadOptions, spelling: Spelling) -> Result<Self> {
        let read = || {
            let (mut stream, size) = source::open(path)?;
            if size.is_some_and(|size| size > MAX_BYTES as u64) {
                return Err(source::too_large().into());
            }
            Self::parse(&mut stream, options, spelling)
        };
        read().map_err(|failure| failure.about(source_name(path)))
    }

    pub fn parse(stream: &mut dyn Read, options: &ReadOptions, spelling: Spelling) -> Result<Self> {
        let mut reading = source::Reading {
            options,
            spelling,
            notes: Vec::new(),
            when_grown: None,
        };
        let grid = source::read(stream, &mut reading)?;
        Self::from_grid(grid, options, reading.notes)
    }

    fn from_grid(grid: Grid, options: &ReadOptions, mut notes: Vec<String>) -> Result<Self> {
        let layout = layout::find(&grid, options, &mut notes)?;
        Ok(Self {
            grid,
            rows: layout.rows,
            first_own: 0,
            columns: layout.columns,
            has_header: layout.has_header,
            notes,
            options: options.clone(),
            proofs: Default::default(),
        })
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// All rows, or in a later piece of a file those that are new.
    pub fn own_rows(&self) -> std::ops::Range<usize> {
        self.first_own..self.len()
    }

    /// The line of the file on which a row starts, from 1.
    pub fn line(&self, row: usize) -> usize {
        self.grid.record(self.rows[row] as usize).line
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        self.grid
            .record(self.rows[row] as usize)
            .cell(self.columns[column].field)
    }

    /// A cell's place as messages give it.
    pub fn place(&self, row: usize, column: usize) -> String {
        let Column { name, field, .. } = &self.columns[column];
        format!("line {}, column {} (`{name}`)", self.line(row), field + 1)
    }

    /// The column with this name. Letter case, spacing and a leading `#` or `%` matter only where they tell two columns apart.
    pub fn named(&self, name: &str) -> Option<usize> {
        if let Some(exact) = self.columns.iter().position(|column| column.name == name) {
            return Some(exact);
        }
        let plainly = |name: &str| {
            name.split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .to_lowercase()
        };
        let unmarked = |name: &str| plainly(layout::comments::after_mark(name).unwrap_or(name));
        let only_match = |simplify: &dyn Fn(&str) -> String| {
            let is_similar =
                |&column: &usize| simplify(&self.columns[column].name) == simplify(name);
            let mut similar = (0..self.columns.len()).filter(is_similar);
            let first = similar.next()?;
            similar.next().is_none().then_some(first)
        };
        only_match(&plainly).or_else(|| only_match(&unmarked))
    }

    /// The column with this name, or else this number, counted from 1.
    pub fn find(&self, name: &str) -> Result<usize> {
        let numbered = || {
            self.columns
                .iter()
                .position(|column| name.trim().parse() == Ok(column.field + 1))
        };
        match self.named(name).or_else(numbered) {
            Some(column) => Ok(column),
            None => refuse!(
                "there is no column `{name}`; the columns are {}",
                self.names()
            ),
        }
    }

    /// The columns in a list with commas. A name may itself hold commas, with or without quotes round it.
    pub fn find_all(&self, list: &str) -> Result<Vec<usize>> {
        const MOST_PIECES_IN_NAME: usize = 10;
        let pieces: Vec<&str> = list.split(',').collect();
        let mut rest = &pieces[..];
        let mut found = Vec::new();
        while !rest.is_empty() {
            let named_by =
                |count: usize| self.named(rest[..count].join(",").trim().trim_matches('"'));
            let mut longest_first = (1..=rest.len().min(MOST_PIECES_IN_NAME)).rev();
            let count = longest_first
                .find(|&count| named_by(count).is_some())
                .unwrap_or(1);
            found.push(match named_by(count) {
                Some(column) => column,
                None => self.find(rest[0])?,
            });
            rest = &rest[count..];
        }
        Ok(found)
    }

    pub fn names(&self) -> String {
        let shown: Vec<_> = self
            .columns
            .iter()
            .take(30)
            .map(|column| format!("`{}`", column.name))
            .collect();
        shown.join(", ") + if self.columns.len() > 30 { ", ..." } else { "" }
    }
}
