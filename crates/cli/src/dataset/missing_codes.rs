//! Finds numbers that instruments and old programs write in place of a missing value.

use crate::table::{Kind, Numbers, Table};

/// The ends of the integer types, and the code of well logs.
const CODES: [f64; 6] = [
    32_767.0,
    32_768.0,
    65_535.0,
    2_147_483_647.0,
    2_147_483_648.0,
    999.25,
];
/// Fill values such as 1e20, 1e30 and the largest `f32` are beyond this.
const HUGE: f64 = 1e15;
/// More different ones than this are data.
const MOST_CODES: usize = 5;

/// A warning for each such number that stands far from the other values of its column.
pub(super) fn find(table: &Table, numbers: &Numbers) -> Vec<String> {
    if numbers.kind != Kind::Plain {
        return Vec::new();
    }
    let mut suspects: Vec<(usize, f64)> = Vec::new();
    let mut others = Vec::new();
    for (row, value) in numbers.iter().enumerate() {
        match value {
            Some(value) if is_code(value) => suspects.push((row, value)),
            Some(value) => others.push(value),
            None => {}
        }
    }
    others.sort_by(f64::total_cmp);
    suspects.sort_by(|(_, a), (_, b)| a.total_cmp(b));
    suspects.dedup_by_key(|(_, value)| *value);
    let warning = |(row, value): (usize, f64)| {
        let code = if value.abs() < HUGE {
            value.to_string()
        } else {
            format!("{value:e}")
        };
        let place = table.place(row, numbers.column);
        format!(
            "The {code} at {place} is read as a number. If it means no value, use --missing {code}."
        )
    };
    suspects.retain(|&(_, value)| is_apart(value, &others));
    if suspects.len() > MOST_CODES {
        return Vec::new();
    }
    suspects.into_iter().map(warning).collect()
}

/// Nines only, as in −99, 9999, −999.9999 and 9.99e33; −8888 and its like; or a well-known fill value.
fn is_code(value: f64) -> bool {
    let size = value.abs();
    if size < 99.0 {
        return value == -9.99 || value == -9.999;
    }
    let spelt = format!("{size:e}");
    let (mantissa, _) = spelt.split_once('e').unwrap_or_default();
    let digits = mantissa.replace('.', "");
    let repeats = |digit: char| digits.chars().all(|c| c == digit);
    // As an `f32` holds 999.9, which prints as 999.900024.
    let begins_with_nines = digits.starts_with("9999");
    let is_nines = repeats('9') && size.log10() < digits.len() as f64;
    let is_repeated = value < 0.0 && digits.len() >= 3 && ['6', '7', '8'].into_iter().any(repeats);
    let is_round_fill = size >= HUGE && (digits.len() <= 3 || size >= 1e30);
    is_nines || begins_with_nines || is_repeated || is_round_fill || CODES.contains(&size)
}

/// Whether it is of another size or sign than all the `others`, which are sorted, or far from them for their spread.
fn is_apart(code: f64, others: &[f64]) -> bool {
    let (Some(&least), Some(&greatest)) = (others.first(), others.last()) else {
        return false;
    };
    let gap = f64::max(least - code, code - greatest);
    let most_ratio = if code.abs() < HUGE { 0.3 } else { 1e-3 };
    let is_of_another_size = least / code < most_ratio && greatest / code < most_ratio;
    // −99 is an ordinary value in a column that runs from −20 to 1000.
    let range = greatest - least;
    (is_of_another_size && (gap > 0.2 * range || (code < 0.0 && least >= 0.0))) || gap > 5.0 * range
}
