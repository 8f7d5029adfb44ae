//! Notices a numeric input that only labels the rows. In a table that is sorted by its output it leaks the answer.

use crate::dialect::{Action, Dialect};
use std::collections::HashSet;

/// With fewer rows, only a count from 0 or 1 is evidence.
const FEWEST_ROWS: usize = 10;
/// Rows may have been deleted since they were numbered, up to this many for each that is left.
const MOST_DELETED: f64 = 3.0;
const WORDS_FOR_LABELS: [&str; 9] = [
    "id", "index", "idx", "no", "nr", "number", "key", "serial", "row",
];
const WORDS_FOR_TIMES: [&str; 14] = [
    "t",
    "time",
    "timestamp",
    "date",
    "year",
    "yr",
    "quarter",
    "month",
    "week",
    "day",
    "doy",
    "hour",
    "minute",
    "second",
];

/// If the `values` of the input `name` look like identifiers.
pub fn warning(name: &str, values: &[f64], dialect: &dyn Dialect) -> Option<String> {
    let remedy = dialect.action(Action::DropInput);
    let sentence = format!(
        "Input `{name}` counts the rows, as an identifier does. If it is only a label, {remedy}."
    );
    are_identifiers(name, values).then_some(sentence)
}

/// Whether the `values` of the input `name` look like identifiers: whole numbers that never repeat, and that are
/// consecutive, or in order with small gaps, or named so. Years and the like are taken at their word.
fn are_identifiers(name: &str, values: &[f64]) -> bool {
    let steps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    if values.is_empty() || values.iter().any(|value| value.fract() != 0.0) {
        return false;
    }
    if [0.0, 1.0].contains(&values[0]) && steps().all(|step| step == 1.0) {
        return true;
    }
    let words = words(name);
    let is_named = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let mut seen = HashSet::new();
    if values.len() < FEWEST_ROWS || !values.iter().all(|value| seen.insert(value.to_bits())) {
        return false;
    }
    if words
        .last()
        .is_some_and(|word| WORDS_FOR_LABELS.contains(&word.as_str()))
    {
        return true;
    }
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let rows = values.len() as f64;
    let deleted = greatest - least + 1.0 - rows;
    let is_in_order = steps().all(|step| step > 0.0) || steps().all(|step| step < 0.0);
    // Even steps of 2 or more are those of a design.
    let has_single_steps = steps().any(|step| step.abs() == 1.0);
    let is_numbering =
        deleted == 0.0 || (is_in_order && has_single_steps && deleted <= MOST_DELETED * rows);
    is_numbering && !is_named(&WORDS_FOR_TIMES)
}

/// In lower case: `SampleID` and `sample_id` are both `sample`, `id`.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_lower_case = false;
    for letter in name.chars() {
        if follows_lower_case && letter.is_uppercase() {
            spaced.push(' ');
        }
        follows_lower_case = letter.is_lowercase();
        spaced.push(if letter.is_alphanumeric() {
            letter
        } else {
            ' '
        });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(of_row: impl Fn(u32) -> u32) -> Vec<f64> {
        (0..40).map(of_row).map(f64::from).collect()
    }

    #[test]
    fn a_numbering_is_noticed_wherever_it_starts() {
        assert!(are_identifiers("a", &numbers(|row| row + 1)));
        assert!(are_identifiers("a", &numbers(|row| row + 1001)));
        assert!(are_identifiers("a", &numbers(|row| 20_240_040 - row)));
        assert!(are_identifiers("a", &numbers(|row| 500 + row + row / 3)));
        assert!(are_identifiers("a", &numbers(|row| 500 + row * 7 % 40)));
        assert!(are_identifiers("SampleID", &numbers(|row| 100 * row)));
    }

    #[test]
    fn years_designs_and_measurements_are_not() {
        assert!(!are_identifiers("Year", &numbers(|row| 1950 + row)));
        assert!(!are_identifiers("depth", &numbers(|row| 5 * row)));
        assert!(!are_identifiers("weight", &numbers(|row| row * 37 % 101)));
        assert!(!are_identifiers("site_id", &numbers(|row| row / 2)));
        assert!(!are_identifiers("acid", &numbers(|row| 100 * row)));
    }
}
