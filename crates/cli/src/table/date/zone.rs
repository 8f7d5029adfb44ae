//! Time zones: `Z`, `+01:00`, `GMT-5`, `CET` or `Europe/Paris`.

use jiff::tz::{Offset, TimeZone};

/// Hours east of Greenwich.
#[rustfmt::skip]
const ABBREVIATIONS: [(&str, f64); 50] = [
    ("Z", 0.0), ("UT", 0.0), ("UTC", 0.0), ("GMT", 0.0), ("WET", 0.0), ("WEST", 1.0), ("BST", 1.0),
    ("CET", 1.0), ("CEST", 2.0), ("MEZ", 1.0), ("MESZ", 2.0), ("EET", 2.0), ("EEST", 3.0), ("MSK", 3.0),
    ("WAT", 1.0), ("CAT", 2.0), ("SAST", 2.0), ("EAT", 3.0), ("PKT", 5.0), ("IST", 5.5), ("WIB", 7.0),
    ("HKT", 8.0), ("SGT", 8.0), ("JST", 9.0), ("KST", 9.0), ("AWST", 8.0), ("ACST", 9.5), ("ACDT", 10.5),
    ("AEST", 10.0), ("AEDT", 11.0), ("NZST", 12.0), ("NZDT", 13.0), ("HST", -10.0), ("AKST", -9.0),
    ("AKDT", -8.0), ("PST", -8.0), ("PDT", -7.0), ("MST", -7.0), ("MDT", -6.0), ("CST", -6.0), ("CDT", -5.0),
    ("EST", -5.0), ("EDT", -4.0), ("AST", -4.0), ("ADT", -3.0), ("NST", -3.5), ("NDT", -2.5), ("BRT", -3.0),
    ("ART", -3.0), ("ICT", 7.0),
];
/// These also name zones in China, Ireland, Israel and Arabia.
const SHARED: [&str; 3] = ["CST", "IST", "AST"];

pub struct Zone {
    pub(super) rules: TimeZone,
    /// An abbreviation that several zones share, and the hours that it was taken for.
    pub guess: Option<(&'static str, f64)>,
}

impl Zone {
    fn certain(rules: TimeZone) -> Self {
        Self { rules, guess: None }
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.trim().trim_matches(['[', ']', '(', ')']);
        if text.is_empty() {
            return Some(Self::certain(TimeZone::UTC));
        }
        if let Some(&(name, hours)) = ABBREVIATIONS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(text))
        {
            let guess = SHARED.contains(&name).then_some((name, hours));
            return Some(Self {
                rules: fixed((hours * 3600.0) as i32)?,
                guess,
            });
        }
        let from_greenwich = text
            .trim_start_matches("UTC")
            .trim_start_matches("GMT")
            .trim_start();
        if from_greenwich.starts_with(['+', '-']) {
            return offset(from_greenwich).map(Self::certain);
        }
        TimeZone::get(text).ok().map(Self::certain)
    }
}

/// A date without a time, and the zone's name after it if there is one.
pub(super) fn split_off(text: &str) -> (&str, Zone) {
    if let Some((day, name)) = text.rsplit_once(' ')
        && name.starts_with(|c: char| c.is_ascii_uppercase())
        && let Some(zone) = Zone::parse(name)
    {
        return (day, zone);
    }
    (text.trim_end_matches('Z'), Zone::certain(TimeZone::UTC))
}

fn fixed(seconds: i32) -> Option<TimeZone> {
    Offset::from_seconds(seconds).ok().map(TimeZone::fixed)
}

/// `+1`, `+01`, `+0100`, `+01:00` or `+00:25:21`. A name may follow it, and adds nothing.
fn offset(text: &str) -> Option<TimeZone> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let written = text[1..].split([' ', '[']).next()?;
    let digits = written.replace(':', "");
    let has_pairs = written.split(':').skip(1).all(|part| part.len() == 2);
    if !has_pairs || digits.len() > 6 || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let hour_digits = 2 - digits.len() % 2;
    let hours: i32 = digits.get(..hour_digits)?.parse().ok()?;
    let sixtieths = |at: usize| digits.get(at..at + 2).map_or(Ok(0), str::parse::<i32>);
    let minutes = sixtieths(hour_digits)
        .ok()
        .filter(|&minutes| minutes < 60)?;
    let seconds = sixtieths(hour_digits + 2)
        .ok()
        .filter(|&seconds| seconds < 60)?;
    fixed(sign * (3600 * hours + 60 * minutes + seconds))
}
