//! Which records are the title, the header and the data.

use super::cell::{is_missing, is_value, looks_numeric};
use super::grid::{Grid, Record};
use super::{Aside, Column, ReadOptions, quoted};
use crate::failure::{Result, refuse};
use std::collections::HashSet;

/// What the body looks like is judged on this many records at the end.
const SAMPLE: usize = 200;

/// The columns, the records that hold data, and whether there was a header.
pub fn find(
    grid: &Grid,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<(Vec<Column>, Vec<usize>, bool)> {
    let kept: Vec<usize> = (0..grid.len())
        .filter(|&i| !grid.record(i).is_comment())
        .collect();
    if kept.is_empty() {
        refuse!("the table is empty: it has no rows");
    }
    let records: Vec<Record> = kept.iter().map(|&i| grid.record(i)).collect();
    let body = Body::of(&records);
    let (mut header, start) = match (options.header, options.no_header) {
        (true, _) => (Some(records[0]), 1),
        (_, true) => (None, 0),
        _ => body.locate(&records)?,
    };
    let rows = &records[start..];
    if rows.is_empty() {
        refuse!("the table has a header and no rows");
    }
    let mut names: Option<Vec<&str>> = header.map(|header| header.cells().collect());
    // In a workbook, a name that is merged over two header rows sits in the upper one.
    if let (None, Some(names), Some(upper)) = (
        grid.delimiter,
        &mut names,
        start.checked_sub(2).map(|i| records[i]),
    ) && upper.cells().filter(|cell| !cell.is_empty()).count() > 1
    {
        names
            .iter_mut()
            .zip(upper.cells())
            .filter(|(name, _)| name.is_empty())
            .for_each(|(name, above)| *name = above);
    }
    // NumPy writes its header as a comment.
    if let (None, false, Some(above)) = (
        header,
        options.no_header,
        kept[start].checked_sub(1).map(|i| grid.record(i)),
    ) {
        let mut cells: Vec<_> = above.cells().collect();
        cells[0] = cells[0].trim_start_matches(['#', '%', '/', ' ']);
        cells.drain(..usize::from(cells[0].is_empty() && grid.delimiter == Some(' ')));
        if above.is_comment()
            && cells.len() == rows[0].fields()
            && !cells.iter().any(|cell| is_value(cell))
        {
            (header, names) = (Some(above), Some(cells));
        }
    }
    let titles = records[..start]
        .iter()
        .filter(|record| Some(record.line) != header.map(|header| header.line));
    let titles: Vec<_> = titles.map(|record| record.line).collect();
    if let (Some(first), Some(last)) = (titles.first(), titles.last()) {
        let lines = if first == last {
            format!("Line {first} was")
        } else {
            format!("Lines {first} to {last} were")
        };
        notes.push(format!("{lines} passed over as a title or as units."));
    }
    if let comments @ 1.. = grid.len() - kept[start] - rows.len() {
        notes.push(format!(
            "{comments} comment line(s) among the rows were passed over."
        ));
    }
    if let Some(names) = &mut names {
        let short = rows.iter().all(|row| row.fields() == names.len() + 1)
            && rows.iter().any(|row| row.width() > names.len());
        // Whole numbers between commas may as well be decimal commas that split a column in two.
        let whole = |row: &Record| {
            row.cells().all(|cell| cell.parse::<i64>().is_ok()) && !row.starts_with_quote
        };
        let split_decimals = grid.delimiter == Some(',') && rows.iter().all(whole);
        if options.row_names || (short && !split_decimals && are_row_names(rows)) {
            names.insert(0, "");
        }
    }
    let header = header.zip(names.as_deref());
    check_lengths(grid, header, rows)?;
    Ok((
        columns(header, rows, options)?,
        kept[start..].to_vec(),
        header.is_some(),
    ))
}

/// The fields that mostly hold values in the later records.
struct Body {
    numeric: Vec<usize>,
}

impl Body {
    fn of(records: &[Record]) -> Self {
        let from_first_value = records
            .iter()
            .skip_while(|record| !record.cells().any(is_value))
            .count();
        let sample = &records[records.len() - from_first_value.div_ceil(2).min(SAMPLE)..];
        let mostly_values = |&field: &usize| {
            let filled = || {
                sample
                    .iter()
                    .map(|record| record.cell(field))
                    .filter(|cell| !is_missing(cell))
            };
            let reached = sample
                .iter()
                .filter(|record| field < record.fields())
                .count();
            2 * filled().filter(|cell| is_value(cell)).count() > filled().count()
                && 2 * reached >= sample.len()
        };
        Self {
            numeric: (0..sample
                .iter()
                .map(|record| record.width())
                .max()
                .unwrap_or(0))
                .filter(mostly_values)
                .collect(),
        }
    }

    /// How many of the numeric fields hold a value, and how many hold other text.
    fn count(&self, record: Record) -> (usize, usize) {
        let filled = || {
            self.numeric
                .iter()
                .map(|&field| record.cell(field))
                .filter(|cell| !is_missing(cell))
        };
        let values = filled().filter(|cell| is_value(cell)).count();
        (values, filled().count() - values)
    }

    /// The header, if any, and the index of the first record of data.
    fn locate<'a>(&self, records: &[Record<'a>]) -> Result<(Option<Record<'a>>, usize)> {
        let Some(first) = records
            .iter()
            .position(|&record| matches!(self.count(record), (1.., 0)))
        else {
            let has_header = !records[0]
                .cells()
                .any(|cell| is_value(cell) || looks_numeric(cell));
            return Ok((has_header.then_some(records[0]), usize::from(has_header)));
        };
        // A title has one cell. R's header for one column has one too, but then row names stand below it.
        let names = |index: &usize| {
            let (record, (values, texts)) = (records[*index], self.count(records[*index]));
            let several = record.cells().filter(|cell| !cell.is_empty()).count() > 1
                || records[first].width() == 1;
            let beside_row_names = records[first].width() == 2 && are_row_names(&records[first..]);
            let names_values = several
                || (texts > 0 && record.cell(0).is_empty())
                || (beside_row_names && index + 1 == first);
            names_values
                && (values == 0
                    || (texts > values
                        && !record
                            .cells()
                            .any(|cell| is_value(cell) && cell.contains(['.', ',']))))
                && (texts > 0 || !record.cells().all(is_missing) && beside_row_names)
        };
        if let Some(last) = (0..first).rev().find(names) {
            let under_names = last > 0
                && names(&(last - 1))
                && records[last - 1].fields() >= records[last].width();
            // Under a row of names, one that holds any quantity is a faulty row of data, not the header.
            if under_names
                && records[last]
                    .cells()
                    .any(|cell| is_value(cell) || looks_numeric(cell))
                && !are_units(records[last])
            {
                return Ok((Some(records[last - 1]), last));
            }
            let header = if under_names && are_units(records[last]) {
                last - 1
            } else {
                last
            };
            return Ok((Some(records[header]), last + 1));
        }
        // pandas numbers the columns of a frame without names.
        let (top, below) = (records[first], &records[first + 1..]);
        let indexed = top.cell(0).is_empty() && counts_rows(below, 0);
        let numbered = top
            .cells()
            .skip(usize::from(indexed))
            .enumerate()
            .all(|(j, cell)| cell == j.to_string());
        if numbered && indexed {
            return Ok((Some(top), first + 1));
        }
        let fractions = below
            .first()
            .is_some_and(|row| row.cells().all(|cell| cell.contains(['.', ','])));
        let mixed = records[..first]
            .iter()
            .find(|&&record| self.count(record).0 > 0 && record.width() >= top.width());
        if let Some(record) = mixed.or((numbered && fractions && top.fields() > 1).then_some(&top))
        {
            let field = self
                .numeric
                .iter()
                .copied()
                .find(|&field| !is_value(record.cell(field)))
                .unwrap_or(0);
            refuse!(
                "line {}, column {}: {} could belong to a header or to the data; say which with --header or --no-header, \
                 after --skip N for any lines above it",
                record.line,
                field + 1,
                quoted(record.cell(field))
            );
        }
        Ok((None, first))
    }
}

