//! Times on the clock: `13:45`, `1:45:30.5 PM`, and elapsed times such as `25:10`.

use super::SECONDS_PER_DAY;
use jiff::SignedDuration;

/// A time without a date, in days, as a workbook stores it. Its hours may pass 24, and it may be negative, or a
/// duration as pandas writes it.
pub fn clock(text: &str) -> Option<f64> {
    if let Some(days) = krigrad_frontend::levels::duration_in_days(text) {
        return Some(days);
    }
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (time, rest) = split_off(unsigned)?;
    let days = time.as_secs_f64() / SECONDS_PER_DAY;
    rest.is_empty()
        .then_some(if unsigned == text { days } else { -days })
}

/// The time at the start of `text`, which is within a day, and what follows it.
pub(super) fn of_day(text: &str) -> Option<(SignedDuration, &str)> {
    split_off(text).filter(|(time, _)| *time <= SignedDuration::from_hours(24))
}

fn split_off(text: &str) -> Option<(SignedDuration, &str)> {
    let (hours, rest) = digits(text);
    let hours: u32 = hours.parse().ok()?;
    let (minutes, mut rest) = sixtieths(rest.strip_prefix(':')?)?;
    let mut time = SignedDuration::from_mins(minutes);
    if let Some(after_colon) = rest.strip_prefix(':') {
        let (seconds, after_seconds) = sixtieths(after_colon)?;
        let (fraction, after_fraction) = fraction(after_seconds);
        time += SignedDuration::from_secs(seconds) + fraction;
        rest = after_fraction;
    }
    let (hours, rest) = on_24_hour_clock(hours, rest.trim_start())?;
    Some((
        time + SignedDuration::from_hours(hours.into()),
        rest.trim_start(),
    ))
}

fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Two digits. A leap second is 60.
fn sixtieths(text: &str) -> Option<(i64, &str)> {
    let (digits, rest) = digits(text);
    let value = digits.parse().ok()?;
    (digits.len() == 2 && value <= 60).then_some((value, rest))
}

/// The decimals of a second, if there are any.
fn fraction(text: &str) -> (SignedDuration, &str) {
    let (decimals, rest) = digits(text.strip_prefix(['.', ',']).unwrap_or(""));
    if decimals.is_empty() {
        return (SignedDuration::ZERO, text);
    }
    let nanoseconds = format!("{decimals:0<9.9}")
        .parse()
        .expect("nine digits are a number");
    (SignedDuration::from_nanos(nanoseconds), rest)
}

/// Takes `AM` or `PM` off the start of `text`.
fn on_24_hour_clock(hours: u32, text: &str) -> Option<(u32, &str)> {
    let (word, rest) = text.split_once(' ').unwrap_or((text, ""));
    let added = match word.to_ascii_lowercase().as_str() {
        "am" | "a.m." => 0,
        "pm" | "p.m." => 12,
        _ => return Some((hours, text)),
    };
    (1..=12)
        .contains(&hours)
        .then_some((hours % 12 + added, rest))
}
