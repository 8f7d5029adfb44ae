//! Numbers and dates as a reader wants them.

use chrono::DateTime;

const SECONDS_PER_DAY: f64 = 86_400.0;

/// A number to four significant digits.
///
/// ```
/// assert_eq!(krigrad_report::rounded(12.34567), "12.35");
/// assert_eq!(krigrad_report::rounded(1.5e-7), "1.500e-7");
/// ```
pub fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e6 => {
            let decimals = (3 - size.log10().floor() as i32).max(0) as usize;
            format!("{value:.decimals$}")
        }
        _ => format!("{value:.3e}"),
    }
}

/// Days since 1970 as a date, or as a time if it is not a whole day.
pub(crate) fn date(days: f64) -> String {
    let format = if days.fract() == 0.0 {
        "%Y-%m-%d"
    } else {
        "%m-%d %H:%M"
    };
    match DateTime::from_timestamp((days * SECONDS_PER_DAY).round() as i64, 0) {
        Some(time) => time.format(format).to_string(),
        None => days.to_string(),
    }
}
