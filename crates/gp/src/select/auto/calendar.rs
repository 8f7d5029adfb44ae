//! The seasons that a series of dates may have, by their names.

use serde::{Deserialize, Serialize};

/// A season can show only if its period is more than so many steps, and the series is so many periods long.
const FEWEST_STEPS: f64 = 2.5;
const FEWEST_CYCLES: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Season {
    Day,
    Week,
    Year,
    /// Its period is a parameter, with starts from the periodogram.
    Searched,
}

impl Season {
    pub(super) const ALL: [Self; 4] = [Self::Day, Self::Week, Self::Year, Self::Searched];

    /// In days.
    pub(super) fn period(self) -> Option<f64> {
        match self {
            Self::Day => Some(1.0),
            Self::Week => Some(7.0),
            Self::Year => Some(365.25),
            Self::Searched => None,
        }
    }

    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Day => "a daily season",
            Self::Week => "a weekly season",
            Self::Year => "a yearly season",
            Self::Searched => "a season that may change",
        }
    }
}

/// Any of them together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Seasons([bool; 4]);

impl Seasons {
    pub(super) const NONE: Self = Self([false; 4]);

    /// Those of the calendar that dates with this usual `step` and this `span` can show.
    pub(super) fn of_calendar(step: f64, span: f64) -> Self {
        let can_show = |period: f64| period > FEWEST_STEPS * step && span >= FEWEST_CYCLES * period;
        Self(Season::ALL.map(|season| season.period().is_some_and(can_show)))
    }

    pub(super) fn set(&mut self, season: Season, is_in: bool) {
        self.0[season as usize] = is_in;
    }

    /// The shortest of the calendar first.
    pub(super) fn iter(self) -> impl Iterator<Item = Season> {
        Season::ALL
            .into_iter()
            .filter(move |&season| self.0[season as usize])
    }
}