/// Brackets, symbols and units in most cells: what a row of units has and a row of names does not.
fn are_units(record: Record) -> bool {
    const UNITS: &str = "- m mm cm km s ms sec min h d g kg K C Pa kPa MPa bar N kN J W kW V A Hz l ml L mol deg rad ppm \
                         seconds days metres meters grams knots newton degrees Celsius degC percent";
    let unit = |cell: &&str| {
        cell.starts_with(['(', '['])
            || cell.contains(['/', '%', '°', '²', '³'])
            || UNITS.split(' ').any(|unit| unit == *cell)
    };
    let filled = || record.cells().filter(|cell| !cell.is_empty());
    2 * filled().filter(unit).count() > filled().count()
        && filled().all(|cell| cell.starts_with("1/") || !looks_numeric(cell))
}

/// Whether a field counts the rows from 0 or from 1.
fn counts_rows(rows: &[Record], field: usize) -> bool {
    (0..=1).any(|from| {
        rows.iter()
            .enumerate()
            .all(|(i, row)| row.cell(field).parse() == Ok(i + from))
    })
}

/// R's row names are distinct, and are a count, quoted whole numbers, or words. Dates and measurements are data.
fn are_row_names(rows: &[Record]) -> bool {
    let mut seen = HashSet::new();
    let quoted_whole = |row: &Record| row.starts_with_quote && row.cell(0).parse::<u64>().is_ok();
    let word = |row: &Record| !is_value(row.cell(0)) && !looks_numeric(row.cell(0));
    rows.iter().all(|row| seen.insert(row.cell(0)))
        && (counts_rows(rows, 0) || rows.iter().all(quoted_whole) || rows.iter().all(word))
}

