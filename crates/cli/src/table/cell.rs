//! What one cell can mean.

use chrono::{DateTime, NaiveDate, NaiveDateTime};

const SECONDS_PER_DAY: f64 = 86_400.0;
const MISSING: [&str; 14] = [
    "", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "missing", "?", "-", ".",
];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

impl Decimal {
    pub const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    pub fn mark(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    /// The mark that separates thousands where this one separates decimals.
    pub fn other(self) -> Self {
        if self == Self::Point {
            Self::Comma
        } else {
            Self::Point
        }
    }
}

pub fn is_missing(cell: &str) -> bool {
    !cell.ends_with(|c: char| c.is_ascii_digit())
        && MISSING
            .iter()
            .any(|missing| cell.eq_ignore_ascii_case(missing))
}

/// A number under either convention, or a date.
pub fn is_value(cell: &str) -> bool {
    Decimal::BOTH
        .iter()
        .any(|&decimal| number(cell, decimal).is_some())
        || date(cell).is_some()
}

/// A value, or something that is meant as one.
pub fn is_quantity(cell: &str) -> bool {
    is_value(cell) || looks_numeric(cell)
}

/// Whether it holds a point or a comma.
pub fn has_mark(cell: &str) -> bool {
    cell.bytes().any(|byte| byte == b'.' || byte == b',')
}

pub fn whole_number(cell: &str) -> Option<i64> {
    cell.parse().ok()
}

/// Meant as a quantity, whether or not it can be read: `12 kg`, `$5`, `<0.1`, `01/02/2024`, `3 May 2024`, `#DIV/0!`.
pub fn looks_numeric(cell: &str) -> bool {
    let rest = cell.trim_start_matches(|c: char| !c.is_alphanumeric());
    let digits = cell.chars().filter(char::is_ascii_digit).count();
    let infinite = ["inf", "infinity"]
        .iter()
        .any(|word| rest.eq_ignore_ascii_case(word));
    let last_digit = rest.rfind(|c: char| c.is_ascii_digit()).unwrap_or(0);
    let quantity = rest.starts_with(|c: char| c.is_ascii_digit())
        && rest[..last_digit]
            .chars()
            .filter(|c| c.is_alphabetic())
            .count()
            <= 1
        && cell.chars().count() <= digits + 8;
    const MONTHS: [&str; 12] = [
        "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
    ];
    let month = |word: &str| {
        word.len() <= 9
            && word
                .get(..3)
                .is_some_and(|start| MONTHS.contains(&start.to_lowercase().as_str()))
    };
    let spelt_date = digits >= 3 && cell.split(|c: char| !c.is_alphanumeric()).any(month);
    infinite
        || spelt_date
        || (quantity && !cell.starts_with('#'))
        || (cell.starts_with('#') && cell.ends_with(['!', '?']))
}

/// A finite number. Thousands may be grouped, strictly in threes, and `12%` is 0.12.
pub fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    if (decimal == Decimal::Point || !cell.contains('.'))
        && let Ok(plain) = cell.parse::<f64>()
    {
        return plain.is_finite().then_some(plain);
    }
    // The other mark can only group thousands. Seeing that early keeps long columns fast.
    if let Some((_, after)) = cell.split_once(decimal.other().mark())
        && after.bytes().take_while(u8::is_ascii_digit).count() != 3
    {
        return None;
    }
    let unsigned = cell.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(cell);
    let sign = if cell.starts_with(['-', '\u{2212}']) {
        "-"
    } else {
        ""
    };
    let (mantissa, exponent) = match unsigned.strip_suffix('%') {
        Some(percent) => (percent.trim_end(), "-2"),
        None => unsigned
            .split_once(['e', 'E', 'd', 'D'])
            .unwrap_or((unsigned, "0")),
    };
    // Fortran's exponent has a sign; without one, `1d2` is a label.
    if unsigned.contains(['d', 'D']) && !exponent.starts_with(['+', '-']) {
        return None;
    }
    let (whole, fraction) = mantissa
        .split_once(decimal.mark())
        .unwrap_or((mantissa, ""));
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let whole = match whole.chars().find(|c| !c.is_ascii_digit()) {
        None => whole.to_owned(),
        Some(separator) => {
            let known = separator == decimal.other().mark()
                || " '\u{2019}\u{a0}\u{202f}\u{2009}".contains(separator);
            let (first, groups) = whole.split_once(separator)?;
            let grouped = groups
                .split(separator)
                .all(|group| group.len() == 3 && digits(group));
            (known && grouped && (1..=3).contains(&first.len()) && !first.starts_with('0'))
                .then(|| whole.replace(separator, ""))?
        }
    };
    let text = digits(fraction).then(|| {
        format!(
            "{sign}{whole}.{fraction}e{}",
            exponent.replace('\u{2212}', "-")
        )
    })?;
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// An ISO date, month or time, as days since 1970. A time without a zone is taken as UTC.
pub fn date(cell: &str) -> Option<f64> {
    let bytes = cell.as_bytes();
    if bytes.len() < 7
        || !bytes[..4].iter().all(u8::is_ascii_digit)
        || !matches!(bytes[4], b'-' | b'/')
    {
        return None;
    }
    let text = cell
        .trim_end_matches(" UTC")
        .trim_end_matches('Z')
        .replacen('/', "-", 2)
        .replacen(' ', "T", 1);
    let times = ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M"];
    let local = || {
        times
            .iter()
            .find_map(|format| NaiveDateTime::parse_from_str(&text, format).ok())
    };
    let zoned = || {
        times
            .iter()
            .find_map(|format| DateTime::parse_from_str(&text, &format!("{format}%#z")).ok())
    };
    let day = if text.len() == 7 {
        format!("{text}-01")
    } else {
        text.clone()
    };
    let midnight = NaiveDate::parse_from_str(&day, "%Y-%m-%d")
        .ok()
        .and_then(|day| day.and_hms_opt(0, 0, 0));
    let time = midnight
        .or_else(local)
        .or_else(|| Some(zoned()?.naive_utc()))?
        .and_utc();
    Some(
        (time.timestamp() as f64 + 1e-9 * f64::from(time.timestamp_subsec_nanos()))
            / SECONDS_PER_DAY,
    )
}
