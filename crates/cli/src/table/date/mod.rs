//! Dates and times as people write them. The calendar and the zones are jiff's; this finds the parts.

mod day;
mod time;
mod zone;

pub use day::{CENTURY_PIVOT, MONTHS, Order};
pub use time::clock;

use day::Day;
use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
use jiff::tz::AmbiguousOffset;
use zone::Zone;

const SECONDS_PER_DAY: f64 = 86_400.0;
const LENGTHS: std::ops::RangeInclusive<usize> = 6..=80;

/// A day, with or without a time and a zone. The order of its numbers may still be open.
pub struct Moment {
    pub day: Day,
    since_midnight: SignedDuration,
    pub zone: Zone,
}

impl Moment {
    /// Digits alone, from the year on: 202403, 20240331, 202403311330 or 20240331133000.
    pub fn compact(digits: &str) -> Option<Self> {
        let is_recent = ["18", "19", "20"]
            .iter()
            .any(|century| digits.starts_with(century));
        if !is_recent
            || ![6, 8, 12, 14].contains(&digits.len())
            || !digits.bytes().all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        let mut spelt = digits[..4].to_owned();
        for (at, separator) in (4..digits.len()).step_by(2).zip(['-', '-', 'T', ':', ':']) {
            spelt.push(separator);
            spelt += &digits[at..at + 2];
        }
        Self::parse(&spelt)
    }

    /// ISO's basic form, 20240331T133000Z.
    fn basic(text: &str) -> Option<Self> {
        let (day, rest) = text.split_once('T').filter(|(day, _)| day.len() == 8)?;
        let (time, zone) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let local = Self::compact(&format!("{day}{time}"))?;
        Some(Self {
            zone: Zone::parse(zone)?,
            ..local
        })
    }

    pub fn parse(text: &str) -> Option<Self> {
        if !LENGTHS.contains(&text.len()) || !text.contains(|c: char| c.is_ascii_digit()) {
            return None;
        }
        if let Some(moment) = Self::basic(text) {
            return Some(moment);
        }
        let Some(colon) = text.find(':') else {
            let (day, zone) = zone::split_off(text);
            return Some(Self {
                day: Day::parse(day)?,
                since_midnight: SignedDuration::ZERO,
                zone,
            });
        };
        let before_hour = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let (since_midnight, after) = time::of_day(&text[before_hour.len()..])?;
        let day = before_hour.trim_end_matches([' ', ',', 'T', '_']);
        if let Some(day) = Day::parse(day) {
            return Some(Self {
                day,
                since_midnight,
                zone: Zone::parse(after)?,
            });
        }
        // As `date` prints it: Wed Jan 3 10:30:00 CET 2024.
        let (zone, year) = after.rsplit_once(' ').unwrap_or(("", after));
        let day = Day::parse(&format!("{day} {year}")).filter(|_| year.len() == 4)?;
        Some(Self {
            day,
            since_midnight,
            zone: Zone::parse(zone)?,
        })
    }

    fn local(&self, order: Order) -> Option<DateTime> {
        let midnight = self.day.date(order)?.to_datetime(Time::midnight());
        midnight.checked_add(self.since_midnight).ok()
    }

    /// What a change of its zone's clocks does to it, and how it is then read.
    pub fn clock_change(&self, order: Order) -> Option<&'static str> {
        let instants = self.zone.rules.to_ambiguous_timestamp(self.local(order)?);
        match instants.offset() {
            AmbiguousOffset::Unambiguous { .. } => None,
            AmbiguousOffset::Fold { .. } => {
                Some("comes twice as the clocks go back, and was taken as the earlier")
            }
            AmbiguousOffset::Gap { .. } => {
                Some("is skipped as the clocks go forward, and was read as if they had not")
            }
        }
    }

    /// Days since 1970, if it is a date in this `order`. A time without a zone is taken as UTC.
    pub fn days(&self, order: Order) -> Option<f64> {
        let instant = self.zone.rules.to_timestamp(self.local(order)?).ok()?;
        let seconds = instant.as_second() as f64 + 1e-9 * f64::from(instant.subsec_nanosecond());
        Some(seconds / SECONDS_PER_DAY)
    }
}