type Header<'a> = Option<(Record<'a>, &'a [&'a str])>;

/// A workbook leaves out empty cells, so only text can be ragged.
fn check_lengths(grid: &Grid, header: Header, rows: &[Record]) -> Result<()> {
    let (line, least, most) = match header {
        Some((record, names)) => (
            record.line,
            names
                .iter()
                .rposition(|name| !name.is_empty())
                .map_or(0, |j| j + 1),
            names.len(),
        ),
        None => (rows[0].line, rows[0].width(), rows[0].fields()),
    };
    let ragged = |row: &&Record| row.fields() < least || row.width() > most;
    let (Some(delimiter), Some(row)) = (grid.delimiter, rows.iter().find(ragged)) else {
        return Ok(());
    };
    let (found, expected) = if row.fields() < least {
        (row.fields(), least)
    } else {
        (row.width(), most)
    };
    let reference = match header {
        Some(_) => format!("the header on line {line} has {expected} names"),
        None => format!("line {line} has {expected}"),
    };
    let mend = match (
        header.is_some() && rows.len() > 1 && rows.iter().all(|row| ragged(&row)),
        found > expected,
    ) {
        (true, true) if found == expected + 1 => {
            "every row is like this, so add the missing name, or put quotes round decimal commas; or use --row-names \
             if the first field names the row, or --skip 1 --no-header to read the columns as x1, x2, ..."
        }
        (true, _) => {
            "every row is like this, so mend the header, or use --delimiter, or --skip N --no-header"
        }
        (false, true) if delimiter == ',' => {
            "put quotes round a cell that holds a comma, or use --delimiter"
        }
        (false, true) => "remove the extra field, or use --delimiter",
        (false, false) => {
            "write NA for a missing value, start a note with `# `, or use --delimiter"
        }
    };
    refuse!(
        "line {}, column {}: the row has {found} fields, but {reference}; {mend}",
        row.line,
        found.min(expected) + 1
    )
}

fn columns(header: Header, rows: &[Record], options: &ReadOptions) -> Result<Vec<Column>> {
    let names = header.map_or(&[][..], |(_, names)| names);
    let mut columns: Vec<Column> = Vec::new();
    for field in 0..rows
        .iter()
        .map(|row| row.width())
        .fold(names.len(), usize::max)
    {
        let name = names
            .get(field)
            .map_or(String::new(), |name| name.replace(char::is_control, " "));
        if name.is_empty() && rows.iter().all(|row| row.cell(field).is_empty()) {
            continue;
        }
        let stand_in = name.is_empty() || name.starts_with("Unnamed: ") || name.starts_with("...");
        let index = ["index", "level_0", "#", "row"].contains(&name.to_lowercase().as_str())
            && counts_rows(rows, field);
        let says_so = ["row.names", "rowname", "rownames"].contains(&name.to_lowercase().as_str());
        let leading = columns.iter().all(|column| column.aside.is_some());
        let aside = match header {
            None => (options.row_names && field == 0).then_some(Aside::RowNames),
            Some(_) if leading && (stand_in || index || says_so) => Some(Aside::RowNames),
            Some(_) => name.is_empty().then_some(Aside::Unnamed),
        };
        let name = match (header, name.is_empty()) {
            (None, _) => format!("x{}", columns.len() + 1),
            (_, true) => format!("column{}", field + 1),
            _ => name,
        };
        if let (Some((record, _)), Some(twin)) =
            (header, columns.iter().find(|column| column.name == name))
        {
            let (line, first, second) = (record.line, twin.field + 1, field + 1);
            refuse!(
                "line {line}: columns {first} and {second} are both named {}; rename one, or use --skip {line} --no-header",
                quoted(&name)
            );
        }
        columns.push(Column { name, field, aside });
    }
    Ok(columns)
}
