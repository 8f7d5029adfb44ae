//! Text into cells. The csv crate reads neither runs of spaces nor a space before a quote, and it passes over a quote
//! that is never closed, so the splitting is done here.

use crate::failure::{Failure, Result, refuse};
use crate::table::MAX_COLUMNS;
use crate::table::cell::Cell;
use crate::table::grid::{Grid, Spelling};
use std::borrow::Cow;

pub(super) struct Splitter {
    pub grid: Grid,
    delimiter: char,
    /// Where the next record starts.
    line: usize,
    /// The column of the quote that the text last ended within.
    open_column: usize,
}

/// How a quote is written within quotes. It may always be doubled.
#[derive(Clone, Copy, PartialEq)]
enum Escape {
    Doubled,
    /// `\"`, as R writes it.
    Backslash,
}

/// One field, and what follows it.
struct Field<'a> {
    /// What was in quotes, if it starts with one.
    quoted: Option<String>,
    /// The rest of it.
    bare: &'a str,
    ends_record: bool,
    after: &'a str,
}

impl Splitter {
    pub(super) fn new(delimiter: char, line: usize, spelling: Spelling) -> Self {
        Self {
            grid: Grid::new(Some(delimiter), spelling),
            delimiter,
            line,
            open_column: 0,
        }
    }

    /// Splits whole records until the grid has `limit` of them, and returns how many bytes that took.
    pub(super) fn split(&mut self, text: &str, limit: usize) -> Result<usize> {
        let mut rest = text;
        let mut cells = Vec::new();
        while !rest.is_empty() && self.grid.len() < limit {
            cells.clear();
            let Some(after) = self.record(rest, &mut cells)? else {
                break;
            };
            let starts_with_quote = rest.trim_start_matches(' ').starts_with('"');
            // pandas writes a missing value in a lone column as "", since a blank line would be no row at all.
            if starts_with_quote && cells == [""] && self.has_lone_column() {
                cells[0] = "NA".into();
            }
            self.grid.push(
                self.line,
                starts_with_quote,
                cells.iter().map(|cell| Cell::Text(cell)),
            )?;
            self.line += rest[..rest.len() - after.len()].matches('\n').count();
            rest = after;
        }
        Ok(text.len() - rest.len())
    }

    pub(super) fn unclosed_quote(&self) -> Failure {
        Failure::Usage(format!(
            "line {}, column {}: a quote is never closed; close it or remove it",
            self.line, self.open_column
        ))
    }

    fn has_lone_column(&self) -> bool {
        let last = self.grid.len().checked_sub(1);
        last.is_some_and(|last| self.grid.record(last).fields() == 1)
    }

    /// Reads one record into `cells`, and returns what follows it. None if the text ends within quotes.
    fn record<'a>(
        &mut self,
        text: &'a str,
        cells: &mut Vec<Cow<'a, str>>,
    ) -> Result<Option<&'a str>> {
        let line = self.line;
        // A comment may hold any quotes.
        let escape = (!text.starts_with("# ")).then(|| self.escape(text));
        let mut rest = text;
        let mut width = 0;
        for column in 1.. {
            let Some(field) = self.field(rest, escape) else {
                self.open_column = column;
                return Ok(None);
            };
            rest = field.after;
            let is_trailing_space =
                self.delimiter == ' ' && field.quoted.is_none() && field.bare.is_empty();
            let cell: Cow<str> = match field.quoted {
                Some(quoted) if quoted.contains('\n') && !field.bare.trim().is_empty() => {
                    refuse!(
                        "line {line}, column {column}: a stray quote runs over several lines; close it or remove it"
                    )
                }
                Some(quoted) => (quoted + field.bare).into(),
                None => field.bare.into(),
            };
            if column > MAX_COLUMNS && !cell.trim().is_empty() {
                width = column;
            } else if column <= MAX_COLUMNS && !is_trailing_space {
                cells.push(cell);
            }
            if field.ends_record {
                break;
            }
        }
        if width > MAX_COLUMNS {
            refuse!("line {line} has {width} columns, and the limit is {MAX_COLUMNS}");
        }
        Ok(Some(rest))
    }

    /// A backslash before a quote may also end a Windows path, so it escapes only if the line needs that.
    fn escape(&self, text: &str) -> Escape {
        let line = text.split('\n').next().unwrap_or_default();
        let needs_backslash = line.contains("\\\"")
            && !self.is_tidy(line, Escape::Doubled)
            && self.is_tidy(line, Escape::Backslash);
        if needs_backslash {
            Escape::Backslash
        } else {
            Escape::Doubled
        }
    }

    /// Whether each field of a line is wholly in quotes, or has none.
    fn is_tidy(&self, mut line: &str, escape: Escape) -> bool {
        while let Some(field) = self.field(line, Some(escape)) {
            let has_stray = if field.quoted.is_some() {
                !field.bare.trim().is_empty()
            } else {
                field.bare.contains('"')
            };
            if has_stray || field.ends_record {
                return !has_stray;
            }
            line = field.after;
        }
        false
    }

    /// None if the text ends within quotes. Without an `escape`, quotes are characters like any other.
    fn field<'a>(&self, text: &'a str, escape: Option<Escape>) -> Option<Field<'a>> {
        let delimiter = self.delimiter;
        let is_padding = |c: char| c == ' ' || (c == '\t' && delimiter != '\t');
        let ends_field = |byte: u8| {
            byte == b'\n' || byte == delimiter as u8 || (delimiter == ' ' && byte == b'\t')
        };
        let mut rest = text.trim_start_matches(is_padding);
        let mut quoted = None;
        if let (Some(escape), Some(inside)) = (escape, rest.strip_prefix('"')) {
            let (content, after_quote) = unquote(inside, escape)?;
            quoted = Some(content);
            rest = after_quote;
        }
        let (bare, end) = rest.split_at(rest.bytes().position(ends_field).unwrap_or(rest.len()));
        Some(Field {
            quoted,
            bare,
            ends_record: end.is_empty() || end.starts_with('\n'),
            after: end.get(1..).unwrap_or(""),
        })
    }
}

/// What comes before the closing quote, and what follows it.
fn unquote(mut text: &str, escape: Escape) -> Option<(String, &str)> {
    let mut content = String::new();
    loop {
        let (part, after) = text.split_once('"')?;
        if let (Escape::Backslash, Some(unescaped)) = (escape, part.strip_suffix('\\')) {
            content.push_str(unescaped);
            text = after;
        } else if let Some(after_pair) = after.strip_prefix('"') {
            content.push_str(part);
            text = after_pair;
        } else {
            content.push_str(part);
            return Some((content, after));
        }
        content.push('"');
    }
}
