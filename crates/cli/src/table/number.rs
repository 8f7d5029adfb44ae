//! Numbers as people write them.

use std::borrow::Cow;

/// The mark before the decimals.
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

const MINUS: char = '\u{2212}';
/// What may stand between groups of thousands under either convention: spaces and apostrophes.
const GROUP_SEPARATORS: &str = " '\u{2019}\u{a0}\u{202f}\u{2009}";

/// A finite number. Thousands may be grouped, strictly in threes, and `12%` is 0.12.
pub fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    if (decimal == Decimal::Point || !text.contains('.'))
        && let Ok(plain) = text.parse::<f64>()
    {
        return plain.is_finite().then_some(plain);
    }
    // The other mark can only group thousands. Seeing that early keeps long columns fast.
    if let Some((_, after)) = text.split_once(decimal.other().mark())
        && after.bytes().take_while(u8::is_ascii_digit).count() != 3
    {
        return None;
    }
    let sign = if text.starts_with(['-', MINUS]) {
        "-"
    } else {
        ""
    };
    let unsigned = text.strip_prefix(['+', '-', MINUS]).unwrap_or(text);
    let (mantissa, exponent) = split_exponent(unsigned)?;
    let (whole, fraction) = mantissa
        .split_once(decimal.mark())
        .unwrap_or((mantissa, ""));
    if !is_digits(fraction) {
        return None;
    }
    let whole = ungroup(whole, decimal)?;
    let exponent = exponent.replace(MINUS, "-");
    let value: f64 = format!("{sign}{whole}.{fraction}e{exponent}")
        .parse()
        .ok()?;
    value.is_finite().then_some(value)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn split_exponent(text: &str) -> Option<(&str, &str)> {
    let (mantissa, exponent) = match text.strip_suffix('%') {
        Some(percent) => (percent.trim_end(), "-2"),
        None => text.split_once(['e', 'E', 'd', 'D']).unwrap_or((text, "0")),
    };
    // Fortran's exponent has a sign; without one, `1d2` is a label.
    let is_label = text.contains(['d', 'D']) && !exponent.starts_with(['+', '-']);
    (!is_label).then_some((mantissa, exponent))
}

/// The digits of a whole number, which may be in groups of three.
fn ungroup(whole: &str, decimal: Decimal) -> Option<Cow<'_, str>> {
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.into());
    };
    let (first, rest) = whole.split_once(separator)?;
    let is_grouped = (separator == decimal.other().mark() || GROUP_SEPARATORS.contains(separator))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest
            .split(separator)
            .all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| whole.replace(separator, "").into())
}

/// Text with full-width digits, as East Asian keyboards type them, in ASCII. None if it has none.
pub fn to_half_width(text: &str) -> Option<String> {
    const FULL_WIDTH_OFFSET: u32 = '０' as u32 - '0' as u32;
    if text.is_ascii() || !text.contains(|c| matches!(c, '０'..='９' | '．' | '－')) {
        return None;
    }
    let narrow = |c: char| match c {
        '！'..='～' => char::from_u32(c as u32 - FULL_WIDTH_OFFSET).unwrap_or(c),
        '\u{3000}' => ' ',
        _ => c,
    };
    Some(text.chars().map(narrow).collect())
}

/// Meant as a quantity, whether or not it can be read: `12 kg`, `$5`, `<0.1`, `inf`, `31/31/2024`, `3 Mai 2024`.
pub fn looks_numeric(text: &str) -> bool {
    let unsigned = text.trim_start_matches(|c: char| !c.is_alphanumeric());
    let is_infinite = ["inf", "infinity"]
        .iter()
        .any(|word| unsigned.eq_ignore_ascii_case(word));
    let digits = text.chars().filter(char::is_ascii_digit).count();
    let last_digit = unsigned.rfind(|c: char| c.is_ascii_digit()).unwrap_or(0);
    let letters_among_digits = unsigned[..last_digit]
        .chars()
        .filter(|c| c.is_alphabetic())
        .count();
    let is_measure = unsigned.starts_with(|c: char| c.is_ascii_digit())
        && letters_among_digits <= 1
        && text.chars().count() <= digits + 8
        && !text.starts_with('#');
    let is_spelt_date = digits >= 3
        && text
            .split(|c: char| !c.is_alphanumeric())
            .any(starts_like_a_month);
    is_infinite || is_measure || is_spelt_date
}

fn starts_like_a_month(word: &str) -> bool {
    let starts_with = |month: &&str| {
        word.get(..3)
            .is_some_and(|start| start.eq_ignore_ascii_case(&month[..3]))
    };
    word.len() <= 9 && super::date::MONTHS.iter().any(starts_with)
}
