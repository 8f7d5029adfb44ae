//! The levels of a category, from the labels of its rows, and the same levels again in new rows.
//!
//! A label's spelling depends on where it has been: `True` becomes `1.0` in a frame of floats, and `TRUE` in a workbook.
//! New rows are therefore matched by their spelling first, and then by what it means.

use crate::dialect::{Action, Dialect, quoted};
use jiff::SignedDuration;
use jiff::civil::DateTime;
use std::collections::{BTreeSet, HashMap};
use unicode_normalization::UnicodeNormalization;

/// A column of labels, as the library takes it.
pub struct Category {
    /// Numbers come first, by their values, and then text.
    pub levels: Vec<String>,
    /// Each row's place among them.
    pub codes: Vec<f64>,
}

impl Category {
    /// Labels that look the same on a screen are one level.
    pub fn new(labels: &[String]) -> Self {
        let tidied: Vec<String> = labels.iter().map(|label| tidy(label)).collect();
        let mut levels = Vec::from_iter(BTreeSet::from_iter(&tidied).into_iter().cloned());
        let value = |level: &String| level.parse().unwrap_or(f64::INFINITY);
        levels.sort_by(|a, b| value(a).total_cmp(&value(b)));
        let places: HashMap<&String, usize> = levels.iter().zip(0..).collect();
        let codes = tidied.iter().map(|label| places[label] as f64).collect();
        Self { levels, codes }
    }

    /// With the `known` levels first, and those that are new after them.
    pub fn as_fitted(labels: &[String], known: &[String]) -> Self {
        let mut by_spelling: HashMap<&str, usize> =
            known.iter().map(String::as_str).zip(0..).collect();
        let mut by_meaning: HashMap<Meaning, usize> = HashMap::new();
        for (place, level) in known.iter().enumerate() {
            for meaning in Meaning::all(level) {
                by_meaning.entry(meaning).or_insert(place);
            }
        }
        let mut levels = known.to_vec();
        let mut codes = Vec::new();
        for label in labels {
            let place = by_spelling.entry(label).or_insert_with(|| {
                let meanings = Meaning::all(label);
                let found = meanings.iter().find_map(|meaning| by_meaning.get(meaning));
                found.copied().unwrap_or_else(|| {
                    by_meaning.extend(meanings.into_iter().map(|meaning| (meaning, levels.len())));
                    levels.push(tidy(label));
                    levels.len() - 1
                })
            });
            codes.push(*place as f64);
        }
        Self { levels, codes }
    }

    /// What may be wrong with the levels of the input `name`.
    pub fn warnings(&self, name: &str, dialect: &dyn Dialect) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some([first, second]) = self.twins().map(|pair| pair.map(quoted)) {
            warnings.push(format!(
                "Input `{name}` has both {first} and {second}, which count as two levels; if they are one, spell them alike."
            ));
        }
        if 2 * self.levels.len() > self.codes.len() {
            warnings.push(format!(
                "Input `{name}` has {} levels in {} rows. If it holds identifiers, numbers or dates, {}.",
                self.levels.len(),
                self.codes.len(),
                dialect.action(Action::DropCategory)
            ));
        }
        warnings
    }

    /// Two levels that may be meant as one: they differ only in case, spacing, a closing stop, or how a value is written.
    fn twins(&self) -> Option<[&String; 2]> {
        let mut seen = HashMap::new();
        self.levels.iter().find_map(|level| {
            let plain = level.nfkc().collect::<String>().to_lowercase();
            let letters: String = plain
                .trim_end_matches(['.', ',', ';'])
                .split_whitespace()
                .collect();
            let meaning = Meaning::of_value(level).unwrap_or(Meaning::Text(letters));
            Some([seen.insert(meaning, level)?, level])
        })
    }
}

