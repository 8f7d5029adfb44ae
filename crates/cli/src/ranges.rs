//! The text of --range, and the cells of points within such ranges.

use crate::failure::{Result, refuse};
use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, tz::Offset};
use krigrad_frontend::sampling::Range;

const SECONDS_PER_DAY: f64 = 86_400.0;

/// What the numbers of an input stand for.
#[derive(Clone)]
pub enum Meaning {
    Number,
    /// Days since 1970.
    Date,
    /// Places in this list.
    Levels(Vec<String>),
}

/// One --range.
pub struct Given {
    pub name: String,
    pub range: Range,
    pub meaning: Meaning,
}

/// `is_category` says of a name whether it is known to be one, or not to be.
pub fn parse(text: &str, is_category: impl Fn(&str) -> Option<bool>) -> Result<Given> {
    // A name and a level may both hold `=`.
    let mut splits = text
        .match_indices('=')
        .map(|(at, _)| (text[..at].trim(), text[at + 1..].trim()));
    let split = splits
        .clone()
        .find(|(name, _)| is_category(name).is_some())
        .or(splits.next());
    let Some((name, values)) =
        split.filter(|(name, values)| !name.is_empty() && !values.is_empty())
    else {
        return malformed(text);
    };
    let is_list = is_category(name).unwrap_or(looks_like_levels(values));
    let (range, meaning) = if is_list {
        let levels = Vec::from_iter(values.split(',').map(|level| level.trim().to_owned()));
        (Range::Levels(levels.clone()), Meaning::Levels(levels))
    } else {
        match interval(values) {
            Some(interval) => interval,
            None => return malformed(text),
        }
    };
    Ok(Given {
        name: name.into(),
        range,
        meaning,
    })
}

/// A lone `20-80` is a mistyped range.
fn looks_like_levels(values: &str) -> bool {
    let starts_with_letter = values.starts_with(char::is_alphabetic);
    !values.contains(':') && (values.contains(',') || starts_with_letter)
}

fn malformed<T>(text: &str) -> Result<T> {
    refuse!(
        "--range takes NAME=LOW:HIGH, NAME=LOW:HIGH:log, NAME=LOW:HIGH:STEP or NAME=LEVEL,LEVEL, not `{text}`"
    )
}

/// One value alone holds the input there.
fn interval(text: &str) -> Option<(Range, Meaning)> {
    let parts = Vec::from_iter(text.split(':').map(str::trim));
    let ends = [parts[0], parts.get(1).unwrap_or(&parts[0])];
    let ([low, high], meaning) = match (ends.map(|end| end.parse().ok()), ends.map(days)) {
        ([Some(low), Some(high)], _) => ([low, high], Meaning::Number),
        (_, [Some(low), Some(high)]) => ([low, high], Meaning::Date),
        _ => return None,
    };
    let range = match (parts.get(2..).unwrap_or_default(), &meaning) {
        ([], Meaning::Date) => Range::Steps([low, high, 1.0]),
        ([], _) => Range::Even([low, high]),
        (["log"], _) => Range::Log([low, high]),
        ([step], _) => Range::Steps([low, high, step.parse().ok()?]),
        _ => return None,
    };
    Some((range, meaning))
}

fn days(text: &str) -> Option<f64> {
    let midnight = DateTime::from(text.parse::<Date>().ok()?);
    Some(Offset::UTC.to_timestamp(midnight).ok()?.as_second() as f64 / SECONDS_PER_DAY)
}

impl Meaning {
    /// As a table would have it.
    pub fn spell(&self, value: f64) -> String {
        let moment = || {
            let since =
                SignedDuration::try_from_secs_f64((value * SECONDS_PER_DAY).round()).ok()?;
            DateTime::constant(1970, 1, 1, 0, 0, 0, 0)
                .checked_add(since)
                .ok()
        };
        match (self, moment()) {
            (Self::Levels(levels), _) => levels[value as usize].clone(),
            (Self::Date, Some(moment)) if value.fract() == 0.0 => moment.date().to_string(),
            (Self::Date, Some(moment)) => moment.to_string(),
            _ => value.to_string(),
        }
    }
}
