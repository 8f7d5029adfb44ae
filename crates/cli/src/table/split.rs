//! Text into cells. The csv crate reads neither runs of spaces nor a space before a quote, and it passes over a quote
//! that is never closed, so the splitting is done here.

use super::ReadOptions;
use super::cell::{is_missing, is_value};
use super::grid::{Grid, Record};
use crate::failure::{Result, refuse};
use std::borrow::Cow;

/// In order of preference. A space stands for any run of spaces and tabs.
const DELIMITERS: [char; 5] = ['\t', ';', ',', '|', ' '];
/// The separator is chosen on this many records.
const SAMPLE: usize = 400;

fn is_usable(delimiter: &char) -> bool {
    delimiter.is_ascii() && !matches!(delimiter, '"' | '\n')
}

pub fn parse_delimiter(name: &str) -> Result<char, String> {
    match name {
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => name
            .parse()
            .ok()
            .filter(is_usable)
            .ok_or("use comma, semicolon, tab, space or one ASCII character".into()),
    }
}

pub fn read(text: &str, options: &ReadOptions) -> Result<Grid> {
    let mut lines = text.splitn(options.skip.saturating_add(1), '\n');
    let mut text = lines.nth(options.skip).unwrap_or("");
    let mut line = options.skip.saturating_add(1);
    let mut delimiter = options.delimiter;
    // Excel's hint.
    if let Some((hint, rest)) = text
        .strip_prefix("sep=")
        .and_then(|rest| rest.split_once('\n'))
    {
        (text, line, delimiter) = (
            rest,
            line + 1,
            delimiter.or(hint.chars().next().filter(is_usable)),
        );
    }
    let delimiter = delimiter.unwrap_or_else(|| {
        let merit = |delimiter| {
            let (grid, outcome) = split(text, line, delimiter, SAMPLE);
            // A fault in the file must surface as that fault, not as a change of separator.
            if outcome.is_err() && grid.len() < 2 {
                0.9 * f64::from(text.contains(delimiter))
            } else {
                merit(&grid)
            }
        };
        let scored = DELIMITERS.map(|delimiter| (delimiter, merit(delimiter)));
        scored
            .into_iter()
            .fold(
                scored[0],
                |best, next| if next.1 > best.1 { next } else { best },
            )
            .0
    });
    let (grid, outcome) = split(text, line, delimiter, usize::MAX);
    outcome.map(|()| grid)
}

/// A good separator leaves numbers, in rows of one length, under a header of that length.
fn merit(grid: &Grid) -> f64 {
    let records: Vec<Record> = (0..grid.len())
        .map(|i| grid.record(i))
        .filter(|record| !record.is_comment())
        .collect();
    let mut lengths: Vec<_> = records[records.len() / 2..]
        .iter()
        .map(|record| record.fields())
        .collect();
    lengths.sort_unstable();
    let Some(&usual) = lengths.get(lengths.len() / 2) else {
        return 0.0;
    };
    let is_row = |record: &Record| {
        record.fields() == usual
            && 2 * record.cells().filter(|cell| is_value(cell)).count() >= record.width()
    };
    let (above, body) = records.split_at(
        records
            .iter()
            .position(is_row)
            .unwrap_or(usize::from(records.len() > 1)),
    );
    let cells = || {
        body.iter()
            .flat_map(|record| record.cells())
            .filter(|cell| !is_missing(cell))
    };
    let numeric =
        cells().filter(|cell| is_value(cell)).count() as f64 / cells().count().max(1) as f64;
    let regular = body
        .iter()
        .filter(|record| record.fields() == usual)
        .count() as f64
        / body.len() as f64;
    let unsplit = |header: &Record| usual == 1 && header.cell(0).contains(&DELIMITERS[..4]);
    let headed = above
        .last()
        .is_some_and(|header| header.fields() == usual && !unsplit(header));
    let bonus = 0.5 * f64::from(headed) - 0.25 * f64::from(usual == 1);
    if numeric > 0.0 {
        numeric * regular + bonus
    } else {
        0.01 * bonus
    }
}

/// Splits up to `limit` records. After an error, the grid holds those before it.
fn split(mut rest: &str, mut line: usize, delimiter: char, limit: usize) -> (Grid, Result<()>) {
    let mut grid = Grid::default();
    grid.delimiter = Some(delimiter);
    let mut cells = Vec::new();
    while !rest.is_empty() && grid.len() < limit {
        let before = rest;
        cells.clear();
        let quoted = rest.trim_start_matches(' ').starts_with('"');
        let outcome = record(&mut rest, line, delimiter, &mut cells);
        // pandas writes a missing value in a lone column as "", since a blank line would be no row at all.
        if quoted && cells == [""] && grid.len() > 0 && grid.record(grid.len() - 1).fields() == 1 {
            cells[0] = "NA".into();
        }
        if let Err(failure) = outcome.and_then(|()| grid.push(line, quoted, &cells)) {
            return (grid, Err(failure));
        }
        line += before[..before.len() - rest.len()].matches('\n').count();
    }
    (grid, Ok(()))
}

/// Takes one record off `rest`.
fn record<'a>(
    rest: &mut &'a str,
    line: usize,
    delimiter: char,
    cells: &mut Vec<Cow<'a, str>>,
) -> Result<()> {
    let padding = |c: char| c == ' ' || (c == '\t' && delimiter != '\t');
    let ends_cell =
        |byte: u8| byte == b'\n' || byte == delimiter as u8 || (delimiter == ' ' && byte == b'\t');
    let comment = rest.starts_with("# ");
    loop {
        *rest = rest.trim_start_matches(padding);
        if delimiter == ' ' && (rest.is_empty() || rest.starts_with('\n')) {
            *rest = rest.get(1..).unwrap_or("");
            return Ok(());
        }
        let mut inside = String::new();
        if !comment && let Some(mut after) = rest.strip_prefix('"') {
            loop {
                let Some((part, tail)) = after.split_once('"') else {
                    refuse!(
                        "line {line}, column {}: a quote is never closed; close it or remove it",
                        cells.len() + 1
                    );
                };
                inside.push_str(part);
                *rest = tail;
                let Some(doubled) = tail.strip_prefix('"') else {
                    break;
                };
                inside.push('"');
                after = doubled;
            }
        }
        let (plain, tail) = rest.split_at(rest.bytes().position(ends_cell).unwrap_or(rest.len()));
        if inside.contains('\n') && !plain.trim().is_empty() {
            refuse!(
                "line {line}, column {}: a stray quote runs over several lines; close it or remove it",
                cells.len() + 1
            );
        }
        cells.push(if inside.is_empty() {
            plain.into()
        } else {
            (inside + plain).into()
        });
        let mut tail = tail.chars();
        let end = tail.next();
        *rest = tail.as_str();
        if matches!(end, None | Some('\n')) {
            return Ok(());
        }
    }
}
