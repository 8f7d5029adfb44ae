//! Which fields of a table hold values, judged on its later records.

use crate::table::cell::Cell;
use crate::table::grid::{Record, Records};

/// At most this many records at the end are looked at.
const SAMPLE: usize = 200;

/// The fields that mostly hold values.
pub(super) struct NumericFields(Vec<NumericField>);

struct NumericField {
    field: usize,
    /// Whether those are dates or times. Over numbers, `Jan 2024` is a name.
    has_times: bool,
}

/// How many of a record's numeric fields hold a value, and how many hold other text.
pub(super) struct Tally {
    pub values: usize,
    pub texts: usize,
}

impl Tally {
    pub(super) fn is_clean(&self) -> bool {
        self.values > 0 && self.texts == 0
    }
}

impl NumericFields {
    pub(super) fn of(records: Records) -> Self {
        let first_value = records
            .iter()
            .position(|record| record.cells().any(Cell::is_value));
        let from_first_value = records.len() - first_value.unwrap_or(records.len());
        let sample = records.skip(records.len() - from_first_value.div_ceil(2).min(SAMPLE));
        let judge = |field: usize| {
            let cells = sample.iter().map(|record| record.cell(field));
            let filled = cells.filter(|cell| !cell.is_missing());
            let values = filled.clone().filter(|cell| cell.is_value()).count();
            let has_times = filled.clone().any(Cell::is_time);
            let long_enough = sample
                .iter()
                .filter(|record| field < record.fields())
                .count();
            let is_numeric = 2 * values > filled.count() && 2 * long_enough >= sample.len();
            is_numeric.then_some(NumericField { field, has_times })
        };
        let width = sample.iter().map(Record::width).max().unwrap_or(0);
        Self((0..width).filter_map(judge).collect())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|numeric| numeric.field)
    }

    pub(super) fn contains(&self, field: usize) -> bool {
        self.iter().any(|numeric| numeric == field)
    }

    pub(super) fn tally(&self, record: Record) -> Tally {
        let mut tally = Tally {
            values: 0,
            texts: 0,
        };
        for &NumericField { field, has_times } in &self.0 {
            let cell = record.cell(field);
            if cell.is_number() || (has_times && cell.is_time()) {
                tally.values += 1;
            } else if !cell.is_missing() {
                tally.texts += 1;
            }
        }
        tally
    }
}
