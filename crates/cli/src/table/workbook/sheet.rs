//! Collects a sheet's values, which come one by one and row after row, into a grid.

use crate::failure::{Result, refuse};
use crate::table::MAX_COLUMNS;
use crate::table::cell::Cell;
use crate::table::grid::{Grid, Spelling};
use calamine::{Data, ExcelDateTime, ExcelDateTimeType};

const SECONDS_PER_DAY: f64 = 86_400.0;

/// A [`Cell`] that owns its text.
#[derive(Clone)]
pub(super) enum Value {
    Text(String),
    Number(f64),
    Uncalculated,
}

impl From<Data> for Value {
    fn from(data: Data) -> Self {
        match data {
            Data::Empty => Self::Text(String::new()),
            Data::Int(value) => Self::Number(value as f64),
            Data::Float(value) => Self::number(value),
            Data::Bool(value) => Self::Text(value.to_string()),
            Data::Error(error) => Self::Text(error.to_string()),
            Data::String(text) | Data::DateTimeIso(text) => Self::Text(text),
            Data::DateTime(time) => Self::date_or_days(time),
            Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>() {
                Ok(duration) => Self::Number(duration.as_secs_f64() / SECONDS_PER_DAY),
                Err(_) => Self::Text(text),
            },
        }
    }
}

impl Value {
    fn number(value: f64) -> Self {
        if value.is_finite() {
            Self::Number(value)
        } else {
            Self::Text(value.to_string())
        }
    }

    /// A duration or a time of day is a number of days.
    fn date_or_days(time: ExcelDateTime) -> Self {
        if time.is_datetime()
            && let Some(early) = before_epoch(time)
        {
            return Self::Text(early);
        }
        if time.is_duration() || !(1.0..3e6).contains(&time.as_f64()) {
            return Self::number(time.as_f64());
        }
        let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
        let date = format!("{year:04}-{month:02}-{day:02}");
        if (hour, minute, second, milli) == (0, 0, 0, 0) {
            return Self::Text(date);
        }
        Self::Text(format!(
            "{date}T{hour:02}:{minute:02}:{second:02}.{milli:03}"
        ))
    }

    fn as_cell(&self) -> Cell<'_> {
        match self {
            Self::Text(text) => Cell::Text(text),
            Self::Number(value) => Cell::Number {
                value: *value,
                mark: None,
            },
            Self::Uncalculated => Cell::Uncalculated,
        }
    }
}

/// A date that is a negative count of days. Excel cannot show one, but LibreOffice and libraries write them.
fn before_epoch(time: ExcelDateTime) -> Option<String> {
    let days = Some(time.as_f64()).filter(|days| (-690_000.0..=-1.0).contains(days))?;
    let counts_from_1904 = time == ExcelDateTime::new(days, ExcelDateTimeType::DateTime, true);
    let epoch = if counts_from_1904 {
        jiff::civil::date(1904, 1, 1)
    } else {
        jiff::civil::date(1899, 12, 30)
    };
    let milliseconds = (1e3 * SECONDS_PER_DAY * days).round() as i64;
    let moment = epoch.at(0, 0, 0, 0) + jiff::SignedDuration::from_millis(milliseconds);
    Some(moment.to_string().trim_end_matches("T00:00:00").into())
}

pub(super) struct SheetGrid {
    grid: Grid,
    skip: usize,
    /// The row that is being filled, and its line.
    row: Vec<Value>,
    line: usize,
}

impl SheetGrid {
    pub(super) fn new(skip: usize, most_bytes: usize) -> Self {
        Self {
            grid: Grid::new(None, Spelling::Kept).limited_to(most_bytes),
            skip,
            row: Vec::new(),
            line: 0,
        }
    }

    /// `row` and `column` count from 0.
    pub(super) fn put(&mut self, (row, column): (u32, u32), value: Value) -> Result<()> {
        let line = row as usize + 1;
        let field = column as usize;
        if value.as_cell().is_empty() || line <= self.skip {
            return Ok(());
        }
        if field >= MAX_COLUMNS {
            refuse!(
                "line {line} has {} columns, and the limit is {MAX_COLUMNS}",
                field + 1
            );
        }
        if line != self.line {
            self.end_row()?;
            self.line = line;
        }
        self.row
            .resize(self.row.len().max(field + 1), Value::Text(String::new()));
        self.row[field] = value;
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        self.grid
            .push(self.line, false, self.row.iter().map(Value::as_cell))?;
        self.row.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Grid> {
        self.end_row()?;
        Ok(self.grid)
    }
}
