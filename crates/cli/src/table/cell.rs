//! What one cell can mean.

use super::date::{Moment, clock};
use super::number::{self, Decimal};

const MISSING: [&str; 14] = [
    "", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "missing", "?", "-", ".",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Cell<'a> {
    Text(&'a str),
    /// A number without its spelling: one that a workbook stores, or long text that has no other reading.
    Number {
        value: f64,
        /// The decimal mark that its text had.
        mark: Option<Decimal>,
    },
    /// A workbook's formula that has no result.
    Uncalculated,
}

impl<'a> Cell<'a> {
    pub const EMPTY: Self = Self::Text("");

    /// Its spelling, which is empty if that was not kept.
    pub fn text(self) -> &'a str {
        match self {
            Self::Text(text) => text,
            _ => "",
        }
    }

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    pub fn is_missing(self) -> bool {
        let Self::Text(text) = self else {
            return false;
        };
        let is_word_for_it = || {
            MISSING
                .iter()
                .any(|missing| text.eq_ignore_ascii_case(missing))
        };
        self.is_spreadsheet_error()
            || (!text.ends_with(|c: char| c.is_ascii_digit()) && is_word_for_it())
    }

    /// `#DIV/0!`, `#NAME?` and the like in any language, or LibreOffice's `Err:502`.
    pub fn is_spreadsheet_error(self) -> bool {
        let text = self.text();
        if let Some(name) = text.strip_prefix('#') {
            let is_shouted =
                name.contains(char::is_uppercase) && !name.contains(char::is_lowercase);
            return (is_shouted && name.ends_with(['!', '?']))
                || ["NV", "N/D", "N/B"].contains(&name);
        }
        text.strip_prefix("Err:")
            .is_some_and(|code| code.parse::<u16>().is_ok())
    }

    pub fn number(self, decimal: Decimal) -> Option<f64> {
        match self {
            Self::Text(text) => number::parse(text, decimal),
            Self::Number { value, mark } => {
                mark.is_none_or(|mark| mark == decimal).then_some(value)
            }
            Self::Uncalculated => None,
        }
    }

    pub fn whole_number(self) -> Option<i64> {
        match self {
            Self::Number { value, mark: None } if value.fract() == 0.0 => Some(value as i64),
            _ => self.text().parse().ok(),
        }
    }

    /// A number under either convention. A formula stands for one.
    pub fn is_number(self) -> bool {
        self == Self::Uncalculated
            || Decimal::BOTH
                .iter()
                .any(|&decimal| self.number(decimal).is_some())
    }

    /// A date, or a time on the clock.
    pub fn is_time(self) -> bool {
        Moment::parse(self.text()).is_some() || clock(self.text()).is_some()
    }

    pub fn is_value(self) -> bool {
        self.is_number() || self.is_time()
    }

    /// A value, or something that is meant as one.
    pub fn is_quantity(self) -> bool {
        self.is_value() || number::looks_numeric(self.text())
    }

    /// Whether it is, or would be, written with a point or a comma.
    pub fn has_mark(self) -> bool {
        match self {
            Self::Number { value, mark } => mark.is_some() || value.fract() != 0.0,
            _ => self.text().bytes().any(|byte| byte == b'.' || byte == b','),
        }
    }

    /// The only convention under which it is a number. A stored number has no locale, and proves none.
    pub fn proven_decimal(self) -> Option<Decimal> {
        if !self.has_mark() {
            return None;
        }
        match (self.number(Decimal::Point), self.number(Decimal::Comma)) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }

    /// Like 1,234: a number under both conventions, but not the same one.
    pub fn is_ambiguous(self) -> bool {
        let has_written_mark = self.text().contains(['.', ',']);
        has_written_mark
            && self.number(Decimal::Comma).is_some()
            && self.number(Decimal::Point).is_some()
    }
}

impl std::fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Text(text) => f.write_str(text),
            Self::Number { value, mark } => {
                let is_huge = value.abs() >= 1e16;
                let text = if is_huge {
                    format!("{value:e}")
                } else {
                    value.to_string()
                };
                let has_comma = mark == Some(Decimal::Comma);
                f.write_str(&if has_comma {
                    text.replace('.', ",")
                } else {
                    text
                })
            }
            Self::Uncalculated => Ok(()),
        }
    }
}
