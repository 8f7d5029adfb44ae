//! Numbers and dates as a reader wants them.

use jiff::Timestamp;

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
    match Timestamp::from_second((days * SECONDS_PER_DAY).round() as i64) {
        Ok(time) => time.strftime(format).to_string(),
        Err(_) => days.to_string(),
    }
}
