//! The day of a date: `2024-03-31`, `31/03/24`, `Sun, 31st March 2024`, `2024年3月31日`, or a whole month.

use jiff::civil::Date;

pub const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
const FILLERS: [&str; 6] = ["st", "nd", "rd", "th", "of", "at"];
/// A year of two digits is in the 1900s from this one on, as in POSIX.
pub const CENTURY_PIVOT: i16 = 69;

/// The order of the three numbers of a date.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Order {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

/// A run of digits.
#[derive(Clone, Copy)]
struct Number {
    value: i16,
    digits: usize,
}

enum Part {
    Number(Number),
    Month(Number),
}

const FIRST: Number = Number {
    value: 1,
    digits: 1,
};

pub struct Day {
    numbers: [Number; 3],
    /// None if the spelling leaves it open.
    order: Option<Order>,
}

impl Day {
    pub(super) fn parse(text: &str) -> Option<Self> {
        use Part::{Month, Number as N};
        let is_year = |number: Number| number.digits == 4;
        let is_one_month = text.contains(['-', '/', '年']);
        let (numbers, order) = match parts(text)?[..] {
            [N(day), Month(month), N(year)] if !is_year(day) => {
                ([year, month, day], Some(Order::Ymd))
            }
            [N(year), Month(month), N(day)] | [Month(month), N(day), N(year)] => {
                ([year, month, day], Some(Order::Ymd))
            }
            [Month(month), N(year)] | [N(year), Month(month)] if is_year(year) => {
                ([year, month, FIRST], Some(Order::Ymd))
            }
            [N(year), N(month)] | [N(month), N(year)] if is_year(year) && is_one_month => {
                // With one digit, 2024-1 is more often a label.
                (month.digits == 2 || text.contains('年')).then_some(())?;
                ([year, month, FIRST], Some(Order::Ymd))
            }
            [N(a), N(b), N(c)] if has_date_separators(text) => {
                ([a, b, c], is_year(a).then_some(Order::Ymd))
            }
            _ => return None,
        };
        let day = Self { numbers, order };
        let orders = [Order::Ymd, Order::Dmy, Order::Mdy];
        orders
            .into_iter()
            .any(|order| day.date(order).is_some())
            .then_some(day)
    }

    /// Whether it takes an [`Order`] to read it.
    pub fn is_open(&self) -> bool {
        self.order.is_none()
    }

    /// The year, the month and the day. `order` counts only if the spelling has none.
    fn arranged(&self, order: Order) -> [Number; 3] {
        let [a, b, c] = self.numbers;
        match self.order.unwrap_or(order) {
            Order::Dmy => [c, b, a],
            Order::Mdy => [c, a, b],
            Order::Ymd => [a, b, c],
        }
    }

    /// The year as it was written, if that was without its century.
    pub fn short_year(&self, order: Order) -> Option<i16> {
        let [year, ..] = self.arranged(order);
        (year.digits == 2).then_some(year.value)
    }

    pub fn date(&self, order: Order) -> Option<Date> {
        let [year, month, day] = self.arranged(order);
        let year = match year.digits {
            4 => year.value,
            2 if year.value >= CENTURY_PIVOT => 1900 + year.value,
            2 => 2000 + year.value,
            _ => return None,
        };
        if month.digits > 2 || day.digits > 2 {
            return None;
        }
        Date::new(year, month.value as i8, day.value as i8).ok()
    }
}

/// Three numbers between spaces or commas are not a date.
fn has_date_separators(text: &str) -> bool {
    text.contains('年')
        || ['-', '/', '.']
            .iter()
            .any(|&separator| text.matches(separator).count() >= 2)
}

/// The numbers and the month's name. None if there is anything else but a weekday and separators.
fn parts(text: &str) -> Option<Vec<Part>> {
    if !text.starts_with(|c: char| c.is_ascii_alphanumeric()) {
        return None;
    }
    let mut parts = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let is_same_kind =
            |c: char| c.is_ascii_alphanumeric() && c.is_ascii_digit() == first.is_ascii_digit();
        let (token, after) = rest.split_at(rest.find(|c| !is_same_kind(c)).unwrap_or(rest.len()));
        if first.is_ascii_digit() {
            parts.push(Part::Number(Number {
                value: token.parse().ok()?,
                digits: token.len(),
            }));
        } else if let Some(month) = position_among(&MONTHS, token) {
            parts.push(Part::Month(Number {
                value: month as i16 + 1,
                digits: 2,
            }));
        } else if position_among(&WEEKDAYS, token).is_none() && !FILLERS.contains(&token) {
            return None;
        }
        rest = after.trim_start_matches([' ', '-', '/', '.', ',', '年', '月', '日']);
    }
    Some(parts)
}

/// A name in full, or cut to three letters or more.
fn position_among(names: &[&str], word: &str) -> Option<usize> {
    let begins = |name: &&str| {
        name.get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    names.iter().position(begins).filter(|_| word.len() >= 3)
}
