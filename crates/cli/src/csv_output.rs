//! Writes a table again as CSV, with columns of results after its own.

use crate::table::{Aside, Cell, Column, Content, Kind, Numbers, Table};
use krigrad_gp::ndarray::ArrayView2;
use rayon::prelude::*;
use std::borrow::Cow;
use std::io::{self, Write};

/// Cells that one thread turns into text at a time.
const CHUNK_CELLS: usize = 16_384;
/// Chunks that are held as text at one time.
const CHUNKS_IN_FLIGHT: usize = 16;

type Csv = csv::Writer<Vec<u8>>;

pub struct CsvOutput<'a> {
    table: &'a Table,
    /// The values of each column of numbers, which are written as a clean file would spell them.
    respelt: Vec<Option<Numbers>>,
    result_names: &'a [String],
    /// The rows of the table that have results, in order.
    rows_with_results: &'a [usize],
    results: ArrayView2<'a, f64>,
}

impl<'a> CsvOutput<'a> {
    pub fn new(
        table: &'a Table,
        result_names: &'a [String],
        rows_with_results: &'a [usize],
        results: ArrayView2<'a, f64>,
    ) -> Self {
        let columns = (0..table.columns.len()).into_par_iter();
        let respelt = columns
            .map(|column| numbers_to_respell(table, column))
            .collect();
        Self {
            table,
            respelt,
            result_names,
            rows_with_results,
            results,
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_header(out)?;
        self.write_rows(out)
    }

    pub fn write_header(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut headings: Vec<_> = self
            .table
            .columns
            .iter()
            .map(|column| self.heading(column))
            .collect();
        headings.extend_from_slice(self.result_names);
        out.write_all(&to_csv(|csv| csv.write_record(&headings))?)
    }

    pub fn write_rows(&self, out: &mut dyn Write) -> io::Result<()> {
        let rows = self.table.len();
        let height = CHUNK_CELLS.div_ceil(self.table.columns.len() + self.result_names.len());
        let chunk = |&first: &usize| {
            let mut chunk_rows = first..rows.min(first + height);
            to_csv(|csv| {
                chunk_rows.try_for_each(|row| {
                    self.write_row(csv, row, self.rows_with_results.binary_search(&row).ok())
                })
            })
        };
        let firsts: Vec<usize> = self.table.own_rows().step_by(height).collect();
        for batch in firsts.chunks(CHUNKS_IN_FLIGHT) {
            let texts: Vec<_> = batch.par_iter().map(chunk).collect();
            for text in texts {
                out.write_all(&text?)?;
            }
        }
        Ok(())
    }

    /// The header, and the rows that have results, which may then be in any order.
    pub fn write_rows_with_results(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_header(out)?;
        let mut rows = self.rows_with_results.iter().enumerate();
        out.write_all(&to_csv(|csv| {
            rows.try_for_each(|(index, &row)| self.write_row(csv, row, Some(index)))
        })?)
    }

    fn heading(&self, column: &Column) -> String {
        let name = &column.name;
        if column.aside == Some(Aside::RowNames) && name.starts_with("column") {
            // It had no name, and R and pandas know their row names by that.
            String::new()
        } else {
            inert(&heading(name, self.result_names)).into_owned()
        }
    }

    /// `index` is that of its results, if it has any.
    fn write_row(&self, csv: &mut Csv, row: usize, index: Option<usize>) -> csv::Result<()> {
        for (column, numbers) in self.respelt.iter().enumerate() {
            let cell = self.table.cell(row, column);
            match numbers.as_ref().and_then(|numbers| numbers.get(row)) {
                Some(value) if cell.text().parse() != Ok(value) => {
                    csv.write_field(value.to_string())?
                }
                _ if matches!(cell, Cell::Number { .. }) => csv.write_field(cell.to_string())?,
                _ => csv.write_field(inert(cell.text()).as_ref())?,
            }
        }
        match index {
            Some(index) => csv.write_record(
                self.results
                    .row(index)
                    .iter()
                    .map(|value| format!("{value:?}")),
            ),
            None => csv.write_record(self.result_names.iter().map(|_| "")),
        }
    }
}

/// An input gives way to a result of the same name.
pub fn heading(input: &str, result_names: &[String]) -> String {
    if result_names.iter().any(|name| name == input) {
        format!("input_{input}")
    } else {
        input.into()
    }
}

/// Writes a table that was not read from a file.
pub fn write_cells(rows: &[Vec<String>], out: &mut dyn Write) -> io::Result<()> {
    let write_row = |csv: &mut Csv, row: &Vec<String>| {
        csv.write_record(row.iter().map(|cell| inert(cell).into_owned()))
    };
    out.write_all(&to_csv(|csv| {
        rows.iter().try_for_each(|row| write_row(csv, row))
    })?)
}

fn numbers_to_respell(table: &Table, column: usize) -> Option<Numbers> {
    if table.content(column) != Content::Quantities {
        return None;
    }
    table
        .numbers(column)
        .ok()
        .filter(|numbers| numbers.kind == Kind::Plain)
}

fn to_csv(fill: impl FnOnce(&mut Csv) -> csv::Result<()>) -> io::Result<Vec<u8>> {
    let mut csv = Csv::from_writer(Vec::new());
    fill(&mut csv)?;
    csv.into_inner().map_err(|error| error.into_error())
}

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
fn inert(text: &str) -> Cow<'_, str> {
    let starts_like_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']);
    if starts_like_formula && !text.parse().is_ok_and(f64::is_finite) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}