/// Without stray spaces, and with one form for each accent.
pub fn tidy(label: &str) -> String {
    let words: Vec<&str> = label.split_whitespace().collect();
    words.join(" ").nfc().collect()
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Meaning {
    Text(String),
    /// The bits of a number. A truth value is 1 or 0, and a duration is in days.
    Number(u64),
    /// Those of a fraction in single precision, which a column may have had.
    RoughNumber(u32),
    Moment(DateTime),
}

impl Meaning {
    fn of_value(label: &str) -> Option<Self> {
        match number(label) {
            Some(number) => Some(Self::Number(number.to_bits())),
            None => label.parse().ok().map(Self::Moment),
        }
    }

    /// The most exact first.
    fn all(label: &str) -> Vec<Self> {
        let label = tidy(label);
        let value = Self::of_value(&label);
        let fraction = number(&label).filter(|number| number.fract() != 0.0);
        let rough = fraction.map(|number| Self::RoughNumber((number as f32).to_bits()));
        [Some(Self::Text(label)), value, rough]
            .into_iter()
            .flatten()
            .collect()
    }
}

/// None also for a whole number with too many digits to be told from the next.
fn number(label: &str) -> Option<f64> {
    let value = label.parse().ok();
    let value = value.or_else(|| truth(label).map(f64::from));
    let value = value.or_else(|| duration_in_days(label))?;
    // Adding zero turns −0 into 0.
    (value.abs() < 1e15).then_some(value + 0.0)
}

/// `true` or `false`, in any case.
pub fn truth(text: &str) -> Option<bool> {
    let is_spelt = |value: &bool| text.eq_ignore_ascii_case(if *value { "true" } else { "false" });
    [false, true].into_iter().find(is_spelt)
}

/// As pandas and Python write one: `2 days`, `-1 days +23:00:00` or `1 day, 2:30:00`.
pub fn duration_in_days(text: &str) -> Option<f64> {
    let (days, rest) = text.split_once(" day")?;
    let days: i32 = days.parse().ok()?;
    let clock = rest
        .trim_start_matches(['s', ','])
        .trim_start_matches([' ', '+']);
    let time = match clock {
        "" => SignedDuration::ZERO,
        _ => clock.parse().ok()?,
    };
    Some((86_400.0 * f64::from(days) + time.as_secs_f64()) / 86_400.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn owned(labels: &[&str]) -> Vec<String> {
        labels.iter().map(|&label| label.into()).collect()
    }

    #[test]
    fn labels_that_look_the_same_are_one_level() {
        let category = Category::new(&owned(&[
            "caf\u{e9} au lait",
            " cafe\u{301}\u{a0}au  lait ",
            "10",
            "9",
        ]));
        assert_eq!(category.levels, ["9", "10", "caf\u{e9} au lait"]);
        assert_eq!(category.codes, [2.0, 2.0, 1.0, 0.0]);
    }

    #[test]
    fn a_level_keeps_its_meaning_in_another_spelling() {
        let same = [
            ["True", "1.0"],
            ["0", "FALSE"],
            ["0.1", "0.10000000149011612"],
            ["2024-03-01", "2024-03-01 00:00:00"],
            ["2024-03-01T12:30", "2024-03-01 12:30:00"],
            ["1.5", "1 days 12:00:00"],
            ["-0.25", "-1 days +18:00:00"],
            ["oak ", "oak"],
        ];
        for [fitted, new] in same {
            let category = Category::as_fitted(&owned(&[new, "other"]), &owned(&["first", fitted]));
            assert_eq!(category.codes, [1.0, 2.0], "{new}");
        }
    }

    #[test]
    fn the_spelling_comes_before_the_meaning() {
        let known = owned(&["1.1", "1.10", "12345678901234567", "16777216"]);
        let new = owned(&["1.10", "1.1", "12345678901234568", "16777217"]);
        assert_eq!(
            Category::as_fitted(&new, &known).codes,
            [1.0, 0.0, 4.0, 5.0]
        );
        assert_eq!(Category::new(&known).twins().unwrap(), ["1.1", "1.10"]);
    }
}
